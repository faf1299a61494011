"""Compiled tabu search over swaps, additions and removals.

It reads the effect of every move from the swap tables. After a move, it updates the tables only for
the scenarios that the move affects.
"""

from typing import NamedTuple

import numpy as np

from operators.local_search.imperfect import NONE, Chain
from operators.local_search.swap_tables import (
    Channel,
    Detections,
    SwapTables,
    add_scenario,
    add_sensor,
    place_sensors,
    remove_sensor,
)
from problems.limits import Limits
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets
from problems.support.compute.compiled import helper, leaf

# The tenure is the number of moves for which a location that has left may not return, or one that
# has arrived may not leave. It is the least tenure plus a random part of the spread, because a
# varying tenure keeps the search from cycling.
_LEAST_TENURE_OUT = 2
_TENURE_SPREAD_OUT = 8
_LEAST_TENURE_IN = 1
_TENURE_SPREAD_IN = 3


class Direction(NamedTuple):
    """The sum to minimise: a mean loss, plus the prices of the chosen locations."""

    channel: Channel
    price: Floats  # (locations,)


class MoveRules(NamedTuple):
    """The limits that decide which moves are allowed."""

    least: int  # sensors
    most: int
    is_free: Mask  # (locations,)
    prices: Floats  # (caps, locations + 1) ending in a zero, which NONE selects
    slack: Floats  # (caps,) what is left under each cap; the search keeps this up to date
    tolerance: float  # a smaller change in the sum counts as none

    @classmethod
    def of(cls, limits: Limits, layout: Indices, most: int, tolerance: float) -> "MoveRules":
        """Return the rules for a search that starts from `layout`."""
        slack = limits.slack(layout)
        return cls(limits.least, most, limits.is_free, limits.prices, slack, tolerance)


class TabuState(NamedTuple):
    """The arrays that one search works in."""

    sensor: Indices  # (slots,) the location in each slot, or NONE
    tables: SwapTables
    tabu_until: Offsets  # (locations,) the step from which each may move again
    affected: Indices  # (scenarios,) scratch: the scenarios that a move affects
    is_affected: Mask  # (scenarios,) scratch, which is false between moves

    @classmethod
    def of(cls, layout: Indices, slots: int, detections: Detections) -> "TabuState":
        tables = SwapTables.blank(detections, slots)
        return cls(
            sensor=np.pad(layout.astype(np.int32), (0, slots - len(layout)), constant_values=NONE),
            tables=tables,
            tabu_until=np.zeros(len(tables.slot), np.int64),
            affected=np.empty(len(tables.best), np.int32),
            is_affected=np.zeros(len(tables.best), bool),
        )


@leaf
def walk(
    detections: Detections,
    direction: Direction,
    rules: MoveRules,
    state: TabuState,
    chain: Chain | None,
    draws: Floats,
    patience: int,
    most_steps: int,
    found: Indices,
) -> int:
    """Make the best move repeatedly. Leave the best layout in `found`, and return the steps taken.

    At a local optimum, the search continues for up to `patience` moves, during which undoing a
    recent move is tabu. `draws` holds random numbers in [0, 1), for ties and tenures.
    """
    place_sensors(detections, state.sensor, state.tables)
    for scenario in range(len(state.affected)):
        state.affected[scenario] = scenario
    _add_scenarios(detections, direction.channel, state.tables, chain, state.affected[:], 1.0)
    above_best = 0.0
    idle_steps = 0
    step = 0
    while step < most_steps:
        aspiration = -above_best - rules.tolerance  # a change below this gives a new best layout
        change, slot, arriving = _best_move(direction.price, rules, state, step, aspiration, draws)
        step += 1
        idle_steps = 0 if change < aspiration else idle_steps + 1
        if slot == NONE or idle_steps > patience:
            break
        leaving = state.sensor[slot]
        if leaving != NONE:
            tenure = _LEAST_TENURE_OUT + int(_TENURE_SPREAD_OUT * draws[step % len(draws)])
            state.tabu_until[leaving] = step + tenure
        if arriving != NONE:
            tenure = _LEAST_TENURE_IN + int(_TENURE_SPREAD_IN * draws[-step % len(draws)])
            state.tabu_until[arriving] = step + tenure
        update_slack(rules, leaving, arriving)
        _move(detections, direction.channel, state, chain, slot, arriving)
        above_best += change
        if idle_steps == 0:
            above_best = 0.0
            for index in range(len(found)):
                found[index] = state.sensor[index]
    return step


@helper
def _best_move(
    price: Floats, rules: MoveRules, state: TabuState, step: int, aspiration: float, draws: Floats
) -> tuple[float, int, int]:
    """Return the change in the sum, the slot and the arriving location of the best allowed move.

    A tabu move is allowed if its change is below `aspiration`. The location is NONE for a removal,
    and the slot is NONE if no move is allowed.
    """
    tables = state.tables
    gain = tables.change[-1]
    size = 0
    for location in state.sensor:
        if location != NONE:
            size += 1
    may_add = size < rules.most
    least_change = np.inf
    best_slot = best_location = NONE
    ties = 0
    for slot in range(len(state.sensor)):
        leaving = state.sensor[slot]
        extra = tables.change[slot]
        is_empty = leaving == NONE
        if is_empty:
            if not may_add:
                continue
            may_add = False  # one empty slot is as good as another
            removal = 0.0
            must_stay = False
        else:
            if not rules.is_free[leaving]:
                continue
            removal = extra[-1] - price[leaving]
            must_stay = state.tabu_until[leaving] > step
            may_remove = size > rules.least and is_affordable(rules, leaving, NONE)
            if may_remove and removal < min(least_change, -rules.tolerance):
                least_change = removal
                best_slot = slot
                best_location = NONE
                ties = 1
        for arriving in range(len(price)):
            change = removal + price[arriving] - gain[arriving] - extra[arriving]
            if change > least_change + rules.tolerance:
                continue
            if tables.slot[arriving] != NONE or not rules.is_free[arriving]:
                continue
            is_tabu = (must_stay or state.tabu_until[arriving] > step) and change >= aspiration
            is_useless_addition = is_empty and change > -rules.tolerance
            if is_tabu or is_useless_addition or not is_affordable(rules, leaving, arriving):
                continue
            # This is reservoir sampling, which gives each of the tied moves the same chance.
            ties = 1 if change < least_change - rules.tolerance else ties + 1
            if draws[(step * 31 + ties) % len(draws)] * ties < 1:
                least_change = change
                best_slot = slot
                best_location = arriving
    return least_change, best_slot, best_location


@helper
def is_affordable(rules: MoveRules, leaving: int, arriving: int) -> bool:
    """Tell whether a move stays within every cap. Either location may be NONE."""
    is_within = True
    for cap in range(len(rules.slack)):
        is_within &= rules.prices[cap, arriving] - rules.prices[cap, leaving] <= rules.slack[cap]
    return is_within


@helper
def update_slack(rules: MoveRules, leaving: int, arriving: int) -> None:
    """Charge a move to every cap. Either location may be NONE."""
    for cap in range(len(rules.slack)):
        rules.slack[cap] += rules.prices[cap, leaving] - rules.prices[cap, arriving]


@helper
def _move(
    detections: Detections,
    channel: Channel,
    state: TabuState,
    chain: Chain | None,
    slot: int,
    arriving: int,
) -> None:
    """Put `arriving`, which may be NONE, in a slot in place of whatever is there."""
    leaving = state.sensor[slot]
    tables = state.tables
    columns = detections.columns

    # With perfect sensors, a scenario is affected only if one of its best two sensors changes.
    count = 0
    for side in range(2):
        location = leaving if side == 0 else arriving
        if location == NONE:
            continue
        begin, end = np.uint64(columns.offsets[location]), np.uint64(columns.offsets[location + 1])
        for index in range(begin, end):
            scenario = np.uint32(columns.row[index])
            matters = chain is not None or columns.entry[index] <= tables.best[scenario, 1]
            if matters and not state.is_affected[scenario]:
                state.is_affected[scenario] = True
                state.affected[count] = scenario
                count += 1
    affected = state.affected[:count]
    for scenario in affected:
        state.is_affected[scenario] = False

    _add_scenarios(detections, channel, tables, chain, affected, -1.0)
    if leaving != NONE:
        remove_sensor(detections, tables, leaving)
    if arriving != NONE:
        add_sensor(detections, tables, slot, arriving)
    state.sensor[slot] = arriving
    _add_scenarios(detections, channel, tables, chain, affected, 1.0)


@leaf
def _add_scenarios(
    detections: Detections,
    channel: Channel,
    tables: SwapTables,
    chain: Chain | None,
    scenarios: Indices,
    sign: float,
) -> None:
    for scenario in scenarios:
        if channel.weight[scenario] != 0:
            add_scenario(detections, channel, tables, chain, scenario, sign)
