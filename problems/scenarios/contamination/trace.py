"""Follows the water once. The result is a sparse triangular system that every scenario replays."""

from typing import NamedTuple

import numpy as np

from problems import progress
from problems.arrays import Floats, Indices, Offsets, Singles
from problems.compiled import leaf
from problems.network.codes import PIPE, STAGNANT, TANK, TWO_COMPARTMENT
from problems.network.hydraulics import Hydraulics
from problems.network.model import Network
from problems.scenarios.contamination.ensemble import Timing
from problems.scenarios.contamination.ordering import flow_order
from problems.scenarios.contamination.routing import NONE, OUTLET, Period, Plumbing, Shares, Water, fill, route
from problems.sizes import check_states

FIRST_SHARE, TURN = 0, 1  # columns of `Trace.states`


class Trace(NamedTuple):
    """States are numbered cell by cell, so the next step of a plume lies in memory that the last one touched."""

    times: Offsets  # (steps + 1,) seconds
    period: Offsets  # (steps,) hydraulic period
    sample: Offsets  # (steps,) k if the step ends at the k-th sample (from 1), and otherwise 0
    order: Indices  # (periods, cells) the cell whose turn it is
    words: int  # 64-bit words that hold one bit for each cell
    states: Indices  # (states + 1, 2) its first share, and its turn: step × words × 64 + its place in `order`
    target: Indices  # (shares,) the later state that takes it
    share: Singles  # (shares,)
    source_cell: Indices  # (nodes,) where an injection goes: a tank's outflow, or else the node itself


def trace_water(network: Network, hydraulics: Hydraulics, timing: Timing, decay: float) -> Trace:
    times = np.union1d(np.arange(0, timing.horizon + 1, timing.routing), hydraulics.times)
    times = times[times <= timing.horizon]
    steps, nodes, links = len(times) - 1, len(network.map.nodes), len(network.map.links)
    check_states(nodes, steps)
    period_of_step = hydraulics.period_at(times[:-1])
    plumbing = _plumbing(network, np.diff(times), decay)
    tank = network.map.node_kind == TANK
    cells = nodes + 3 * int(tank.sum())
    water = _initial_water(network, steps)
    # Each parcel ends one share and each draw begins one; still water under decay looks at its neighbours.
    most = steps * ((4 if decay else 2) * links + 3 * cells)
    shares = Shares(np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.float32), np.zeros(1, int))
    order = np.empty((period_of_step[-1] + 1, cells), np.int32)
    direction = np.zeros(links, np.int32)
    with progress.stage("Tracing the water", steps) as advance:
        for index, (flow, demand) in enumerate(zip(hydraulics.flow[: len(order)], hydraulics.demand, strict=False)):
            before, direction = direction, directions(flow)
            water.reversed[:links] ^= before * direction < 0
            downstream = np.where(direction < 0, *network.map.ends.T)
            period = Period(flow_order(network.adjacency, network.map.ends, direction), downstream, abs(flow), demand)
            order[index] = _cell_order(period.order, plumbing.tank_cells)
            for step in np.flatnonzero(period_of_step == index):
                route(plumbing, period, water, shares, step, float(times[step + 1] - times[step]))
                advance(1)
    words, count = -(-cells // 64), shares.count[0]
    trace = Trace(
        times,
        period_of_step,
        np.where(times[1:] % timing.sampling == 0, times[1:] // timing.sampling, 0),
        order,
        words,
        np.zeros((cells * steps + 1, 2), np.int32),
        np.empty(count, np.int32),
        np.empty(count, np.float32),
        np.where(tank, plumbing.tank_cells + OUTLET, np.arange(nodes)).astype(np.int32),
    )
    _index_by_origin(shares, np.argsort(order, axis=1).T.copy(), trace)
    return trace


def directions(flow: Floats) -> Indices:
    return np.where(abs(flow) < STAGNANT, 0, np.sign(flow)).astype(np.int32)


def _plumbing(network: Network, seconds: Offsets, decay: float) -> Plumbing:
    tank = network.map.node_kind == TANK
    tank_cells = np.where(tank, len(tank) + 3 * (np.cumsum(tank) - 1), NONE).astype(np.int32)
    # EPANET takes one explicit Euler step of decay for each step of routing.
    log_survival = np.cumsum(np.log(np.maximum(1 - decay * seconds, 1e-30)))
    reacts = network.link_kind == PIPE
    return Plumbing(
        network.adjacency, network.map.node_kind, tank_cells, network.tanks, reacts, log_survival, decay > 0
    )


def _initial_water(network: Network, steps: int) -> Water:
    """Pumps, valves and pipes with check valves start empty."""
    tanks, tank = network.tanks, network.map.node_kind == TANK
    volumes = np.concatenate(
        [np.where(network.link_kind == PIPE, network.volume, -1), np.where(tank, tanks.volume, -1)]
    )
    mixed = np.where(tanks.mixing == TWO_COMPARTMENT, np.minimum(tanks.volume, tanks.mixing_zone), tanks.volume)
    most = (len(network.map.links) + int(tank.sum())) * (steps + 1)
    water = Water(
        np.full((len(volumes), 2), NONE, np.int32),
        np.zeros(len(volumes), np.int32),
        np.empty((most, 2), np.int32),
        np.empty(most),
        np.empty(most, np.int32),
        np.array([NONE, 0]),
        np.column_stack([mixed, tanks.volume - mixed]),
    )
    fill(water, volumes)
    return water


def _cell_order(order: Indices, tank_cells: Indices) -> Indices:
    """Each tank's turn becomes four: its inflow, its contents, its stagnant zone and its outflow."""
    at = np.flatnonzero(tank_cells[order] != NONE)
    first = tank_cells[order[at]]
    return np.insert(order, np.add.outer(at, [0, 1, 1]).ravel(), np.add.outer(first, [0, 1, 2]).ravel())


@leaf
def _index_by_origin(shares: Shares, place: Offsets, trace: Trace) -> None:
    """A counting sort of the shares into `trace`. `place` is (cells, periods)."""
    states, steps = trace.states, len(trace.period)
    for at in range(shares.count[0]):
        states[shares.origin[at], FIRST_SHARE] += 1
    for state in range(1, len(states)):
        states[state, FIRST_SHARE] += states[state - 1, FIRST_SHARE]
    for at in range(shares.count[0] - 1, -1, -1):
        states[shares.origin[at], FIRST_SHARE] -= 1
        into = states[shares.origin[at], FIRST_SHARE]
        trace.target[into], trace.share[into] = shares.target[at], shares.share[at]
    for cell in range(len(place)):
        for step in range(steps):
            states[cell * steps + step, TURN] = step * trace.words * 64 + place[cell, trace.period[step]]
