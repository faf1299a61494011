"""Lists of IDs: typed with commas, given as a list, or kept in a file."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from problems.io.sheets.answers import answer_in
from problems.io.sheets.marks import action_column, holds_answers, marked_rows
from problems.io.sheets.resolver import Body, Fit, assign, heading_fit
from problems.io.sheets.schema import Column, Schema, id_role
from problems.io.sheets.sheet import Row, Sheet, as_known, heading, read_sheet, sheet_of_frame
from problems.support.compute.arrays import Indices
from problems.support.files.atomic import ending_of, is_file
from problems.support.messages.errors import InputError, suggestion
from problems.support.messages.wording import some

ID_HEADINGS = (
    *(
        "sensor",
        "sensors",
        "location",
        "locations",
        "site",
        "sites",
        "node",
        "nodes",
        "junction",
        "junctions",
    ),
    *("pipe", "pipes", "link", "source", "sources", "scenario", "entity", "id", "ids", "name"),
)
_FILE_ENDINGS = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xlsm",
    ".sensors",
    ".geojson",
    ".json",
    ".gpkg",
    ".shp",
)
NEAREST_NODE = "node (nearest)"  # heads the column that a sheet gains when its points are snapped

Listed = tuple[str, str]  # where a word stands, for messages, and the word
Groups = Callable[
    [str, str], Sequence[str] | None
]  # from the same two to the IDs that the word stands for, if any
Reader = Callable[[str, Collection[str]], Sheet]  # from a path and the known IDs


def is_id_heading(cell: str) -> bool:
    return (
        heading(cell).removesuffix("id").removesuffix("name").strip() in ID_HEADINGS
        or heading(cell) in ID_HEADINGS
    )


def not_known(name: str, noun: str, known: Collection[str]) -> str:
    """IDs are text, so `7` is not `007`; but a spreadsheet may have made it so."""
    padded = [other for other in known if other.lstrip("0") == name.lstrip("0")]
    hint = f' Did you mean "{padded[0]}"?' if padded else suggestion(name, known)
    return f'"{name}" is not a {noun}.{hint}'


def read_ids(
    given: str | Sequence[str],
    option: str,
    known: Sequence[str],
    noun: str,
    read: Reader = read_sheet,
) -> Indices:
    """Positions in `known`, in the order given."""
    index = {name: at for at, name in enumerate(known)}
    return np.array(
        [index[name] for name in read_names(given, option, index, noun, read=read)], np.int32
    )


def read_names(
    given: str | Sequence[str],
    option: str,
    known: Collection[str],
    noun: str,
    strangers: bool = False,
    read: Reader = read_sheet,
) -> list[str]:
    """The IDs themselves. Those not in `known` are an error unless `strangers` are allowed."""
    if names_a_file(given, known):
        listed = listed_in(read(str(given), known), known, option)
    else:
        listed = typed(given, option, known)
    if not listed:
        raise InputError(f"--{option}: {given or 'the list'} names no {noun}.")
    return resolved(listed, known, noun, strangers)


def names_a_file(given: str | Sequence[str], known: Collection[str]) -> bool:
    return (
        isinstance(given, str)
        and given not in known
        and (is_file(given) or ending_of(given) in _FILE_ENDINGS)
    )


def typed(given: str | Sequence[str], option: str, known: Collection[str]) -> list[Listed]:
    if isinstance(given, str):
        given = (
            [given]
            if given in known
            else [name.strip() for name in given.split(",") if name.strip()]
        )
    return [(f"--{option}", as_known(name, known)) for name in given]


def resolved(
    listed: Iterable[Listed],
    known: Collection[str],
    noun: str,
    strangers: bool = False,
    groups: Groups | None = None,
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
    body = _headed_body(sheet, known)
    cells = _under_heading(body, known, option) if body else _without_heading(sheet, known, option)
    return [(sheet.place(row), sheet.calculated(row, name)) for row, name in cells]


def actions_in(sheet: Sheet, known: Collection[str]) -> dict[str, str]:
    """Return the action of each ID in a plan, or nothing if the sheet is a plain list."""
    body = _headed_body(sheet, known)
    if (
        body is None
        or body.header is None
        or (actions := action_column(body.header, body.rows)) is None
    ):
        return {}
    names = _id_column(body, known, "layout").cells
    return {
        name: row.cell(actions).casefold()
        for name, row in zip(names, body.rows, strict=True)
        if name
    }


def ids_of_frame(frame: Any, option: str) -> tuple[str, ...]:
    """The same of a DataFrame. They are under a heading such as `node`, or else in its index or first column."""
    sheet = sheet_of_frame(frame, "the DataFrame")
    return tuple(
        name for _, name in _under_heading(Body(sheet, sheet.rows[0], sheet.rows[1:]), (), option)
    )


def refuse_row_numbers(body: Body, column: Column, known: Collection[str]) -> None:
    """Refuse IDs that run 1, 2, 3 beside other columns, unless their heading says that they are nodes.

    A sheet with a row for most of the locations passes too, since many models number their nodes in that way.
    """
    is_headed_as_nodes = heading_fit(column.title, id_role(None)) >= Fit.SYNONYM
    lists_most_locations = bool(known) and 2 * len(column.rows) > len(known)
    if (
        column.counts_rows
        and len(body.columns()) > 1
        and not is_headed_as_nodes
        and not lists_most_locations
    ):
        raise body.sheet.error(
            body.header,
            f'{column.quoted} looks like the numbers of the rows. If it holds IDs, head it "node". Otherwise add a '
            'column "node", or give a file with the columns "X" and "Y".',
        )


def _first_row_of_ids(sheet: Sheet, known: Collection[str]) -> int:
    holding_ids = (
        position
        for position, row in enumerate(sheet.rows)
        if any(cell in known for cell in row.cells)
    )
    return next(holding_ids, len(sheet.rows))


def _headed_body(sheet: Sheet, known: Collection[str]) -> Body | None:
    """Split the sheet at the last row above the IDs that has a heading such as `node`, if there is one."""
    rows = sheet.rows
    for position in reversed(range(_first_row_of_ids(sheet, known))):
        header, below = rows[position], rows[position + 1 :]
        is_title = sheet.separator == " " and len(header.cells) > max(
            len(row.cells) for row in below or rows
        )
        if any(map(is_id_heading, header.cells)) and not is_title:
            return Body(sheet, header, [row for row in below if row.cells != header.cells])
    return None


def _without_heading(sheet: Sheet, known: Collection[str], option: str) -> list[tuple[Row, str]]:
    """The column beside a column of yes and no, or else every cell below any title."""
    first = _first_row_of_ids(sheet, known)
    if first < len(sheet.rows) and _starts_with_row_numbers(sheet.rows[first:]):
        sheet.notify(
            sheet.rows[first],
            'ignored the first column as row numbers. If it holds the IDs, head it "node".',
        )
        sheet = sheet._replace(rows=[Row(row.line, row.cells[1:]) for row in sheet.rows[first:]])
        first = 0
    rows = sheet.rows
    if (column := _column_beside_answers(rows[first:], known, option)) is not None:
        width = max(len(row.cells) for row in rows[first:])
        header = rows[first - 1] if first and len(rows[first - 1].cells) == width else None
        for row in rows[: first - bool(header)]:
            sheet.notify(row, f"passed over {sheet.shown(row)} as a title.")
        return [
            (row, row.cell(column))
            for row in marked_rows(sheet, header, rows[first:], [column], option)
        ]
    prose = [row for row in rows[:first] if len(" ".join(row.cells).split()) > 1]
    if first == len(rows) and len(prose) == len(rows):
        prose = []
    for row in prose:
        sheet.notify(
            row,
            f'passed over {sheet.shown(row)} as a title. If it holds IDs, put the heading "node" above it.',
        )
    return [
        (row, cell) for row in rows[:first] if row not in prose for cell in row.cells if cell
    ] + [(row, cell) for row in rows[first:] for cell in row.cells if cell]


def _starts_with_row_numbers(rows: list[Row]) -> bool:
    """Numbered nodes beside nothing but yes and no are IDs, since the sheet would otherwise name no site."""
    if len(rows) < 2 or not all(row.cell(1) for row in rows):
        return False
    return Column(0, "", rows).counts_rows and not all(
        answer_in(row.cell(1)) is not None for row in rows
    )


def _column_beside_answers(rows: list[Row], known: Collection[str], option: str) -> int | None:
    """The one of IDs, if another says yes or no. Cells that are all distinct IDs are a list, even if one is `1`."""
    cells = [cell for row in rows for cell in row.cells if cell]
    if len(set(cells)) == len(cells) and all(cell in known for cell in cells):
        return None
    columns = range(max(len(row.cells) for row in rows))
    ids = max(columns, key=lambda at: len({row.cell(at) for row in rows if row.cell(at) in known}))
    return (
        ids
        if any(holds_answers(rows, at, "unnamed", option) for at in columns if at != ids)
        else None
    )


def _id_column(body: Body, known: Collection[str], option: str) -> Column:
    """Choose the column of IDs. One that is headed `sensor` or `source` may hold ticks instead."""
    sheet, header, rows = body
    assert header is not None
    role = id_role(known.__contains__ if known else None)
    ticked = [
        column
        for column in body.columns()
        if is_id_heading(column.title) and _holds_ticks(column, option)
    ]
    titles = list(header.cells)
    if len(ticked) < sum(map(is_id_heading, titles)):
        for column in ticked:
            titles[column.index] = ""
    is_evident = NEAREST_NODE in titles or action_column(header, rows) is not None
    schema = Schema(
        [replace(role, by_order=True)], others=None if is_evident else "not read as IDs"
    )
    within_header = [Row(row.line, row.cells[: len(titles)]) for row in rows]
    column = assign(Body(sheet, Row(header.line, titles), within_header), schema)[role.name]
    if not is_evident:
        refuse_row_numbers(body, column, known)
    return column


def _holds_ticks(column: Column, option: str) -> bool:
    return holds_answers(column.rows, column.index, column.title, option)


def _under_heading(body: Body, known: Collection[str], option: str) -> list[tuple[Row, str]]:
    sheet, header, rows = body
    assert header is not None
    ids = _id_column(body, known, option)
    for row in rows:
        beyond = [cell for cell in row.cells[len(header.cells) :] if cell in known]
        if beyond:
            sheet.notify(
                row,
                f'passed over "{beyond[0]}" and any other ID beside the column. Give each its own line.',
            )
            break
    # A column of the assets' own numbers may be just "1", which is no tick.
    numbering = [
        column.index for column in body.columns() if column.is_index or column.name in ("id", "ids")
    ]
    filled = [row for row in rows if row.cell(ids.index)]
    cells = [
        (row, row.cell(ids.index))
        for row in marked_rows(sheet, header, filled, [ids.index, *numbering], option)
    ]
    return _once_each(sheet, cells) if ids.title == NEAREST_NODE else cells


def _once_each(sheet: Sheet, cells: list[tuple[Row, str]]) -> list[tuple[Row, str]]:
    """Several points may share their nearest node, which is then one site."""
    rows_at: dict[str, list[Row]] = {}
    for row, name in cells:
        rows_at.setdefault(name, []).append(row)
    shared = [
        f"{name} ({sheet.row_noun}s {some([str(row.line) for row in rows])})"
        for name, rows in rows_at.items()
        if len(rows) > 1
    ]
    if shared:
        sheet.notify(
            None, f"points that share their nearest node count as one site: {some(shared, 10)}."
        )
    return [(rows[0], name) for name, rows in rows_at.items()]
