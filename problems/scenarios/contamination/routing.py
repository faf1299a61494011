"""Moves parcels of water as EPANET does, recording where each came from instead of a concentration.

A cell is a body of mixed water: one for each node, and three more for each tank (its inflow, its stagnant zone
and its outflow). A state is a cell at the end of a step, numbered `cell * steps + step`.
"""

import math
from typing import NamedTuple

from problems.arrays import Floats, Indices, Mask, Offsets, Singles
from problems.compiled import leaf
from problems.network.codes import FIFO, JUNCTION, MIXED, RESERVOIR, STAGNANT, TWO_COMPARTMENT
from problems.network.model import Adjacency, Tanks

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
    log_survival: Floats  # (steps,) log of the share of contaminant that survives from time zero
    decays: bool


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
    count: Offsets  # (1,)


@leaf
def add_parcel(water: Water, queue: int, volume: float, origin: int) -> None:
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


@leaf
def _record(shares: Shares, origin: int, target: int, share: float) -> None:
    if origin != CLEAN and share > 0:
        at = shares.count[0]
        shares.origin[at], shares.target[at], shares.share[at] = origin, target, share
        shares.count[0] = at + 1


@leaf
def _divide(shares: Shares, since: int, total: float) -> None:
    for at in range(since, shares.count[0]):
        shares.share[at] /= total


@leaf
def _surviving(log_survival: Floats, origin: int, target: int) -> float:
    steps = len(log_survival)
    return math.exp(log_survival[target % steps] - log_survival[origin % steps])


@leaf
def _draw(
    water: Water, shares: Shares, queue: int, side: int, wanted: float, target: int, aged: Floats, bottomless: bool
) -> float:
    """Takes up to `wanted` litres from one side of a queue, records them by volume, and returns how many there were.

    `aged` is the log of survival to each step, or empty. A bottomless queue (a tank) never gives up its last parcel.
    """
    end, left = side ^ water.reversed[queue], wanted
    while left > 0 and water.tip[queue, end] != NONE:
        parcel = water.tip[queue, end]
        behind, origin = water.beside[parcel, 1 - end], water.origin[parcel]
        last_resort = bottomless and behind == NONE
        taken = left if last_resort else min(left, water.volume[parcel])
        left -= taken
        if target != NONE:
            _record(shares, origin, target, taken * _surviving(aged, origin, target) if len(aged) else taken)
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


@leaf
def _peek(water: Water, shares: Shares, queue: int, side: int, target: int, aged: Floats) -> int:
    """Records a whole share of the parcel at one side of a queue. Returns 1, or 0 if the queue is empty."""
    parcel = water.tip[queue, side ^ water.reversed[queue]]
    if parcel == NONE:
        return 0
    origin = water.origin[parcel]
    _record(shares, origin, target, _surviving(aged, origin, target) if len(aged) else 1.0)
    return 1


@leaf
def route(plumbing: Plumbing, period: Period, water: Water, shares: Shares, step: int, seconds: float) -> None:
    """One step: each node takes from its inflowing links, mixes, and gives to its outflowing links."""
    steps, adjacency = len(plumbing.log_survival), plumbing.adjacency
    ageless = plumbing.log_survival[:0]
    aged = plumbing.log_survival if plumbing.decays else ageless
    for node in period.order:
        kind, links = plumbing.node_kind[node], adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]]
        state = released = node * steps + step
        before = state - 1 if step > 0 else CLEAN
        if kind == JUNCTION:
            inlet = state
        elif kind == RESERVOIR:
            inlet = NONE
        else:
            inlet = (plumbing.tank_cells[node] + INLET) * steps + step
        since, inflow, outflow = shares.count[0], 0.0, 0.0
        for link in links:
            moved = period.flow[link] * seconds
            if period.downstream[link] == node:
                ages = aged if plumbing.reacts[link] else ageless
                inflow += _draw(water, shares, link, _FRONT, moved, inlet, ages, False)
            else:
                outflow += moved
        inflow -= min(period.demand[node], 0.0) * seconds
        _divide(shares, since, inflow)
        if kind == RESERVOIR:
            if outflow <= STAGNANT * seconds:
                _record(shares, before, state, 1.0)
        elif kind != JUNCTION:
            _mix_tank(plumbing, water, shares, node, step, inflow, outflow, aged)
            released = (plumbing.tank_cells[node] + OUTLET) * steps + step
            _record(shares, state, released, 1.0)
        elif inflow == 0 and not plumbing.decays:
            _record(shares, before, state, 1.0)
        elif inflow == 0:  # still water reads as the mean of the parcels beside it, so that it decays too
            parcels = 0
            for link in links:
                side = _FRONT if period.downstream[link] == node else _BACK
                parcels += _peek(water, shares, link, side, state, aged if plumbing.reacts[link] else ageless)
            _divide(shares, since, parcels)
        for link in links:
            if period.downstream[link] != node and period.flow[link] > 0:
                add_parcel(water, link, period.flow[link] * seconds, released)


@leaf
def _mix_tank(
    plumbing: Plumbing, water: Water, shares: Shares, node: int, step: int, inflow: float, outflow: float, aged: Floats
) -> None:
    """Records what a sensor in the tank reads, which is also what leaves it."""
    steps, tanks = len(plumbing.log_survival), plumbing.tanks
    state, inlet = node * steps + step, (plumbing.tank_cells[node] + INLET) * steps + step
    gain, held = inflow - outflow, water.zones[node, 0]
    if tanks.mixing[node] == TWO_COMPARTMENT:
        _mix_two_zones(plumbing, water, shares, node, step, inflow, gain)
        return
    spilt = max(held + gain - tanks.capacity[node], 0.0) if tanks.as_in_2_3 else 0.0
    water.zones[node, 0] = max(held + gain - spilt, 0.0)
    queue, since = len(plumbing.reacts) + node, shares.count[0]
    if tanks.mixing[node] == MIXED:
        _blend(plumbing, shares, state, held, inlet, inflow)
    elif tanks.mixing[node] == FIFO:
        if inflow > 0:
            add_parcel(water, queue, inflow, inlet)
        if outflow + spilt > 0:
            _divide(shares, since, _draw(water, shares, queue, _FRONT, outflow + spilt, state, aged, True))
        else:
            _peek(water, shares, queue, _FRONT, state, aged)
    elif gain < 0:
        _draw(water, shares, queue, _BACK, -gain, state, aged, True)
        _record(shares, inlet, state, inflow)
        _divide(shares, since, outflow)
    else:
        if gain > 0:
            add_parcel(water, queue, gain, inlet)
        _draw(water, shares, queue, _FRONT, spilt, NONE, aged, True)
        _peek(water, shares, queue, _BACK, state, aged)


@leaf
def _blend(plumbing: Plumbing, shares: Shares, state: int, held: float, other: int, added: float) -> None:
    """A cell that held `held` litres a step ago takes in `added` litres of state `other`."""
    kept = held / (held + added) if added > 0 else 1.0
    if state % len(plumbing.log_survival) > 0:
        _record(shares, state - 1, state, kept * _surviving(plumbing.log_survival, state - 1, state))
    if added > 0:
        _record(shares, other, state, added / (held + added))


@leaf
def _mix_two_zones(
    plumbing: Plumbing, water: Water, shares: Shares, node: int, step: int, inflow: float, gain: float
) -> None:
    """Water enters and leaves by the mixing zone. What does not fit there goes to the stagnant zone, and comes back."""
    steps, tanks, cells = len(plumbing.log_survival), plumbing.tanks, plumbing.tank_cells[node]
    state, inlet, store = node * steps + step, (cells + INLET) * steps + step, (cells + STAGNANT_ZONE) * steps + step
    mixed, stagnant, full = water.zones[node, 0], water.zones[node, 1], tanks.mixing_zone[node]
    stored = max(mixed + gain - full, 0.0) if gain > 0 else 0.0
    returned = min(stagnant, -gain) if gain < 0 else 0.0
    entering = inflow if gain != 0 else 0.0
    since = shares.count[0]
    _blend(plumbing, shares, state, mixed, inlet, entering)
    if returned > 0:
        _divide(shares, since, (mixed + entering + returned) / (mixed + entering))
        if step > 0:
            share = returned / (mixed + entering + returned)
            _record(shares, store - 1, state, share * _surviving(plumbing.log_survival, store - 1, state))
    _blend(plumbing, shares, store, stagnant, state, stored)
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
            add_parcel(water, queue, volumes[queue], CLEAN)
