"""Groups of options, declared once for the library, the command line and experiment files.

This module and every group of options stay free of numerical libraries, so that `--help` is quick.
"""

import inspect
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from os import PathLike
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from problems.support.messages.errors import InputError, suggestion
from problems.support.messages.notices import gathering
from problems.support.parsing.parsers import Parser
from problems.support.parsing.units import Quantity


class OptionDeclaration(NamedTuple):
    """How an option is read and described."""

    default: Any
    parse: Parser
    metavar: str
    help: str
    names_file: bool  # whether a text value may be the path of an input file
    repeatable: bool


def option(
    default: Any,
    parse: Parser,
    metavar: str,
    help: str,
    *,
    names_file: bool = False,
    repeatable: bool = False,
) -> Any:
    """A field of an `Options` dataclass. A default of None means "not given"; `help` then says what happens."""
    declared = OptionDeclaration(default, parse, metavar, help, names_file, repeatable)
    return field(default=default, metadata={"declared": declared})


def key_of(name: str) -> str:
    """An option's name as flags and files spell it: `start_every` is `start-every`, and `with_` is `with`."""
    return name.rstrip("_").replace("_", "-")


@dataclass(frozen=True)
class Options:
    """A group of options that parses and checks its own values."""

    shapes_results: ClassVar[bool] = True

    def __post_init__(self) -> None:
        notices = []
        for item in fields(self):
            value, flag = getattr(self, item.name), f"--{key_of(item.name)}"
            if value is not None:
                try:
                    with gathering() as told:
                        object.__setattr__(self, item.name, item.metadata["declared"].parse(value))
                except InputError as error:
                    raise InputError(f"{flag}: {error}") from None
                notices += [f"{flag}: {text}" for text in told]
        vars(self)["_notices"] = tuple(notices)

    @property
    def notices(self) -> tuple[str, ...]:
        """How values that can be read in two ways were read."""
        return vars(self)["_notices"]

    @classmethod
    def declarations(cls) -> dict[str, OptionDeclaration]:
        return {key_of(item.name): item.metadata["declared"] for item in fields(cls)}

    @classmethod
    def of(cls, **values: Any) -> Self:
        """The group from values as users give them. An unknown name is an error."""
        refuse_unknown(values, cls.declarations())
        return cls.among(values)

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """The group from those of `values` that belong to it. None stands for the default."""
        given = {key_of(name): value for name, value in values.items() if value is not None}
        return cls(
            **{
                item.name: given[key_of(item.name)]
                for item in fields(cls)
                if key_of(item.name) in given
            }
        )

    def departures(self) -> set[str]:
        """The keys of the options whose values differ from their defaults."""
        keys = set()
        for item in fields(self):
            declared, value = item.metadata["declared"], getattr(self, item.name)
            if value is not None and (
                declared.default is None or value != declared.parse(declared.default)
            ):
                keys.add(key_of(item.name))
        return keys

    def record(self) -> dict[str, object]:
        """Every value that is set, fit for JSON and TOML. `among` reads it back."""
        values = {key_of(item.name): getattr(self, item.name) for item in fields(self)}
        return {key: _plain(value) for key, value in values.items() if value is not None}


def refuse_unknown(names: Iterable[str], known: Iterable[str]) -> None:
    keys = set(known)
    for name in names:
        if key_of(name) not in keys:
            raise InputError(f'there is no option "{name}" here.{suggestion(key_of(name), keys)}')


def _plain(value: Any) -> Any:
    if isinstance(value, Quantity | PathLike):
        return str(value)
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return [_plain(item) for item in value]
    return str(getattr(value, "name", value))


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
