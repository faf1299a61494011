"""Reachability in the traced water, for finding the source of a contamination.

Each state of the trace has a 64-bit word of marks, so one pass answers 64 questions. A continuous
injection reaches a node at a given time if the water of any one of its steps does. One pass
backwards from a reading therefore gives, for every source at once, the latest start that the
reading would show.
"""

import math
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
    """Where and when a continuous injection can arrive, regardless of its concentration."""

    trace: Trace
    is_flowing: Mask  # (periods, nodes) whether water leaves the node, as an injection requires

    @classmethod
    def of(
        cls, network: Network, step: float, until: float, hydraulic_step: int | None = None
    ) -> "Reach":
        """Trace the water to beyond `until` seconds, in the steps of a table with this --step.

        With a `hydraulic_step` in seconds, the trace imitates an EPANET run that reports that
        often. The flows are then solved as often, and the steps restart at each hydraulic event.
        """
        options = ScenarioOptions.of(step=f"{step}s", horizon=f"{(until // step + 1) * step}s")
        timing = plan_timing(network, options, np.zeros(0, np.int64))
        hydraulics = solve_hydraulics(network, options.horizon, hydraulic_step)
        if hydraulic_step is None:
            notify(*hydraulics.notices)
        else:
            periods = pairwise(hydraulics.times)
            edges = np.concatenate([np.arange(*period, timing.routing) for period in periods])
            timing = timing._replace(routing=timing.horizon, splits=edges[edges < timing.horizon])
        return cls(trace_water(network, hydraulics, timing, 0.0), hydraulics.outflow > STAGNANT)

    @property
    def starts(self) -> Offsets:
        """The time at which each step begins, in seconds."""
        return self.trace.times[:-1]

    def steps_at(self, starts: Offsets) -> Offsets:
        """Return the first step that begins at or after each time, or else the last step."""
        return np.searchsorted(self.starts[:-1], starts)

    def step_ending(self, seconds: Floats, or_later: bool) -> Offsets:
        """Return the step that ends at each time, or -1 at the very start.

        If no step ends exactly then, `or_later` chooses the next step to end over the previous one.
        """
        if or_later:
            return np.searchsorted(self.trace.times, seconds, side="left") - 1
        return np.searchsorted(self.trace.times, seconds, side="right") - 2

    def contradictions(self, nodes: Indices, seconds: Floats, is_positive: Mask) -> Indices:
        """Count the readings that disagree with each possible injection, as (steps, nodes).

        The injection starts at that step and node, and never stops. A positive reading agrees if
        the contaminant has been at the sensor by then, because some may linger. A negative reading
        disagrees only if the contaminant is there at that moment, because flows can reverse.
        """
        step = np.where(
            is_positive,
            self.step_ending(seconds, or_later=True),
            self.step_ending(seconds, or_later=False),
        )
        node_count = self.is_flowing.shape[1]

        def changes_from(readings: Offsets) -> Indices:
            """Return the `change` of `_mark_backwards` for up to 64 readings."""
            marks = np.zeros(len(self.trace.offsets), np.uint64)
            positives = np.uint64(0)
            for bit, reading in enumerate(readings):
                first_step = max(step[reading], 0)
                if is_positive[reading]:
                    first_step = 0
                    positives |= np.uint64(1 << bit)
                steps = np.arange(first_step, step[reading] + 1)
                marks[self._states(steps, nodes[reading])] |= np.uint64(1 << bit)
            seen = np.zeros(node_count, np.uint64)
            change = np.zeros((len(self.starts), node_count), np.int32)
            _mark_backwards(self.trace, self.is_flowing, marks, positives, seen, change)
            return change

        batches = np.array_split(np.argsort(step, kind="stable"), math.ceil(len(step) / _BITS))
        change = sum(in_threads(changes_from, batches), np.zeros((), np.int32))
        # An injection that starts too late to show anywhere contradicts every positive reading.
        # Each earlier start adds its own change to those of the later starts.
        return int(is_positive.sum()) + np.cumsum(change[::-1], axis=0, dtype=np.int32)[::-1]

    def spread(self, sources: Indices, first_steps: Offsets, seconds: float) -> tuple[Mask, Mask]:
        """Return where each continuous injection is at a given time, and where it has been by then.

        Both masks have shape (injections, nodes).
        """
        last_step = int(self.step_ending(np.array([seconds]), or_later=False)[0])

        def spread_of(batch: slice) -> Mask:
            marks = np.zeros(len(self.trace.offsets), np.uint64)
            injections = zip(sources[batch], first_steps[batch], strict=True)
            for bit, (source, first_step) in enumerate(injections):
                steps = np.arange(first_step, last_step + 1)
                steps = steps[self.is_flowing[self.trace.period[steps], source]]
                marks[self._states(steps, self.trace.source_cell[source])] |= np.uint64(1 << bit)
            seen = np.zeros((2, self.is_flowing.shape[1]), np.uint64)
            _mark_forwards(self.trace, last_step, marks, seen)
            bits = np.arange(len(sources[batch]), dtype=np.uint64)
            return ((seen[:, None] >> bits[:, None]) & np.uint64(1)).astype(bool)

        batches = [slice(first, first + _BITS) for first in range(0, len(sources), _BITS)]
        now, ever = np.concatenate(list(in_threads(spread_of, batches)), axis=1)
        return now, ever

    def _states(self, steps: Offsets, cell: int) -> Offsets:
        """Return the state of one cell at each of the steps."""
        return steps * self.trace.width + self.trace.place[self.trace.period[steps], cell]


@helper
def _count_bits(word: np.uint64) -> int:
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count


@leaf
def _mark_backwards(
    trace: Trace, is_flowing: Mask, marks: Bits, positives: np.uint64, seen: Bits, change: Indices
) -> None:
    """Give each state the marks of the states that its water goes to.

    `change[step, node]` receives the number of negative readings, minus the number of positive
    ones, that would show an injection which starts at that step but none which starts later.
    """
    for step in range(len(trace.period) - 1, -1, -1):
        period = trace.period[step]
        first = step * trace.width
        for state in range(first + trace.width - 1, first - 1, -1):
            for entry in range(trace.offsets[state], trace.offsets[state + 1]):
                if trace.share[entry] > 0:
                    marks[state] |= marks[trace.target[entry]]
        for node in range(len(seen)):
            new = marks[first + trace.place[period, trace.source_cell[node]]] & ~seen[node]
            if new and is_flowing[period, node]:
                change[step, node] = _count_bits(new & ~positives) - _count_bits(new & positives)
                seen[node] |= new


@leaf
def _mark_forwards(trace: Trace, last_step: int, marks: Bits, seen: Bits) -> None:
    """Pass each state's marks on to the states that its water goes to.

    `seen[0]` receives each node's marks at the last step, and `seen[1]` its marks at any step.
    """
    for step in range(last_step + 1):
        period = trace.period[step]
        first = step * trace.width
        for state in range(first, first + trace.width):
            if marks[state]:
                for entry in range(trace.offsets[state], trace.offsets[state + 1]):
                    if trace.share[entry] > 0:
                        marks[trace.target[entry]] |= marks[state]
        for node in range(seen.shape[1]):
            seen[0, node] = marks[first + trace.place[period, node]]
            seen[1, node] |= seen[0, node]
