"""Finds the first row of a matrix, and decides whether that row holds IDs or values.

The resolver cannot do this, because the headings of a matrix are IDs that may look just like the times below them.
"""

from collections import Counter
from itertools import pairwise

from problems.io.sheets.numbers import is_number
from problems.io.sheets.resolver import Body
from problems.io.sheets.schema import id_headings, name_of
from problems.io.sheets.sheet import Row, Sheet
from problems.io.tables.spreadsheets.never import ABSENT, ENDLESS

TRUTH = {"true": "1", "false": "0"}
NEITHER = 'is neither a matrix of numbers nor a table with "scenario" and "location" columns.'
SCENARIO_HEADINGS = id_headings("scenario", "event", "incident")
INDEX_HEADINGS = {"", "index", "unnamed: 0"}
OTHER_NAME_HEADINGS = {
    *id_headings(
        "sensor", "location", "site", "node", "junction", "pipe", "link", "source", "entity"
    ),
    *("id", "ids", "name", *INDEX_HEADINGS),
}


def split_matrix(sheet: Sheet, has_header: bool | None) -> Body:
    """Return the header, if there is one, and the rows below it, which all have the same number of cells."""
    if not sheet.separator:  # A workbook does not store the empty cells at the end of a row.
        width = max(len(row.cells) for row in sheet.rows)
        padded = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in sheet.rows]
        sheet = sheet._replace(rows=padded)
    rows = _under_titles(sheet)
    if has_header is None:
        has_header = _has_header(sheet, rows)
    top, body = rows[0], rows[1:] if has_header else rows
    if not body:
        raise sheet.error(None, "has no rows under its header.")
    if has_header and all(
        len(row.cells) == len(top.cells) + 1 for row in body
    ):  # R writes no corner cell.
        top = Row(top.line, ["", *top.cells])
    for row in body:
        if len(row.cells) != len(top.cells):
            raise sheet.error(
                row, f"has {len(row.cells)} cells, where the first row has {len(top.cells)}."
            )
    return Body(sheet, top if has_header else None, body)


def is_value(cell: str) -> bool:
    return cell.casefold() in (*ABSENT, *ENDLESS, *TRUTH) or is_number(cell)


def _heads_names(cell: str) -> bool:
    return name_of(cell) in SCENARIO_HEADINGS or name_of(cell) in OTHER_NAME_HEADINGS


def counts_up(cells: list[str], least: int) -> bool:
    """From 0 or 1, as an index does."""
    return len(cells) >= least and cells[0] in ("0", "1") and _are_consecutive(cells)


def _are_consecutive(cells: list[str]) -> bool:
    return all(cell.isdecimal() for cell in cells) and all(
        int(a) + 1 == int(b) for a, b in pairwise(cells)
    )


def _under_titles(sheet: Sheet) -> list[Row]:
    """A title is text at the start of a row that is otherwise emptier than the matrix."""
    width = Counter(len(row.cells) for row in reversed(sheet.rows)).most_common(1)[0][0]
    for at, row in enumerate(sheet.rows):
        filled = sum(map(bool, row.cells))
        named_above = (
            at > 0 and all(sheet.rows[at - 1].cells[1:]) and len(sheet.rows[at - 1].cells) > 1
        )
        if is_value(row.cells[0]) or named_above or filled >= max(width - 1, min(width, 2)):
            is_named_row = not is_value(row.cells[0]) and all(map(is_value, row.cells[1:]))
            if at and is_named_row and len(sheet.rows[at - 1].cells) == width:
                title = sheet.rows[at - 1]
                sheet.notify(
                    title,
                    f"passed over {sheet.shown(title)} as a title. If it is a row, add a header above.",
                )
            return sheet.rows[at:]
    raise sheet.error(None, NEITHER)


def _has_header(sheet: Sheet, rows: list[Row]) -> bool:
    top = rows[0].cells
    labelled = any(not is_value(row.cells[0]) for row in rows[1:])
    if not all(map(is_value, top[1:] if labelled else top)) or (labelled and _heads_names(top[0])):
        return True
    if len(rows) > 1 and top[-1] == "" and not any(is_value(row.cells[-1]) for row in rows[1:]):
        return True  # The last column names the rows.
    is_indexed = (
        top[0] == ""
        and counts_up(top[1:], least=2)
        and counts_up([row.cells[0] for row in rows[1:]], 2)
    )
    could_be_ids = (
        len(top) > 1 and all(cell.isdecimal() for cell in top[1:]) and len(set(top)) == len(top)
    )
    if not is_indexed and (not could_be_ids or set(top) <= {"0", "1", ""}):
        return False
    first_value = 1 if labelled or top[0] == "" else 0
    below = {cell.casefold() for row in rows[1:] for cell in row.cells[first_value:]}
    has_corner = top[0] == "" and len({row.cells[0] for row in rows}) == len(rows)
    if below <= {"0", "1", "0.0", "1.0", "", *TRUTH} or _are_consecutive(top) or has_corner:
        sheet.notify(
            rows[0],
            "this row of numbers is read as location IDs. If it holds times, give --header no.",
        )
        return True
    raise sheet.error(
        rows[0],
        "this row could be location IDs or times. Say which with --header yes or --header no.",
    )
