"""Parsers of options that give IDs, or a value for each. Only a DataFrame makes them load a numerical library."""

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
    """Text (a keyword, a path, or comma-separated IDs), a list of IDs, a yes or no by ID, or a DataFrame."""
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
    """A pandas Series that is indexed by row number, unless it holds booleans."""
    return hasattr(value, "dtype") and value.index.dtype.kind in "iu" and value.dtype.kind != "b"


def values_or_file(value: Any, option: str = "people") -> Values:
    """A path, a DataFrame with a column for the `option`, a mapping by ID, or values in the table's order."""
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
    if is_frame(value):
        from problems.io.sheets.value_sheets import pairs_of_frame

        return dict(pairs_of_frame(value, "class"))
    return (
        {str(key): str(kind) for key, kind in value.items()}
        if hasattr(value, "items")
        else str(value)
    )


def rows_or_file(value: Any) -> str | tuple[tuple[str, ...], ...]:
    """A path, a DataFrame, a mapping from each ID to its cells by heading, or rows under a row of headings."""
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
    if not isinstance(value, list | tuple) or not all(
        isinstance(row, list | tuple) for row in value
    ):
        raise InputError(
            'expected a file, a DataFrame, or a mapping such as {"J1": {"cost": 9000}}.'
        )
    return tuple(tuple(row.cells) for row in sheet_of_rows(value, "the rows").rows)


def chance_or_file(value: Any) -> Values:
    """As `values_or_file`, or one number for all."""
    return str(value) if isinstance(value, Real) else values_or_file(value, "reliability")


def groups_or_file(value: Any) -> str | dict[str, list[str]]:
    """A path, a DataFrame of IDs and groups, a list of IDs by group, or a group by ID."""
    pairs: Iterable[tuple[Any, Any]]
    if is_frame(value):
        from problems.io.sheets.value_sheets import pairs_of_frame

        pairs = pairs_of_frame(value, "group")
    elif hasattr(value, "items"):
        pairs = value.items()
    else:
        return str(value)
    members: dict[str, list[str]] = {}
    for key, held in pairs:
        is_list = isinstance(held, Iterable) and not isinstance(held, str)
        members.setdefault(str(key if is_list else held), []).extend(
            map(str, held if is_list else [key])
        )
    return members
