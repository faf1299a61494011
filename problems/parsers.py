"""Parsers of option values. Each takes typed text, a recorded value or its own result."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from problems.errors import InputError, unknown

Parser = Callable[[Any], Any]


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f'"{value}" is neither true nor false.')
    return value


def number(low: float = 0.0, high: float = math.inf) -> Parser:
    def parse(value: Any) -> float:
        try:
            parsed = float(str(value))
        except ValueError:
            raise InputError(f'"{value}" is not a number.') from None
        if not (math.isfinite(parsed) and low <= parsed <= high):
            allowed = f"at least {low:,.15g}" if high == math.inf else f"from {low:,.15g} to {high:,.15g}"
            raise InputError(f"{value} is out of range: it must be {allowed}.")
        return parsed

    return parse


def integer(low: int = 0, high: float = math.inf) -> Parser:
    def parse(value: Any) -> int:
        parsed = number(low, high)(value)
        if not parsed.is_integer():
            raise InputError(f"{value} is not a whole number.")
        return int(value) if str(value).isdecimal() else int(parsed)

    return parse


def positive(parse: Parser) -> Parser:
    def checked(value: Any) -> Any:
        parsed = parse(value)
        if parsed <= 0:
            raise InputError(f'"{value}" must be more than zero.')
        return parsed

    return checked


def choice(*known: str) -> Parser:
    def parse(value: Any) -> str:
        word = str(value).strip().lower()
        if word not in known:
            raise unknown("choice", str(value), known)
        return word

    return parse


def several(parse: Parser) -> Parser:
    """Values given as a list, as comma-separated text, or alone."""

    def parse_all(value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            value = [part.strip() for part in value.split(",") if part.strip()]
        parsed = tuple(parse(item) for item in (value if isinstance(value, Iterable) else [value]))
        if not parsed:
            raise InputError("at least one value is needed.")
        return parsed

    return parse_all


def ids_or_file(value: Any) -> str | tuple[str, ...]:
    """Text (a keyword, a path, or comma-separated IDs), or a list of IDs."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(str(item) for item in value)
    return str(value)


def values_or_file(value: Any) -> str | dict[str, float] | tuple[float, ...]:
    """A path, a mapping from ID to value, or a list of values in the table's order."""
    if hasattr(value, "items"):
        return {str(key): number()(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(number()(item) for item in value)
    return str(value)
