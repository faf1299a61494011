"""Checks whether a solution leaves every link in its state.

The conditions are those on which EPANET would open, close or activate a link. The fast engine's
answer is valid only if none of them is met.
"""

from typing import Any, NamedTuple

import numpy as np

from problems.network_map import JUNCTION, TANK
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.water.epanet import codes
from problems.water.epanet.codes import LITRES_PER_FT3, METRES_PER_FT, Link, Node
from problems.water.epanet.project import Project
from problems.water.network import Network
from problems.water.newton.reading import HydraulicSnapshot

LOWER, UPPER = range(2)  # These are the rows of an array of bounds.
# These tolerances are EPANET's, in m and in L/s.
_HEAD_TOLERANCE = 0.0005 * METRES_PER_FT
_FLOW_TOLERANCE = 0.0001 * LITRES_PER_FT3

# A node, with the lower and the upper bound on its head.
_HeadBounds = tuple[Any, float, float]


class Switches(NamedTuple):
    """The bounds within which no link changes its state, and no control or emitter switches.

    The links that can change their state are called watched.
    """

    link: Indices  # (watched,)
    ends: Indices  # (watched, 2)
    flow: Floats  # (2, watched) the bounds on each link's flow, in L/s
    loss: Floats  # (2, watched) the bounds on each link's head loss, in m
    node: Indices  # (levels,) the nodes whose heads are bounded
    level: Floats  # (2, levels) the bounds on those heads, in m
    # An active pressure valve opens fully unless it loses more head than it would when open.
    active: Indices  # indices into the watched links
    minor: Floats  # (active,) the valve's loss at a unit flow when it is fully open
    # A closed pressure valve stays closed while its flow would be backwards, or while the head that
    # it holds is beyond its setting.
    closed: Indices  # indices into the watched links
    closed_at: Floats  # (closed,) the setting, as a head
    reduces: Mask  # (closed,) True for a PRV, which holds the head downstream

    def hold(self, start: Floats, drop: Floats, flow: Floats) -> Mask:
        """Return whether each case stays within all the bounds.

        Args:
            start: The starting head of each node.
            drop: The drops from those heads, with shape (cases, nodes).
            flow: The flows in the watched links, with shape (cases, watched).
        """

        def heads_at(nodes: Indices) -> Floats:
            return start[nodes] - drop[:, nodes]

        upstream = heads_at(self.ends[:, 0])
        downstream = heads_at(self.ends[:, 1])
        loss = upstream - downstream
        loss_when_open = self.minor * flow[:, self.active] ** 2
        stays_active = loss[:, self.active] >= loss_when_open - _HEAD_TOLERANCE
        beyond_setting = np.where(
            self.reduces,
            downstream[:, self.closed] - self.closed_at,
            self.closed_at - upstream[:, self.closed],
        )
        is_backwards = loss[:, self.closed] <= _HEAD_TOLERANCE
        stays_closed = (beyond_setting >= -_HEAD_TOLERANCE) | is_backwards
        conditions = (
            _within(flow, self.flow),
            _within(loss, self.loss),
            _within(heads_at(self.node), self.level),
            stays_active,
            stays_closed,
        )
        return np.logical_and.reduce(np.hstack(conditions), axis=1)


def _within(values: Floats, bounds: Floats) -> Mask:
    return (bounds[LOWER] <= values) & (values <= bounds[UPPER])


def _unbounded(count: int) -> Floats:
    return np.tile([[-np.inf], [np.inf]], count)


def read_switches(
    network: Network, project: Project, snapshot: HydraulicSnapshot, steady: Mask
) -> Switches:
    """Return the bounds for the solution that a project holds.

    `steady` marks the nodes whose heads are meaningful. A link between two other nodes is ignored.
    """
    kind = network.link_kind
    ends = network.map.ends
    state = snapshot.state
    setting = project.links(Link.SETTING)
    matters = steady[ends].any(axis=1)
    # A valve that is held open or closed has a setting of zero, and never switches.
    can_regulate = matters & (state >= codes.CLOSED) & ((setting != 0) | (state > codes.OPEN))
    is_prv = can_regulate & (kind == codes.PRV)
    is_psv = can_regulate & (kind == codes.PSV)
    is_fcv = can_regulate & (kind == codes.FCV)
    is_pressure_valve = is_prv | is_psv

    flow = _unbounded(len(kind))
    loss = _unbounded(len(kind))
    is_one_way = np.isin(kind, (codes.CHECK_VALVE, codes.PUMP)) | is_pressure_valve
    flow[LOWER, is_one_way & (state > codes.CLOSED)] = -_FLOW_TOLERANCE
    loss[UPPER, (kind == codes.CHECK_VALVE) & (state == codes.CLOSED)] = _HEAD_TOLERANCE
    _bound_flow_valves(project, snapshot, is_fcv, setting, flow, loss)
    _bound_pumps_and_breakers(network, snapshot, setting, flow, loss)
    _bound_links_at_tanks(network, project, snapshot, flow, loss)
    is_bounded = np.isfinite(flow).any(axis=0) | np.isfinite(loss).any(axis=0)
    watched = np.flatnonzero(matters & (is_bounded | is_pressure_valve)).astype(np.int32)

    # An emitter needs a positive pressure, and an open pressure valve must not reach its setting.
    held = np.where(is_prv, ends[:, 1], ends[:, 0])
    set_head = network.elevation[held] + setting * snapshot.pressure_unit
    head_bounds: list[_HeadBounds] = []
    for node in np.flatnonzero(project.nodes(Node.EMITTER) > 0):
        head_bounds.append((node, network.elevation[node], np.inf))
    for valve in np.flatnonzero(is_prv & (state == codes.OPEN)):
        head_bounds.append((held[valve], -np.inf, set_head[valve] + _HEAD_TOLERANCE))
    for valve in np.flatnonzero(is_psv & (state == codes.OPEN)):
        head_bounds.append((held[valve], set_head[valve] - _HEAD_TOLERANCE, np.inf))
    head_bounds += _control_bounds(network, project, snapshot)
    nodes, lowest, highest = np.array(head_bounds, float).reshape(-1, 3).T

    active = np.flatnonzero((is_pressure_valve & (state == codes.ACTIVE))[watched])
    closed = np.flatnonzero((is_pressure_valve & (state == codes.CLOSED))[watched])
    return Switches(
        link=watched,
        ends=ends[watched],
        flow=flow[:, watched],
        loss=loss[:, watched],
        node=nodes.astype(np.int32),
        level=np.array([lowest, highest]),
        active=active,
        minor=np.array([snapshot.devices[link].minor for link in watched[active].tolist()]),
        closed=closed,
        closed_at=set_head[watched[closed]],
        reduces=is_prv[watched[closed]],
    )


def _bound_flow_valves(
    project: Project,
    snapshot: HydraulicSnapshot,
    is_fcv: Mask,
    setting: Floats,
    flow: Floats,
    loss: Floats,
) -> None:
    """Keep each active FCV losing head, and keep the flow of any other FCV below its setting."""
    is_active = is_fcv & (snapshot.state == codes.ACTIVE)
    if project.is_newer:
        # EPANET 2.3 opens an FCV as soon as it loses less head than its fittings would.
        loss[LOWER, is_active] = (snapshot.pipes.minor_losses() * snapshot.flow**2)[is_active]
    else:
        loss[LOWER, is_active] = -_HEAD_TOLERANCE
    is_inactive = is_fcv & ~is_active
    flow[UPPER, is_inactive] = setting[is_inactive] * project.units.flow


def _bound_pumps_and_breakers(
    network: Network, snapshot: HydraulicSnapshot, setting: Floats, flow: Floats, loss: Floats
) -> None:
    """Keep each pump on its side of its shutoff head, and each PBV on its present law."""
    for link, device in snapshot.devices.items():
        kind = network.link_kind[link]
        state = snapshot.state[link]
        is_breaker = kind == codes.PBV and state > codes.CLOSED and setting[link] > 0
        if kind == codes.PUMP and state == codes.CANNOT_LIFT:
            loss[UPPER, link] = -device.shutoff - _HEAD_TOLERANCE
        elif kind == codes.PUMP and state > codes.CLOSED:
            loss[LOWER, link] = -device.shutoff - _HEAD_TOLERANCE
        elif is_breaker and device.minor:
            # The fittings lose more head than the setting, and must go on doing so.
            loss[LOWER, link] = setting[link] * snapshot.pressure_unit
        elif is_breaker and snapshot.pipes.fittings[link]:
            largest_flow = np.sqrt(device.offset / snapshot.pipes.minor_losses()[link])
            flow[:, link] = -largest_flow, largest_flow


def _bound_links_at_tanks(
    network: Network, project: Project, snapshot: HydraulicSnapshot, flow: Floats, loss: Floats
) -> None:
    """Set the bounds of the links at full and empty tanks.

    Such a link closes rather than fill a full tank or drain an empty one, and it opens again when
    its water would go the other way.
    """
    level = snapshot.head - network.elevation
    min_level = project.nodes(Node.MIN_LEVEL) * project.units.length
    max_level = project.nodes(Node.MAX_LEVEL) * project.units.length
    is_tank = network.map.node_kind == TANK
    cannot_overflow = project.nodes(Node.CAN_OVERFLOW) == 0
    is_full = is_tank & (level >= max_level - _HEAD_TOLERANCE) & cannot_overflow
    is_empty = is_tank & (level <= min_level + _HEAD_TOLERANCE)
    first, second = network.map.ends.T
    blocks_forward = is_full[second] | is_empty[first]
    blocks_backward = is_full[first] | is_empty[second]

    is_open = snapshot.state > codes.CLOSED
    flow[UPPER, is_open & blocks_forward] = _FLOW_TOLERANCE
    flow[LOWER, is_open & blocks_backward] = -_FLOW_TOLERANCE
    can_reopen = (snapshot.state == codes.CLOSED_FOR_TANK) & (network.link_kind != codes.PUMP)
    loss[LOWER, can_reopen & blocks_forward] = 0.0
    loss[UPPER, can_reopen & blocks_backward] = 0.0


def _control_bounds(
    network: Network, project: Project, snapshot: HydraulicSnapshot
) -> list[_HeadBounds]:
    """Return bounds that keep each junction on its present side of any control's pressure."""
    bounds = []
    for control in project.controls():
        node = control.node
        if node is None or network.map.node_kind[node] != JUNCTION:
            continue
        margin = _HEAD_TOLERANCE if control.acts_below else -_HEAD_TOLERANCE
        level = network.elevation[node] + control.level * snapshot.pressure_unit + margin
        if snapshot.head[node] > level:
            bounds.append((node, level, np.inf))
        else:
            bounds.append((node, -np.inf, level))
    return bounds
