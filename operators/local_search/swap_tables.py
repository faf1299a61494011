"""The tables of the fast interchange (Resende and Werneck, 2007), which give the effect of every swap at once.

Each scenario knows its best and second-best sensor. One pass over the scenarios then fills a matrix `change`, which has
a row for each slot of the layout and a column for each location, and one more of each:

- The last row has the **gain** of each location, if it is added and nothing leaves.
- The last column has the **loss** of each slot, if its sensor leaves and nothing is added.
- The rest has what a location gains **besides**, once that slot is empty.

So swapping the sensor in a slot for a location raises the mean loss by `loss[slot] - gain[location] - besides`.
Kernels take a `Chain` if sensors may fail, and otherwise None, for which they are compiled without that part.
"""

from typing import NamedTuple

import numpy as np

from operators.local_search.imperfect import NONE, Chain, Row, account_for
from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import helper
from problems.support.compute.sparse import Columns, Pattern


class Detections(NamedTuple):
    """For each scenario a row of locations, best first; and the same entries by location."""

    offsets: Offsets  # (scenarios + 1,)
    location: Indices  # (entries,)
    columns: Columns

    @classmethod
    def of(cls, pattern: Pattern) -> "Detections":
        return cls(pattern.offsets, pattern.indices, pattern.columns)


class Channel(NamedTuple):
    """One weighted mean of losses. A scenario's loss is that of the first chosen location in its row."""

    value: Floats  # (entries,)
    missed: Floats  # (scenarios,) which may be less than a late detection's value
    weight: Floats  # (scenarios,)
    is_binary: bool  # whether every value is zero


class SwapTables(NamedTuple):
    slot: Indices  # (locations,) that holds each, or NONE
    best: Indices  # (scenarios, 2) the entries of the first two sensors in each row; the row's end if there are fewer
    change: Floats  # (slots + 1, locations + 1)

    @classmethod
    def blank(cls, detections: Detections, slots: int) -> "SwapTables":
        scenarios, locations = len(detections.offsets) - 1, len(detections.columns.offsets) - 1
        best, change = np.empty((scenarios, 2), np.int32), np.zeros((slots + 1, locations + 1))
        return cls(np.empty(locations, np.int32), best, change)


@helper
def place_sensors(detections: Detections, layout: Indices, tables: SwapTables) -> None:
    """Sets `slot` and `best` for a layout, which may have empty slots."""
    tables.slot[:] = NONE
    for scenario in range(len(tables.best)):
        tables.best[scenario, 0] = tables.best[scenario, 1] = detections.offsets[scenario + 1]
    for slot in range(len(layout)):
        if layout[slot] != NONE:
            add_sensor(detections, tables, slot, layout[slot])


@helper
def add_sensor(detections: Detections, tables: SwapTables, slot: int, location: int) -> None:
    """Updates `slot` and `best`."""
    columns, best = detections.columns, tables.best
    tables.slot[location] = slot
    for at in range(np.uint64(columns.offsets[location]), np.uint64(columns.offsets[location + 1])):
        scenario, entry = np.uint32(columns.row[at]), columns.entry[at]
        first = best[scenario, 0]
        best[scenario, 0], best[scenario, 1] = (
            min(first, entry),
            min(best[scenario, 1], max(first, entry)),
        )


@helper
def remove_sensor(detections: Detections, tables: SwapTables, location: int) -> None:
    """Updates `slot` and `best`. Where it was one of the best two, the row is searched for the third."""
    columns, best = detections.columns, tables.best
    tables.slot[location] = NONE
    for at in range(np.uint64(columns.offsets[location]), np.uint64(columns.offsets[location + 1])):
        scenario, entry = np.uint32(columns.row[at]), columns.entry[at]
        first, second, end = best[scenario, 0], best[scenario, 1], detections.offsets[scenario + 1]
        if entry <= second:
            third = min(second + 1, end)
            while (
                third < end
                and tables.slot[np.uint32(detections.location[np.uint64(third)])] == NONE
            ):
                third += 1
            best[scenario, 0], best[scenario, 1] = second if entry == first else first, third


@helper
def add_scenario(
    detections: Detections,
    channel: Channel,
    tables: SwapTables,
    chain: Chain | None,
    scenario: int,
    sign: float,
) -> None:
    """Adds a scenario's part to `change`; or with a `sign` of -1, takes it out."""
    begin, end = (
        np.uint64(detections.offsets[scenario]),
        np.uint64(detections.offsets[scenario + 1]),
    )
    first, second = np.uint64(tables.best[scenario, 0]), np.uint64(tables.best[scenario, 1])
    location, value, gain = detections.location, channel.value, tables.change[-1]
    weight, missed = sign * channel.weight[scenario], channel.missed[scenario]
    if chain is not None:
        account_for(
            Row(location[begin:end], value[begin:end], missed, weight),
            chain,
            tables.slot,
            tables.change,
        )
    elif first == end:
        for at in range(begin, end):
            gain[np.uint32(location[at])] += weight * (
                missed if channel.is_binary else missed - value[at]
            )
    elif channel.is_binary:
        if second == end:  # otherwise no single move changes whether it is detected
            besides = tables.change[tables.slot[location[first]]]
            besides[-1] += weight * missed
            for at in range(begin, end):
                besides[np.uint32(location[at])] += weight * missed
    else:
        now, fallback = np.float64(value[first]), value[second] if second < end else missed
        besides, lost = tables.change[tables.slot[location[first]]], weight * (fallback - now)
        besides[-1] += lost
        for at in range(begin, first):
            gain[np.uint32(location[at])] += weight * (now - value[at])
            besides[np.uint32(location[at])] += lost
        for at in range(first + np.uint64(1), second):
            besides[np.uint32(location[at])] += weight * (fallback - value[at])
