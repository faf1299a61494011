"""The state of an ordinary run at one moment, and the ways to bring a split model to it.

EPANET's flows cannot be set, and a network may balance in more than one way: from a cold start, a constant-power pump
that feeds a pressure-reducing valve can stall. So no way is trusted; the caller checks the heads that it gives.
"""

import ctypes
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from problems.network_map import JUNCTION, TANK
from problems.support.compute.arrays import Floats, Mask
from problems.water.bursts.split_pipe import SplitModel, solve_accurately
from problems.water.epanet.codes import (
    ACTIVE,
    CANNOT_REGULATE,
    CHECK_VALVE,
    CLOSED,
    CONSTANT_POWER,
    GPV,
    OPEN,
    PCV,
    PIPE,
    PRV,
    PSV,
    PUMP,
    Count,
    Link,
    Node,
    Time,
)
from problems.water.epanet.project import Project
from problems.water.hydraulics.extended_period import periods
from problems.water.hydraulics.trouble import Trouble, supplied
from problems.water.inp.zero_settings import with_visible_zero_settings
from problems.water.network import Network
from problems.water.newton.engine import Engine, engine_at
from problems.water.newton.reading import link_states

_HAIR = 1e-9
_STALLED = 1e-3  # L/s


class Operation(NamedTuple):
    """How the network is being run at one moment."""

    time: int  # seconds
    head: Floats  # (nodes,) m
    supplied: Mask  # (nodes,) whether open links join it to a tank or reservoir
    steady: Mask  # (nodes,) those of them whose head is not arbitrary
    state: Floats  # (links,)
    setting: Floats  # (links,) pump speeds and valve settings, in the model's units
    statuses: str  # the same as a [STATUS] section, which both versions of EPANET read alike
    engine: Engine | None = None  # if it was asked for, and can solve this moment


def operations_at(
    network: Network, times: list[int], with_engine: bool = False, switched: Sequence[int] = ()
) -> tuple[list[Operation], tuple[str, ...]]:
    """The state in force at each of the rising times, and notices of any trouble on the way.

    Each time has a run of its own, so that it does not matter which others are asked for. The `switched` links are
    then put the other way, unless a control puts them back at once.
    """
    operations = []
    deck = with_visible_zero_settings(network.deck)
    for time in times:
        with Project(deck) as project:
            trouble = Trouble(network)
            for now in periods(project, time, stop_at=[time]):
                trouble.inspect(project, now)
                if now == time:
                    for link in (it for it in switched if network.link_kind[it] != CHECK_VALVE):
                        project.set_link(
                            link, Link.STATUS, project.links(Link.STATE)[link] <= CLOSED
                        )
                    operation = _operation(network, project, now)
                    engine = (
                        engine_at(network, project, now, operation.steady) if with_engine else None
                    )
                    operations.append(operation._replace(engine=engine))
    return operations, tuple(trouble.notices())


def _operation(network: Network, project: Project, now: int) -> Operation:
    solve_accurately(project)
    state, setting = link_states(network, project), project.links(Link.SETTING)
    changed = (network.link_kind > PIPE) | ((state != CLOSED) != project.links(Link.INITIAL_STATUS))
    lines = (
        f"{project.identifier('getlinkid', int(link))} {_status(network.link_kind[link], state[link], setting[link])}\n"
        for link in np.flatnonzero(changed & (network.link_kind != CHECK_VALVE))
    )
    reached = supplied(network, state > CLOSED, network.map.node_kind != JUNCTION)
    head = project.nodes(Node.HEAD) * project.units.length
    return Operation(
        now,
        head,
        reached,
        steady_nodes(network, project),
        state,
        setting,
        "[STATUS]\n" + "".join(lines),
    )


def steady_nodes(network: Network, project: Project) -> Mask:
    """(nodes,) the supplied ones, less those behind a constant-power pump with no flow, which may give any head."""
    links = len(network.map.links)
    passable = link_states(network, project) > CLOSED
    idle = abs(project.links(Link.FLOW)[:links]) * project.units.flow < _STALLED
    for pump in np.flatnonzero((network.link_kind == PUMP) & passable & idle):
        passable[pump] = (
            project.get("getpumptype", int(pump) + 1, kind=ctypes.c_int) != CONSTANT_POWER
        )
    return supplied(network, passable, network.map.node_kind != JUNCTION)


def _status(kind: int, state: float, setting: float) -> str:
    """Return a link's word in a [STATUS] section, which cannot hold a negative setting."""
    if kind in (PIPE, GPV):
        is_held = True
    elif kind == PUMP:
        is_held = state == CLOSED
    else:  # EPANET gives a setting of zero for a valve that is held open or closed.
        is_held = setting == 0 and state <= OPEN
    if not is_held:
        return repr(max(float(setting), 0.0))
    return "CLOSED" if state == CLOSED else "OPEN"


class FrozenModel(SplitModel):
    """Tank levels, pump speeds and valve settings are the operation's. Only controls on a junction's pressure act."""

    def __init__(self, network: Network, operation: Operation) -> None:
        super().__init__(network, operation.statuses)
        self._regulating = {
            int(valve): operation.setting[valve]
            for valve in np.flatnonzero(
                np.isin(network.link_kind, (PRV, PSV)) & (operation.setting > 0)
            )
            if operation.state[valve] in (ACTIVE, OPEN)
        }
        self._failed = np.flatnonzero(operation.state == CANNOT_REGULATE).tolist()
        controlled = self._drop_slow_controls()
        # When a control on a pressure sets a PCV, EPANET reports the new setting but keeps the old loss.
        has_controlled_pcv = PCV in network.link_kind[controlled]
        has_negative_setting = np.any(operation.setting < 0)  # which only the model itself can give
        self.has_true_settings = not (has_controlled_pcv or has_negative_setting)
        self.set_time(Time.DURATION, 0)
        self.set_time(Time.PATTERN_START, self.time(Time.PATTERN_START) + operation.time)
        for pump in np.flatnonzero(network.link_kind == PUMP).tolist():
            self.set_link(pump, Link.SPEED_PATTERN, 0)
        self._set_levels(operation.head / self.units.length)

    def start_cold(self) -> None:
        """From EPANET's standard first guess, so that no solve depends on the last."""
        self.call("openH")
        self.call("initH", 10)

    def start_gently(self) -> None:
        """The same, but the water is set flowing before the valves begin to regulate it."""
        self.start_cold()
        for valve in self._regulating:
            self.set_link(valve, Link.STATUS, 1)
        self.advance("runH")
        for valve, setting in self._regulating.items():
            self.set_link(valve, Link.SETTING, setting)

    def start_with_failed_valves_open(self) -> None:
        """A valve that alone feeds its far side cannot hold its pressure, and if it tries there is no solution.

        EPANET then opens it, but finds it only if the pipes happen to be in the right order.
        """
        self.start_cold()
        for valve in self._failed:
            self.set_link(valve, Link.STATUS, 1)

    def _set_levels(self, head: Floats) -> None:
        """EPANET refuses a level that rounding puts outside the tank, and 2.3 calls it full only at the very top.

        So a level at either end is set a hair inside, and that end is moved to meet it.
        """
        low, high, elevation = (
            self.nodes(code) for code in (Node.MIN_LEVEL, Node.MAX_LEVEL, Node.ELEVATION)
        )
        for tank in np.flatnonzero(self.network.map.node_kind == TANK):
            at = self.index[tank]
            bottom, top, level = low[at] + _HAIR, high[at] - _HAIR, head[tank] - elevation[at]
            if bottom < top:
                self.set_node(at, Node.TANK_LEVEL, min(max(level, bottom), top))
                if level >= top:
                    self.set_node(at, Node.MAX_LEVEL, top)
                elif level <= bottom:
                    self.set_node(at, Node.MIN_LEVEL, bottom)

    def _drop_slow_controls(self) -> list[int]:
        """Keep only the controls on a junction's pressure, and return the links that they operate."""
        controlled = []
        junctions = int(np.sum(self.network.map.node_kind == JUNCTION))
        for index in range(self.count(Count.CONTROLS), 0, -1):
            kind, link, node = ctypes.c_int(), ctypes.c_int(), ctypes.c_int()
            answers: tuple[Any, ...] = kind, link, ctypes.c_double(), node, ctypes.c_double()
            self.call("getcontrol", index, *map(ctypes.byref, answers))
            if 0 < node.value <= junctions:
                controlled.append(link.value - 1)
            else:
                self.call("deletecontrol", index)
        return controlled


def run_up_to(model: SplitModel, time: int) -> None:
    """The slow way, which is the ordinary run itself. The solver is left open, holding that moment."""
    model.set_time(
        Time.HYDRAULIC_STEP, model.network.hydraulic_step
    )  # the last such run may have shortened it
    for now in periods(model, time, stop_at=[time]):
        if now == time:
            return
