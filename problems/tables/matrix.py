"""Matrices with a row for each scenario and a column for each location: of 0 and 1, or of minutes."""

from collections import Counter
from pathlib import Path

import numpy as np

from problems.tables.assemble import assemble, plain_scenarios
from problems.tables.ids import is_id_heading
from problems.tables.numbers import NumberReader, is_number
from problems.tables.sheet import Row, Sheet
from problems.tables.table import Impact, ImpactTable
from problems.wording import counted, figure

_NEVER = ("", "-", "–", "-1", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "infinity", "∞")
_TRUTH = {"true": "1", "false": "0"}


def read_matrix(sheet: Sheet, header: bool | None, horizon: float) -> ImpactTable:
    """`header` says whether the first row names the locations, where that cannot be told. `horizon` is in minutes."""
    rows = _under_titles(sheet)
    labelled = any(not _is_value(row.cells[0]) for row in rows[1:])
    if header is None:
        header = _has_header(sheet, rows, labelled)
    body = rows[1:] if header else rows
    if not body:
        raise sheet.error(None, "has no rows under its header.")
    corner = rows[0].cells[0]
    first = int(labelled or (header and (corner == "" or is_id_heading(corner) or corner == "index")))
    width = max(len(rows[0].cells), first + 1)
    lacks_corner = header and first and all(len(row.cells) == width + 1 for row in body)
    locations = rows[0].cells[0 if lacks_corner else first :] if header else [str(n + 1) for n in range(width - first)]
    for row in body:
        if len(row.cells) != first + len(locations):
            raise sheet.error(row, f"has {len(row.cells)} cells, where the first row has {first + len(locations)}.")
    notices = []
    if not first and any("" in row.cells for row in body):  # then empty rows and columns are data, too
        empty = [
            Row(line, [""] * len(locations))
            for line in sheet.blank
            if line > rows[0].line or rows[0] == sheet.rows[0] == body[0]
        ]
        locations, body = (
            locations if header else [str(int(name) + sheet.margin) for name in locations],
            sorted(body + empty),
        )
        notices += (
            [f"Read {counted(len(empty), 'row')} of empty cells as scenarios that nothing detects."] if empty else []
        )
    names = [row.cells[0] if first else str(number) for number, row in enumerate(body, 1)]
    _refuse_repeats(sheet, [(rows[0], name) for name in locations], "location")
    _refuse_repeats(sheet, list(zip(body, names, strict=True)), "scenario")
    values = _values(sheet, body, first)
    impacts = {}
    if np.isin(values[~np.isnan(values)], (0, 1)).all():
        found = values == 1
    else:
        found = ~np.isnan(values)
        if found.all() and (values == 0).any():
            found = values > 0
            notices.append("A time of 0 is read as no detection, since the matrix has no empty cell to mean that.")
        missed = max(horizon, values[found].max())
        notices.append(
            f"Values are read as minutes, and an undetected scenario as {figure(missed)}. --horizon sets that."
        )
        impacts["time"] = Impact(values[found], np.full(len(body), missed))
    return assemble(Path(sheet.path).name, locations, plain_scenarios(names), np.argwhere(found), impacts, notices)


def _is_value(cell: str) -> bool:
    return cell.casefold() in _NEVER or cell.casefold() in _TRUTH or is_number(cell)


def _under_titles(sheet: Sheet) -> list[Row]:
    """A title is text at the start of a row that is otherwise emptier than the matrix."""
    width = Counter(len(row.cells) for row in reversed(sheet.rows)).most_common(1)[0][0]
    for at, row in enumerate(sheet.rows):
        filled = sum(map(bool, row.cells))
        named_above = at > 0 and all(sheet.rows[at - 1].cells[1:]) and len(sheet.rows[at - 1].cells) > 1
        if _is_value(row.cells[0]) or named_above or filled >= max(width - 1, min(width, 2)):
            return sheet.rows[at:]
    raise sheet.error(None, 'is neither a matrix of numbers nor a table with "scenario" and "location" columns.')


def _has_header(sheet: Sheet, rows: list[Row], labelled: bool) -> bool:
    top = rows[0].cells
    if not all(map(_is_value, top[labelled:])) or (labelled and (top[0] == "" or is_id_heading(top[0]))):
        return True
    could_be_ids = len(top) > 1 and all(cell.isdecimal() for cell in top[1:]) and len(set(top)) == len(top)
    if not could_be_ids or set(top) <= {"0", "1", ""}:
        return False
    below = {cell.casefold() for row in rows[1:] for cell in row.cells[labelled or top[0] == "" :]}
    if below <= {"0", "1", "0.0", "1.0", "", *_TRUTH} or top == [
        str(n) for n in range(int(top[-1]) - len(top) + 1, int(top[-1]) + 1)
    ]:
        return True
    if top[0] == "" and len({row.cells[0] for row in rows}) == len(rows):
        return True
    raise sheet.error(rows[0], "this row could be location IDs or times. Say which with --header yes or --header no.")


def _refuse_repeats(sheet: Sheet, named: list[tuple[Row, str]], noun: str) -> None:
    seen = set()
    for row, name in named:
        if not name or name in seen:
            raise sheet.error(row, f'{noun} "{name}" is named twice.' if name else f"a {noun} has no name.")
        seen.add(name)


def _values(sheet: Sheet, body: list[Row], first: int) -> np.ndarray:
    """NaN where a cell says "never". Each distinct cell is read once."""
    where = {cell: row for row in reversed(body) for cell in set(row.cells[first:])}
    reader = NumberReader(sheet, sorted(where))
    value = {
        cell: np.nan if cell.casefold() in _NEVER else reader.read(row, _TRUTH.get(cell.casefold(), cell), "value")
        for cell, row in sorted(where.items(), key=lambda item: (item[1].line, item[0]))
    }
    return np.array([[value[cell] for cell in row.cells[first:]] for row in body])
