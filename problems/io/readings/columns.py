"""The schemas of sheets of readings, and the times and the locations in their columns."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise, permutations
from typing import Any

from problems.io.readings.times import (
    Times,
    is_time_heading,
    read_times,
    respelt,
    with_serial_date_spelt,
)
from problems.io.sheets.ids import not_known
from problems.io.sheets.measures import TIME, is_unit
from problems.io.sheets.resolver import Body, Resolved, find_header, heading_fit
from problems.io.sheets.schema import Column, Role, Schema, amounts, id_role
from problems.io.sheets.sheet import Row, read_sheet, sheet_of_frame
from problems.support.parsing.arguments import is_frame

_NUMBER = re.compile(r"-?[0-9]+\.[0-9]*(e[+-]?[0-9]+)?", re.IGNORECASE)
_DATE = re.compile(r"\d+[-/. ]\w+[-/. ]\d+")
_CLOCK = re.compile(r"\d:\d\d")
_CLOCK_AFTER_DATE = re.compile(rf"{_DATE.pattern}.*:")
_LAST_BRACKETS = re.compile(r"(.*?)(\s*)[(\[]([^()\[\]]*)[)\]]")
_MIDNIGHT = " 00:00:00"  # which a workbook adds to a date
_TIMES_JUDGED = 200  # cells, from which a column is recognised as dates or clock times
_OF_SAMPLING = r"sampl|collect|taken|measur|observ"
_OF_THE_LABORATORY = r"analy[sz]|received|tested|prepar|extract"

UNIT = Role(
    "unit",
    aliases=("units",),
    synonyms=("uom",),
    hint=r"unit",
    holds=lambda column: not amounts(column),
)


def open_readings(source: Any, known: Collection[str], value: Role) -> Body:
    """Open a file or a DataFrame, and find its header. A row of units below the header joins the headings."""
    sheet = (
        sheet_of_frame(source, "the DataFrame") if is_frame(source) else read_sheet(source, known)
    )
    words = [_time_role(known), location_role(known), value]
    nodes = Role("node", hint=lambda title: location_named(title, known), many=True)

    def is_data(row: Row) -> bool:
        if any(_CLOCK.search(cell) and not is_time_heading(cell) for cell in row.cells):
            return True
        if is_time_heading(row.cells[0]) and all(
            location_named(cell, known) for cell in row.cells[1:]
        ):
            return False  # even if the times are headed "T" and the model has a tank of that name
        has_a_heading = any(
            heading_fit(cell, role) for cell in row.cells if cell not in known for role in words[:2]
        )
        return not has_a_heading and (row.cells[0][:1].isdigit() or row.cells[0] in known)

    _, header, rows = find_header(sheet, Schema([*words, nodes], is_data))
    if header and rows and not re.search(r"\d", " ".join(rows[0].cells).replace("H2O", "")):
        units = [rows[0].cell(index) for index in range(len(header.cells))]
        titles = [
            f"{title} ({unit})" if unit else title
            for title, unit in zip(header.cells, units, strict=True)
        ]
        header, rows = Row(header.line, titles), rows[1:]
    if not rows:
        raise sheet.error(header, "has no readings.")
    return Body(sheet, header, rows)


def location_named(title: str, known: Collection[str]) -> str | None:
    """Return the node that a heading names, as in `n1`, `n1 (bar)` or `Pressure_n1`; or `12.0` for `12`."""
    bare = _without_remarks(title, known)
    if bare in known:
        return bare
    if _NUMBER.fullmatch(bare):
        whole = f"{float(bare):.15g}"
        return whole if whole in known else None
    words = {
        *bare.split(),
        *re.split(r"[\s_:./]+", bare),
        *re.split(r"[\s_:./-]+", bare, maxsplit=1),
    }
    named = {word for word in words if word in known} or {
        name for name in known if name.casefold() == bare.casefold()
    }
    return named.pop() if len(named) == 1 else None


def _without_remarks(title: str, known: Collection[str]) -> str:
    """Remove closing brackets one by one until an ID is left. Those of `J1(A)` belong to the ID, as `A` is no unit."""
    while title not in known and (match := _LAST_BRACKETS.fullmatch(title)):
        before, space, inside = match.groups()
        if not space and not is_unit(inside):
            break
        title = before
    return title


def location_role(known: Collection[str]) -> Role:
    """Make the role of the column that names the node of each row."""
    role = id_role(lambda cell: cell in known or (len(cell) > 1 and _is_respelt_id(cell, known)))
    return replace(
        role, hint=rf"{role.hint}|\b(logger|tag|station|channel|variable|point)\b", noun="location"
    )


def _is_respelt_id(cell: str, known: Collection[str]) -> bool:
    """Tell whether a cell such as `P_15` names a node. Dates and readings are not searched for IDs."""
    return cell[0].isalpha() and any(word in known for word in re.split(r"[\s_:./-]+", cell))


def time_roles(body: Body, known: Collection[str]) -> list[Role]:
    """Make the role of the times, and also that of the dates if the sheet has those in a column of their own."""
    time, columns = _time_role(known), [column for column in body.columns() if column.sample]
    headed = [column for column in columns if heading_fit(column.title, time)]
    if headed:
        unheaded = [
            column for column in columns if column not in headed and holds_clock_times(column)
        ]
        pairs = [
            pair for pair in permutations([*headed, *unheaded], 2) if _are_date_and_clock(*pair)
        ]
    else:
        pairs = [
            pair
            for pair in pairwise(columns)
            if ":" in pair[1].sample[0] and _are_date_and_clock(*pair)
        ]
    if not pairs:
        return [time]
    dates, clocks = {date.index for date, _ in pairs}, {clock.index for _, clock in pairs}
    return [
        replace(
            time, name="date", aliases=(), measure=None, holds=lambda column: column.index in dates
        ),
        replace(time, holds=lambda column: column.index in clocks),
    ]


def _time_role(known: Collection[str]) -> Role:
    def names_a_node(title: str) -> bool:
        return _without_remarks(title, known) in known

    def rate_times(column: Column) -> int:
        """Dates with clock times are best. Dates alone are only used if there is nothing else."""
        cells = column.sample[:_TIMES_JUDGED]
        if not cells or _holds_dates_alone(column):
            return 0
        if holds_clock_times(column):
            return 2 if any(map(_DATE.search, cells)) else 1
        if names_a_node(column.title):
            return 0
        return 1 if is_time_heading(column.title) and _has_digits(column) else 0

    return Role(
        "time",
        aliases=("timestamp", "time stamp", "datetime", "date time", "date/time", "date"),
        synonyms=("hour", "hours", "minute", "minutes", "second", "seconds", "elapsed time"),
        hint=lambda title: is_time_heading(title) and not names_a_node(title),
        unless=_OF_THE_LABORATORY,
        prefer=_OF_SAMPLING,
        holds=rate_times,
        by_cells=True,
        by_order=True,
        cells_first=True,
        required=True,
        measure=TIME,
    )


def holds_clock_times(column: Column) -> bool:
    cells = column.sample[:_TIMES_JUDGED]
    return 2 * sum(bool(_CLOCK.search(respelt(cell))) for cell in cells) > len(cells)


def _has_digits(column: Column) -> bool:
    return any(re.search(r"\d", cell) for cell in column.sample[:_TIMES_JUDGED])


def _holds_dates_alone(column: Column) -> bool:
    days = [respelt(cell.removesuffix(_MIDNIGHT)) for cell in column.sample[:_TIMES_JUDGED]]
    if column.name in ("date", "datum", "fecha"):
        days = [with_serial_date_spelt(day) for day in days]
    return bool(_DATE.search(days[0])) and not any(":" in day for day in days)


def _are_date_and_clock(dates: Column, clocks: Column) -> bool:
    if not _holds_dates_alone(dates) or _CLOCK_AFTER_DATE.search(clocks.sample[0]):
        return False
    return ":" in respelt(_joined(dates.sample[0], clocks.sample[0], clocks))


def _joined(day: str, clock: str, clocks: Column) -> str:
    """Put a date and a clock time together. Under a heading such as `Hour`, the clock time may be a whole number."""
    if clock.isdecimal() and re.search(r"hour|stunde|hora|heure", clocks.name):
        clock += ":00"
    return f"{with_serial_date_spelt(day.removesuffix(_MIDNIGHT))} {clock}"


def times_of(columns: Resolved) -> Times:
    clocks = columns["time"]
    cells = [row.cell(clocks.index) for row in columns.rows]
    if "date" in columns:
        days = _cells(columns, "date")
        cells = [_joined(day, clock, clocks) for day, clock in zip(days, cells, strict=True)]
    series = _cells(columns, "node") if "node" in columns else []
    return read_times(columns.sheet, columns.rows, cells, clocks.title, series)


def locations_of(columns: Resolved, known: Collection[str]) -> list[str]:
    """Return the node of each row. One that the model lacks is an error."""
    sheet, cells = columns.sheet, _cells(columns, "node")
    names = {cell: location_named(cell, known) for cell in dict.fromkeys(cells)}
    for cell in (cell for cell, name in names.items() if name is None):
        raise sheet.error(
            columns.rows[cells.index(cell)], not_known(cell, "node of this model", known)
        )
    if renamed := [cell for cell, name in names.items() if name != cell]:
        sheet.notify(
            None,
            f'read "{renamed[0]}" as the node {names[renamed[0]]}, and any others like it the same way.',
        )
    return [str(names[cell]) for cell in cells]


def _cells(columns: Resolved, role: str) -> list[str]:
    """Return a role's cells in the rows that the reader has kept."""
    return replace(columns[role], rows=columns.rows).cells
