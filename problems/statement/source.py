"""The kinds of object that a job can start from."""

from os import PathLike
from typing import Protocol, TypeAlias

from problems.support.messages.errors import InputError
from problems.support.parsing.arguments import DataFrameLike, is_frame
from problems.table import ImpactTable


class WaterNetworkModel(Protocol):
    """Describes WNTR's model without importing WNTR, which takes seconds."""

    @property
    def junction_name_list(self) -> list[str]: ...


Source: TypeAlias = str | PathLike[str] | ImpactTable | DataFrameLike | WaterNetworkModel


def check_source(source: object) -> None:
    """Refuse an object that is none of the kinds of `Source`."""
    if isinstance(source, str | PathLike | ImpactTable):
        return
    if is_frame(source) or hasattr(source, "junction_name_list"):
        return
    advice = ""
    if isinstance(source, list | tuple):
        advice = " Give one source. To add the impact of a second table, use with_={NAME: table}."
    raise InputError(
        "the source must be the name of a file or of an example network, a `wntr` model, an "
        f"ImpactTable or a DataFrame, not {type(source).__name__}.{advice}"
    )
