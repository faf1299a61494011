"""Recognises the cells that stand for "no detection", and finds the unit of detection times."""

from typing import Any

from problems.io.sheets.measures import TIME
from problems.io.sheets.resolver import heading_unit
from problems.io.sheets.sheet import Row, Sheet
from problems.support.parsing.numerals import fitting_marks, undecorated, with_point
from problems.support.parsing.units import Duration

# These cells mean an infinite time.
ENDLESS = ("inf", "+inf", "infinity", "∞", "never")
# These cells mean a missing value.
ABSENT = (
    *("", "-", "–", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"),
    *("nd", "undetected", "not detected"),
)


def same_cell(cell: str, other: str | None) -> bool:
    """Tell whether two cells are the same word or the same number, as `-1` and `−1,0` are."""
    return other is not None and _plain(cell) == _plain(other)


def _plain(cell: str) -> str | float:
    """Return a cell's number, or its text in lower case if it is not a plain number."""
    digits = undecorated(cell)
    marks = fitting_marks(digits)
    if not marks or digits.endswith("%"):
        return cell.casefold()
    return float(with_point(digits, marks[0]))


def quoted(cells: list[str]) -> str:
    """List cells for a message, calling an empty one "nothing"."""
    return " or ".join(f'"{cell}"' if cell else "nothing" for cell in cells)


def seconds_in_unit(
    sheet: Sheet, header: Row | None, title: str, option: str | None = None
) -> float | None:
    """Return the seconds in the unit that `--time-unit` or else a heading names, if any."""
    stated = heading_unit(sheet, header, title, TIME)
    if option is not None:
        if stated.text and stated.size != Duration.units[option]:
            sheet.notify(header, f'--time-unit {option} is used instead of the unit in "{title}".')
        return Duration.units[option]
    if stated.unread:
        sheet.notify(
            header, f'"{stated.unread}" in "{title}" is not a known unit of time, so it is ignored.'
        )
    if stated.text:
        return stated.size
    return None


def in_minutes(times: Any, seconds: float) -> Any:
    """Convert times to minutes from a unit of this many `seconds`. Minutes are left exact."""
    if seconds == 60:
        return times
    return times * seconds / 60
