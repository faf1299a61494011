"""Reads the exports of pressure loggers.

A file has one of two shapes. The wide shape has a row for each time and a column for each logger.
The long shape has a row for each reading, with its time, its location and its pressure.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from problems.io.readings.columns import (
    UNIT,
    holds_clock_times,
    location_named,
    location_role,
    locations_of,
    open_readings,
    time_roles,
    times_of,
)
from problems.io.readings.times import Times
from problems.io.sheets.measures import PRESSURE, symbol_of, unit_in
from problems.io.sheets.numbers import NumberReader
from problems.io.sheets.resolver import Body, Resolved, assign, heading_fit
from problems.io.sheets.schema import Column, Role, Schema
from problems.io.sheets.sheet import Row, Sheet
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.shared_state import collector_paused
from problems.support.messages.errors import InputError
from problems.support.messages.wording import counted
from problems.support.parsing.units import Pressure

# Matches a missing reading, such as an empty cell, `NaN`, `#N/A` or the placeholder `-9999`.
_GAPS = re.compile(
    r"|-+|\?|nan?|n/a|null|none|missing|bad|error|#[a-z/0]+[!?]?|-9999*([.,]0*)?", re.IGNORECASE
)
# Matches the heading of another quantity that loggers record, such as "Flow" or "n1 (L/s)".
_NOT_PRESSURE = re.compile(r"flow|level|demand|temp|volt|batt|m3/h|m³/h|l/s|gpm|cmh", re.IGNORECASE)
# Matches the heading of a setting, such as "Low pressure alarm".
_SETTING = re.compile(r"limit|threshold|set ?point|alarm", re.IGNORECASE)
# Matches a reading with an optional unit, such as `-0,3`, `3.1 bar` or `42 mH2O`.
_READING = re.compile(r"[-−+]?[\d.,]+(e[-+]?\d+)?\s*[a-zA-Z2]*")
# Loggers are out of step if the share of short intervals between the times of the whole file
# exceeds that between the readings of single loggers by more than this.
_OUT_OF_STEP = 0.1
# This many seconds keep a reading at the very start of a round from being rounded into the last.
_ROUNDING = 1e-6


def _holds_pressures(column: Column) -> bool:
    cells = [cell for cell in column.sample if not _GAPS.fullmatch(cell)]
    readings = [cell for cell in cells if _READING.fullmatch(cell)]
    return 2 * len(readings) > len(cells)


_PRESSURE = Role(
    "value",
    aliases=("pressure",),
    hint=r"pressure|value|reading|head",
    unless=lambda title: not _could_be_pressure(title) or _SETTING.search(title),
    holds=_holds_pressures,
    by_cells=True,
    required=True,
    measure=PRESSURE,
    noun="pressure",
)


class Pressures(NamedTuple):
    """The readings of a file, on one time axis.

    Attributes:
        path: The name of the file.
        times: The distinct times, in increasing order.
        sensors: The node ID of each logger.
        value: The pressures in the file's units, with shape (times, sensors). A gap is NaN.
        units: The unit of each sensor, or None where the file does not name it.
    """

    path: str
    times: Times
    sensors: tuple[str, ...]
    value: Floats
    units: tuple[str | None, ...]


class _PressureCells(NamedTuple):
    """The pressures as the sheet arranges them, before they are put on one time axis."""

    sensors: list[str]
    units: list[str | None]  # one for each sensor
    values: Floats  # (rows, columns), with NaN in the gaps
    sensor: Indices  # the sensor of each value, in a shape that broadcasts to `values`


@collector_paused()
def read_pressures(source: Any, nodes: Sequence[str]) -> Pressures:
    """Read a file or a DataFrame. Several readings of one sensor at one time are averaged."""
    known = set(nodes)
    body = open_readings(source, known, _PRESSURE)
    sheet = body.sheet
    columns = assign(body, _schema(body, known))
    read_cells = _read_long_shape if "node" in columns else _read_wide_shape
    cells = read_cells(columns, known)
    times = times_of(columns)

    # Each of these arrays has one entry for each reading that is not a gap.
    row, column = np.nonzero(~np.isnan(cells.values))
    if not len(row):
        raise sheet.error(None, "has no pressure in any row.")
    pressure = cells.values[row, column]
    sensor = np.broadcast_to(cells.sensor, cells.values.shape)[row, column]
    reading_seconds = _synchronise(sheet, times.seconds[row], sensor)

    # A slot is one pair of a time and a sensor in the flattened result.
    seconds, time_index = np.unique(reading_seconds, return_inverse=True)
    slot = time_index * len(cells.sensors) + sensor
    slot_count = len(seconds) * len(cells.sensors)
    count = np.bincount(slot, minlength=slot_count)
    total = np.bincount(slot, weights=pressure, minlength=slot_count)
    if count.max() > 1:
        last_repeat = columns.rows[row[count[slot] > 1][-1]]
        sheet.notify(
            last_repeat, "repeats a time. Readings of one sensor at one time are averaged."
        )
    if len(seconds) < 2:
        raise sheet.error(
            None,
            "has readings of one time only. A leak shows as a change, so give some from before it.",
        )
    mean = np.divide(total, count, out=np.full(slot_count, np.nan), where=count > 0)
    return Pressures(
        path=sheet.path,
        times=times._replace(seconds=seconds),
        sensors=tuple(cells.sensors),
        value=mean.reshape(len(seconds), -1),
        units=tuple(cells.units),
    )


def _schema(body: Body, known: set[str]) -> Schema:
    """Return the schema of the wide shape or of the long shape, whichever the sheet has."""
    location = location_role(known)
    columns = body.columns()
    with_ids = [column for column in columns if location.holds and location.holds(column)]
    logger_columns = [column for column in columns if _logger_named(column.title, known)]
    id_columns = [
        column
        for column in with_ids
        if heading_fit(column.title, location) and column not in logger_columns
    ]
    # A column of row numbers does not make the shape long, even if it is headed "ID".
    if logger_columns and all(column.counts_rows for column in id_columns):
        loggers = Role(
            "loggers",
            hint=lambda title: _logger_named(title, known),
            holds=lambda column: not holds_clock_times(column),
            many=True,
            noun="pressures",
        )
        return Schema([*time_roles(body, known), loggers])
    if any(heading_fit(column.title, location) for column in columns) or with_ids:
        return Schema([location, *time_roles(body, known), _PRESSURE, UNIT])
    advice = "Head each column of pressures with the ID of its node, or give a column of IDs."
    raise body.sheet.error(body.header, f"names no node of this model. {advice}")


def _logger_named(title: str, known: set[str]) -> str | None:
    """Return the node whose pressure a heading names, if any."""
    node = location_named(title, known)
    if node and _could_be_pressure(_without_node(title, node)):
        return node
    return None


def _without_node(title: str, node: str) -> str:
    """Remove an ID from a heading, so that no part of the ID is taken for a unit or a quantity."""
    # No letter or digit may touch the ID, so `n1` is found in `P_n1` but not in `n12`.
    whole_id = rf"(?<![^\W_]){re.escape(node)}(?![^\W_])"
    return re.sub(whole_id, " ", title, count=1, flags=re.IGNORECASE)


def _could_be_pressure(title: str) -> bool:
    try:
        unit_in(title, PRESSURE)
    except InputError:
        return False
    return not _NOT_PRESSURE.search(title)


def _synchronise(sheet: Sheet, seconds: Floats, sensor: Indices) -> Floats:
    """Return the time of each reading, moved to a common time axis if the loggers are out of step.

    Time is then divided into rounds, which are as long as a logger's usual interval, and each
    reading is moved to the start of its round. The rounds start after the longest pause in which no
    logger reads.
    """
    order = np.lexsort((seconds, sensor))
    is_same_sensor = np.diff(sensor[order]) == 0
    intervals = np.diff(seconds[order])[is_same_sensor]
    intervals = intervals[intervals > 0]
    if not len(intervals):
        return seconds
    interval = float(np.median(intervals))
    distinct = np.unique(seconds)
    short_share_in_file = np.mean(np.diff(distinct) <= interval / 2)
    short_share_per_logger = np.mean(intervals <= interval / 2)
    if short_share_in_file <= short_share_per_logger + _OUT_OF_STEP:
        return seconds

    if interval < 60:
        every = f"{interval:g} s"
    else:
        # Whole minutes keep the rounds from drifting away from a clock that jitters.
        interval = 60 * round(interval / 60)
        every = f"{interval // 60:g} min"
    phases = np.unique(distinct % interval)
    pauses = np.diff(phases, append=phases[0] + interval)
    start = np.roll(phases, -1)[np.argmax(pauses)]
    sheet.notify(
        None, f"has loggers that read at different moments. Those within each {every} count as one."
    )
    return start + (seconds - start + _ROUNDING) // interval * interval


def _pressure_unit(text: str) -> str | None:
    """Return the symbol of a unit of pressure, or None if the text is no such unit."""
    symbol = symbol_of(text)
    if symbol in Pressure.units:
        return symbol
    return None


def _read_wide_shape(columns: Resolved, known: set[str]) -> _PressureCells:
    """Read a sheet with a column for each logger. The values have shape (rows, sensors)."""
    sheet = columns.sheet
    loggers = columns.found.get("loggers", [])
    if not loggers:
        raise sheet.error(columns.header, "has no column of pressures beside the times.")
    sensors = [str(location_named(column.title, known)) for column in loggers]
    if twice := [name for name in sensors if sensors.count(name) > 1]:
        raise sheet.error(columns.header, f"has two columns for {twice[0]}. Keep one.")
    for column, name in zip(loggers, sensors, strict=True):
        # The headings `n1` and `n1 (bar)` need no notice.
        if not re.fullmatch(rf"{re.escape(name)}\s*([(\[].*)?", column.title):
            sheet.notify(
                columns.header,
                f"read {column.quoted} as the node {name}, and any others like it the same way.",
            )
            break
    cells = []
    units = []
    for column, name in zip(loggers, sensors, strict=True):
        numbers, unit = _without_unit(column.cells)
        if unit is None:
            unit = _pressure_unit(unit_in(_without_node(column.title, name), PRESSURE).text)
        cells.append(numbers)
        units.append(unit)
    values = _numbers(sheet, columns.rows, cells)
    return _PressureCells(sensors, units, values, sensor=np.arange(len(sensors)))


def _read_long_shape(columns: Resolved, known: set[str]) -> _PressureCells:
    """Read a sheet with a row for each reading. The values have shape (rows, 1)."""
    locations = locations_of(columns, known)
    positions = {name: position for position, name in enumerate(dict.fromkeys(locations))}
    sensor = np.array([positions[name] for name in locations])
    cells, unit_in_cells = _without_unit(columns["value"].cells)
    unit_in_heading = columns.unit("value").text
    unit_column = columns["unit"].index if "unit" in columns else None
    _, first_row_of_sensor = np.unique(sensor, return_index=True)
    units = []
    for position in first_row_of_sensor:
        unit_in_row = columns.rows[position].cell(unit_column).strip("()[]")
        units.append(unit_in_cells or _pressure_unit(unit_in_row or unit_in_heading))
    values = _numbers(columns.sheet, columns.rows, [cells])
    return _PressureCells(list(positions), units, values, sensor=sensor[:, None])


def _without_unit(cells: list[str]) -> tuple[list[str], str | None]:
    """Strip the unit of the first reading, as in `3.1 bar`, and return the cells and that unit."""
    first = next((cell for cell in cells if not _GAPS.fullmatch(cell)), "")
    suffix = first.lstrip("-−0123456789.,")
    unit = _pressure_unit(suffix.strip(" ()[]"))
    if unit is None:
        return cells, None
    return [cell.removesuffix(suffix) for cell in cells], unit


def _numbers(sheet: Sheet, rows: list[Row], columns: Sequence[list[str]]) -> Floats:
    """Convert the cells of each column to an array of shape (rows, columns), with NaN in the gaps.

    For speed, each distinct cell is parsed only once.
    """
    distinct = [cell for cell in set().union(*columns) if not _GAPS.fullmatch(cell)]
    # A pressure may be negative, which NumberReader refuses, so the sign is handled here.
    reader = NumberReader(sheet, sorted(cell.lstrip("-−") for cell in distinct))

    def parse(row: Row, cell: str) -> float:
        if _GAPS.fullmatch(cell):
            return np.nan
        magnitude = reader.read(row, cell.lstrip("-−"), "pressure")
        if cell.startswith(("-", "−")):
            return -magnitude
        return magnitude

    parsed: dict[str, float] = {}
    for cells in columns:
        first_row_of = dict(zip(reversed(cells), reversed(rows), strict=True))
        for cell in reversed(first_row_of):
            if cell not in parsed:
                parsed[cell] = parse(first_row_of[cell], cell)
    numbers = np.array([list(map(parsed.__getitem__, cells)) for cells in columns]).T
    if gaps := int(np.isnan(numbers).sum()):
        sheet.notify(None, f"has {counted(gaps, 'gap')} among its {numbers.size:,} readings.")
    return numbers
