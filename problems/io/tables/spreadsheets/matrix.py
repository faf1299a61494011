"""Matrices with a row for each scenario and a column for each location: of 0 and 1, or of times."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from problems.io.sheets.measures import TIME, symbol_of
from problems.io.sheets.numbers import NumberReader, is_number
from problems.io.sheets.resolver import Body, assign
from problems.io.sheets.schema import Column, Role, Schema
from problems.io.sheets.sheet import Row, Sheet, heading
from problems.io.tables.assemble import assemble, plain_scenarios
from problems.io.tables.horizon import Horizon
from problems.io.tables.options import TableOptions
from problems.io.tables.spreadsheets.matrix_header import (
    INDEX_HEADINGS,
    NEITHER,
    OTHER_NAME_HEADINGS,
    SCENARIO_HEADINGS,
    TRUTH,
    counts_up,
    is_value,
    split_matrix,
)
from problems.io.tables.spreadsheets.never import (
    ABSENT,
    ENDLESS,
    in_minutes,
    quoted,
    same_cell,
    seconds_in_unit,
)
from problems.support.compute.arrays import Floats, Mask
from problems.support.messages.wording import counted, figure
from problems.table import Impact, ImpactTable

_NO_LOCATIONS = (
    *(
        "cost",
        "price",
        "weight",
        "probability",
        "criticality",
        "impact",
        "undetected impact",
        "time",
    ),
    *("detection time", "sensor", "location", "node", "id", "total", "sum"),
)
_NAME_AND_UNIT = re.compile(r"(.+?)\s+[(\[](\w+)[)\]]")


class MatrixParts(NamedTuple):
    header: Row | None
    columns: list[str]  # their names
    names: list[str]  # of the rows
    body: list[Row]  # values alone
    corner: str  # the heading of the rows' names
    time_heading: str  # a heading that states the unit of the values, if there is one


def _names_the_rows(column: Column) -> int:
    """Rate a column as the names of the rows. Text counts for more than numbers, and the first column most."""
    is_headed = column.name in OTHER_NAME_HEADINGS
    if column.index == 0 and not all(map(is_value, column.cells)):
        return 3
    if column.name in SCENARIO_HEADINGS or (is_headed and not any(map(is_value, column.cells))):
        return 2
    return 1 if is_headed and column.index == 0 else 0


_SCHEMA = Schema(
    [
        Role(
            "scenario",
            aliases=SCENARIO_HEADINGS,
            synonyms=OTHER_NAME_HEADINGS,
            holds=_names_the_rows,
            by_cells=True,
            cells_first=True,
        ),
        Role(
            "notes",
            hint=r"^(note|comment|remark|description)s?$",
            holds=lambda column: column.index > 0 and not any(map(is_number, column.cells)),
            many=True,
        ),
    ],
    others=None,  # They are the locations.
)


def read_matrix(
    sheet: Sheet, options: TableOptions, horizon: Horizon, has_header: bool = False
) -> ImpactTable:
    """A DataFrame always `has_header`."""
    stated = None if options.header is None else options.header == "yes"
    shape = _shape(split_matrix(sheet, has_header or stated))
    if shape.header and options.header is None:
        _refuse_other_tables(sheet, shape.header, shape)
    is_turned = options.rows == "locations"
    down, across = ("location", "scenario") if is_turned else ("scenario", "location")
    _refuse_repeats(
        sheet, [(shape.header or shape.body[0], name) for name in shape.columns], across
    )
    _refuse_repeats(sheet, list(zip(shape.body, shape.names, strict=True)), down)
    if options.rows is None and heading(shape.corner).removesuffix("s") in (
        "sensor",
        "location",
        "site",
    ):
        sheet.notify(
            shape.header,
            "each row is read as a scenario. If the rows are locations, give --rows locations.",
        )
    values = _values(sheet, shape.body, options.never)
    scenarios, locations = (
        (shape.columns, shape.names) if is_turned else (shape.names, shape.columns)
    )
    values = values.T if is_turned else values
    impacts = {}
    if not shape.time_heading and _is_yes_or_no(sheet, values, options):
        found = values == 1
    else:
        seconds = (
            seconds_in_unit(sheet, shape.header, shape.time_heading, options.time_unit) or 60.0
        )
        minutes = in_minutes(values, seconds)
        found = _detections(sheet, minutes, options, horizon)
        missed = horizon.undetected(minutes[found].max(initial=0))
        if options.undetected is not None:
            missed = in_minutes(options.undetected, seconds)
        unit = "as minutes (--time-unit sets that)"
        if options.time_unit:
            unit = f"as {options.time_unit}"
        elif shape.time_heading:
            unit = f'in the unit of "{shape.time_heading}"'
        sheet.notify(
            None,
            f"values are read {unit}, and an undetected scenario as {figure(missed)} min (--horizon).",
        )
        impacts["time"] = Impact(minutes[found], np.full(len(scenarios), missed))
    return assemble(
        Path(sheet.path).name, locations, plain_scenarios(scenarios), np.argwhere(found), impacts
    )


def _shape(matrix: Body) -> MatrixParts:
    """Separate the names of the rows, and any notes, from the values."""
    sheet, header, rows = matrix
    columns = matrix.columns()
    names, left_out = None, list[Column]()
    if header is not None:
        resolved = assign(matrix, _SCHEMA)
        names, left_out = resolved.get("scenario"), list(resolved.found.get("notes", ()))
        for column in left_out:
            sheet.notify(None, f"ignored the column {column.quoted}, which holds no number.")
        if names is None and len(rows) > 2 and columns[0].is_index:
            names = columns[0]
            sheet.notify(
                header, f"{names.quoted} numbers the rows, so it is read as the scenarios."
            )
        if names is not None and columns[0].name in INDEX_HEADINGS:
            left_out.append(columns[0])
    elif not all(map(is_value, columns[0].cells[1:])):
        names = columns[0]
    skipped = {column.index for column in (*left_out, names) if column is not None}
    kept = [column.index for column in columns if column.index not in skipped]
    if not kept:
        raise sheet.error(None, NEITHER)
    titles = [
        header.cells[index] if header else str(number) for number, index in enumerate(kept, 1)
    ]
    body = (
        [Row(row.line, [row.cells[index] for index in kept]) for row in rows] if skipped else rows
    )
    corner = names.title if names else ""
    titles, time_heading = _without_time_unit(titles, corner)
    if names is not None:
        return MatrixParts(header, titles, names.cells, body, corner, time_heading)
    if counts_up([row.cells[0] for row in body], least=3):
        sheet.notify(
            None,
            'the first column counts up, but is read as a location. If it numbers the rows, head it "scenario" and '
            "name the other columns.",
        )
    if any("" in row.cells for row in body):  # Then empty rows and columns are data, too.
        body = _with_empty_rows(sheet, header, body)
        if header is None:
            titles = [str(int(title) + sheet.margin) for title in titles]
    return MatrixParts(
        header, titles, [str(number + 1) for number in range(len(body))], body, corner, time_heading
    )


def _with_empty_rows(sheet: Sheet, header: Row | None, body: list[Row]) -> list[Row]:
    top = header or body[0]
    starts_the_sheet = header is None and top.line == sheet.rows[0].line
    empty = [
        Row(line, [""] * len(body[0].cells))
        for line in sheet.blank
        if line > top.line or starts_the_sheet
    ]
    if empty:
        count = counted(len(empty), "row")
        sheet.notify(
            None,
            f"read {count} of empty cells as scenarios that nothing detects. If not, remove them.",
        )
    return sorted(body + empty)


def _without_time_unit(titles: list[str], corner: str) -> tuple[list[str], str]:
    """Return the IDs without a unit of time that they all have, as in `J1 (h)`, and a heading that has the unit."""
    matches = [match for title in titles if (match := _NAME_AND_UNIT.fullmatch(title))]
    units = {symbol_of(match[2]) for match in matches}
    if len(matches) == len(titles) and len(units) == 1 and units <= TIME.units.keys():
        return [match[1] for match in matches], titles[0]
    in_corner = _NAME_AND_UNIT.fullmatch(corner)
    return titles, corner if in_corner and symbol_of(in_corner[2]) in TIME.units else ""


def _refuse_other_tables(sheet: Sheet, header: Row, shape: MatrixParts) -> None:
    """Costs, weights, coordinates and series over time are all rectangles of numbers, too."""
    headings = [heading(name) for name in shape.columns]
    strange = [
        name for name, word in zip(shape.columns, headings, strict=True) if word in _NO_LOCATIONS
    ]
    firsts = [row.cells[0] for row in shape.body]
    if (
        headings[0] == "t"
        and len(firsts) > 2
        and all(map(str.isdecimal, firsts))
        and firsts == sorted(set(firsts), key=int)
    ):
        strange.append(shape.columns[0])
    if headings in (["x", "y"], ["x", "y", "z"]) and heading(shape.corner).removesuffix("s") in (
        "sensor",
        "node",
        "location",
    ):
        strange.append(shape.columns[0])
    if strange:
        raise sheet.error(
            header,
            f'"{strange[0]}" does not look like a location, so this is neither a matrix of detections nor a table with '
            '"scenario" and "location" columns. Remove that column or, if it is a location, give --header yes.',
        )


def _refuse_repeats(sheet: Sheet, named: list[tuple[Row, str]], noun: str) -> None:
    seen = set()
    for row, name in named:
        if not name or name in seen:
            raise sheet.error(
                row, f'{noun} "{name}" is named twice.' if name else f"a {noun} has no name."
            )
        seen.add(name)


def _values(sheet: Sheet, body: list[Row], never: str | None) -> Floats:
    """NaN where a cell says "never". Each distinct cell is read once."""
    where = {cell: row for row in reversed(body) for cell in set(row.cells)}
    cells = sorted(where, key=lambda cell: (where[cell].line, cell))
    usual = [
        cell for cell in cells if cell.casefold() in (*ABSENT, *ENDLESS) or same_cell(cell, "-1")
    ]
    if any(usual):
        sheet.notify(None, f"a cell of {quoted(usual)} is read as no detection.")
    value = dict.fromkeys([*usual, *(cell for cell in cells if same_cell(cell, never))], np.nan)
    numbers = [cell for cell in cells if cell not in value]
    reader = NumberReader(sheet, sorted(numbers))
    for cell in numbers:
        if cell.startswith("-") and cell.strip("-.0"):
            raise sheet.error(
                where[cell],
                f'the value {cell} is negative. If it means "never", give --never={cell}.',
            )
        value[cell] = reader.read(where[cell], TRUTH.get(cell.casefold(), cell), "value")
    return np.array([[value[cell] for cell in row.cells] for row in body])


def _is_yes_or_no(sheet: Sheet, values: Floats, options: TableOptions) -> bool:
    is_blank = np.isnan(values)
    if options.time_unit or not np.isin(values[~is_blank], (0, 1)).all():
        return False
    if (values == 0).any() and options.never is not None:
        return False
    if (values == 0).any() and is_blank.any():
        sheet.notify(
            None, "1 is read as a detection, and 0 as none. If they are times, give --time-unit."
        )
    return True


def _detections(sheet: Sheet, minutes: Floats, options: TableOptions, horizon: Horizon) -> Mask:
    """A matrix has one way to say "never": an empty cell or its like, the horizon, or else 0."""
    found, zeros = ~np.isnan(minutes), minutes == 0
    if options.never is not None or not found.any():
        return found
    largest = minutes[found].max()
    is_marked = not found.all() or (horizon.given and largest >= horizon.length.minutes)
    if zeros.any() and is_marked:
        sheet.notify(
            None, 'a time of 0 is read as detection at once. If it means "never", give --never 0.'
        )
    elif zeros.any():
        sheet.notify(
            None,
            "a time of 0 is read as no detection, since the matrix has no empty cell to mean that. "
            "If it is detection at once, give --never empty.",
        )
        found = ~zeros
    filled = int((minutes == largest).sum())
    is_filler = largest >= horizon.length.minutes or (
        not is_marked and (filled > 1 or not zeros.any())
    )
    if is_filler and not (horizon.given and largest >= horizon.length.minutes):
        sheet.notify(
            None,
            f"the latest time, {figure(largest)} min in {counted(filled, 'cell')}, is read as a detection. "
            f'If it means "never", give --horizon {largest:.15g}min.',
        )
    return found
