"""Moves parcels of water as EPANET does, recording where each came from instead of a concentration.

A cell is a body of mixed water: one for each node, and three more for each tank (its inflow, its stagnant zone
and its outflow). A state is a cell at the end of a step.
"""

import math
from typing import NamedTuple

import numpy as np

from problems.network_map import JUNCTION, RESERVOIR
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets, Singles
from problems.support.compute.compiled import helper, kernel, leaf
from problems.water.epanet.codes import FIFO, MIXED, STAGNANT, TWO_COMPARTMENT
from problems.water.network import Adjacency, Tanks

CLEAN = -1  # the origin of water that was there at the start
NONE = -1
INLET, STAGNANT_ZONE, OUTLET = range(3)  # a tank's further cells, from `Plumbing.tank_cells`
_FRONT, _BACK = 0, 1


class Plumbing(NamedTuple):
    adjacency: Adjacency
    node_kind: Indices  # (nodes,)
    tank_cells: Indices  # (nodes,) the first of a tank's further cells
    tanks: Tanks
    reacts: Mask  # (links,) whether the contaminant decays in it


class RoutingStep(NamedTuple):
    seconds: float
    now: Indices  # (cells,) each cell's state at the end of this step
    before: Indices  # (cells,) and of the last; CLEAN in the first step
    width: int  # a state's step is `state // width`
    log_survival: (
        Floats  # (steps,) log of the share of contaminant left since time zero; empty without decay
    )


class Period(NamedTuple):
    order: Indices  # (nodes,) upstream first
    downstream: Indices  # (links,) node
    flow: Floats  # (links,) L/s, not signed
    demand: Floats  # (nodes,) L/s


class Water(NamedTuple):
    """Two-ended queues of parcels: one for each link, then one for each node (used by FIFO and LIFO tanks)."""

    tip: Indices  # (queues, 2) the parcel at either end
    reversed: Indices  # (queues,) 1 if the front is end 1
    beside: Indices  # (parcels, 2) the next parcel towards either end
    volume: Floats  # (parcels,) L
    origin: Indices  # (parcels,) the state that released it
    spare: Offsets  # (2,) the last parcel freed, and how many were ever used
    zones: Floats  # (nodes, 2) L in a tank's mixed and stagnant zones


class Shares(NamedTuple):
    """State `target` takes `share` of the concentration of state `origin`."""

    origin: Indices
    target: Indices
    share: Singles
    size: Offsets  # (1,)


@helper
def _add_parcel(water: Water, queue: int, volume: float, origin: int) -> None:
    """At the back of the queue."""
    parcel = water.spare[0]
    if parcel == NONE:
        parcel = water.spare[1]
        water.spare[1] += 1
    else:
        water.spare[0] = water.beside[parcel, 0]
    end = _BACK ^ water.reversed[queue]
    last = water.tip[queue, end]
    water.volume[parcel], water.origin[parcel] = volume, origin
    water.beside[parcel, end], water.beside[parcel, 1 - end] = NONE, last
    water.tip[queue, end] = parcel
    if last == NONE:
        water.tip[queue, 1 - end] = parcel
    else:
        water.beside[last, end] = parcel


@helper
def _record(shares: Shares, origin: int, target: int, share: float) -> None:
    if origin != CLEAN and share > 0:
        at = shares.size[0]
        shares.origin[at], shares.target[at], shares.share[at] = origin, target, share
        shares.size[0] = at + 1


@helper
def _divide(shares: Shares, since: int, total: float) -> None:
    for at in range(since, shares.size[0]):
        shares.share[at] /= total


@helper
def _surviving(step: RoutingStep, origin: int) -> float:
    if len(step.log_survival) == 0 or origin == CLEAN:
        return 1.0
    return math.exp(
        step.log_survival[step.now[0] // step.width] - step.log_survival[origin // step.width]
    )


@helper
def _draw(
    water: Water,
    shares: Shares,
    step: RoutingStep,
    queue: int,
    side: int,
    wanted: float,
    target: int,
    tank: bool,
    reacts: bool,
) -> float:
    """Takes up to `wanted` litres from one side of a queue, records them by volume, and returns how many there were.

    A tank never gives up its last parcel, and so never runs dry.
    """
    end, left = side ^ water.reversed[queue], wanted
    while left > 0 and water.tip[queue, end] != NONE:
        parcel = water.tip[queue, end]
        behind, origin = water.beside[parcel, 1 - end], water.origin[parcel]
        last_resort = tank and behind == NONE
        taken = left if last_resort else min(left, water.volume[parcel])
        left -= taken
        if target != NONE:
            _record(shares, origin, target, taken * _surviving(step, origin) if reacts else taken)
        if taken < water.volume[parcel]:
            water.volume[parcel] -= taken
        elif not last_resort:
            water.tip[queue, end] = behind
            if behind == NONE:
                water.tip[queue, 1 - end] = NONE
            else:
                water.beside[behind, end] = NONE
            water.beside[parcel, 0], water.spare[0] = water.spare[0], parcel
    return wanted - left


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
    """Records a whole share of the parcel at one side of a queue. Returns 1, or 0 if the queue is empty."""
    parcel = water.tip[queue, side ^ water.reversed[queue]]
    if parcel == NONE:
        return 0
    _record(
        shares,
        water.origin[parcel],
        target,
        _surviving(step, water.origin[parcel]) if reacts else 1.0,
    )
    return 1


@leaf
def route(
    plumbing: Plumbing,
    period: Period,
    step: RoutingStep,
    water: Water,
    shares: Shares,
    mixing: Indices | None,
) -> None:
    """One step: each node takes from its inflowing links, mixes, and gives to its outflowing links.

    `mixing` is each tank's model; or None if all are completely mixed, which spares compiling the others.
    """
    adjacency = plumbing.adjacency
    for node in period.order:
        kind, links = (
            plumbing.node_kind[node],
            adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]],
        )
        state = released = inlet = int(step.now[node])
        if kind != JUNCTION:
            inlet = NONE if kind == RESERVOIR else step.now[plumbing.tank_cells[node] + INLET]
        since, inflow, outflow = shares.size[0], 0.0, 0.0
        for link in links:
            moved = period.flow[link] * step.seconds
            if period.downstream[link] == node:
                inflow += _draw(
                    water, shares, step, link, _FRONT, moved, inlet, False, plumbing.reacts[link]
                )
            else:
                outflow += moved
        inflow -= min(period.demand[node], 0.0) * step.seconds
        _divide(shares, since, inflow)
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
                    _flow_through(plumbing, step, water, shares, node, inflow, outflow)
            released = step.now[plumbing.tank_cells[node] + OUTLET]
            _record(shares, state, released, 1.0)
        elif inflow == 0 and len(step.log_survival) == 0:
            _record(shares, step.before[node], state, 1.0)
        elif (
            inflow == 0
        ):  # still water reads as the mean of the parcels beside it, so that it decays too
            parcels = 0
            for link in links:
                side = _FRONT if period.downstream[link] == node else _BACK
                parcels += _peek(water, shares, step, link, side, state, plumbing.reacts[link])
            _divide(shares, since, parcels)
        for link in links:
            if period.downstream[link] != node and period.flow[link] > 0:
                _add_parcel(water, link, period.flow[link] * step.seconds, released)


@helper
def _change_volume(tanks: Tanks, zones: Floats, node: int, gain: float) -> float:
    """Of a tank with one zone. It gives the litres that overflow."""
    spilt = max(zones[node, 0] + gain - tanks.capacity[node], 0.0) if tanks.as_in_2_3 else 0.0
    zones[node, 0] = max(zones[node, 0] + gain - spilt, 0.0)
    return spilt


@helper
def _flow_through(
    plumbing: Plumbing,
    step: RoutingStep,
    water: Water,
    shares: Shares,
    node: int,
    inflow: float,
    outflow: float,
) -> None:
    """Plug flow, first in first out or last in first out. It records what a sensor reads, which is what leaves."""
    tanks, state, inlet = (
        plumbing.tanks,
        step.now[node],
        step.now[plumbing.tank_cells[node] + INLET],
    )
    gain, queue, since = inflow - outflow, len(plumbing.reacts) + node, shares.size[0]
    spilt = _change_volume(tanks, water.zones, node, gain)
    if tanks.mixing[node] == FIFO:
        if inflow > 0:
            _add_parcel(water, queue, inflow, inlet)
        if outflow + spilt > 0:
            _divide(
                shares,
                since,
                _draw(water, shares, step, queue, _FRONT, outflow + spilt, state, True, True),
            )
        else:
            _peek(water, shares, step, queue, _FRONT, state, True)
    elif gain < 0:
        _draw(water, shares, step, queue, _BACK, -gain, state, True, True)
        _record(shares, inlet, state, inflow)
        _divide(shares, since, outflow)
    else:
        if gain > 0:
            _add_parcel(water, queue, gain, inlet)
        _draw(water, shares, step, queue, _FRONT, spilt, NONE, True, True)
        _peek(water, shares, step, queue, _BACK, state, True)


@helper
def _blend(
    step: RoutingStep, shares: Shares, cell: int, held: float, other: int, added: float
) -> None:
    """A cell that held `held` litres takes in `added` litres of state `other`."""
    kept = held / (held + added) if added > 0 else 1.0
    _record(shares, step.before[cell], step.now[cell], kept * _surviving(step, step.before[cell]))
    _record(shares, other, step.now[cell], added / (held + added) if added > 0 else 0.0)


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
    """Water enters and leaves by the mixing zone. What does not fit there goes to the stagnant zone, and comes back."""
    tanks, inlet, store = (
        plumbing.tanks,
        plumbing.tank_cells[node] + INLET,
        plumbing.tank_cells[node] + STAGNANT_ZONE,
    )
    mixed, stagnant, full = water.zones[node, 0], water.zones[node, 1], tanks.mixing_zone[node]
    stored = max(mixed + gain - full, 0.0) if gain > 0 else 0.0
    returned = min(stagnant, -gain) if gain < 0 else 0.0
    entering = inflow if gain != 0 else 0.0
    since = shares.size[0]
    _blend(step, shares, node, mixed, step.now[inlet], entering)
    if returned > 0:
        total = mixed + entering + returned
        _divide(shares, since, total / (mixed + entering))
        _record(
            shares,
            step.before[store],
            step.now[node],
            returned / total * _surviving(step, step.before[store]),
        )
    _blend(step, shares, store, stagnant, step.now[node], stored)
    if stored + returned == 0:
        mixed, stagnant = min(max(mixed + gain, 0.0), full), 0.0
    elif tanks.as_in_2_3:
        mixed = full + min(returned + gain, 0.0)
        stagnant = min(stagnant + stored - returned, tanks.capacity[node] - full)
    else:
        mixed, stagnant = full, stagnant + stored - returned
    water.zones[node, 0], water.zones[node, 1] = mixed, stagnant


@leaf
def fill(water: Water, volumes: Floats) -> None:
    """Puts clean water in each queue whose volume is not negative."""
    for queue in range(len(volumes)):
        if volumes[queue] >= 0:
            _add_parcel(water, queue, volumes[queue], CLEAN)


@kernel
def flow_order(adjacency: Adjacency, ends: Indices, direction: Indices) -> Indices:
    """(nodes,) upstream first. `direction` is +1, -1, or 0 for a link whose flow is too small to count.

    Depth first, as in EPANET: the order matters wherever a cycle has to be broken.
    """
    nodes = len(adjacency.offsets) - 1
    waiting = np.zeros(nodes, np.int32)  # inflowing links from nodes not yet placed
    for link in range(len(ends)):
        if direction[link] != 0:
            waiting[ends[link, int(direction[link] > 0)]] += 1
    order, ready, top = np.empty(nodes, np.int32), np.empty(nodes, np.int32), 0
    for node in range(nodes):
        if waiting[node] == 0:
            ready[top] = node
            top += 1
    for placed in range(nodes):
        if top == 0:
            node = _cycle_breaker(adjacency, ends, order[:placed], waiting)
            waiting[node] = 0
        else:
            top -= 1
            node = ready[top]
        order[placed] = node
        for link in adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]]:
            below = ends[link, int(direction[link] > 0)]
            if direction[link] != 0 and below != node and waiting[below] > 0:
                waiting[below] -= 1
                if waiting[below] == 0:
                    ready[top] = below
                    top += 1
    return order


@helper
def _cycle_breaker(adjacency: Adjacency, ends: Indices, placed: Indices, waiting: Indices) -> int:
    """A waiting neighbour of the most recently placed node that has one, or else the first waiting node."""
    for node in placed[::-1]:
        for link in adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]]:
            other = ends[link, 0] + ends[link, 1] - node
            if waiting[other] > 0:
                return other
    first = 0
    while waiting[first] == 0:
        first += 1
    return first
