"""A logger export: a time and a pressure for each sensor in each row, or one row for each reading."""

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

_GAPS = re.compile(
    r"|-+|\?|nan?|n/a|null|none|missing|bad|error|#[a-z/0]+[!?]?|-9999*([.,]0*)?", re.IGNORECASE
)
_NOT_PRESSURE = re.compile(r"flow|level|demand|temp|volt|batt|m3/h|m³/h|l/s|gpm|cmh", re.IGNORECASE)
_OUT_OF_STEP = (
    0.1  # the share of a file's times that come early, beyond the share of one logger's that do
)
_ROUNDING = 1e-6  # seconds


def _holds_pressures(column: Column) -> bool:
    cells = [cell for cell in column.sample if not _GAPS.fullmatch(cell)]
    return 2 * sum(
        bool(re.fullmatch(r"[-−+]?[\d.,]+(e[-+]?\d+)?\s*[a-zA-Z2]*", cell)) for cell in cells
    ) > len(cells)


_PRESSURE = Role(
    "value",
    aliases=("pressure",),
    hint=r"pressure|value|reading|head",
    unless=lambda title: (
        not _could_be_pressure(title) or re.search(r"(?i)limit|threshold|set ?point|alarm", title)
    ),
    holds=_holds_pressures,
    by_cells=True,
    required=True,
    measure=PRESSURE,
    noun="pressure",
)


class Pressures(NamedTuple):
    path: str
    times: Times  # rising, and distinct
    sensors: tuple[str, ...]
    value: Floats  # (times, sensors) in the file's units; NaN in a gap
    units: tuple[str | None, ...]  # of each sensor, where the file names it


@collector_paused()
def read_pressures(source: Any, nodes: Sequence[str]) -> Pressures:
    """From a file or a DataFrame."""
    known = set(nodes)
    body = open_readings(source, known, _PRESSURE)
    sheet, columns = body.sheet, assign(body, _schema(body, known))
    sensors, sensor, values, units = (_in_rows if "node" in columns else _in_columns)(
        columns, known
    )
    times = times_of(columns)
    row, column = np.nonzero(~np.isnan(values))
    taken, taken_by = times.seconds[row], np.broadcast_to(sensor, values.shape)[row, column]
    seconds, moment = np.unique(_in_step(sheet, taken, taken_by), return_inverse=True)
    cell = moment * len(sensors) + taken_by
    count, total = (
        np.bincount(cell, it, len(seconds) * len(sensors)) for it in (None, values[row, column])
    )
    if not len(row):
        raise sheet.error(None, "has no pressure in any row.")
    if count.max() > 1:
        repeat = columns.rows[row[count[cell] > 1][-1]]
        sheet.notify(repeat, "repeats a time. Readings of one sensor at one time are averaged.")
    if len(seconds) < 2:
        raise sheet.error(
            None,
            "has readings of one time only. A leak shows as a change, so give some from before it.",
        )
    value = np.divide(total, count, out=np.full(len(total), np.nan), where=count > 0).reshape(
        len(seconds), -1
    )
    return Pressures(
        sheet.path, times._replace(seconds=seconds), tuple(sensors), value, tuple(units)
    )


def _schema(body: Body, known: set[str]) -> Schema:
    """Choose between a row for each reading and a column for each logger."""
    location, columns = location_role(known), body.columns()
    with_ids = [column for column in columns if location.holds and location.holds(column)]
    of_loggers = [column for column in columns if _logger_named(column.title, known)]
    headed = [
        column
        for column in with_ids
        if heading_fit(column.title, location) and column not in of_loggers
    ]
    if of_loggers and all(column.counts_rows for column in headed):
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
    return node if node and _could_be_pressure(_without_node(title, node)) else None


def _without_node(title: str, node: str) -> str:
    """Remove an ID from a heading, so that no part of the ID is taken for a unit or a quantity."""
    return re.sub(
        rf"(?<![^\W_]){re.escape(node)}(?![^\W_])", " ", title, count=1, flags=re.IGNORECASE
    )


def _could_be_pressure(title: str) -> bool:
    try:
        unit_in(title, PRESSURE)
    except InputError:
        return False
    return not _NOT_PRESSURE.search(title)


def _in_step(sheet: Sheet, seconds: Floats, sensor: Indices) -> Floats:
    """The time of each reading. If the loggers do not read together, it is moved to a round of readings that all share.

    Rounds are as far apart as one logger's readings usually are, and start where no logger reads for longest.
    """
    order = np.lexsort((seconds, sensor))
    intervals = np.diff(seconds[order])[np.diff(sensor[order]) == 0]
    distinct, intervals = np.unique(seconds), intervals[intervals > 0]
    if not len(intervals):
        return seconds
    usual = float(np.median(intervals))
    early_in_all, early_in_one = (np.mean(it <= usual / 2) for it in (np.diff(distinct), intervals))
    if early_in_all <= early_in_one + _OUT_OF_STEP:
        return seconds
    interval = (
        usual if usual < 60 else 60 * round(usual / 60)
    )  # so that rounds keep pace with a clock that jitters
    phases = np.unique(distinct % interval)
    start = np.roll(phases, -1)[np.argmax(np.diff(phases, append=phases[0] + interval))]
    every = f"{interval:g} s" if interval < 60 else f"{interval // 60:g} min"
    sheet.notify(
        None, f"has loggers that read at different moments. Those within each {every} count as one."
    )
    return start + (seconds - start + _ROUNDING) // interval * interval


def _pressure_unit(text: str) -> str | None:
    """Return the symbol of a unit of pressure, or None if the text is no such unit."""
    return symbol_of(text) if symbol_of(text) in Pressure.units else None


def _in_columns(
    columns: Resolved, known: set[str]
) -> tuple[list[str], Any, Floats, list[str | None]]:
    """The sensors, the number of each value's, (rows, sensors) values, and each sensor's unit."""
    sheet, loggers = columns.sheet, columns.found.get("loggers", [])
    if not loggers:
        raise sheet.error(columns.header, "has no column of pressures beside the times.")
    sensors = [str(location_named(column.title, known)) for column in loggers]
    if twice := [name for name in sensors if sensors.count(name) > 1]:
        raise sheet.error(columns.header, f"has two columns for {twice[0]}. Keep one.")
    for column, name in zip(loggers, sensors, strict=True):
        if not re.fullmatch(rf"{re.escape(name)}\s*([(\[].*)?", column.title):
            sheet.notify(
                columns.header,
                f"read {column.quoted} as the node {name}, and any others like it the same way.",
            )
            break
    cells, units = [], []
    for column, name in zip(loggers, sensors, strict=True):
        numbers, in_cells = _without_unit(column.cells)
        cells.append(numbers)
        units.append(
            in_cells or _pressure_unit(unit_in(_without_node(column.title, name), PRESSURE).text)
        )
    return sensors, np.arange(len(sensors)), _numbers(sheet, columns.rows, cells), units


def _in_rows(columns: Resolved, known: set[str]) -> tuple[list[str], Any, Floats, list[str | None]]:
    """The same, with (rows, 1) values."""
    number = dict[str, int]()
    sensor = np.array(
        [number.setdefault(name, len(number)) for name in locations_of(columns, known)]
    )
    of_units = columns["unit"].index if "unit" in columns else None
    firsts = [columns.rows[index] for index in np.unique(sensor, return_index=True)[1]]
    cells, in_cells = _without_unit(columns["value"].cells)
    in_heading = columns.unit("value").text
    units = [
        in_cells or _pressure_unit(row.cell(of_units).strip("()[]") or in_heading) for row in firsts
    ]
    return list(number), sensor[:, None], _numbers(columns.sheet, columns.rows, [cells]), units


def _without_unit(cells: list[str]) -> tuple[list[str], str | None]:
    """A column's cells less the unit that its first reading ends in, as in `3.1 bar`; and that unit."""
    first = next((cell for cell in cells if not _GAPS.fullmatch(cell)), "")
    suffix = first.lstrip("-−0123456789.,")
    unit = _pressure_unit(suffix.strip(" ()[]"))
    return [cell.removesuffix(suffix) for cell in cells] if unit else cells, unit


def _numbers(sheet: Sheet, rows: list[Row], cells: Sequence[list[str]]) -> Floats:
    """(rows, columns) from each column's cells, with NaN in the gaps. A distinct cell is read once, for speed."""
    distinct = [cell for cell in set().union(*cells) if not _GAPS.fullmatch(cell)]
    reader, value = (
        NumberReader(sheet, sorted(cell.lstrip("-−") for cell in distinct)),
        dict[str, float](),
    )
    for own in cells:
        row_of = dict(zip(reversed(own), reversed(rows), strict=True))
        for cell in (cell for cell in reversed(row_of) if cell not in value):
            is_gap, sign = _GAPS.fullmatch(cell), -1 if cell.startswith(("-", "−")) else 1
            value[cell] = (
                np.nan
                if is_gap
                else sign * reader.read(row_of[cell], cell.lstrip("-−"), "pressure")
            )
    numbers = np.array([list(map(value.__getitem__, own)) for own in cells]).T
    if gaps := int(np.isnan(numbers).sum()):
        sheet.notify(None, f"has {counted(gaps, 'gap')} among its {numbers.size:,} readings.")
    return numbers
