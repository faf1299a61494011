"""The injections of each scenario: their arrays, how options generate them, and which are idle."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from problems.network_map import JUNCTION
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, some
from problems.support.sizes import check_scenarios
from problems.water.epanet.codes import CONCEN, MASS, STAGNANT
from problems.water.hydraulics.extended_period import Hydraulics
from problems.water.network import Network
from problems.water.quality import Injection
from problems.water.scenarios.options import ScenarioOptions

_NO_INFLOW = "a CONCEN source is at a junction that takes in no water from outside"
_CONCEN_ADVICE = (
    " CONCEN acts only where water enters: at a reservoir, a tank or a negative demand. "
    "Elsewhere use MASS, FLOWPACED or SETPOINT."
)


class Injections(NamedTuple):
    """The fields of `Injection`, as arrays of shape (scenarios, sources).

    A scenario that has fewer sources than the others is padded with copies of its first source,
    which stop as soon as they start.
    """

    node: Indices
    kind: Indices
    strength: Floats
    start: Offsets
    stop: Offsets

    @classmethod
    def of(cls, scenarios: Sequence[Sequence[Injection]]) -> "Injections":
        """Build the arrays from a list of injections for each scenario."""
        width = max(map(len, scenarios))
        rows = []
        for sources in scenarios:
            padding = sources[0]._replace(stop=sources[0].start)
            rows.append(list(sources) + [padding] * (width - len(sources)))
        fields = np.array(rows, np.float64)
        dtypes = (np.int32, np.int32, np.float64, np.int64, np.int64)
        return cls(*(fields[:, :, field].astype(dtype) for field, dtype in enumerate(dtypes)))

    @property
    def is_real(self) -> Mask:
        """A mask that is False for the padding."""
        return self.start < self.stop

    @property
    def first_start(self) -> Offsets:
        """The start of each scenario, from which its times to detection are counted."""
        return self.start.min(axis=1)

    def take(self, chosen: slice | Offsets) -> "Injections":
        """Return the injections of the chosen scenarios."""
        return Injections._make(values[chosen] for values in self)

    def listed(self, scenario: int) -> list[Injection]:
        """Return the injections of one scenario, without the padding."""
        fields = [values[scenario].tolist() for values in self]
        injections = map(Injection._make, zip(*fields, strict=True))
        return [injection for injection in injections if injection.start < injection.stop]


def start_count(options: ScenarioOptions) -> int:
    """Return the number of start times. A start at or after the horizon makes no scenario."""
    return math.ceil(min(options.start_window, options.horizon) / options.start_every)


def regular_injections(nodes: Indices, options: ScenarioOptions) -> Injections:
    """Return one scenario for every node at every start time.

    With --simultaneous, the scenarios are instead random sets of nodes, each with one start time.
    """
    starts = start_count(options)
    if options.simultaneous == 1:
        check_scenarios(len(nodes) * starts)
        node = np.repeat(nodes, starts)[:, None]
        start_index = np.tile(np.arange(starts), len(nodes))
    else:
        drawn = _draw_combinations(len(nodes), starts, options)
        node = nodes[drawn[:, :-1]]
        start_index = drawn[:, -1]
    interval = round(min(options.start_every, options.horizon))
    duration = max(math.ceil(min(options.duration, options.horizon) - 1e-6), 1)
    start = np.repeat(start_index[:, None] * interval, node.shape[1], axis=1)
    kind = np.full(node.shape, MASS, np.int32)
    mg_per_minute = np.full(node.shape, options.rate * 60)
    return Injections(node, kind, mg_per_minute, start, start + duration)


def _draw_combinations(nodes: int, starts: int, options: ScenarioOptions) -> Offsets:
    """Draw distinct scenarios uniformly at random, as an array of shape (scenarios, sources + 1).

    Each row holds the indices of the sources in ascending order, and then the index of the start.
    """
    size = options.simultaneous
    if size > nodes:
        raise InputError(
            f"--simultaneous {size} needs that many sources, but --sources selects only {nodes}."
        )
    possible = math.comb(nodes, size) * starts
    wanted = min(options.combinations or nodes * starts, possible)
    check_scenarios(wanted, "Draw fewer with --combinations.")
    if wanted < (options.combinations or 0):
        notify(
            f"--combinations {options.combinations}: the sources and starts make only "
            f"{counted(possible, 'scenario')}."
        )
    rng = np.random.default_rng(options.scenario_seed)
    if possible <= 4 * wanted:
        # Random draws would mostly be repeats, so every possibility is listed instead.
        subsets = combinations(range(nodes), size)
        rows = np.array([(*subset, start) for subset in subsets for start in range(starts)])
    else:
        rows = np.zeros((0, size + 1), np.int64)
        while len(rows) < wanted:
            sources = _random_subsets(nodes, size, wanted, rng)
            drawn = np.column_stack([sources, rng.integers(starts, size=wanted)])
            rows = np.unique(np.vstack([rows, drawn]), axis=0)
    return rows[np.sort(rng.choice(len(rows), wanted, replace=False))]


def _random_subsets(nodes: int, size: int, count: int, rng: np.random.Generator) -> Offsets:
    """Draw sorted subsets by Floyd's method, as an array of shape (count, size)."""
    chosen = np.zeros((count, 0), np.int64)
    for last in range(nodes - size, nodes):
        drawn = rng.integers(last + 1, size=count)
        is_repeat = (chosen == drawn[:, None]).any(axis=1)
        chosen = np.column_stack([chosen, np.where(is_repeat, last, drawn)])
    return np.sort(chosen, axis=1)


def idle_sources(
    network: Network, hydraulics: Hydraulics, injections: Injections
) -> tuple[Mask, list[str]]:
    """Return a mask of the scenarios that put nothing into the network, and notices that say why.

    A source is idle if no water carries its injection away.
    """
    is_junction = network.map.node_kind[injections.node] == JUNCTION
    lacks_inflow = (injections.kind == CONCEN) & is_junction
    if lacks_inflow.any():
        lacks_inflow &= _never_while_injecting(hydraulics.demand < 0, hydraulics, injections)
    lacks_outflow = _never_while_injecting(hydraulics.outflow > STAGNANT, hydraulics, injections)
    lacks_outflow &= ~lacks_inflow

    if injections.node.shape[1] == 1:
        no_outflow = "the source has no outflow"
        consequence = "and they count as undetected"
    else:
        no_outflow = "a source has no outflow"
        consequence = "from it"
    notices = []
    causes = [(lacks_outflow, no_outflow, ""), (lacks_inflow, _NO_INFLOW, _CONCEN_ADVICE)]
    for has_cause, cause, advice in causes:
        is_idle = has_cause & injections.is_real
        nodes = [network.map.nodes[node] for node in np.unique(injections.node[is_idle])]
        if nodes:
            scenarios = counted(int(is_idle.any(axis=1).sum()), "scenario")
            notices.append(
                f"In {scenarios} {cause} during the injection, so nothing enters the network "
                f"{consequence}. They are at {counted(len(nodes), 'node')}: {some(nodes)}.{advice}"
            )
    return np.all(lacks_outflow | lacks_inflow | ~injections.is_real, axis=1), notices


def _never_while_injecting(condition: Mask, hydraulics: Hydraulics, injections: Injections) -> Mask:
    """Return whether a condition is false at each source's node throughout its injection.

    The condition has shape (periods, nodes), and the result has shape (scenarios, sources).
    """
    # Row p counts the periods before p in which the condition is true.
    counts = np.cumsum(np.pad(condition, ((1, 0), (0, 0))), axis=0, dtype=np.int32)
    begin = hydraulics.period_at(injections.start)
    end = np.minimum(hydraulics.period_at(injections.stop - 1) + 1, len(counts) - 1)
    return counts[end, injections.node] == counts[begin, injections.node]
