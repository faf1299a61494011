"""Parsers for the options that give IDs, or a value for each ID.

Each parser turns a Python value into plain data that a result can record. A path is kept as text,
and its file is read later. The readers of sheets are imported inside the functions, so that parsing
a command line loads no numerical library.
"""

from collections.abc import Iterable, Mapping
from numbers import Real
from os import PathLike
from typing import Any

from problems.io.sheets.answers import answer_in
from problems.support.messages.errors import InputError
from problems.support.parsing.arguments import is_frame
from problems.support.parsing.parsers import ValuesById, number

Values = str | dict[str, float] | tuple[float, ...]


def ids_or_file(value: Any, option: str) -> str | tuple[str, ...]:
    """Parse an option that gives IDs.

    The value may be text (a keyword, a path or comma-separated IDs), a list of IDs, a mapping from
    each ID to yes or no, or a DataFrame.
    """
    if is_frame(value):
        from problems.io.sheets.ids import ids_of_frame

        return ids_of_frame(value, option)
    if hasattr(value, "items") and not _is_column_of_ids(value):
        answers = {str(name): answer_in(str(cell)) for name, cell in value.items()}
        if None not in answers.values():
            return tuple(name for name, is_marked in answers.items() if is_marked)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(str(item) for item in value)
    return str(value)


def _is_column_of_ids(value: Any) -> bool:
    """Tell whether a value is a pandas Series that is indexed by row number and is not boolean."""
    return hasattr(value, "dtype") and value.index.dtype.kind in "iu" and value.dtype.kind != "b"


def values_or_file(value: Any, option: str = "people") -> Values:
    """Parse an option that gives a number for each ID.

    The value may be a path, a DataFrame with a column for the `option`, a mapping by ID, or a list
    of numbers in the table's order.
    """
    if isinstance(value, ValuesById):
        return value
    if is_frame(value):
        from problems.io.sheets.value_sheets import values_of_frame

        return values_of_frame(value, option)
    if hasattr(value, "items"):
        return {str(key): number()(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(number()(item) for item in value)
    return str(value)


def classes_or_file(value: Any) -> str | dict[str, str]:
    """Parse a path, a DataFrame of IDs and classes, or a mapping from each ID to its class."""
    if is_frame(value):
        from problems.io.sheets.value_sheets import pairs_of_frame

        return dict(pairs_of_frame(value, "class"))
    if hasattr(value, "items"):
        return {str(key): str(kind) for key, kind in value.items()}
    return str(value)


def rows_or_file(value: Any) -> str | tuple[tuple[str, ...], ...]:
    """Parse an option that gives a whole sheet.

    The value may be a path, a DataFrame, a mapping from each ID to its cells by heading, or a list
    of rows that starts with the headings.
    """
    if isinstance(value, str | PathLike):
        return str(value)
    from problems.io.sheets.sheet import sheet_of_frame, sheet_of_rows

    if is_frame(value):
        return tuple(tuple(row.cells) for row in sheet_of_frame(value, "the DataFrame").rows)
    if isinstance(value, Mapping) and all(isinstance(cells, Mapping) for cells in value.values()):
        headings = list(dict.fromkeys(title for cells in value.values() for title in cells))
        value = [
            ["node", *headings],
            *([name, *map(cells.get, headings)] for name, cells in value.items()),
        ]
    is_list = isinstance(value, list | tuple)
    if not is_list or not all(isinstance(row, list | tuple) for row in value):
        raise InputError(
            'expected a file, a DataFrame, or a mapping such as {"J1": {"cost": 9000}}.'
        )
    return tuple(tuple(row.cells) for row in sheet_of_rows(value, "the rows").rows)


def chance_or_file(value: Any) -> Values:
    """Parse one probability for all locations, or anything that `values_or_file` accepts."""
    if isinstance(value, Real):
        return str(value)
    return values_or_file(value, "reliability")


def groups_or_file(value: Any) -> str | dict[str, list[str]]:
    """Parse an option that puts IDs into groups.

    The value may be a path, a DataFrame of IDs and groups, a mapping from each group to its IDs, or
    a mapping from each ID to its group.
    """
    pairs: Iterable[tuple[Any, Any]]
    if is_frame(value):
        from problems.io.sheets.value_sheets import pairs_of_frame

        pairs = pairs_of_frame(value, "group")
    elif hasattr(value, "items"):
        pairs = value.items()
    else:
        return str(value)
    members: dict[str, list[str]] = {}
    for key, item in pairs:
        if isinstance(item, Iterable) and not isinstance(item, str):
            group, names = key, item
        else:
            group, names = item, [key]
        members.setdefault(str(group), []).extend(map(str, names))
    return members
