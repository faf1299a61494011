"""The state of an ordinary run at one moment, and the methods that bring a split model to it.

EPANET's flows cannot be set, and a network may balance in more than one way. For example, after a
cold start, a constant-power pump that feeds a pressure-reducing valve can stall. No method is
therefore trusted, and the caller checks the heads that it gives.
"""

import ctypes
from collections.abc import Sequence
from typing import NamedTuple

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

_LEVEL_MARGIN = 1e-9  # in the model's unit of length
_STALLED = 1e-3  # L/s. A constant-power pump with less flow than this has stalled.
_RESET_FLOWS = 10  # This flag makes `initH` reinitialise the flows, without saving any results.


class Operation(NamedTuple):
    """How the network is being run at one moment."""

    time: int  # seconds
    head: Floats  # (nodes,) m
    supplied: Mask  # (nodes,) whether open links join the node to a tank or a reservoir
    steady: Mask  # (nodes,) the supplied nodes whose head is not arbitrary; see `steady_nodes`
    state: Floats  # (links,) EPANET's code, such as CLOSED, OPEN or ACTIVE
    setting: Floats  # (links,) pump speeds and valve settings, in the model's units
    statuses: str  # the states and settings as a [STATUS] section, which 2.2 and 2.3 read alike
    engine: Engine | None = None  # the fast engine, if it was asked for and can solve this moment


def operations_at(
    network: Network, times: list[int], with_engine: bool = False, switched: Sequence[int] = ()
) -> tuple[list[Operation], tuple[str, ...]]:
    """Return the operation at each of the ascending times, and notices of any trouble until then.

    Each time has a run of its own, so that its result does not depend on the other times. At that
    time the `switched` links are toggled, although a control may toggle them back at once.
    """
    operations = []
    deck = with_visible_zero_settings(network.deck)
    for time in times:
        with Project(deck) as project:
            trouble = Trouble(network)
            for now in periods(project, time, stop_at=[time]):
                trouble.inspect(project, now)
                if now == time:
                    _toggle(network, project, switched)
                    operations.append(_read_operation(network, project, now, with_engine))
    return operations, tuple(trouble.notices())


def _toggle(network: Network, project: Project, links: Sequence[int]) -> None:
    """Open the given links that are closed, and close the others. Check valves cannot be set."""
    for link in links:
        if network.link_kind[link] != CHECK_VALVE:
            project.set_open(link, project.links(Link.STATE)[link] <= CLOSED)


def _read_operation(network: Network, project: Project, now: int, with_engine: bool) -> Operation:
    solve_accurately(project)
    state = link_states(network, project)
    setting = project.links(Link.SETTING)
    operation = Operation(
        time=now,
        head=project.nodes(Node.HEAD) * project.units.length,
        supplied=supplied(network, state > CLOSED, network.map.node_kind != JUNCTION),
        steady=steady_nodes(network, project),
        state=state,
        setting=setting,
        statuses=_status_section(network, project, state, setting),
    )
    if with_engine:
        return operation._replace(engine=engine_at(network, project, now, operation.steady))
    return operation


def steady_nodes(network: Network, project: Project) -> Mask:
    """Return a mask of the nodes whose heads are meaningful in the project's solution.

    These are the supplied nodes, except those behind a constant-power pump that has no flow. Such a
    pump may give any head.
    """
    link_count = len(network.map.links)
    passable = link_states(network, project) > CLOSED
    is_idle = abs(project.links(Link.FLOW)[:link_count]) * project.units.flow < _STALLED
    for pump in np.flatnonzero((network.link_kind == PUMP) & passable & is_idle).tolist():
        if project.get("getpumptype", pump + 1, kind=ctypes.c_int) == CONSTANT_POWER:
            passable[pump] = False
    return supplied(network, passable, network.map.node_kind != JUNCTION)


def _status_section(network: Network, project: Project, state: Floats, setting: Floats) -> str:
    """Return a [STATUS] section for every pump and valve, and each pipe that has been switched."""
    kind = network.link_kind
    was_open = project.links(Link.INITIAL_STATUS)
    is_listed = ((kind > PIPE) | ((state != CLOSED) != was_open)) & (kind != CHECK_VALVE)
    lines = ["[STATUS]\n"]
    for link in np.flatnonzero(is_listed).tolist():
        name = project.identifier("getlinkid", link)
        lines.append(f"{name} {_status(kind[link], state[link], setting[link])}\n")
    return "".join(lines)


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
    """A model of one moment, with the tank levels, pump speeds and valve settings of an operation.

    The only controls that still act are those on a junction's pressure.
    """

    def __init__(self, network: Network, operation: Operation) -> None:
        super().__init__(network, operation.statuses)
        is_regulating = (
            np.isin(network.link_kind, (PRV, PSV))
            & (operation.setting > 0)
            & np.isin(operation.state, (ACTIVE, OPEN))
        )
        self._pressure_settings = {
            valve: operation.setting[valve] for valve in np.flatnonzero(is_regulating).tolist()
        }
        self._failed_valves = np.flatnonzero(operation.state == CANNOT_REGULATE).tolist()
        controlled = self._keep_only_pressure_controls()
        # When a control on a pressure sets a PCV, EPANET reports the new setting but keeps the old
        # loss. A negative setting can come only from the model itself, and not from [STATUS].
        has_controlled_pcv = PCV in network.link_kind[controlled]
        has_negative_setting = np.any(operation.setting < 0)
        self.has_true_settings = not (has_controlled_pcv or has_negative_setting)
        self.set_time(Time.DURATION, 0)
        self.set_time(Time.PATTERN_START, self.time(Time.PATTERN_START) + operation.time)
        for pump in np.flatnonzero(network.link_kind == PUMP).tolist():
            self.set_link(pump, Link.SPEED_PATTERN, 0)
        self._set_levels(operation.head / self.units.length)

    def start_cold(self) -> None:
        """Open the solver at EPANET's usual first guess, whatever was solved before."""
        self.call("openH")
        self.call("initH", _RESET_FLOWS)

    def start_gently(self) -> None:
        """Start cold, but let the water flow before the pressure valves begin to regulate it."""
        self.start_cold()
        for valve in self._pressure_settings:
            self.set_open(valve, True)
        self.advance("runH")
        for valve, setting in self._pressure_settings.items():
            self.set_link(valve, Link.SETTING, setting)

    def start_with_failed_valves_open(self) -> None:
        """Start cold, with the valves that could not regulate in the ordinary run held open.

        A valve that alone feeds its far side cannot hold its pressure, and there is no solution if
        it tries. EPANET then opens it, but finds it only if the pipes happen to be in a good order.
        """
        self.start_cold()
        for valve in self._failed_valves:
            self.set_open(valve, True)

    def _set_levels(self, head: Floats) -> None:
        """Set the levels of the tanks from their heads, which are in the model's units.

        EPANET refuses a level that rounding puts outside the tank, and 2.3 counts a tank as full
        only at the very top. A level at either limit is therefore set just inside it, and the limit
        is moved to meet the level.
        """
        min_level = self.nodes(Node.MIN_LEVEL)
        max_level = self.nodes(Node.MAX_LEVEL)
        elevation = self.nodes(Node.ELEVATION)
        for tank in np.flatnonzero(self.network.map.node_kind == TANK):
            node = self.index[tank]
            bottom = min_level[node] + _LEVEL_MARGIN
            top = max_level[node] - _LEVEL_MARGIN
            level = head[tank] - elevation[node]
            if bottom < top:
                self.set_node(node, Node.TANK_LEVEL, min(max(level, bottom), top))
                if level >= top:
                    self.set_node(node, Node.MAX_LEVEL, top)
                elif level <= bottom:
                    self.set_node(node, Node.MIN_LEVEL, bottom)

    def _keep_only_pressure_controls(self) -> list[int]:
        """Keep only the controls on a junction's pressure, and return the links they operate."""
        junction_count = np.count_nonzero(self.network.map.node_kind == JUNCTION)
        controlled = []
        # Deleting a control renumbers those after it, so the last is handled first.
        for index, control in reversed(list(enumerate(self.controls(), 1))):
            if control.node is not None and control.node < junction_count:
                controlled.append(control.link)
            else:
                self.call("deletecontrol", index)
        return controlled


def run_up_to(model: SplitModel, time: int) -> None:
    """Start a model in the slow way, by repeating the ordinary run up to `time` seconds.

    The solver is left open, holding the solution of that moment.
    """
    # The previous run may have shortened the step in order to stop at its time.
    model.set_time(Time.HYDRAULIC_STEP, model.network.hydraulic_step)
    for now in periods(model, time, stop_at=[time]):
        if now == time:
            return
