"""The tables of the fast interchange (Resende and Werneck, 2007), which price every swap at once.

Each scenario knows its best and second-best sensor. One pass over the scenarios then fills the
matrix `change`, which has a row for each slot and a column for each location, and one more of each:

- The last row has the **gain** of each location, if it is added and no sensor leaves.
- The last column has the **loss** of each slot, if its sensor leaves and none is added.
- The rest has the **extra** gain of a location once that slot is empty.

Swapping a slot's sensor for a location therefore raises the mean loss by
`loss[slot] - gain[location] - extra[slot, location]`.

The kernels take a `Chain` if sensors may fail. Otherwise they take None, and are compiled without
that part.
"""

from typing import NamedTuple

import numpy as np

from operators.local_search.imperfect import NONE, Chain, ScenarioRow, add_expected_changes
from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import helper
from problems.support.compute.sparse import Columns, Pattern


class Detections(NamedTuple):
    """A row of locations for each scenario, best first, and the same entries by location."""

    offsets: Offsets  # (scenarios + 1,)
    location: Indices  # (entries,)
    columns: Columns

    @classmethod
    def of(cls, pattern: Pattern) -> "Detections":
        return cls(pattern.offsets, pattern.indices, pattern.columns)


class Channel(NamedTuple):
    """One weighted mean of losses. A scenario's loss is that of the first sensor in its row."""

    value: Floats  # (entries,) the loss with each detection
    missed: Floats  # (scenarios,) the loss with none, which may be less than a late detection's
    weight: Floats  # (scenarios,)
    is_binary: bool  # whether every value is zero


class SwapTables(NamedTuple):
    """The tables for one layout.

    Attributes:
        slot: (locations,) The slot that holds each location, or NONE.
        best: (scenarios, 2) The entries of the first two sensors in each row. The row's end stands
            for a sensor that it lacks.
        change: (slots + 1, locations + 1) The gains, losses and extra gains.
    """

    slot: Indices
    best: Indices
    change: Floats

    @classmethod
    def blank(cls, detections: Detections, slots: int) -> "SwapTables":
        """Allocate the tables, for `place_sensors` and `add_scenario` to fill."""
        scenarios = len(detections.offsets) - 1
        locations = len(detections.columns.offsets) - 1
        return cls(
            slot=np.empty(locations, np.int32),
            best=np.empty((scenarios, 2), np.int32),
            change=np.zeros((slots + 1, locations + 1)),
        )


@helper
def place_sensors(detections: Detections, layout: Indices, tables: SwapTables) -> None:
    """Set `slot` and `best` for a layout, which may have empty slots."""
    tables.slot[:] = NONE
    for scenario in range(len(tables.best)):
        tables.best[scenario, 0] = tables.best[scenario, 1] = detections.offsets[scenario + 1]
    for slot in range(len(layout)):
        if layout[slot] != NONE:
            add_sensor(detections, tables, slot, layout[slot])


@helper
def add_sensor(detections: Detections, tables: SwapTables, slot: int, location: int) -> None:
    """Update `slot` and `best` for a sensor that arrives."""
    columns = detections.columns
    best = tables.best
    tables.slot[location] = slot
    begin, end = np.uint64(columns.offsets[location]), np.uint64(columns.offsets[location + 1])
    for index in range(begin, end):
        scenario = np.uint32(columns.row[index])
        entry = columns.entry[index]
        first, second = best[scenario, 0], best[scenario, 1]
        best[scenario, 0] = min(first, entry)
        best[scenario, 1] = min(second, max(first, entry))


@helper
def remove_sensor(detections: Detections, tables: SwapTables, location: int) -> None:
    """Update `slot` and `best` for a sensor that leaves.

    Each row in which it was one of the best two is searched for the third.
    """
    columns = detections.columns
    best = tables.best
    tables.slot[location] = NONE
    begin, end = np.uint64(columns.offsets[location]), np.uint64(columns.offsets[location + 1])
    for index in range(begin, end):
        scenario = np.uint32(columns.row[index])
        entry = columns.entry[index]
        first, second = best[scenario, 0], best[scenario, 1]
        if entry > second:
            continue
        row_end = detections.offsets[scenario + 1]
        third = min(second + 1, row_end)
        while third < row_end:
            if tables.slot[np.uint32(detections.location[np.uint64(third)])] != NONE:
                break
            third += 1
        best[scenario, 0] = second if entry == first else first
        best[scenario, 1] = third


@helper
def add_scenario(
    detections: Detections,
    channel: Channel,
    tables: SwapTables,
    chain: Chain | None,
    scenario: int,
    sign: float,
) -> None:
    """Add a scenario's part to `change`. With a `sign` of -1, take it out again."""
    begin = np.uint64(detections.offsets[scenario])
    end = np.uint64(detections.offsets[scenario + 1])
    first, second = np.uint64(tables.best[scenario, 0]), np.uint64(tables.best[scenario, 1])
    location = detections.location
    value = channel.value
    gain = tables.change[-1]
    weight = sign * channel.weight[scenario]
    missed = channel.missed[scenario]
    if chain is not None:
        row = ScenarioRow(location[begin:end], value[begin:end], missed, weight)
        add_expected_changes(row, chain, tables.slot, tables.change)
    elif first == end:
        # No sensor detects the scenario, so every location in its row gains.
        for entry in range(begin, end):
            saving = missed if channel.is_binary else missed - value[entry]
            gain[np.uint32(location[entry])] += weight * saving
    elif channel.is_binary:
        # If two sensors detect the scenario, no single move changes whether it is detected.
        if second == end:
            extra = tables.change[tables.slot[location[first]]]
            extra[-1] += weight * missed
            for entry in range(begin, end):
                extra[np.uint32(location[entry])] += weight * missed
    else:
        present = np.float64(value[first])  # a large table is in single precision, but sums are not
        fallback = value[second] if second < end else missed
        lost = weight * (fallback - present)
        extra = tables.change[tables.slot[location[first]]]
        extra[-1] += lost
        # A location that beats the best sensor gains, and makes up for all of that sensor's loss.
        for entry in range(begin, first):
            gain[np.uint32(location[entry])] += weight * (present - value[entry])
            extra[np.uint32(location[entry])] += lost
        # A location between the best two sensors makes up for a part of the loss.
        for entry in range(first + np.uint64(1), second):
            extra[np.uint32(location[entry])] += weight * (fallback - value[entry])
