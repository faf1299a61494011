"""Follows the water once, and records it as a sparse triangular system that scenarios replay.

A cell is a body of mixed water. Each node is a cell, and each tank has three more: its inflow, its
stagnant zone and its outflow. A state is a cell at the end of one time step. Transport is linear,
so the concentration of a state is a weighted sum of those of earlier states. The weights are called
shares, and they are the same for every scenario.
"""

import math
from typing import NamedTuple

import numpy as np

from problems.network_map import TANK
from problems.support.compute.arrays import Floats, Indices, Offsets, Singles
from problems.support.compute.compiled import leaf
from problems.support.messages import progress
from problems.support.sizes import check_states
from problems.water.epanet.codes import MIXED, PIPE, STAGNANT, TWO_COMPARTMENT
from problems.water.hydraulics.extended_period import Hydraulics
from problems.water.network import Network
from problems.water.scenarios.contamination.timing import Timing
from problems.water.scenarios.contamination.tracing.routing import (
    CLEAN,
    INLET,
    NONE,
    OUTLET,
    STAGNANT_ZONE,
    Period,
    Plumbing,
    RoutingStep,
    Shares,
    Water,
    fill,
    flow_order,
    route,
)

# The fields of a parcel are stored together, because routing is limited by memory access.
_PARCEL = np.dtype(
    [("volume", np.float64), ("neighbour", np.int32, 2), ("origin", np.int32)], align=True
)
_EXTRA_CELLS_PER_TANK = 3


class Trace(NamedTuple):
    """The shares in which each state's water goes to other states, as compressed sparse rows.

    State `step × width + place` is the cell at that place in the step's order of flow, so every
    share goes to a later state. That order is depth first, so a plume's states lie close together.
    """

    times: Offsets  # (steps + 1,) the boundaries of the steps, in seconds
    period: Offsets  # (steps,) the hydraulic period of each step
    sample: Offsets  # (steps,) k if the step ends at the k-th sample (from 1), and otherwise 0
    width: int  # the number of cells, rounded up to a multiple of 64
    order: Indices  # (periods, cells) the cell at each place
    place: Indices  # (periods, cells) the place of each cell
    offsets: Indices  # (states + 1,) where each state's entries begin in `target` and `share`
    target: Indices  # (entries,) the later state that receives the water
    share: Singles  # (entries,) the share of the concentration that the target receives
    source_cell: Indices  # (nodes,) where an injection goes: a tank's outflow, or the node itself


def trace_water(network: Network, hydraulics: Hydraulics, timing: Timing, decay: float) -> Trace:
    """Route the water up to the horizon. `decay` is the first-order rate, per second."""
    times = np.union1d(timing.edges(), hydraulics.times)
    times = times[times <= timing.horizon]
    step_count = len(times) - 1
    node_count = len(network.map.nodes)
    link_count = len(network.map.links)
    check_states(node_count, step_count)
    period_of_step = hydraulics.period_at(times[:-1])
    seconds = np.diff(times)
    log_survival = _log_survival(seconds, decay)

    is_tank = network.map.node_kind == TANK
    cell_count = node_count + _EXTRA_CELLS_PER_TANK * int(np.count_nonzero(is_tank))
    width = math.ceil(cell_count / 64) * 64
    tank_cells = np.full(node_count, NONE, np.int32)
    tank_cells[is_tank] = np.arange(node_count, cell_count, _EXTRA_CELLS_PER_TANK)
    reacts = network.link_kind == PIPE
    plumbing = Plumbing(network.adjacency, network.map.node_kind, tank_cells, network.tanks, reacts)
    mixing = None
    if np.any(network.tanks.mixing[is_tank] != MIXED):
        mixing = network.tanks.mixing

    water = _initial_water(network, step_count)
    shares = _empty_shares(step_count, link_count, cell_count, decay)
    period_count = period_of_step[-1] + 1
    order, place = np.empty((2, period_count, cell_count), np.int32)
    direction = np.zeros(link_count, np.int32)
    before = np.full(cell_count, CLEAN, np.int32)
    with progress.stage("Tracing the water", step_count) as advance:
        for index in range(period_count):
            flow = hydraulics.flow[index]
            previous_direction = direction
            direction = np.where(abs(flow) < STAGNANT, 0, np.sign(flow)).astype(np.int32)
            water.reversed[np.flatnonzero(previous_direction * direction < 0)] ^= 1
            nodes_in_order = flow_order(network.adjacency, network.map.ends, direction)
            downstream = np.where(direction < 0, network.map.ends[:, 0], network.map.ends[:, 1])
            period = Period(nodes_in_order, downstream, abs(flow), hydraulics.demand[index])
            order[index] = _cell_order(nodes_in_order, tank_cells)
            place[index, order[index]] = np.arange(cell_count)
            for step in range(*np.searchsorted(period_of_step, [index, index + 1])):
                now = place[index] + step * width
                routing_step = RoutingStep(float(seconds[step]), now, before, width, log_survival)
                route(plumbing, period, routing_step, water, shares, mixing)
                before = now
                advance(1)

    sample, since_sample = np.divmod(times[1:], timing.sampling)
    trace = Trace(
        times=times,
        period=period_of_step,
        sample=np.where(since_sample == 0, sample, 0),
        width=width,
        order=order,
        place=place,
        offsets=np.zeros(width * step_count + 1, np.int32),
        target=np.empty(shares.size[0], np.int32),
        share=np.empty(shares.size[0], np.float32),
        source_cell=np.where(is_tank, tank_cells + OUTLET, np.arange(node_count)).astype(np.int32),
    )
    _sort_by_origin(shares, trace.offsets, trace.target, trace.share)
    return trace


def _log_survival(seconds: Offsets, decay: float) -> Floats:
    """Return the logarithm of the share of contaminant left after each step, if there is decay."""
    if not decay:
        return np.zeros(0)
    # EPANET takes one explicit Euler step of decay for each step of routing.
    return np.cumsum(np.log(np.maximum(1 - decay * seconds, 1e-30)))


def _empty_shares(step_count: int, link_count: int, cell_count: int, decay: float) -> Shares:
    """Allocate room for the most entries that the routing can record."""
    # In each step, a link gives one entry for the parcel that it gains and one for the draw.
    entries_per_link = 2
    if decay:
        entries_per_link += 2  # A junction with no inflow at either end also reads a parcel.
    most = step_count * (entries_per_link * link_count + 3 * cell_count)
    return Shares(
        origin=np.empty(most, np.int32),
        target=np.empty(most, np.int32),
        share=np.empty(most, np.float32),
        size=np.zeros(1, int),
    )


def _initial_water(network: Network, step_count: int) -> Water:
    """Fill the pipes and tanks with clean water. Pumps, valves and check valves start empty."""
    tanks = network.tanks
    is_tank = network.map.node_kind == TANK
    link_volumes = np.where(network.link_kind == PIPE, network.volume, -1)
    volumes = np.concatenate([link_volumes, np.where(is_tank, tanks.volume, -1)])
    has_two_zones = tanks.mixing == TWO_COMPARTMENT
    mixed = np.where(has_two_zones, np.minimum(tanks.volume, tanks.mixing_zone), tanks.volume)
    # Each queue that is in use starts with one parcel, and gains at most one in each step.
    queues_in_use = len(network.map.links) + np.count_nonzero(is_tank)
    parcels = np.empty(queues_in_use * (step_count + 1), _PARCEL)
    water = Water(
        end_parcel=np.full((len(volumes), 2), NONE, np.int32),
        reversed=np.zeros(len(volumes), np.int32),
        neighbour=parcels["neighbour"],
        volume=parcels["volume"],
        origin=parcels["origin"],
        spare=np.array([NONE, 0]),
        zones=np.column_stack([mixed, tanks.volume - mixed]),
    )
    fill(water, volumes)
    return water


def _cell_order(node_order: Indices, tank_cells: Indices) -> Indices:
    """Expand an order of nodes into an order of cells.

    A tank's inflow goes just before the tank, and its stagnant zone and outflow go just after it.
    """
    tank_places = np.flatnonzero(tank_cells[node_order] != NONE)
    first_cells = tank_cells[node_order[tank_places]]
    places = np.add.outer(tank_places, [0, 1, 1])
    cells = np.add.outer(first_cells, [INLET, STAGNANT_ZONE, OUTLET])
    return np.insert(node_order, places.ravel(), cells.ravel())


@leaf
def _sort_by_origin(shares: Shares, offsets: Indices, target: Indices, share: Singles) -> None:
    """Group the entries by their origin with a counting sort. `offsets` must start as zeros."""
    for entry in range(len(target)):
        offsets[shares.origin[entry]] += 1
    for state in range(1, len(offsets)):
        offsets[state] += offsets[state - 1]
    for entry in range(len(target) - 1, -1, -1):
        offsets[shares.origin[entry]] -= 1
        position = offsets[shares.origin[entry]]
        target[position] = shares.target[entry]
        share[position] = shares.share[entry]
