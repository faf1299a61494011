"""Which water can have come from where: reachability in the traced system, with one bit for each of 64 questions.

An injection that goes on reaches a place at a time if any of its steps does. So one pass backwards from a reading
gives, for every source at once, the latest start that the reading would show.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from problems.support.compute.arrays import Floats, Indices, Mask, Offsets
from problems.support.compute.compiled import helper, in_threads, leaf
from problems.support.messages.notices import notify
from problems.water.epanet.codes import STAGNANT
from problems.water.hydraulics.extended_period import solve_hydraulics
from problems.water.network import Network
from problems.water.scenarios.contamination.timing import plan_timing
from problems.water.scenarios.contamination.tracing.trace import Trace, trace_water
from problems.water.scenarios.options import ScenarioOptions

_BITS = 64
Bits = NDArray[np.uint64]


@dataclass(frozen=True, eq=False)
class Reach:
    trace: Trace
    is_flowing: (
        Mask  # (periods, nodes) whether water leaves there, so that an injection adds anything
    )

    @classmethod
    def of(
        cls, network: Network, step: float, until: float, hydraulic_step: int | None = None
    ) -> "Reach":
        """In steps of at most `step` seconds, which are those of an ordinary table with that --step.

        With a `hydraulic_step`, in seconds, it is an EPANET run that reports that often. The flows are then solved as
        often, and the steps start afresh at each hydraulic event.
        """
        options = ScenarioOptions.of(step=f"{step}s", horizon=f"{(until // step + 1) * step}s")
        timing = plan_timing(network, options, np.zeros(0, np.int64))
        hydraulics = solve_hydraulics(network, options.horizon, hydraulic_step)
        if hydraulic_step is None:
            notify(*hydraulics.notices)
        else:
            edges = np.concatenate(
                [np.arange(*period, timing.routing) for period in pairwise(hydraulics.times)]
            )
            timing = timing._replace(routing=timing.horizon, splits=edges[edges < timing.horizon])
        return cls(trace_water(network, hydraulics, timing, 0.0), hydraulics.outflow > STAGNANT)

    @property
    def starts(self) -> Offsets:
        """(steps,) in seconds."""
        return self.trace.times[:-1]

    def steps_at(self, starts: Offsets) -> Offsets:
        """The steps that begin at those seconds, or else next."""
        return np.searchsorted(self.starts[:-1], starts)

    def step_ending(self, seconds: Floats, or_later: bool) -> Offsets:
        """The step that ends then; else the next or the last that does. It is -1 at the very start."""
        if or_later:
            return np.searchsorted(self.trace.times, seconds, side="left") - 1
        return np.searchsorted(self.trace.times, seconds, side="right") - 2

    def contradictions(self, nodes: Indices, seconds: Floats, is_positive: Mask) -> Indices:
        """(steps, nodes) how many readings disagree with an injection there that starts at that step and goes on.

        A positive one agrees if the contaminant has been there by then, since some may linger. A negative one disagrees
        only if it is there at that moment, since flows turn.
        """
        step = np.where(
            is_positive, self.step_ending(seconds, True), self.step_ending(seconds, False)
        )

        def shown_by(part: Offsets) -> Indices:
            """(steps, nodes) the negatives, less the positives, that would show this start and no later one."""
            marks = np.zeros(len(self.trace.offsets), np.uint64)
            for bit, at in enumerate(part):
                own = np.arange(0 if is_positive[at] else max(step[at], 0), step[at] + 1)
                marks[self._states(own, nodes[at])] |= np.uint64(1 << bit)
            positives = np.uint64(sum(1 << bit for bit, at in enumerate(part) if is_positive[at]))
            change = np.zeros((len(self.starts), self.is_flowing.shape[1]), np.int32)
            _backwards(
                self.trace,
                self.is_flowing,
                marks,
                positives,
                np.zeros(change.shape[1], np.uint64),
                change,
            )
            return change

        parts = np.array_split(np.argsort(step, kind="stable"), -(-len(step) // _BITS))
        change = sum(in_threads(shown_by, parts), np.zeros((), np.int32))
        return int(is_positive.sum()) + np.cumsum(change[::-1], axis=0, dtype=np.int32)[::-1]

    def spread(self, sources: Indices, first_steps: Offsets, seconds: float) -> tuple[Mask, Mask]:
        """(injections, nodes) where each that goes on from its step is at that time; and where it has been by then."""
        last, size = int(self.step_ending(np.array([seconds]), False)[0]), self.is_flowing.shape[1]

        def of(part: slice) -> Mask:
            marks, seen = (
                np.zeros(len(self.trace.offsets), np.uint64),
                np.zeros((2, size), np.uint64),
            )
            for bit, (source, first) in enumerate(
                zip(sources[part], first_steps[part], strict=True)
            ):
                own = np.arange(first, last + 1)
                own = own[self.is_flowing[self.trace.period[own], source]]
                marks[self._states(own, self.trace.source_cell[source])] |= np.uint64(1 << bit)
            _forwards(self.trace, last, marks, seen)
            return (
                seen[:, None] >> np.arange(len(sources[part]), dtype=np.uint64)[:, None]
                & np.uint64(1)
            ).astype(bool)

        parts = [slice(first, first + _BITS) for first in range(0, len(sources), _BITS)]
        now, ever = np.concatenate(list(in_threads(of, parts)), axis=1)
        return now, ever

    def _states(self, steps: Offsets, cell: int) -> Offsets:
        return steps * self.trace.width + self.trace.place[self.trace.period[steps], cell]


@helper
def _count_bits(word: np.uint64) -> int:
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count


@leaf
def _backwards(
    trace: Trace, is_flowing: Mask, marks: Bits, positives: np.uint64, seen: Bits, change: Indices
) -> None:
    """Each state takes the marks of those that its water goes to."""
    for step in range(len(trace.period) - 1, -1, -1):
        period, first = trace.period[step], step * trace.width
        for state in range(first + trace.width - 1, first - 1, -1):
            for at in range(trace.offsets[state], trace.offsets[state + 1]):
                if trace.share[at] > 0:
                    marks[state] |= marks[trace.target[at]]
        for node in range(len(seen)):
            new = marks[first + trace.place[period, trace.source_cell[node]]] & ~seen[node]
            if new and is_flowing[period, node]:
                change[step, node] = _count_bits(new & ~positives) - _count_bits(new & positives)
                seen[node] |= new


@leaf
def _forwards(trace: Trace, last: int, marks: Bits, seen: Bits) -> None:
    """Each state hands its marks on. `seen` gets each node's at the last step, and then at any."""
    for step in range(last + 1):
        period, first = trace.period[step], step * trace.width
        for state in range(first, first + trace.width):
            if marks[state]:
                for at in range(trace.offsets[state], trace.offsets[state + 1]):
                    if trace.share[at] > 0:
                        marks[trace.target[at]] |= marks[state]
        for node in range(seen.shape[1]):
            seen[0, node] = marks[first + trace.place[period, node]]
            seen[1, node] |= seen[0, node]
