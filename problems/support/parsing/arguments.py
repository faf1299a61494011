"""Checks the types of public functions' arguments, so that a wrong one gets a clear error."""

from os import PathLike
from types import UnionType
from typing import Any, Protocol, TypeGuard

from problems.support.messages.errors import InputError


def check_type(value: object, expected: type | UnionType, name: str, description: str) -> None:
    """Refuse the argument `name` unless it has the type that `description` puts into words."""
    if not isinstance(value, expected):
        raise InputError(f"{name} must be {description}, not {type(value).__name__}.")


def check_path(value: object, name: str) -> None:
    """Refuse the argument `name` unless it can name a file or a folder."""
    check_type(value, str | PathLike, name, "a path")


class DataFrameLike(Protocol):
    """Describes a pandas DataFrame without importing pandas, which is slow to import."""

    @property
    def columns(self) -> Any: ...


def is_frame(value: object) -> TypeGuard[DataFrameLike]:
    """Return whether a value looks like a DataFrame."""
    return hasattr(value, "columns")
