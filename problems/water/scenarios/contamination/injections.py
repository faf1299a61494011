"""The sources of each scenario, as arrays, and the regular sets of them that options ask for."""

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


class Injections(NamedTuple):
    """The fields of `Injection`, as arrays of shape (scenarios, sources).

    A scenario with fewer sources than others repeats its first, stopping as it starts.
    """

    node: Indices
    kind: Indices
    strength: Floats
    start: Offsets
    stop: Offsets

    @classmethod
    def of(cls, scenarios: Sequence[Sequence[Injection]]) -> "Injections":
        width = max(map(len, scenarios))
        rows = [
            [*own, *[own[0]._replace(stop=own[0].start)] * (width - len(own))] for own in scenarios
        ]
        fields, kinds = (
            np.array(rows, np.float64),
            (np.int32, np.int32, np.float64, np.int64, np.int64),
        )
        return cls(*(fields[:, :, at].astype(kind) for at, kind in enumerate(kinds)))

    @property
    def is_real(self) -> Mask:
        return self.start < self.stop

    @property
    def first_start(self) -> Offsets:
        """(scenarios,) from which times to detection count."""
        return self.start.min(axis=1)

    def take(self, chosen: slice | Offsets) -> "Injections":
        return Injections._make(values[chosen] for values in self)

    def listed(self, scenario: int) -> list[Injection]:
        own = map(
            Injection._make, zip(*(values[scenario].tolist() for values in self), strict=True)
        )
        return [injection for injection in own if injection.start < injection.stop]


def start_count(options: ScenarioOptions) -> int:
    """An injection that starts at or after the horizon is no scenario at all."""
    return math.ceil(min(options.start_window, options.horizon) / options.start_every)


def regular_injections(nodes: Indices, options: ScenarioOptions) -> Injections:
    """Every node at every start, or else a draw of sets of nodes, each set with one start."""
    starts = start_count(options)
    if options.simultaneous == 1:
        check_scenarios(len(nodes) * starts)
        node, turn = np.repeat(nodes, starts)[:, None], np.tile(np.arange(starts), len(nodes))
    else:
        drawn = _drawn(len(nodes), starts, options)
        node, turn = nodes[drawn[:, :-1]], drawn[:, -1]
    start = np.repeat(
        turn[:, None] * round(min(options.start_every, options.horizon)), node.shape[1], axis=1
    )
    stop = start + max(math.ceil(min(options.duration, options.horizon) - 1e-6), 1)
    return Injections(
        node,
        np.full(node.shape, MASS, np.int32),
        np.full(node.shape, options.rate * 60),
        start,
        stop,
    )


def _drawn(nodes: int, starts: int, options: ScenarioOptions) -> Offsets:
    """(scenarios, sources + 1) distinct rows, each of rising nodes and then a start. All are equally likely."""
    together, rng = options.simultaneous, np.random.default_rng(options.scenario_seed)
    if together > nodes:
        raise InputError(
            f"--simultaneous {together} needs that many sources, but --sources selects only {nodes}."
        )
    possible = math.comb(nodes, together) * starts
    wanted = min(options.combinations or nodes * starts, possible)
    check_scenarios(wanted, "Draw fewer with --combinations.")
    if wanted < (options.combinations or 0):
        notify(
            f"--combinations {options.combinations}: the sources and starts make only {counted(possible, 'scenario')}."
        )
    if possible <= 4 * wanted:  # drawing would mostly meet repeats
        rows = np.array(
            [
                (*sources, turn)
                for sources in combinations(range(nodes), together)
                for turn in range(starts)
            ]
        )
    else:
        rows = np.zeros((0, together + 1), np.int64)
        while len(rows) < wanted:
            drawn_now = np.column_stack(
                [_subsets(nodes, together, wanted, rng), rng.integers(starts, size=wanted)]
            )
            rows = np.unique(np.vstack([rows, drawn_now]), axis=0)
    return rows[np.sort(rng.choice(len(rows), wanted, replace=False))]


def _subsets(nodes: int, size: int, count: int, rng: np.random.Generator) -> Offsets:
    """(count, size) by Floyd's method, which never draws a node twice."""
    chosen = np.zeros((count, 0), np.int64)
    for last in range(nodes - size, nodes):
        drawn = rng.integers(last + 1, size=count)
        chosen = np.column_stack(
            [chosen, np.where((chosen == drawn[:, None]).any(axis=1), last, drawn)]
        )
    return np.sort(chosen, axis=1)


def idle_sources(
    network: Network, hydraulics: Hydraulics, injections: Injections
) -> tuple[Mask, list[str]]:
    """(scenarios,) those that put nothing into the network, and notices that say why."""
    needs_inflow = (injections.kind == CONCEN) & (
        network.map.node_kind[injections.node] == JUNCTION
    )
    unfed = (
        needs_inflow & _never(hydraulics.demand < 0, hydraulics, injections)
        if needs_inflow.any()
        else needs_inflow
    )
    still = _never(hydraulics.outflow > STAGNANT, hydraulics, injections) & ~unfed
    is_alone, notices = injections.node.shape[1] == 1, []
    subject, outcome = ("the", "and they count as undetected") if is_alone else ("a", "from it")
    for idle, fault, advice in (
        (still, f"{subject} source has no outflow", ""),
        (
            unfed,
            "a CONCEN source is at a junction that takes in no water from outside",
            " CONCEN acts only where water enters: at a reservoir, a tank or a negative demand. "
            "Elsewhere use MASS, FLOWPACED or SETPOINT.",
        ),
    ):
        idle = idle & injections.is_real
        if nodes := [network.map.nodes[node] for node in np.unique(injections.node[idle])]:
            notices.append(
                f"In {counted(int(idle.any(axis=1).sum()), 'scenario')} {fault} during the injection, so nothing "
                f"enters the network {outcome}. They are at {counted(len(nodes), 'node')}: {some(nodes)}.{advice}"
            )
    return np.all(still | unfed | ~injections.is_real, axis=1), notices


def _never(holds: Mask, hydraulics: Hydraulics, injections: Injections) -> Mask:
    """(scenarios, sources) whether something that `holds` (periods, nodes) fails there for the whole injection."""
    so_far = np.cumsum(np.pad(holds, ((1, 0), (0, 0))), axis=0, dtype=np.int32)
    last = np.minimum(hydraulics.period_at(injections.stop - 1) + 1, len(so_far) - 1)
    return (
        so_far[last, injections.node]
        == so_far[hydraulics.period_at(injections.start), injections.node]
    )
