"""Many changes to one moment of a network, each solved by Newton's method from EPANET's solution of that moment."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from problems.network_map import JUNCTION, TANK
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.water.epanet import codes
from problems.water.epanet.project import Project
from problems.water.network import Network
from problems.water.newton.elimination import plan_elimination
from problems.water.newton.iteration import Cases, Solutions, System, Workspace, solve_cases
from problems.water.newton.reading import HydraulicSnapshot, link_laws, read_snapshot
from problems.water.newton.switching import Switches, read_switches

_TOLERANCE = 1e-5  # m and L/s, for a case
_BASE_TOLERANCE = 1e-6  # for the unchanged network, so that the cases start well within theirs
_SAME_HEAD = 0.01  # m, within which our solution of the unchanged network must be EPANET's
_SLIGHT_LEAKAGE = 0.004  # of a burst's flow. Splitting a pipe moves its leakage, and so the drops by a quarter of that
_NO_FACTORS = np.zeros((0, 0))


class Changed(NamedTuple):
    drop: Floats  # (cases, nodes) m, as float32
    is_sound: Mask  # (cases,) False where a link would change its state or Newton's method failed: ask EPANET


@dataclass(frozen=True, eq=False)
class Engine:
    """It is thread-safe. Its nodes and links are numbered as the network's."""

    network: Network
    snapshot: HydraulicSnapshot
    switches: Switches
    steady: Mask  # (nodes,) those whose heads mean something. The others are left as they are
    order: Indices  # (links,) the network's number of each link of the system
    system: System

    @property
    def head(self) -> Floats:
        """(nodes,) m, from which drops are measured."""
        return self.system.head[self.system.place]

    def with_pipes(self, length: Floats, diameter: Floats, roughness: Floats) -> "Engine | None":
        """The same moment with each pipe's properties multiplied by these (links,) factors, and the same leaks.

        None if a link would change its state.
        """
        snapshot = self.snapshot._replace(
            pipes=self.snapshot.pipes.scaled(length, diameter, roughness)
        )
        laws = link_laws(
            snapshot.pipes,
            snapshot.devices,
            _has_set_flow(self.network, snapshot, self.steady),
            self.order,
        )
        return replace(self, snapshot=snapshot, system=self.system._replace(laws=laws))._settled()

    def with_level(self, tank: int, rise: float) -> "Engine | None":
        """The same moment with a tank that many metres higher. None if a link would change its state."""
        head = self.system.head.copy()
        head[self.system.place[tank]] += rise
        return replace(self, system=self.system._replace(head=head))._settled()

    def solve(self, pipes: Indices, flows: Floats, demand_factors: Floats | None = None) -> Changed:
        """Solves one case for each of `pipes`.

        Args:
            pipes: (cases,) the pipe that bursts at its middle, or -1 for none. It must hold water.
            flows: (cases,) L/s.
            demand_factors: (cases, nodes) by which each junction's demand is multiplied, if at all.
        """
        network, system, bursts = self.network, self.system, pipes >= 0
        ends, is_open = network.map.ends[pipes], self.snapshot.state[pipes] > codes.CLOSED
        link = np.where(bursts, np.argsort(self.order)[pipes], -1).astype(np.int32)
        drawn_at = np.where(
            is_open, ends[:, 1], ends[:, 0]
        )  # a closed check valve still feeds its first half
        factors = (
            _NO_FACTORS if demand_factors is None else np.ascontiguousarray(demand_factors, float)
        )
        cases = Cases(link, system.place[drawn_at], np.where(bursts, flows, 0.0), factors)
        found, _ = _solved(system, cases, _TOLERANCE)
        is_sound = found.converged & np.isfinite(found.drop.sum(axis=1))
        is_sound &= self.switches.hold(self.head, found.drop, found.flow)
        return Changed(
            found.drop, is_sound & (~bursts | self._splits_simply(pipes, cases.flow, found))
        )

    def _splits_simply(self, pipes: Indices, flows: Floats, found: Solutions) -> Mask:
        """(cases,) whether both halves keep the pipe's state, and the burst gets its whole flow."""
        network, snapshot, switches = self.network, self.snapshot, self.switches
        ends, state = network.map.ends[pipes], snapshot.state[pipes]
        is_open = (state > codes.CLOSED) & self.steady[ends].all(axis=1)
        is_checked = (
            (network.link_kind[pipes] == codes.CHECK_VALVE)
            & (state == codes.CLOSED)
            & self.steady[ends[:, 0]]
        )
        simple = is_open | is_checked
        case, at = np.nonzero(pipes[:, None] == switches.link)
        simple[case] &= is_checked[case] | (
            found.flow[case, at] - flows[case] >= switches.flow[0, at]
        )
        simple[case] &= is_open[case] | (network.map.node_kind[ends[case, 0]] != TANK)
        if np.isfinite(snapshot.full_pressure):
            simple &= found.middle - network.middle_elevation(pipes) >= snapshot.full_pressure
        return simple & (snapshot.leakage[pipes] <= _SLIGHT_LEAKAGE * flows)

    def _settled(self) -> "Engine | None":
        """Starting from the solution of its own equations."""
        unchanged = Cases(np.full(1, -1, np.int32), np.zeros(1, np.int32), np.zeros(1), _NO_FACTORS)
        found, work = _solved(self.system, unchanged, _BASE_TOLERANCE)
        if not (
            found.converged
            & np.isfinite(found.drop).all()
            & self.switches.hold(self.head, found.drop, found.flow)
        ):
            return None
        return replace(
            self,
            system=self.system._replace(head=work.head[:, 0].copy(), flow=work.flow[:, 0].copy()),
        )


def engine_at(network: Network, project: Project, now: int, steady: Mask) -> Engine | None:
    """From the solution that a project holds. None if our equations do not give it, with every link in its state."""
    snapshot = read_snapshot(network, project, now)
    if not snapshot.is_complete:
        return None
    switches = read_switches(network, project, snapshot, steady)
    order, system = _system(network, snapshot, steady, switches.link)
    engine = Engine(network, snapshot, switches, steady, order, system)._settled()
    return engine if engine and abs(engine.head - snapshot.head).max() <= _SAME_HEAD else None


def _solved(system: System, cases: Cases, tolerance: float) -> tuple[Solutions, Workspace]:
    count, work = len(cases.pipe), Workspace.of(system)
    drop, flow = (
        np.empty((count, len(system.head)), np.float32),
        np.empty((count, len(system.watched))),
    )
    found = Solutions(drop, flow, np.empty(count), np.empty(count, bool))
    solve_cases(system, cases, tolerance, work, found)
    return found, work


def _has_set_flow(network: Network, snapshot: HydraulicSnapshot, steady: Mask) -> Mask:
    regulates = np.isin(network.link_kind, (codes.PRV, codes.PSV, codes.FCV)) & (
        snapshot.state == codes.ACTIVE
    )
    return regulates | (snapshot.state <= codes.CLOSED) | ~steady[network.map.ends].all(axis=1)


def _system(
    network: Network, snapshot: HydraulicSnapshot, steady: Mask, watched: Indices
) -> tuple[Indices, System]:
    """With the network's number of each of its links."""
    ends, kind, has_set_flow = (
        network.map.ends,
        network.link_kind,
        _has_set_flow(network, snapshot, steady),
    )
    valves = np.flatnonzero(
        np.isin(kind, (codes.PRV, codes.PSV)) & (snapshot.state == codes.ACTIVE)
    )
    valves = valves[steady[ends[valves]].all(axis=1)]
    held, other = np.where(kind[valves, None] == codes.PRV, ends[valves, ::-1], ends[valves]).T
    is_unknown = steady & (network.map.node_kind == JUNCTION)
    is_unknown[held] = False
    number, count = np.cumsum(is_unknown, dtype=np.int32) - 1, int(is_unknown.sum())
    couples = ~has_set_flow & is_unknown[ends].all(axis=1)
    turn, factor = plan_elimination(count, number[ends[couples]])
    place = np.empty(len(steady), np.int32)
    place[is_unknown], place[~is_unknown] = turn, np.arange(count, len(steady))
    entry = np.full(len(ends), len(factor.row), np.int32)
    entry[couples] = factor.entries(*place[ends[couples]].T)
    order = np.argsort(place[ends].min(axis=1), kind="stable").astype(
        np.int32
    )  # so that neighbours share the cache
    link, by_place = np.argsort(order).astype(np.int32), np.argsort(place)
    return order, System(
        factor,
        place[ends[order]],
        entry[order],
        link_laws(snapshot.pipes, snapshot.devices, has_set_flow, order),
        snapshot.outflows._replace(node=place[snapshot.outflows.node]),
        np.column_stack([link[valves], place[held], place[other]]),
        snapshot.consumed[by_place],
        _lost_through_closed_links(network, snapshot)[by_place],
        snapshot.head[by_place],
        snapshot.flow[order],
        place,
        link[watched],
    )


def _lost_through_closed_links(network: Network, snapshot: HydraulicSnapshot) -> Floats:
    """(nodes,) L/s. EPANET's closed links leak a little, and so serve any demand that is cut off, at absurd heads."""
    ends = network.map.ends[snapshot.state <= codes.CLOSED]
    flow = codes.CLOSED_CONDUCTANCE * (snapshot.head[ends[:, 0]] - snapshot.head[ends[:, 1]])
    return np.bincount(
        ends.ravel(), np.column_stack([flow, -flow]).ravel(), len(snapshot.head)
    ).astype(float)
