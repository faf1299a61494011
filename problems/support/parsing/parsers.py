"""Parsers for the values of options.

A parser accepts text as a user types it, a value as a result records it, or its own result. It
raises an `InputError` for anything else.
"""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from problems.support.messages.errors import InputError, unknown
from problems.support.messages.notices import notify
from problems.support.parsing.numerals import typed_amount, typed_number
from problems.support.parsing.units import Quantity

Parser = Callable[[Any], Any]


def flag(value: Any) -> bool:
    """Parse an option that is either true or false."""
    if not isinstance(value, bool):
        raise InputError(f'"{value}" is neither true nor false.')
    return value


def number(low: float = 0.0, high: float = math.inf) -> Parser:
    """Return a parser for a finite number from `low` to `high`."""

    def parse(value: Any) -> float:
        try:
            parsed = float(typed_number(str(value).strip()))
        except ValueError:
            raise InputError(f'"{value}" is not a number.') from None
        if not (math.isfinite(parsed) and low <= parsed <= high):
            if high == math.inf:
                raise InputError(f"{value} is out of range: it must be at least {low:,.15g}.")
            raise InputError(
                f"{value} is out of range: it must be from {low:,.15g} to {high:,.15g}."
            )
        return parsed

    return parse


def amount(low: float = 0.0, high: float = math.inf) -> Parser:
    """Return a parser for a number that may also be written as `100k`, `1.5M` or `$250,000`."""

    def parse(value: Any) -> float:
        if isinstance(value, str):
            value = typed_amount(value)
        return number(low, high)(value)

    return parse


def bare_amount(low: float = 0.0, high: float = math.inf) -> Parser:
    """Return a parser for an amount that need not be money.

    A final `m` means a million, but gets a notice, since the user may have meant minutes or metres.
    """

    def parse(value: Any) -> float:
        parsed = amount(low, high)(value)
        if isinstance(value, str) and value.strip().endswith("m"):
            notify(
                f'"{value}" is read as {parsed:,.15g}: here "m" means million, and is not a unit.'
            )
        return parsed

    return parse


def integer(low: int = 0, high: float = math.inf) -> Parser:
    """Return a parser for a whole number, which may be written like an amount."""

    def parse(value: Any) -> int:
        parsed = bare_amount(low, high)(value)
        if not parsed.is_integer():
            raise InputError(f"{value} is not a whole number.")
        if str(value).isdecimal():
            # A float would lose the last digits of a large number, such as a seed.
            return int(value)
        return int(parsed)

    return parse


def share(value: Any) -> float:
    """Parse a share from 0 to 1, written as `0.2` or as `20%`."""
    text = str(value).strip()
    if text.endswith("%"):
        return number(0, 100)(text[:-1]) / 100
    return number(0, 1)(value)


def positive(parse: Parser) -> Parser:
    """Return a parser like `parse` that also refuses zero."""

    def checked(value: Any) -> Any:
        parsed = parse(value)
        if parsed <= 0:
            raise InputError(f'"{value}" must be more than zero.')
        return parsed

    return checked


def choice(*known: str, **aliases: str) -> Parser:
    """Return a parser for one of the `known` words, or an alias of one, in any letter case."""

    def parse(value: Any) -> str:
        word = str(value).strip().lower()
        word = aliases.get(word, word)
        if word not in known:
            raise unknown("choice", str(value), known)
        return word

    return parse


def several(parse: Parser) -> Parser:
    """Return a parser for values that are given as a list, as comma-separated text, or alone."""
    takes_units = isinstance(parse, type) and issubclass(parse, Quantity)

    def parse_all(value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            parts = _split_quantities(value) if takes_units else value.split(",")
            value = [part.strip() for part in parts if part.strip()]
        elif not isinstance(value, Iterable):
            value = [value]
        parsed = tuple(parse(item) for item in value)
        if not parsed:
            raise InputError("at least one value is needed.")
        return parsed

    return parse_all


def _split_quantities(text: str) -> list[str]:
    """Split a list of quantities at its commas.

    Every quantity except zero ends in a unit, so a comma between two digits is a decimal mark.
    """
    parts = []
    for part in re.split(r"(?<!\d),|,(?!\d)", text):
        whole, comma, rest = part.strip().partition(",")
        if comma and whole == "0":
            notify(f'"{part}" is read as two values, 0 and {rest}. For one, write 0.{rest}.')
            parts += [whole, *_split_quantities(rest)]
            continue
        if comma:
            unit = rest.lstrip("0123456789")
            notify(
                f'"{part}" is read as one value, {whole}.{rest}. '
                f"For two, write {whole}{unit},{rest}."
            )
        parts.append(part)
    return parts


class ValuesById(dict[str, float]):
    """Values by ID that came from a DataFrame, with the heading of the DataFrame's IDs."""

    key_heading = ""
