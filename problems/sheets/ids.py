"""Lists of IDs: typed with commas, given as a list, or kept in a file."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np

from problems.sheets.marks import action_column, holds_answers, marked_rows
from problems.sheets.sheet import Row, Sheet, heading, read_sheet, sheet_of_frame
from problems.support.compute.arrays import Indices
from problems.support.files.atomic import ending_of, is_file
from problems.support.messages.errors import InputError, suggestion

ID_HEADINGS = (
    *("sensor", "sensors", "location", "locations", "site", "sites", "node", "nodes", "junction", "junctions"),
    *("pipe", "pipes", "link", "source", "sources", "scenario", "entity", "id", "ids", "name"),
)
_FILE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".sensors")

Listed = tuple[str, str]  # where a word stands, for messages, and the word
Groups = Callable[[str, str], Sequence[str] | None]  # from the same two to the IDs that the word stands for, if any


def is_id_heading(cell: str) -> bool:
    return heading(cell).removesuffix("id").removesuffix("name").strip() in ID_HEADINGS or heading(cell) in ID_HEADINGS


def not_known(name: str, noun: str, known: Collection[str]) -> str:
    """IDs are text, so `7` is not `007`; but a spreadsheet may have made it so."""
    padded = [other for other in known if other.lstrip("0") == name.lstrip("0")]
    hint = f' Did you mean "{padded[0]}"?' if padded else suggestion(name, known)
    return f'"{name}" is not a {noun}.{hint}'


def read_ids(given: str | Sequence[str], option: str, known: Sequence[str], noun: str) -> Indices:
    """Positions in `known`, in the order given."""
    index = {name: at for at, name in enumerate(known)}
    return np.array([index[name] for name in read_names(given, option, index, noun)], np.int32)


def read_names(
    given: str | Sequence[str], option: str, known: Collection[str], noun: str, strangers: bool = False
) -> list[str]:
    """The IDs themselves. Those not in `known` are an error unless `strangers` are allowed."""
    if names_a_file(given, known):
        listed = listed_in(read_sheet(str(given), known), known, option)
    else:
        listed = typed(given, option, known)
    if not listed:
        raise InputError(f"--{option}: {given or 'the list'} names no {noun}.")
    return resolved(listed, known, noun, strangers)


def names_a_file(given: str | Sequence[str], known: Collection[str]) -> bool:
    return isinstance(given, str) and given not in known and (is_file(given) or ending_of(given) in _FILE_ENDINGS)


def typed(given: str | Sequence[str], option: str, known: Collection[str]) -> list[Listed]:
    if isinstance(given, str):
        given = [given] if given in known else [name.strip() for name in given.split(",") if name.strip()]
    return [(f"--{option}", name) for name in given]


def resolved(
    listed: Iterable[Listed], known: Collection[str], noun: str, strangers: bool = False, groups: Groups | None = None
) -> list[str]:
    """A word is a group only if it is no ID. Groups may overlap, but no word may come twice."""
    names: dict[str, None] = {}
    seen = set()
    for place, word in listed:
        members = groups(place, word) if groups else None
        if members is None and word not in known and not strangers:
            raise InputError(f"{place}: {not_known(word, noun, known)}")
        if word in seen:
            raise InputError(f'{place}: "{word}" is listed twice.')
        seen.add(word)
        names |= dict.fromkeys([word] if members is None else members)
    return list(names)


def listed_in(sheet: Sheet, known: Collection[str], option: str) -> list[Listed]:
    """The IDs of a sheet, less those whose rows say no for this option."""
    cells = _cells(sheet, known, option)
    return [(f"{sheet.path}, line {row.line}", sheet.calculated(row, name)) for row, name in cells]


def actions_in(sheet: Sheet, known: Collection[str]) -> dict[str, str]:
    """Return the action of each ID in a plan, or nothing if the sheet is a plain list."""
    for position, header in enumerate(sheet.rows):
        columns = [column for column, cell in enumerate(header.cells) if is_id_heading(cell)]
        if not columns:
            continue
        rows = sheet.rows[position + 1 :]
        actions = action_column(header, rows)
        if actions is not None:
            ids = max(columns, key=lambda column: sum(row.cell(column) in known for row in rows))
            return {row.cell(ids): row.cell(actions).casefold() for row in rows if row.cell(ids)}
    return {}


def ids_of_frame(frame: Any, option: str) -> tuple[str, ...]:
    """The same of a DataFrame. They are under a heading such as `node`, or else in its index or first column."""
    sheet = sheet_of_frame(frame, "the DataFrame")
    header, *rows = sheet.rows
    column = next((at for at, cell in enumerate(header.cells) if is_id_heading(cell)), 0)
    return tuple(name for _, name in _under(sheet, header, [column], rows, (), option))


def _cells(sheet: Sheet, known: Collection[str], option: str) -> list[tuple[Row, str]]:
    """The column under a heading such as `node`, or beside a column of yes and no; else every cell below any title."""
    rows = sheet.rows
    first = next((at for at, row in enumerate(rows) if any(cell in known for cell in row.cells)), len(rows))
    for at in reversed(range(first)):
        columns = [column for column, cell in enumerate(rows[at].cells) if is_id_heading(cell)]
        if columns and (
            sheet.separator != " " or len(rows[at].cells) <= max(len(row.cells) for row in rows[at + 1 :] or rows)
        ):
            return _under(sheet, rows[at], columns, rows[at + 1 :], known, option)
    if (column := _column_beside_answers(rows[first:], known, option)) is not None:
        width = max(len(row.cells) for row in rows[first:])
        header = rows[first - 1] if first and len(rows[first - 1].cells) == width else None
        for row in rows[: first - bool(header)]:
            sheet.notify(row, f"passed over {sheet.shown(row)} as a title.")
        return [(row, row.cell(column)) for row in marked_rows(sheet, header, rows[first:], [column], option)]
    prose = [row for row in rows[:first] if len(" ".join(row.cells).split()) > 1]
    if first == len(rows) and len(prose) == len(rows):
        prose = []
    for row in prose:
        sheet.notify(
            row, f'passed over {sheet.shown(row)} as a title. If it holds IDs, put the heading "node" above it.'
        )
    return [(row, cell) for row in rows[:first] if row not in prose for cell in row.cells if cell] + [
        (row, cell) for row in rows[first:] for cell in row.cells if cell
    ]


def _column_beside_answers(rows: list[Row], known: Collection[str], option: str) -> int | None:
    """The one of IDs, if another says yes or no. Cells that are all distinct IDs are a list, even if one is `1`."""
    cells = [cell for row in rows for cell in row.cells if cell]
    if len(set(cells)) == len(cells) and all(cell in known for cell in cells):
        return None
    columns = range(max(len(row.cells) for row in rows))
    ids = max(columns, key=lambda at: len({row.cell(at) for row in rows if row.cell(at) in known}))
    return ids if any(holds_answers(rows, at, "unnamed", option) for at in columns if at != ids) else None


def _under(
    sheet: Sheet, header: Row, columns: list[int], rows: list[Row], known: Collection[str], option: str
) -> list[tuple[Row, str]]:
    """Of several columns, such as `id` and `node`, the first that holds only known IDs.

    A column that is headed `sensor` or `source` may hold ticks instead.
    """
    holding_ids = [at for at in columns if not holds_answers(rows, at, header.cells[at], option)]
    columns = holding_ids or columns[:1]
    cells = {column: [(row, row.cell(column)) for row in rows if row.cell(column)] for column in columns}
    fitting = [column for column in columns if cells[column] and all(name in known for _, name in cells[column])]
    column, *others = fitting or columns[:1]
    if others:
        chosen, other = header.cells[column], header.cells[others[0]]
        sheet.notify(header, f'read the column "{chosen}". To use "{other}", remove the first.')
    for row in rows:
        beyond = [cell for cell in row.cells[len(header.cells) :] if cell in known]
        if beyond:
            sheet.notify(row, f'passed over "{beyond[0]}" and any other ID beside the column. Give each its own line.')
            break
    marked = marked_rows(sheet, header, [row for row, _ in cells[column]], columns, option)
    return [(row, row.cell(column)) for row in marked]
