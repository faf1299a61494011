"""Reads the times of readings.

A time may be a date with a clock time, a clock time alone, a duration since the start of the
simulation such as `90min`, or a bare number: a Unix time, a spreadsheet's date or an elapsed time.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
from dateutil.parser import parse as parse_date

from problems.io.sheets.measures import TIME
from problems.io.sheets.resolver import heading_unit
from problems.io.sheets.sheet import Row, Sheet, heading
from problems.support.compute.arrays import Floats
from problems.support.messages.errors import InputError
from problems.support.messages.wording import clock
from problems.support.parsing.units import Duration

DAY = 86400
# Matches a clock time such as `23:00`, `11:00:30 p.m.` or `23:00:00+01:00`.
_CLOCK = re.compile(
    r"""(?<![\d:]) (\d{1,4}):(\d\d) (?::(\d\d(?:[.,]\d+)?))?  # hours, minutes and perhaps seconds
    \s*([ap]\.?m\.?)?
    \s*(?:z|(?:utc|gmt)?[+-]\d\d:?\d\d|utc|gmt|(?!oct|sat|sept)[a-z]{1,3}t)?  # a time zone
    (?![^\s,])""",
    re.I | re.VERBOSE,
)
# Each pattern comes with the replacement that rewrites it in the usual way.
_OTHER_FORMATS = (
    # 20190115T230000
    (
        re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _-]?(\d\d)(\d\d)(\d\d)Z?$"),
        r"\1-\2-\3 \4:\5:\6",
    ),
    # 201901152300
    (re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _-]?(\d\d)(\d\d)Z?$"), r"\1-\2-\3 \4:\5"),
    # 2019年1月15日
    (re.compile(r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?"), r"\1-\2-\3 "),
    # 15.1.2019 23.00.00
    (re.compile(r"(?<=\d\d )(\d\d?)\.(\d\d)\.(\d\d)$"), r"\1:\2:\3"),
    # 15.1.2019 23.00, or 15.1.2019 23h00
    (re.compile(r"(?<=\d\d )(\d\d?)[.h](\d\d)$"), r"\1:\2"),
)
# Matches a bare number such as `36`, `0,25` or `1.5e9`.
_NUMBER = re.compile(r"[+]?\d*[.,]?\d+(e[+-]?\d+)?", re.I)
# Matches anything with a date's separator between digits, such as `15/1` or `15 Jan 2019`.
_LIKE_A_DATE = re.compile(r"\d.*[-/. ].*\d")
# Matches a heading such as "timestamp", "Uhrzeit" or just "t".
_TIME_HEADING = re.compile(
    r"time|date|hour|second|minute|clock|elapsed|zeit|datum|fecha|hora|heure|^(t|s|h|sec|min)$"
)
# A spreadsheet counts days from its origin. This range covers the years 1968 to 2105.
_SPREADSHEET_DAYS = (25_000, 75_000)
_SPREADSHEET_ORIGIN = date(1899, 12, 30)
_UNIX_ORIGIN = date(1970, 1, 1)
# This range of Unix times covers the years 1979 to 2096.
_UNIX_SECONDS = (3e8, 4e9)
# Midnight has passed if the clock goes back by at least this many seconds between two readings.
_CLOCK_GOES_BACK = 16 * 3600
# Bare numbers are read as hours, unless any is greater than this. Then they are read as seconds.
_MOST_HOURS = 240


class Times(NamedTuple):
    """The times of a series of readings.

    Attributes:
        seconds: The time of each reading. If `is_clock` is set, it counts from the midnight before
            the first reading, and otherwise from the start of the simulation.
        is_clock: Whether the file gives times of day, rather than elapsed times.
        first_day: The date of the first reading, if the file gives dates.
    """

    seconds: Floats
    is_clock: bool
    first_day: date | None = None

    def format_time(self, seconds: float) -> str:
        """Write a time in the style of the readings: with a date only if they have dates."""
        whole_seconds = round(seconds)
        if self.first_day is None:
            if self.is_clock and self.seconds.max() < DAY:
                whole_seconds %= DAY
            return clock(whole_seconds)
        midnight = datetime.combine(self.first_day, datetime.min.time())
        moment = midnight + timedelta(seconds=whole_seconds)
        return moment.isoformat(" ", "seconds" if moment.second else "minutes")

    def model_offset(self, start_clock: int) -> int:
        """Return what to add to `seconds` to give the seconds since the start of the simulation.

        The simulation starts at the time of day `start_clock`, in seconds after midnight, on its
        last occurrence at or before the first reading.
        """
        if not self.is_clock:
            return 0
        if self.seconds.min() < start_clock:
            return DAY - start_clock  # The simulation started on the day before.
        return -start_clock

    def parse_time(self, text: str, option: str) -> float:
        """Parse a time that a user gives in an option, and return it on the scale of `seconds`.

        A clock time without a date means its first occurrence at or after the first reading. An
        ambiguous date is read in the way that puts it closest to a reading.
        """
        with suppress(InputError):
            return float(Duration(text))
        day_text, time_of_day = _split_date_and_clock(normalise_time(text))
        if time_of_day is None:
            raise InputError(
                f'--{option}: "{text}" is not a time, such as 23:00, "2019-01-15 23:00" or 36h.'
            )
        if not day_text:
            if self.is_clock and time_of_day < self.seconds.min():
                return time_of_day + DAY
            return time_of_day
        both_ways = [_parse_day(day_text, is_day_first) for is_day_first in (True, False)]
        days = [day for day in both_ways if day is not None]
        if self.first_day is None or not days:
            raise InputError(f'--{option}: "{day_text}" is no date of the readings.')
        candidates = [(day - self.first_day).days * DAY + time_of_day for day in days]
        return min(candidates, key=lambda seconds: abs(self.seconds - seconds).min())


def is_time_heading(cell: str) -> bool:
    """Tell whether a heading contains a word for a date or a time, in any of a few languages."""
    return _TIME_HEADING.search(heading(cell)) is not None


def serial_date_to_iso(day: str) -> str:
    """Return `2026-03-14` for a spreadsheet's day number 46095, and other text unchanged."""
    low, high = _SPREADSHEET_DAYS
    if len(day) == 5 and day.isdecimal() and low < int(day) < high:
        return (_SPREADSHEET_ORIGIN + timedelta(int(day))).isoformat()
    return day


def normalise_time(time: str) -> str:
    """Rewrite a time in one of the `_OTHER_FORMATS`, so that its clock time has colons."""
    if not (time.isascii() and ":" in time):
        for pattern, usual in _OTHER_FORMATS:
            time = pattern.sub(usual, time)
    return time


def read_times(
    sheet: Sheet, rows: Sequence[Row], cells: Sequence[str], title: str, series: Sequence[str] = ()
) -> Times:
    """Read a column of times, which must all be of one kind.

    Args:
        sheet: The sheet that messages refer to.
        rows: The rows of the readings.
        cells: The time of each row, as it is written.
        title: The heading of the times, which may state their unit.
        series: The sensor of each row, if each row is a reading of one sensor.
    """
    # For speed, each distinct cell is parsed once. `text_of_row` maps the results back to the rows.
    positions: dict[str, int] = {}
    text_of_row = np.array([positions.setdefault(cell, len(positions)) for cell in cells])
    distinct = list(positions)
    texts = [normalise_time(cell) for cell in distinct]

    def require(are_valid: list[bool]) -> None:
        if not all(are_valid):
            cell = distinct[are_valid.index(False)]
            raise sheet.error(rows[cells.index(cell)], _why_not_a_time(cell))

    if _NUMBER.fullmatch(texts[0]):
        require([_NUMBER.fullmatch(text) is not None for text in texts])
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
        times = _times_from_numbers(sheet, numbers, title)
        return times._replace(seconds=times.seconds[text_of_row])

    with suppress(InputError):
        durations = np.array([float(Duration(text)) for text in texts])
        return Times(durations[text_of_row], is_clock=False)

    days, times_of_day = zip(*map(_split_date_and_clock, texts), strict=True)
    seconds = np.array([time_of_day or 0.0 for time_of_day in times_of_day])
    if not any(days):
        require([time_of_day is not None for time_of_day in times_of_day])
        if seconds.max() >= DAY or re.search("elapsed|since", title, re.I):
            return Times(seconds[text_of_row], is_clock=False)
        return Times(_past_midnight(sheet, seconds[text_of_row], series), is_clock=True)

    dates = _dates(sheet, list(dict.fromkeys(days)))
    require([dates[day] is not None for day in days])
    first_day = min(filter(None, dates.values()))
    midnights = {text: (day - first_day).days * DAY for text, day in dates.items() if day}
    seconds = seconds + [midnights[day] for day in days]
    return Times(seconds[text_of_row], is_clock=True, first_day=first_day)


def _why_not_a_time(cell: str) -> str:
    if _is_time_alone(normalise_time(cell)):
        return (
            f'"{cell}" is not written as the other times are. Give all a date, a clock time '
            "alone, or a unit."
        )
    if not cell:
        return "the time is missing."
    return f'"{cell}" is not a time, such as 2019-01-15 23:00, 23:00 or 90min.'


def _is_time_alone(cell: str) -> bool:
    """Tell whether a cell is a clock time without a date, or a duration with a unit."""
    with suppress(InputError):
        return Duration(cell) >= 0
    return _CLOCK.fullmatch(cell) is not None


def _split_date_and_clock(cell: str) -> tuple[str, float | None]:
    """Return the text of a cell's date or "", and the seconds of its clock time or None.

    A time zone is ignored.
    """
    match = _CLOCK.search(cell)
    if not match or int(match[2]) > 59:
        if _LIKE_A_DATE.search(cell):
            return cell, None
        return "", None
    hours_text, minutes_text, seconds_text, am_or_pm = match.groups()
    hours = int(hours_text)
    if am_or_pm:
        hours %= 12
        if am_or_pm[0] in "pP":
            hours += 12
    seconds = float((seconds_text or "0").replace(",", "."))
    before = cell[: match.start()].rstrip("T ,")
    after = cell[match.end() :]
    return f"{before} {after}".strip(" ,"), 3600 * hours + 60 * int(minutes_text) + seconds


def _parse_day(text: str, is_day_first: bool) -> date | None:
    """Parse a date. Return None if the text is not a date, or if it also has a time of day."""
    with suppress(ValueError, OverflowError):
        if re.match(r"\d{4}", text):
            is_day_first = False  # A date that starts with its year has the month next.
        moment = parse_date(text, dayfirst=is_day_first, default=datetime(2000, 1, 1))
        if moment.time() == datetime.min.time():
            return moment.date()
    return None


def _dates(sheet: Sheet, texts: list[str]) -> dict[str, date | None]:
    """Parse dates with the day first or the month first, whichever keeps them closer together."""

    def total_gap(days: list[date | None]) -> float:
        ordinals = [day.toordinal() for day in days if day]
        return float(abs(np.diff(ordinals)).sum())

    day_first = [_parse_day(text, is_day_first=True) for text in texts]
    month_first = [_parse_day(text, is_day_first=False) for text in texts]
    if day_first != month_first and total_gap(day_first) == total_gap(month_first):
        sheet.notify(
            None, f'read "{texts[0]}" with the day first. Only the time of day bears on the result.'
        )
    return dict(zip(texts, min(day_first, month_first, key=total_gap), strict=True))


def _past_midnight(sheet: Sheet, seconds: Floats, series: Sequence[str]) -> Floats:
    """Continue clock times without dates into the next day, where a sensor's clock passes midnight.

    A sensor that reads only after that midnight, as a grab sample may, is moved to the next day
    too.
    """
    if len(series):
        names, sensor = np.unique(series, return_inverse=True)
        rows_by_sensor = [np.flatnonzero(sensor == number) for number in range(len(names))]
        first_sensor = sensor[0]
    else:
        rows_by_sensor = [np.arange(len(seconds))]
        first_sensor = 0
    unwrapped = seconds.copy()
    for rows in rows_by_sensor:
        unwrapped[rows] = _unwrap_midnights(seconds[rows])

    # A sensor whose readings all precede those of the first sensor belongs to the next day. Unless
    # some clock was seen to pass midnight, it must precede them by a wide margin.
    start = unwrapped[rows_by_sensor[first_sensor]].min()
    margin = 0 if unwrapped.max() >= DAY else _CLOCK_GOES_BACK
    for rows in rows_by_sensor:
        if unwrapped[rows].max() < start - margin:
            unwrapped[rows] += DAY
    if unwrapped.max() >= DAY:
        sheet.notify(
            None,
            "took the times to run on past midnight. If they are all of one day, give their date.",
        )
    return unwrapped


def _unwrap_midnights(seconds: Floats) -> Floats:
    """Add a day to one sensor's clock times after each midnight.

    The times may run forwards or backwards. If they are in neither order, they are unchanged.
    """
    for direction in (1, -1):
        ordered = seconds[::direction]
        passes_midnight = np.diff(ordered, prepend=ordered[0]) <= -_CLOCK_GOES_BACK
        unwrapped = ordered + DAY * np.cumsum(passes_midnight)
        if np.all(np.diff(unwrapped) >= 0):
            return unwrapped[::direction]
    return seconds


def _times_from_numbers(sheet: Sheet, numbers: Floats, title: str) -> Times:
    """Read bare numbers as times, in the unit of their heading or else in the likeliest unit."""
    stated = heading_unit(sheet, None, title, TIME)
    low, high = _SPREADSHEET_DAYS
    if not stated.text and low < numbers.min() <= numbers.max() < high and np.any(numbers % 1):
        sheet.notify(None, "read the times as a spreadsheet's dates, in days.")
        return _since(_SPREADSHEET_ORIGIN, numbers * DAY)
    earliest, latest = _UNIX_SECONDS
    # A Unix time may count seconds, milliseconds, microseconds or nanoseconds.
    for per_second in (1, 1e3, 1e6, 1e9):
        seconds = numbers / per_second
        if earliest < seconds.min() <= seconds.max() < latest:
            sheet.notify(
                None,
                "read the times as Unix times, and so in UTC. The model's clock should be that "
                "too.",
            )
            return _since(_UNIX_ORIGIN, seconds)
    if numbers.max() > earliest:
        raise sheet.error(
            None,
            f"has the time {numbers.max():.15g}, which is neither a date nor a time since the "
            "start.",
        )
    size = stated.size
    if not stated.text:
        unit = "seconds" if numbers.max() > _MOST_HOURS else "hours"
        sheet.notify(
            None,
            f'read the times as {unit} since the start. For another unit, head them like "time '
            '(min)".',
        )
        size = Duration.units[unit]
    return Times((numbers * size).round(), is_clock=False)


def _since(origin: date, seconds: Floats) -> Times:
    """Convert seconds since an origin to times that count from midnight on their first day."""
    days = int(seconds.round().min() // DAY)
    return Times(seconds.round() - days * DAY, True, origin + timedelta(days))
