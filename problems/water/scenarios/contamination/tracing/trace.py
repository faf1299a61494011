"""Follows the water once. The result is a sparse triangular system that every scenario replays."""

from typing import NamedTuple

import numpy as np

from problems.network_map import TANK
from problems.support.compute.arrays import Indices, Offsets, Singles
from problems.support.compute.compiled import leaf
from problems.support.messages import progress
from problems.support.sizes import check_states
from problems.water.epanet.codes import MIXED, PIPE, STAGNANT, TWO_COMPARTMENT
from problems.water.hydraulics.extended_period import Hydraulics
from problems.water.network import Network
from problems.water.scenarios.contamination.timing import Timing
from problems.water.scenarios.contamination.tracing.routing import (
    CLEAN,
    NONE,
    OUTLET,
    Period,
    Plumbing,
    RoutingStep,
    Shares,
    Water,
    fill,
    flow_order,
    route,
)

# One record for each parcel, since following the water is bound by trips to memory.
_PARCEL = np.dtype(
    [("volume", np.float64), ("beside", np.int32, 2), ("origin", np.int32)], align=True
)


class Trace(NamedTuple):
    """State `step × width + place` is the cell at that place in the step's order of flow.

    So every share goes to a later state, and since the order is depth first, a plume's states lie close together.
    """

    times: Offsets  # (steps + 1,) seconds
    period: Offsets  # (steps,) hydraulic period
    sample: Offsets  # (steps,) k if the step ends at the k-th sample (from 1), and otherwise 0
    width: int  # the number of cells, rounded up to a multiple of 64
    order: Indices  # (periods, cells) the cell at each place
    place: Indices  # (periods, cells) its inverse
    offsets: Indices  # (states + 1,) the shares of each state's water
    target: Indices  # (shares,) the later state that takes it
    share: Singles  # (shares,)
    source_cell: (
        Indices  # (nodes,) where an injection goes: a tank's outflow, or else the node itself
    )


def trace_water(network: Network, hydraulics: Hydraulics, timing: Timing, decay: float) -> Trace:
    times = np.union1d(timing.edges(), hydraulics.times)
    times = times[times <= timing.horizon]
    steps, nodes, links = len(times) - 1, len(network.map.nodes), len(network.map.links)
    check_states(nodes, steps)
    period_of_step, seconds = hydraulics.period_at(times[:-1]), np.diff(times)
    # EPANET takes one explicit Euler step of decay for each step of routing.
    log_survival = (
        np.cumsum(np.log(np.maximum(1 - decay * seconds, 1e-30))) if decay else np.zeros(0)
    )
    tank = network.map.node_kind == TANK
    cells = nodes + 3 * int(tank.sum())
    width = -(-cells // 64) * 64
    tank_cells = np.where(tank, nodes + 3 * (np.cumsum(tank) - 1), NONE).astype(np.int32)
    plumbing = Plumbing(
        network.adjacency,
        network.map.node_kind,
        tank_cells,
        network.tanks,
        network.link_kind == PIPE,
    )
    water = _initial_water(network, steps)
    mixing = None if np.all(network.tanks.mixing[tank] == MIXED) else network.tanks.mixing
    # Each parcel ends one share and each draw begins one; still water under decay looks at its neighbours.
    most = steps * ((4 if decay else 2) * links + 3 * cells)
    shares = Shares(
        np.empty(most, np.int32),
        np.empty(most, np.int32),
        np.empty(most, np.float32),
        np.zeros(1, int),
    )
    order, place = np.empty((2, period_of_step[-1] + 1, cells), np.int32)
    direction, now = np.zeros(links, np.int32), np.full(cells, CLEAN, np.int32)
    with progress.stage("Tracing the water", steps) as advance:
        for index in range(len(order)):
            flow, previous = hydraulics.flow[index], direction
            direction = np.where(abs(flow) < STAGNANT, 0, np.sign(flow)).astype(np.int32)
            water.reversed[:links] ^= previous * direction < 0
            nodes_in_order = flow_order(network.adjacency, network.map.ends, direction)
            downstream = np.where(direction < 0, network.map.ends[:, 0], network.map.ends[:, 1])
            period = Period(nodes_in_order, downstream, abs(flow), hydraulics.demand[index])
            order[index] = _cell_order(nodes_in_order, tank_cells)
            place[index, order[index]] = np.arange(cells)
            for step in range(*np.searchsorted(period_of_step, [index, index + 1])):
                before, now = now, place[index] + step * width
                this_step = RoutingStep(float(seconds[step]), now, before, width, log_survival)
                route(plumbing, period, this_step, water, shares, mixing)
                advance(1)
    trace = Trace(
        times,
        period_of_step,
        np.where(times[1:] % timing.sampling == 0, times[1:] // timing.sampling, 0),
        width,
        order,
        place,
        np.zeros(width * steps + 1, np.int32),
        np.empty(shares.size[0], np.int32),
        np.empty(shares.size[0], np.float32),
        np.where(tank, tank_cells + OUTLET, np.arange(nodes)).astype(np.int32),
    )
    _sort_by_origin(shares, trace.offsets, trace.target, trace.share)
    return trace


def _initial_water(network: Network, steps: int) -> Water:
    """Pumps, valves and pipes with check valves start empty."""
    tanks, tank = network.tanks, network.map.node_kind == TANK
    volumes = np.concatenate(
        [np.where(network.link_kind == PIPE, network.volume, -1), np.where(tank, tanks.volume, -1)]
    )
    mixed = np.where(
        tanks.mixing == TWO_COMPARTMENT, np.minimum(tanks.volume, tanks.mixing_zone), tanks.volume
    )
    most = (len(network.map.links) + int(tank.sum())) * (steps + 1)
    parcels = np.empty(most, _PARCEL)
    water = Water(
        np.full((len(volumes), 2), NONE, np.int32),
        np.zeros(len(volumes), np.int32),
        parcels["beside"],
        parcels["volume"],
        parcels["origin"],
        np.array([NONE, 0]),
        np.column_stack([mixed, tanks.volume - mixed]),
    )
    fill(water, volumes)
    return water


def _cell_order(order: Indices, tank_cells: Indices) -> Indices:
    """Each tank's turn becomes four: its inflow, its contents, its stagnant zone and its outflow."""
    at = np.flatnonzero(tank_cells[order] != NONE)
    first = tank_cells[order[at]]
    return np.insert(
        order, np.add.outer(at, [0, 1, 1]).ravel(), np.add.outer(first, [0, 1, 2]).ravel()
    )


@leaf
def _sort_by_origin(shares: Shares, offsets: Indices, target: Indices, share: Singles) -> None:
    """A counting sort. `offsets` starts as zeros."""
    for at in range(len(target)):
        offsets[shares.origin[at]] += 1
    for state in range(1, len(offsets)):
        offsets[state] += offsets[state - 1]
    for at in range(len(target) - 1, -1, -1):
        offsets[shares.origin[at]] -= 1
        into = offsets[shares.origin[at]]
        target[into], share[into] = shares.target[at], shares.share[at]
