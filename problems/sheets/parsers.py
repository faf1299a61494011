"""Parsers of options that give a value for each ID. Only a DataFrame makes them load a numerical library."""

from collections.abc import Iterable
from typing import Any

from problems.support.frames import is_frame
from problems.support.parsers import Column, number

Values = str | dict[str, float] | tuple[float, ...]


def values_or_file(value: Any, option: str = "people") -> Values:
    """A path, a DataFrame with a column for the `option`, a mapping by ID, or values in the table's order."""
    if isinstance(value, Column):
        return value
    if is_frame(value):
        from problems.sheets.value_sheets import values_of_frame

        return values_of_frame(value, option)
    if hasattr(value, "items"):
        return {str(key): number()(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(number()(item) for item in value)
    return str(value)


def classes_or_file(value: Any) -> str | dict[str, str]:
    if is_frame(value):
        from problems.sheets.value_sheets import classes_of_frame

        return classes_of_frame(value)
    return {str(key): str(kind) for key, kind in value.items()} if hasattr(value, "items") else str(value)
