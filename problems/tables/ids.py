"""Lists of IDs: typed with commas, given as a list, or kept in a file."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np

from problems.arrays import Indices
from problems.errors import InputError, suggestion
from problems.files import is_file
from problems.tables.sheet import Row, Sheet, heading, read_sheet

ID_HEADINGS = (
    *("sensor", "sensors", "location", "locations", "site", "sites", "node", "nodes", "junction", "junctions"),
    *("pipe", "pipes", "link", "source", "sources", "scenario", "id", "ids", "name"),
)
_FILE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")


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
    entries: Iterable[tuple[str, str]]
    if not isinstance(given, str):
        entries = ((f"--{option}", name) for name in given)
    elif given in known:
        entries = [(f"--{option}", given)]
    elif is_file(given) or Path(given).suffix.lower() in _FILE_ENDINGS:
        entries = ((f"{given}, line {row.line}", name) for row, name in _listed(read_sheet(given, known), known))
    else:
        entries = ((f"--{option}", name.strip()) for name in given.split(",") if name.strip())
    names: dict[str, None] = {}
    for place, name in entries:
        if name not in known and not strangers:
            raise InputError(f"{place}: {not_known(name, noun, known)}")
        if name in names:
            raise InputError(f'{place}: "{name}" is listed twice.')
        names[name] = None
    if not names:
        raise InputError(f"--{option}: {given or 'the list'} names no {noun}.")
    return list(names)


def _listed(sheet: Sheet, known: Collection[str]) -> list[tuple[Row, str]]:
    """The column under a heading such as `node`; failing that, every cell below any title."""
    rows = sheet.rows
    first = next((at for at, row in enumerate(rows) if any(cell in known for cell in row.cells)), len(rows))
    prose = [row for row in rows[:first] if len(" ".join(row.cells).split()) > 1]
    for at in reversed(range(first)):
        columns = [column for column, cell in enumerate(rows[at].cells) if is_id_heading(cell)]
        if columns and (sheet.separator != " " or len(rows[at].cells) <= len(rows[-1].cells)):
            return [(row, row.cell(columns[0])) for row in rows[at + 1 :] if row.cell(columns[0])]
    if first == len(rows) and len(prose) == len(rows):
        prose = []
    return [(row, cell) for row in rows[:first] if row not in prose for cell in row.cells if cell] + [
        (row, cell) for row in rows[first:] for cell in row.cells if cell
    ]
