"""Groups of options, declared once for the library, the command line and experiment files.

A group is a dataclass that derives from `Options`, and whose fields are made by `option`. This
module and every group stay free of numerical libraries, so that `--help` is quick.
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

Function = TypeVar("Function", bound=Callable[..., Any])

_DOCSTRING_WIDTH = 100


class OptionDeclaration(NamedTuple):
    """How an option is parsed and described.

    Attributes:
        default: The default value, or None if the option is then simply not given.
        parse: The function that parses and checks a value.
        metavar: The placeholder for the value in the help.
        help: The description for users.
        names_file: Whether a text value may be the path of an input file.
        repeatable: Whether the flag may be given several times.
    """

    default: Any
    parse: Parser
    metavar: str
    help: str
    names_file: bool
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
    """Declare a field of an `Options` dataclass, with the parts of an `OptionDeclaration`.

    If the default is None, `help` should say what happens when the option is not given.
    """
    declared = OptionDeclaration(default, parse, metavar, help, names_file, repeatable)
    return field(default=default, metadata={"declared": declared})


def key_of(name: str) -> str:
    """Return an option's name as in flags and files: `start-every` for `start_every`.

    A trailing underscore, as in `with_`, is dropped.
    """
    return name.rstrip("_").replace("_", "-")


@dataclass(frozen=True)
class Options:
    """A group of options that parses and checks its own values."""

    # This is false for a group that affects only how a job runs, and not what it finds.
    shapes_results: ClassVar[bool] = True

    def __post_init__(self) -> None:
        """Replace each value by its parsed form, and add the flag to any error or notice."""
        notices = []
        for item in fields(self):
            value = getattr(self, item.name)
            if value is None:
                continue
            flag = f"--{key_of(item.name)}"
            try:
                with gathering() as own_notices:
                    parsed = item.metadata["declared"].parse(value)
            except InputError as error:
                raise InputError(f"{flag}: {error}") from None
            # The dataclass is frozen, so ordinary assignment would be refused.
            object.__setattr__(self, item.name, parsed)
            notices += [f"{flag}: {text}" for text in own_notices]
        vars(self)["_notices"] = tuple(notices)

    @property
    def notices(self) -> tuple[str, ...]:
        """The notices that say how ambiguous values were interpreted."""
        return vars(self)["_notices"]

    @classmethod
    def declarations(cls) -> dict[str, OptionDeclaration]:
        """Return the declaration of each of the group's options, by its key."""
        return {key_of(item.name): item.metadata["declared"] for item in fields(cls)}

    @classmethod
    def of(cls, **values: Any) -> Self:
        """Build the group from values as users give them. An unknown name is an error."""
        refuse_unknown(values, cls.declarations())
        return cls.among(values)

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """Build the group from those `values` that belong to it. None stands for the default."""
        given = {key_of(name): value for name, value in values.items() if value is not None}
        names = [item.name for item in fields(cls) if key_of(item.name) in given]
        return cls(**{name: given[key_of(name)] for name in names})

    def departures(self) -> set[str]:
        """Return the keys of the options whose values differ from their defaults."""
        keys = set()
        for item in fields(self):
            value = getattr(self, item.name)
            if value is None:
                continue
            declared = item.metadata["declared"]
            if declared.default is None or value != declared.parse(declared.default):
                keys.add(key_of(item.name))
        return keys

    def record(self) -> dict[str, object]:
        """Return every value that is set, in a form for JSON and TOML that `among` reads back."""
        values = {key_of(item.name): getattr(self, item.name) for item in fields(self)}
        return {key: _serialisable(value) for key, value in values.items() if value is not None}


def refuse_unknown(names: Iterable[str], known: Iterable[str]) -> None:
    """Raise an error, with a suggestion, for the first name that is not a known option."""
    keys = set(known)
    for name in names:
        if key_of(name) not in keys:
            raise InputError(f'there is no option "{name}" here.{suggestion(key_of(name), keys)}')


def _serialisable(value: Any) -> Any:
    """Convert a parsed value to text, numbers, lists and mappings."""
    if isinstance(value, Quantity | PathLike):
        return str(value)
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping):
        return {str(key): _serialisable(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return [_serialisable(item) for item in value]
    return str(getattr(value, "name", value))


def documenting(
    groups: Iterable[type[Options]], only: Collection[str] = ()
) -> Callable[[Function], Function]:
    """Return a decorator that lists the groups' options in a function's docstring.

    The list is inserted before `Returns:`. If `only` names any options, the others are left out.
    """
    entries = []
    for group in groups:
        for item in fields(group):
            if not only or item.name in only:
                entries.append(_docstring_entry(item.name, item.metadata["declared"]))

    def document(function: Function) -> Function:
        section = "\n".join(["Keyword Args:", *entries, "", "Returns:"])
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("Returns:", section, 1)
        return function

    return document


def _docstring_entry(name: str, declared: OptionDeclaration) -> str:
    # A colon would end the type early for the tools that read docstrings.
    kind = declared.metavar.replace(":", " ") or "bool"
    entry = f"{name} ({kind}): {declared.help}"
    if declared.default is not None and "Default" not in declared.help:
        entry += f" Default: {declared.default}."
    return textwrap.fill(entry, _DOCSTRING_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
