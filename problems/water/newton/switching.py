"""Whether a solution leaves every link in its state. These are the conditions on which EPANET would change one."""

import ctypes
from typing import Any, NamedTuple

import numpy as np

from problems.network_map import JUNCTION, TANK
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.water.epanet import codes
from problems.water.epanet.codes import LITRES_PER_FT3, METRES_PER_FT, Count, Link, Node
from problems.water.epanet.project import Project
from problems.water.network import Network
from problems.water.newton.reading import HydraulicSnapshot

_HEAD_TOLERANCE = 0.0005 * METRES_PER_FT  # m, as EPANET has it
_FLOW_TOLERANCE = 0.0001 * LITRES_PER_FT3  # L/s, likewise
_BELOW = 0  # the kind of control that acts below a level


class Switches(NamedTuple):
    """Bounds on the links that can change their state, and on the heads that controls and emitters depend on."""

    link: Indices  # (watched,)
    ends: Indices  # (watched, 2)
    flow: Floats  # (2, watched) the least and the most, in L/s
    loss: Floats  # (2, watched) likewise of the head that it loses, in m
    node: Indices  # (levels,)
    level: Floats  # (2, levels) likewise of that node's head
    # A pressure valve's other end must keep clear of its setting, or the valve opens fully.
    active: Indices  # into the watched
    minor: Floats  # (active,) its loss at a unit flow, when fully open
    # A closed one stays closed while its flow would be backwards, or the head that it holds is beyond its setting.
    closed: Indices  # into the watched
    closed_at: Floats  # (closed,) that head
    reduces: Mask  # (closed,) whether it holds the head downstream

    def hold(self, start: Floats, drop: Floats, flow: Floats) -> Mask:
        """(cases,) from the starting heads, (cases, nodes) drops from them, and (cases, watched) flows."""
        upstream, downstream, head = (
            start[nodes] - drop[:, nodes] for nodes in (*self.ends.T, self.node)
        )
        loss = upstream - downstream
        is_throttling = (
            loss[:, self.active] >= self.minor * flow[:, self.active] ** 2 - _HEAD_TOLERANCE
        )
        beyond = np.where(
            self.reduces,
            downstream[:, self.closed] - self.closed_at,
            self.closed_at - upstream[:, self.closed],
        )
        is_shut = (beyond >= -_HEAD_TOLERANCE) | (loss[:, self.closed] <= _HEAD_TOLERANCE)
        tests = (
            _within(flow, self.flow),
            _within(loss, self.loss),
            _within(head, self.level),
            is_throttling,
            is_shut,
        )
        return np.logical_and.reduce(np.hstack(tests), axis=1)


def _within(values: Floats, bounds: Floats) -> Mask:
    return (bounds[0] <= values) & (values <= bounds[1])


def read_switches(
    network: Network, project: Project, snapshot: HydraulicSnapshot, steady: Mask
) -> Switches:
    """`steady` (nodes,) are those whose heads mean something. Links among the others do not matter."""
    kind, ends, state, head = network.link_kind, network.map.ends, snapshot.state, snapshot.head
    flow, loss = (np.tile([[-np.inf], [np.inf]], len(kind)) for _ in range(2))
    setting, matters = project.links(Link.SETTING), steady[ends].any(axis=1)
    is_open, is_active = state > codes.CLOSED, state == codes.ACTIVE
    is_regulating = matters & (state >= codes.CLOSED) & ((setting != 0) | (state > codes.OPEN))
    reduces, sustains, limits = (
        is_regulating & (kind == it) for it in (codes.PRV, codes.PSV, codes.FCV)
    )
    holds_a_head = reduces | sustains

    flow[
        0, is_open & (np.isin(kind, (codes.CHECK_VALVE, codes.PUMP)) | holds_a_head)
    ] = -_FLOW_TOLERANCE
    loss[1, (kind == codes.CHECK_VALVE) & (state == codes.CLOSED)] = _HEAD_TOLERANCE
    loss[0, limits & is_active] = -_HEAD_TOLERANCE
    if project.is_newer:  # An FCV also opens once it loses less head than its fittings would.
        least_loss = snapshot.pipes.minor_losses() * snapshot.flow**2
        loss[0, limits & is_active] = least_loss[limits & is_active]
    flow[1, limits & ~is_active] = setting[limits & ~is_active] * project.units.flow
    _limit_devices(network, snapshot, setting, flow, loss)
    _limit_at_tanks(network, project, snapshot, flow, loss)

    is_bounded = np.isfinite(flow).any(axis=0) | np.isfinite(loss).any(axis=0)
    watched = np.flatnonzero(matters & (is_bounded | holds_a_head)).astype(np.int32)
    held = np.where(reduces, ends[:, 1], ends[:, 0])
    target = network.elevation[held] + setting * snapshot.pressure_unit
    levels = [
        (node, network.elevation[node], np.inf)
        for node in np.flatnonzero(project.nodes(Node.EMITTER) > 0)
    ]
    levels += [
        (held[it], -np.inf, target[it] + _HEAD_TOLERANCE)
        for it in np.flatnonzero(reduces & (state == codes.OPEN))
    ]
    levels += [
        (held[it], target[it] - _HEAD_TOLERANCE, np.inf)
        for it in np.flatnonzero(sustains & (state == codes.OPEN))
    ]
    levels += _control_levels(network, project, head, snapshot.pressure_unit)
    node, *level = np.array(levels, float).reshape(-1, 3).T
    active, closed = (
        np.flatnonzero((holds_a_head & it)[watched]) for it in (is_active, state == codes.CLOSED)
    )
    return Switches(
        watched,
        ends[watched],
        flow[:, watched],
        loss[:, watched],
        node.astype(np.int32),
        np.array(level),
        active,
        np.array([snapshot.devices[link].minor for link in watched[active].tolist()]),
        closed,
        target[watched[closed]],
        reduces[watched[closed]],
    )


def _limit_devices(
    network: Network, snapshot: HydraulicSnapshot, setting: Floats, flow: Floats, loss: Floats
) -> None:
    for link, device in snapshot.devices.items():
        kind, state = network.link_kind[link], snapshot.state[link]
        breaks_pressure = kind == codes.PBV and state > codes.CLOSED and setting[link] > 0
        if kind == codes.PUMP and state == codes.CANNOT_LIFT:
            loss[1, link] = -device.shutoff - _HEAD_TOLERANCE
        elif kind == codes.PUMP and state > codes.CLOSED:
            loss[0, link] = -device.shutoff - _HEAD_TOLERANCE
        elif breaks_pressure and device.minor:  # whose fittings lose more than its setting
            loss[0, link] = setting[link] * snapshot.pressure_unit
        elif breaks_pressure and snapshot.pipes.fittings[link]:
            reach = np.sqrt(device.offset / snapshot.pipes.minor_losses()[link])
            flow[:, link] = -reach, reach


def _limit_at_tanks(
    network: Network, project: Project, snapshot: HydraulicSnapshot, flow: Floats, loss: Floats
) -> None:
    """A link closes against filling a full tank or draining an empty one, and opens when it would do the opposite."""
    level = snapshot.head - network.elevation
    least, most = (
        project.nodes(code) * project.units.length for code in (Node.MIN_LEVEL, Node.MAX_LEVEL)
    )
    is_tank, ends = network.map.node_kind == TANK, network.map.ends
    is_full = is_tank & (level >= most - _HEAD_TOLERANCE) & (project.nodes(Node.CAN_OVERFLOW) == 0)
    is_empty = is_tank & (level <= least + _HEAD_TOLERANCE)
    no_forward, no_backward = (
        is_full[ends[:, 1]] | is_empty[ends[:, 0]],
        is_full[ends[:, 0]] | is_empty[ends[:, 1]],
    )
    is_open, is_shut = snapshot.state > codes.CLOSED, snapshot.state == codes.CLOSED_FOR_TANK
    flow[1, is_open & no_forward], flow[0, is_open & no_backward] = (
        _FLOW_TOLERANCE,
        -_FLOW_TOLERANCE,
    )
    is_passive = is_shut & (network.link_kind != codes.PUMP)
    loss[0, is_passive & no_forward], loss[1, is_passive & no_backward] = 0.0, 0.0


def _control_levels(
    network: Network, project: Project, head: Floats, unit: float
) -> list[tuple[Any, float, float]]:
    """A control on a junction's pressure must stay on its side of its level."""
    levels = []
    for index in range(1, project.count(Count.CONTROLS) + 1):
        kind, node, pressure = ctypes.c_int(), ctypes.c_int(), ctypes.c_double()
        answers: tuple[Any, ...] = kind, ctypes.c_int(), ctypes.c_double(), node, pressure
        project.call("getcontrol", index, *map(ctypes.byref, answers))
        if node.value and network.map.node_kind[at := node.value - 1] == JUNCTION:
            margin = _HEAD_TOLERANCE if kind.value == _BELOW else -_HEAD_TOLERANCE
            level = network.elevation[at] + pressure.value * unit + margin
            levels.append((at, level, np.inf) if head[at] > level else (at, -np.inf, level))
    return levels
