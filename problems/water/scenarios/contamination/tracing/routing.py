"""Moves parcels of water as EPANET does, but records their origins instead of concentrations.

A parcel is what EPANET calls a segment. Its origin is the state that released it (`trace` defines
cells and states). Whenever a state takes in water from a parcel, the kernels record the share of
the origin's concentration that the state receives.
"""

import math
from typing import NamedTuple

import numpy as np

from problems.network_map import JUNCTION, RESERVOIR
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets, Singles
from problems.support.compute.compiled import helper, kernel, leaf
from problems.water.epanet.codes import FIFO, MIXED, STAGNANT, TWO_COMPARTMENT
from problems.water.network import Adjacency, Tanks

CLEAN = -1  # This is the origin of the water that was in the network at the start.
NONE = -1  # This stands for no parcel, no cell or no state.
# These are the offsets of a tank's three extra cells from `Plumbing.tank_cells`.
INLET, STAGNANT_ZONE, OUTLET = range(3)
# Water normally leaves a queue at the front, and enters it at the back.
_FRONT, _BACK = range(2)


class Plumbing(NamedTuple):
    """The properties of the network that do not change over time."""

    adjacency: Adjacency
    node_kind: Indices  # (nodes,)
    tank_cells: Indices  # (nodes,) the first of a tank's extra cells; NONE at other nodes
    tanks: Tanks
    reacts: Mask  # (links,) whether the contaminant decays in the link


class RoutingStep(NamedTuple):
    """One time step of the routing."""

    seconds: float
    now: Indices  # (cells,) each cell's state at the end of this step
    before: Indices  # (cells,) its state at the end of the previous step; CLEAN in the first step
    width: int  # A state belongs to step `state // width`.
    # (steps,) the logarithm of the share of contaminant left since time zero; empty without decay
    log_survival: Floats


class Period(NamedTuple):
    """The steady flows of one hydraulic period."""

    order: Indices  # (nodes,) the nodes from upstream to downstream
    downstream: Indices  # (links,) the node that each link flows into
    flow: Floats  # (links,) L/s, without a sign
    demand: Floats  # (nodes,) L/s


class Water(NamedTuple):
    """The parcels of water, in doubly linked queues whose two ends are numbered 0 and 1.

    There is one queue for each link, and then one for each node, which FIFO and LIFO tanks use.
    When a flow reverses, its queue only changes which end is the front.
    """

    end_parcel: Indices  # (queues, 2) the parcel at each end
    reversed: Indices  # (queues,) 1 if the front is end 1, and otherwise 0
    neighbour: Indices  # (parcels, 2) the next parcel towards each end
    volume: Floats  # (parcels,) L
    origin: Indices  # (parcels,) the state that released the parcel
    spare: Offsets  # (2,) the head of the list of freed parcels, and the number ever allocated
    zones: Floats  # (nodes, 2) L in a tank's mixed zone and in its stagnant zone


class Shares(NamedTuple):
    """A growing list of entries: state `target` takes `share` of the concentration of `origin`."""

    origin: Indices
    target: Indices
    share: Singles
    size: Offsets  # (1,) the number of entries so far


@kernel
def flow_order(adjacency: Adjacency, ends: Indices, direction: Indices) -> Indices:
    """Return the nodes in topological order, from upstream to downstream.

    `direction` is +1 or -1 for each link, or 0 if its flow is too small to count. The sort is depth
    first, as in EPANET, because the order affects the result wherever a cycle has to be broken.
    """
    node_count = len(adjacency.offsets) - 1
    waiting = np.zeros(node_count, np.int32)  # the inflows from nodes that are not yet placed
    for link in range(len(ends)):
        if direction[link] != 0:
            waiting[_downstream_node(ends, direction, link)] += 1
    order = np.empty(node_count, np.int32)
    ready = np.empty(node_count, np.int32)  # a stack of the nodes that wait for no inflow
    ready_count = 0
    for node in range(node_count):
        if waiting[node] == 0:
            ready[ready_count] = node
            ready_count += 1
    for placed in range(node_count):
        if ready_count == 0:
            node = _cycle_breaker(adjacency, ends, order[:placed], waiting)
            waiting[node] = 0
        else:
            ready_count -= 1
            node = ready[ready_count]
        order[placed] = node
        for link in adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]]:
            downstream = _downstream_node(ends, direction, link)
            if direction[link] != 0 and downstream != node and waiting[downstream] > 0:
                waiting[downstream] -= 1
                if waiting[downstream] == 0:
                    ready[ready_count] = downstream
                    ready_count += 1
    return order


@helper
def _downstream_node(ends: Indices, direction: Indices, link: int) -> int:
    end = 1 if direction[link] > 0 else 0
    return ends[link, end]


@helper
def _cycle_breaker(adjacency: Adjacency, ends: Indices, placed: Indices, waiting: Indices) -> int:
    """Return the node at which to break a cycle of flow.

    This is a waiting neighbour of the most recently placed node that has one, or else the first
    waiting node.
    """
    for node in placed[::-1]:
        for link in adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]]:
            other_end = ends[link, 0] + ends[link, 1] - node
            if waiting[other_end] > 0:
                return other_end
    first = 0
    while waiting[first] == 0:
        first += 1
    return first


@leaf
def fill(water: Water, volumes: Floats) -> None:
    """Put one parcel of clean water into each queue whose volume is not negative."""
    for queue in range(len(volumes)):
        if volumes[queue] >= 0:
            _add_parcel(water, queue, volumes[queue], CLEAN)


@leaf
def route(
    plumbing: Plumbing,
    period: Period,
    step: RoutingStep,
    water: Water,
    shares: Shares,
    mixing: Indices | None,
) -> None:
    """Route one step: each node draws from its inflowing links, mixes, and fills its other links.

    `mixing` holds each tank's mixing model. It is None if every tank is completely mixed, and Numba
    then does not compile the other models.
    """
    adjacency = plumbing.adjacency
    for node in period.order:
        kind = plumbing.node_kind[node]
        links = adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]]
        # A junction receives and releases water in its own state. A tank has extra cells for
        # both, and a reservoir ignores what flows into it.
        state = released = inlet = int(step.now[node])
        if kind != JUNCTION:
            inlet = NONE if kind == RESERVOIR else step.now[plumbing.tank_cells[node] + INLET]

        first_entry = shares.size[0]
        inflow = 0.0
        outflow = 0.0
        for link in links:
            litres = period.flow[link] * step.seconds
            if period.downstream[link] == node:
                reacts = plumbing.reacts[link]
                inflow += _draw(water, shares, step, link, _FRONT, litres, inlet, False, reacts)
            else:
                outflow += litres
        inflow -= min(period.demand[node], 0.0) * step.seconds  # A negative demand is clean inflow.
        _divide(shares, first_entry, inflow)

        if kind == RESERVOIR:
            if outflow <= STAGNANT * step.seconds:
                _record(shares, step.before[node], state, 1.0)
        elif kind != JUNCTION:
            if plumbing.tanks.mixing[node] == MIXED:
                _blend(step, shares, node, water.zones[node, 0], inlet, inflow)
                _change_volume(plumbing.tanks, water.zones, node, inflow - outflow)
            elif mixing is not None:
                if mixing[node] == TWO_COMPARTMENT:
                    _mix_two_zones(plumbing, step, water, shares, node, inflow, inflow - outflow)
                else:
                    _plug_flow(plumbing, step, water, shares, node, inflow, outflow)
            released = step.now[plumbing.tank_cells[node] + OUTLET]
            _record(shares, state, released, 1.0)
        elif inflow == 0 and len(step.log_survival) == 0:
            # Without decay, a junction with no inflow keeps its concentration.
            _record(shares, step.before[node], state, 1.0)
        elif inflow == 0:
            # With decay, it takes the mean of the adjacent parcels, so that it decays with them.
            parcels = 0
            for link in links:
                side = _FRONT if period.downstream[link] == node else _BACK
                parcels += _peek(water, shares, step, link, side, state, plumbing.reacts[link])
            _divide(shares, first_entry, parcels)

        for link in links:
            if period.downstream[link] != node and period.flow[link] > 0:
                _add_parcel(water, link, period.flow[link] * step.seconds, released)


@helper
def _add_parcel(water: Water, queue: int, volume: float, origin: int) -> None:
    """Add a parcel at the back of a queue, reusing a freed parcel if there is one."""
    parcel = water.spare[0]
    if parcel == NONE:
        parcel = water.spare[1]
        water.spare[1] += 1
    else:
        water.spare[0] = water.neighbour[parcel, 0]
    end = _BACK ^ water.reversed[queue]
    last = water.end_parcel[queue, end]
    water.volume[parcel] = volume
    water.origin[parcel] = origin
    water.neighbour[parcel, end] = NONE
    water.neighbour[parcel, 1 - end] = last
    water.end_parcel[queue, end] = parcel
    if last == NONE:
        water.end_parcel[queue, 1 - end] = parcel
    else:
        water.neighbour[last, end] = parcel


@helper
def _record(shares: Shares, origin: int, target: int, share: float) -> None:
    """Append an entry to the shares, unless it could carry no contaminant."""
    if origin != CLEAN and share > 0:
        entry = shares.size[0]
        shares.origin[entry] = origin
        shares.target[entry] = target
        shares.share[entry] = share
        shares.size[0] = entry + 1


@helper
def _divide(shares: Shares, first_entry: int, total: float) -> None:
    """Divide the entries from `first_entry` onwards by a total, to turn volumes into shares."""
    for entry in range(first_entry, shares.size[0]):
        shares.share[entry] /= total


@helper
def _surviving(step: RoutingStep, origin: int) -> float:
    """Return the share of contaminant that has not decayed since the step of state `origin`."""
    if len(step.log_survival) == 0 or origin == CLEAN:
        return 1.0
    now = step.log_survival[step.now[0] // step.width]
    then = step.log_survival[origin // step.width]
    return math.exp(now - then)


@helper
def _draw(
    water: Water,
    shares: Shares,
    step: RoutingStep,
    queue: int,
    side: int,
    wanted: float,
    target: int,
    is_tank: bool,
    reacts: bool,
) -> float:
    """Take up to `wanted` litres from one side of a queue, and return how many were taken.

    Each parcel's volume is recorded as an entry for `target`, unless that is NONE. A tank never
    gives up its last parcel, so it never runs dry.
    """
    end = side ^ water.reversed[queue]
    remaining = wanted
    while remaining > 0 and water.end_parcel[queue, end] != NONE:
        parcel = water.end_parcel[queue, end]
        behind = water.neighbour[parcel, 1 - end]
        origin = water.origin[parcel]
        is_last_in_tank = is_tank and behind == NONE
        taken = remaining if is_last_in_tank else min(remaining, water.volume[parcel])
        remaining -= taken
        if target != NONE:
            _record(shares, origin, target, taken * _surviving(step, origin) if reacts else taken)
        if taken < water.volume[parcel]:
            water.volume[parcel] -= taken
        elif not is_last_in_tank:
            # Unlink the empty parcel, and put it on the list of freed parcels.
            water.end_parcel[queue, end] = behind
            if behind == NONE:
                water.end_parcel[queue, 1 - end] = NONE
            else:
                water.neighbour[behind, end] = NONE
            water.neighbour[parcel, 0] = water.spare[0]
            water.spare[0] = parcel
    return wanted - remaining


@helper
def _peek(
    water: Water,
    shares: Shares,
    step: RoutingStep,
    queue: int,
    side: int,
    target: int,
    reacts: bool,
) -> int:
    """Record a whole share of the parcel at one side of a queue, without taking any water.

    The result is the number of parcels read, which is 0 if the queue is empty and otherwise 1.
    """
    parcel = water.end_parcel[queue, side ^ water.reversed[queue]]
    if parcel == NONE:
        return 0
    origin = water.origin[parcel]
    share = _surviving(step, origin) if reacts else 1.0
    _record(shares, origin, target, share)
    return 1


@helper
def _change_volume(tanks: Tanks, zones: Floats, node: int, gain: float) -> float:
    """Add `gain` litres to a tank that has one zone, and return the litres that overflow."""
    overflow = 0.0
    if tanks.as_in_2_3:
        overflow = max(zones[node, 0] + gain - tanks.capacity[node], 0.0)
    zones[node, 0] = max(zones[node, 0] + gain - overflow, 0.0)
    return overflow


@helper
def _plug_flow(
    plumbing: Plumbing,
    step: RoutingStep,
    water: Water,
    shares: Shares,
    node: int,
    inflow: float,
    outflow: float,
) -> None:
    """Route one step of a FIFO or LIFO tank. A sensor at the tank reads the water that leaves."""
    tanks = plumbing.tanks
    state = step.now[node]
    inlet = step.now[plumbing.tank_cells[node] + INLET]
    gain = inflow - outflow
    queue = len(plumbing.reacts) + node  # The queues of the nodes follow those of the links.
    first_entry = shares.size[0]
    overflow = _change_volume(tanks, water.zones, node, gain)
    if tanks.mixing[node] == FIFO:
        if inflow > 0:
            _add_parcel(water, queue, inflow, inlet)
        if outflow + overflow > 0:
            drawn = _draw(water, shares, step, queue, _FRONT, outflow + overflow, state, True, True)
            _divide(shares, first_entry, drawn)
        else:
            _peek(water, shares, step, queue, _FRONT, state, True)
    elif gain < 0:
        # A LIFO tank that is draining releases its newest water, mixed with the inflow.
        _draw(water, shares, step, queue, _BACK, -gain, state, True, True)
        _record(shares, inlet, state, inflow)
        _divide(shares, first_entry, outflow)
    else:
        # A LIFO tank that is filling stores its net inflow, and spills its oldest water.
        if gain > 0:
            _add_parcel(water, queue, gain, inlet)
        _draw(water, shares, step, queue, _FRONT, overflow, NONE, True, True)
        _peek(water, shares, step, queue, _BACK, state, True)


@helper
def _blend(
    step: RoutingStep, shares: Shares, cell: int, held: float, other: int, added: float
) -> None:
    """Mix `added` litres from state `other` into a cell that held `held` litres."""
    old_share = 1.0
    new_share = 0.0
    if added > 0:
        old_share = held / (held + added)
        new_share = added / (held + added)
    before = step.before[cell]
    _record(shares, before, step.now[cell], old_share * _surviving(step, before))
    _record(shares, other, step.now[cell], new_share)


@helper
def _mix_two_zones(
    plumbing: Plumbing,
    step: RoutingStep,
    water: Water,
    shares: Shares,
    node: int,
    inflow: float,
    gain: float,
) -> None:
    """Route one step of a two-compartment tank.

    Water enters and leaves through the mixing zone. What does not fit there goes to the stagnant
    zone, and returns when the tank drains.
    """
    tanks = plumbing.tanks
    inlet_cell = plumbing.tank_cells[node] + INLET
    stagnant_cell = plumbing.tank_cells[node] + STAGNANT_ZONE
    mixed = water.zones[node, 0]
    stagnant = water.zones[node, 1]
    full = tanks.mixing_zone[node]
    stored = 0.0  # litres that move from the mixing zone to the stagnant zone
    returned = 0.0  # litres that move back
    entering = 0.0
    if gain > 0:
        stored = max(mixed + gain - full, 0.0)
    if gain < 0:
        returned = min(stagnant, -gain)
    if gain != 0:
        entering = inflow

    first_entry = shares.size[0]
    _blend(step, shares, node, mixed, step.now[inlet_cell], entering)
    if returned > 0:
        total = mixed + entering + returned
        _divide(shares, first_entry, total / (mixed + entering))
        origin = step.before[stagnant_cell]
        _record(shares, origin, step.now[node], returned / total * _surviving(step, origin))
    _blend(step, shares, stagnant_cell, stagnant, step.now[node], stored)

    if stored + returned == 0:
        mixed = min(max(mixed + gain, 0.0), full)
        stagnant = 0.0
    elif tanks.as_in_2_3:
        mixed = full + min(returned + gain, 0.0)
        stagnant = min(stagnant + stored - returned, tanks.capacity[node] - full)
    else:
        mixed = full
        stagnant = stagnant + stored - returned
    water.zones[node, 0] = mixed
    water.zones[node, 1] = stagnant
