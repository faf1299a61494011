"""Numbers, lists and arguments, as messages write them."""

import shlex
import subprocess
import sys
from collections.abc import Sequence


def as_typed(argument: str) -> str:
    """Quoted, if need be, for this machine's shell. Windows's command prompt knows no single quotes."""
    return subprocess.list2cmdline([argument]) if sys.platform == "win32" else shlex.quote(argument)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def some(names: Sequence[str], most: int = 3) -> str:
    """`A, B, C and 4 more`."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def ignored_options(keys: Sequence[str], reason: str) -> str:
    """The notice for options that have no effect."""
    return f"Ignored {', '.join(f'--{key}' for key in keys)}: {reason}."


def clock(seconds: float) -> str:
    """`27:00`: hours and minutes from the start of the simulation."""
    return f"{int(seconds // 3600)}:{int(seconds % 3600 // 60):02d}"


def figure(value: float) -> str:
    """A value to about five significant digits, never in exponent form unless it is tiny."""
    if float(value).is_integer() or abs(value) >= 10_000:
        return f"{value:,.0f}"
    return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.4g}"


def percent(share: float | None) -> str:
    if share is None:
        return ""
    if 0 < share < 1e-6:
        return "0.0001%"  # rounded up, since it is used as "at most"
    if 0.9999 < share < 1 - 1e-12:
        return "99.99%"  # rounded down, since 100% means every one
    return (
        f"{100 * share:.2g}%"
        if 0 < share < 0.001
        else f"{100 * share:.2f}".rstrip("0").rstrip(".") + "%"
    )


def device_for(kind: str) -> str:
    """What an engineer would order, to detect scenarios of this kind."""
    return {
        "burst": "pressure logger",
        "leak": "pressure logger",
        "acoustic": "acoustic logger",
    }.get(kind, "sensor")
