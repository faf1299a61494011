"""Compiled tabu search over swaps, additions and removals.

It takes the effect of every move from the tables of the fast interchange, and a move updates those only for the
scenarios that it touches.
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
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets
from problems.support.compute.compiled import helper, leaf

# Moves for which a location that has left may not return, and one that has arrived may not leave: the least, and how
# many more at random. A varying tenure keeps the search from cycling.
_TENURE_OUT, _TENURE_IN = (2, 8), (1, 3)


class Direction(NamedTuple):
    """The sum to minimise: a mean loss, and the prices of the chosen locations."""

    channel: Channel
    price: Floats  # (locations,)


class Rules(NamedTuple):
    """Which moves are allowed."""

    least: int
    most: int
    free: Mask  # (locations,)
    prices: Floats  # (caps, locations + 1)
    slack: Floats  # (caps,) kept up to date
    tolerance: float  # a smaller change counts as none


class State(NamedTuple):
    """Where a search stands."""

    sensor: Indices  # (slots,) the location in each, or NONE
    tables: SwapTables
    tabu_until: Offsets  # (locations,) the step from which each may move again
    touched: Indices  # (scenarios,) scratch
    is_touched: Mask  # (scenarios,) scratch, false between moves

    @classmethod
    def of(cls, layout: Indices, slots: int, detections: Detections) -> "State":
        sensor = np.pad(layout.astype(np.int32), (0, slots - len(layout)), constant_values=NONE)
        tables = SwapTables.blank(detections, slots)
        scenarios, locations = len(tables.best), len(tables.slot)
        return cls(
            sensor,
            tables,
            np.zeros(locations, np.int64),
            np.empty(scenarios, np.int32),
            np.zeros(scenarios, bool),
        )


@helper
def _move(
    detections: Detections,
    channel: Channel,
    state: State,
    chain: Chain | None,
    slot: int,
    arriving: int,
) -> None:
    """Puts `arriving` (or NONE) in a slot, in place of whatever is there."""
    leaving, tables, columns, count = state.sensor[slot], state.tables, detections.columns, 0
    for side in range(2):
        location = arriving if side else leaving
        if location != NONE:
            for at in range(
                np.uint64(columns.offsets[location]), np.uint64(columns.offsets[location + 1])
            ):
                scenario = np.uint32(columns.row[at])
                matters = chain is not None or columns.entry[at] <= tables.best[scenario, 1]
                if matters and not state.is_touched[scenario]:
                    state.is_touched[scenario], state.touched[count] = True, scenario
                    count += 1
    for scenario in state.touched[:count]:
        state.is_touched[scenario] = False
    _add_scenarios(detections, channel, tables, chain, state.touched[:count], -1.0)
    if leaving != NONE:
        remove_sensor(detections, tables, leaving)
    if arriving != NONE:
        add_sensor(detections, tables, slot, arriving)
    state.sensor[slot] = arriving
    _add_scenarios(detections, channel, tables, chain, state.touched[:count], 1.0)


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


@helper
def is_affordable(rules: Rules, leaving: int, arriving: int) -> bool:
    within = True
    for cap in range(len(rules.slack)):
        within &= rules.prices[cap, arriving] - rules.prices[cap, leaving] <= rules.slack[cap]
    return within


@helper
def _best_move(
    price: Floats, rules: Rules, state: State, step: int, aspiration: float, draws: Floats
) -> tuple[float, int, int]:
    """The change, slot and arriving location. A tabu move is allowed if its change is below `aspiration`."""
    tables, size = state.tables, 0
    for location in state.sensor:
        size += location != NONE
    least, chosen, ties = np.inf, (NONE, NONE), 0
    gain, may_add = tables.change[-1], size < rules.most
    for slot in range(len(state.sensor)):
        leaving, besides = state.sensor[slot], tables.change[slot]
        is_empty = leaving == NONE
        if not (may_add if is_empty else rules.free[leaving]):
            continue
        may_add &= not is_empty  # one empty slot is as good as another
        removal = 0.0 if is_empty else besides[-1] - price[leaving]
        must_stay = not is_empty and state.tabu_until[leaving] > step
        may_remove = not is_empty and size > rules.least and is_affordable(rules, leaving, NONE)
        if may_remove and removal < min(least, -rules.tolerance):
            least, chosen, ties = removal, (slot, NONE), 1
        for arriving in range(len(price)):
            change = removal + price[arriving] - gain[arriving] - besides[arriving]
            if (
                change > least + rules.tolerance
                or tables.slot[arriving] != NONE
                or not rules.free[arriving]
            ):
                continue
            is_tabu = (must_stay or state.tabu_until[arriving] > step) and change >= aspiration
            is_idle_addition = is_empty and change > -rules.tolerance
            if is_tabu or is_idle_addition or not is_affordable(rules, leaving, arriving):
                continue
            ties = 1 if change < least - rules.tolerance else ties + 1
            if (
                draws[(step * 31 + ties) % len(draws)] * ties < 1
            ):  # each of the tied moves has the same chance
                least, chosen = change, (slot, arriving)
    return least, chosen[0], chosen[1]


@leaf
def walk(
    detections: Detections,
    direction: Direction,
    rules: Rules,
    state: State,
    chain: Chain | None,
    draws: Floats,
    patience: int,
    most_steps: int,
    found: Indices,
) -> int:
    """Takes the best move again and again, and leaves the best layout met in `found`. Returns the steps taken.

    At a local optimum it goes on for up to `patience` moves, with the undoing of recent ones tabu.
    `draws` holds random numbers in [0, 1), for ties and for tenures.
    """
    place_sensors(detections, state.sensor, state.tables)
    for scenario in range(len(state.touched)):
        state.touched[scenario] = scenario
    _add_scenarios(detections, direction.channel, state.tables, chain, state.touched[:], 1.0)
    above_best, idle, step = 0.0, 0, 0
    while step < most_steps:
        aspiration = -above_best - rules.tolerance
        change, slot, arriving = _best_move(direction.price, rules, state, step, aspiration, draws)
        step += 1
        idle = 0 if change < aspiration else idle + 1
        if slot == NONE or idle > patience:
            break
        leaving = state.sensor[slot]
        if leaving != NONE:
            state.tabu_until[leaving] = (
                step + _TENURE_OUT[0] + int(_TENURE_OUT[1] * draws[step % len(draws)])
            )
        if arriving != NONE:
            state.tabu_until[arriving] = (
                step + _TENURE_IN[0] + int(_TENURE_IN[1] * draws[-step % len(draws)])
            )
        for cap in range(len(rules.slack)):
            rules.slack[cap] += rules.prices[cap, leaving] - rules.prices[cap, arriving]
        _move(detections, direction.channel, state, chain, slot, arriving)
        above_best += change
        if idle == 0:
            above_best = 0.0
            for at in range(len(found)):
                found[at] = state.sensor[at]
    return step
