"""Parsers of option values. Each takes typed text, a recorded value or its own result."""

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
    if not isinstance(value, bool):
        raise InputError(f'"{value}" is neither true nor false.')
    return value


def number(low: float = 0.0, high: float = math.inf) -> Parser:
    def parse(value: Any) -> float:
        try:
            parsed = float(typed_number(str(value).strip()))
        except ValueError:
            raise InputError(f'"{value}" is not a number.') from None
        if not (math.isfinite(parsed) and low <= parsed <= high):
            allowed = (
                f"at least {low:,.15g}" if high == math.inf else f"from {low:,.15g} to {high:,.15g}"
            )
            raise InputError(f"{value} is out of range: it must be {allowed}.")
        return parsed

    return parse


def amount(low: float = 0.0, high: float = math.inf) -> Parser:
    """A number that may also be written as `100k`, `1.5M` or `$250,000`."""
    return lambda value: number(low, high)(typed_amount(value) if isinstance(value, str) else value)


def bare_amount(low: float = 0.0, high: float = math.inf) -> Parser:
    """An amount that need not be money, so that a final `m` may have been meant as minutes or metres."""

    def parse(value: Any) -> float:
        parsed = amount(low, high)(value)
        if isinstance(value, str) and value.strip().endswith("m"):
            notify(
                f'"{value}" is read as {parsed:,.15g}: here "m" means million, and is not a unit.'
            )
        return parsed

    return parse


def integer(low: int = 0, high: float = math.inf) -> Parser:
    def parse(value: Any) -> int:
        parsed = bare_amount(low, high)(value)
        if not parsed.is_integer():
            raise InputError(f"{value} is not a whole number.")
        return int(value) if str(value).isdecimal() else int(parsed)

    return parse


def share(value: Any) -> float:
    """`0.2` or `20%`."""
    text = str(value).strip()
    return number(0, 100)(text[:-1]) / 100 if text.endswith("%") else number(0, 1)(value)


def positive(parse: Parser) -> Parser:
    def checked(value: Any) -> Any:
        parsed = parse(value)
        if parsed <= 0:
            raise InputError(f'"{value}" must be more than zero.')
        return parsed

    return checked


def choice(*known: str, **aliases: str) -> Parser:
    def parse(value: Any) -> str:
        word = aliases.get(word := str(value).strip().lower(), word)
        if word not in known:
            raise unknown("choice", str(value), known)
        return word

    return parse


def several(parse: Parser) -> Parser:
    """Values given as a list, as comma-separated text, or alone."""

    takes_units = isinstance(parse, type) and issubclass(parse, Quantity)

    def parse_all(value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            parts = _split_quantities(value) if takes_units else value.split(",")
            value = [part.strip() for part in parts if part.strip()]
        parsed = tuple(parse(item) for item in (value if isinstance(value, Iterable) else [value]))
        if not parsed:
            raise InputError("at least one value is needed.")
        return parsed

    return parse_all


def _split_quantities(text: str) -> list[str]:
    """Every quantity but zero ends in a unit, so a comma between two digits is a decimal mark."""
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
                f'"{part}" is read as one value, {whole}.{rest}. For two, write {whole}{unit},{rest}.'
            )
        parts.append(part)
    return parts


class ValuesById(dict[str, float]):
    """Values by ID from a DataFrame, with the heading of its IDs."""

    key_heading = ""
