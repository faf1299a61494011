"""The cells that stand for "no detection", and the unit of those that are times."""

from typing import Any

from problems.io.sheets.measures import TIME
from problems.io.sheets.resolver import heading_unit
from problems.io.sheets.sheet import Row, Sheet
from problems.support.parsing.numerals import fitting_marks, undecorated, with_point
from problems.support.parsing.units import Duration

ENDLESS = ("inf", "+inf", "infinity", "∞", "never")
ABSENT = (
    "",
    "-",
    "–",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nan",
    "null",
    "none",
    "nd",
    "undetected",
    "not detected",
)


def same_cell(cell: str, other: str | None) -> bool:
    """`-1.0` and `−1,0` are `-1`."""
    return other is not None and _plain(cell) == _plain(other)


def _plain(cell: str) -> str | float:
    digits = undecorated(cell)
    marks = [] if digits.endswith("%") else fitting_marks(digits)
    return float(with_point(digits, marks[0])) if marks else cell.casefold()


def quoted(cells: list[str]) -> str:
    return " or ".join(f'"{cell}"' if cell else "nothing" for cell in cells)


def seconds_in_unit(
    sheet: Sheet, header: Row | None, title: str, option: str | None = None
) -> float | None:
    """Return the length of the unit that `--time-unit` or else a heading names, or None if neither names one."""
    stated = heading_unit(sheet, header, title, TIME)
    if option is not None:
        if stated.text and stated.size != Duration.units[option]:
            sheet.notify(header, f'--time-unit {option} is used instead of the unit in "{title}".')
        return Duration.units[option]
    if stated.unread:
        sheet.notify(
            header, f'"{stated.unread}" in "{title}" is not a known unit of time, so it is ignored.'
        )
    return stated.size if stated.text else None


def in_minutes(times: Any, seconds: float) -> Any:
    """`seconds` is the length of their unit. Minutes keep every digit."""
    return times if seconds == 60 else times * seconds / 60
