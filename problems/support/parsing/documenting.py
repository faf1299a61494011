"""Puts the options that a function takes into its docstring, from their declarations."""

import inspect
import textwrap
from collections.abc import Callable, Collection, Iterable
from dataclasses import fields
from typing import Any, TypeVar

from problems.support.parsing.options import Options

Function = TypeVar("Function", bound=Callable[..., Any])
_WIDTH = 100


def documenting(
    groups: Iterable[type[Options]], only: Collection[str] = ()
) -> Callable[[Function], Function]:
    """Adds a section on them before the docstring's `Returns:`. If `only` names any, the rest are left out."""
    entries = []
    for item in (
        item for group in groups for item in fields(group) if not only or item.name in only
    ):
        declared = item.metadata["declared"]
        default = (
            ""
            if declared.default is None or "Default" in declared.help
            else f" Default: {declared.default}."
        )
        kind = declared.metavar.replace(":", " ") or "bool"  # a colon would end it
        entry = f"{item.name} ({kind}): {declared.help}{default}"
        entries.append(
            textwrap.fill(entry, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
        )

    def document(function: Function) -> Function:
        section = "\n".join(["Keyword Args:", *entries, "", "Returns:"])
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("Returns:", section, 1)
        return function

    return document
