"""The times of readings: dates and clock times in the usual spellings, or times since the start of the simulation."""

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
_CLOCK = re.compile(
    r"""(?<![\d:]) (\d{1,4}):(\d\d) (?::(\d\d(?:[.,]\d+)?))?  # hours, minutes and perhaps seconds
    \s*([ap]\.?m\.?)?
    \s*(?:z|(?:utc|gmt)?[+-]\d\d:?\d\d|utc|gmt|(?!oct|sat|sept)[a-z]{1,3}t)?  # a time zone
    (?![^\s,])""",
    re.I | re.VERBOSE,
)
_OTHER_SPELLINGS = (
    (
        re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _-]?(\d\d)(\d\d)(\d\d)Z?$"),
        r"\1-\2-\3 \4:\5:\6",
    ),  # 20190115T230000
    (
        re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _-]?(\d\d)(\d\d)Z?$"),
        r"\1-\2-\3 \4:\5",
    ),  # 201901152300
    (re.compile(r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?"), r"\1-\2-\3 "),
    (re.compile(r"(?<=\d\d )(\d\d?)\.(\d\d)\.(\d\d)$"), r"\1:\2:\3"),  # 15.1.2019 23.00.00
    (re.compile(r"(?<=\d\d )(\d\d?)[.h](\d\d)$"), r"\1:\2"),  # 15.1.2019 23.00, or 23h00
)
_NUMBER = re.compile(r"[+]?\d*[.,]?\d+(e[+-]?\d+)?", re.I)
_TIME_HEADING = re.compile(
    r"time|date|hour|second|minute|clock|elapsed|zeit|datum|fecha|hora|heure|^(t|s|h|sec|min)$"
)
_SPREADSHEET_DAYS = (25_000, 75_000)  # since 30 December 1899: the years 1968 to 2105
_SPREADSHEET_ORIGIN, _UNIX_ORIGIN = date(1899, 12, 30), date(1970, 1, 1)
_UNIX_SECONDS = (3e8, 4e9)  # since 1970: the years 1979 to 2096
_CLOCK_GOES_BACK = (
    16 * 3600
)  # seconds, at least, between two readings that have midnight between them
_MOST_HOURS = 240  # and bare numbers beyond this are taken to be seconds


class Times(NamedTuple):
    seconds: Floats  # from the midnight before the first, if `is_clock`; else from the start of the simulation
    is_clock: bool
    first_day: date | None = None

    def spoken(self, seconds: float) -> str:
        """In the readings' own terms."""
        if self.first_day is None:
            return clock(
                round(seconds) % DAY
                if self.is_clock and self.seconds.max() < DAY
                else round(seconds)
            )
        moment = datetime.combine(self.first_day, datetime.min.time()) + timedelta(
            seconds=round(seconds)
        )
        return moment.isoformat(" ", "seconds" if moment.second else "minutes")

    def model_offset(self, start_clock: int) -> int:
        """What to add for seconds into the simulation, which starts at that clock time at or before the first."""
        return (
            0 if not self.is_clock else -start_clock + DAY * bool(self.seconds.min() < start_clock)
        )

    def typed(self, text: str, option: str) -> float:
        """The seconds of a time that a user gives in an option. A clock time is the first such among the readings."""
        with suppress(InputError):
            return float(Duration(text))
        day, on_clock = _split(respelt(text))
        if on_clock is None:
            raise InputError(
                f'--{option}: "{text}" is not a time, such as 23:00, "2019-01-15 23:00" or 36h.'
            )
        if not day:
            return on_clock + DAY * bool(self.is_clock and on_clock < self.seconds.min())
        days = [it for is_day_first in (True, False) if (it := _date(day, is_day_first))]
        if self.first_day is None or not days:
            raise InputError(f'--{option}: "{day}" is no date of the readings.')
        each = [(it - self.first_day).days * DAY + on_clock for it in days]
        return min(each, key=lambda seconds: abs(self.seconds - seconds).min())


def is_time_heading(cell: str) -> bool:
    return _TIME_HEADING.search(heading(cell)) is not None


def with_serial_date_spelt(day: str) -> str:
    """Return `2026-03-14` for a spreadsheet's day number, 46095. Any other text is returned as it is."""
    low, high = _SPREADSHEET_DAYS
    if len(day) == 5 and day.isdecimal() and low < int(day) < high:
        return (_SPREADSHEET_ORIGIN + timedelta(int(day))).isoformat()
    return day


def respelt(time: str) -> str:
    """With dashes in the date and colons in the clock time, if it is written in one of a few other ways."""
    if not (time.isascii() and ":" in time):
        for pattern, usual in _OTHER_SPELLINGS:
            time = pattern.sub(usual, time)
    return time


def read_times(
    sheet: Sheet, rows: Sequence[Row], cells: Sequence[str], title: str, series: Sequence[str] = ()
) -> Times:
    """`cells` has the time of each row, under the heading `title`; `series` its sensor, if rows have one each."""
    index: dict[str, int] = {}
    which = np.array([index.setdefault(cell, len(index)) for cell in cells])
    distinct = list(map(respelt, index))

    def refused(spelt: str) -> InputError:
        cell = list(index)[distinct.index(spelt)]
        cause = (
            f'"{cell}" is not a time, such as 2019-01-15 23:00, 23:00 or 90min.'
            if cell
            else "the time is missing."
        )
        if _is_time_alone(spelt):
            cause = f'"{cell}" is not written as the other times are. Give all a date, a clock time alone, or a unit.'
        return sheet.error(rows[cells.index(cell)], cause)

    if _NUMBER.fullmatch(distinct[0]):
        for cell in (it for it in distinct if not _NUMBER.fullmatch(it)):
            raise refused(cell)
        times = _numbered(sheet, np.array([float(it.replace(",", ".")) for it in distinct]), title)
        return times._replace(seconds=times.seconds[which])
    with suppress(InputError):
        return Times(np.array([float(Duration(cell)) for cell in distinct])[which], is_clock=False)
    days, on_clock = zip(*map(_split, distinct), strict=True)
    seconds = np.array([it or 0.0 for it in on_clock])
    if not any(days):
        for cell in (cell for cell, it in zip(distinct, on_clock, strict=True) if it is None):
            raise refused(cell)
        is_clock = bool(seconds.max() < DAY) and not re.search("elapsed|since", title, re.I)
        return Times(
            _past_midnight(sheet, seconds[which], series) if is_clock else seconds[which], is_clock
        )
    dates = _dates(sheet, list(dict.fromkeys(days)))
    for cell in (cell for cell, day in zip(distinct, days, strict=True) if dates[day] is None):
        raise refused(cell)
    first = min(filter(None, dates.values()))
    later = {text: (day - first).days * DAY for text, day in dates.items() if day}
    return Times((seconds + [later[day] for day in days])[which], True, first)


def _is_time_alone(cell: str) -> bool:
    """Whether it is a clock time with no date, or a time with a unit."""
    with suppress(InputError):
        return Duration(cell) >= 0
    return _CLOCK.fullmatch(cell) is not None


def _split(cell: str) -> tuple[str, float | None]:
    """The date as it is written, and the seconds on the clock if there are any. A time zone is passed over."""
    match = _CLOCK.search(cell)
    if not match or int(match[2]) > 59:
        return cell if re.search(r"\d.*[-/. ].*\d", cell) else "", None
    hours = int(match[1]) % 12 + 12 * (match[4][0] in "pP") if match[4] else int(match[1])
    seconds = 3600 * hours + 60 * int(match[2]) + float((match[3] or "0").replace(",", "."))
    return f"{cell[: match.start()].rstrip('T ,')} {cell[match.end() :]}".strip(" ,"), seconds


def _date(text: str, is_day_first: bool) -> date | None:
    """None unless the text is a date alone, so that no time of day is lost with it."""
    with suppress(ValueError, OverflowError):
        is_year_first = bool(re.match(r"\d{4}", text))
        read = parse_date(
            text, dayfirst=is_day_first and not is_year_first, default=datetime(2000, 1, 1)
        )
        return read.date() if read.time() == datetime.min.time() else None
    return None


def _dates(sheet: Sheet, texts: list[str]) -> dict[str, date | None]:
    """Day first or month first, whichever keeps them closer together."""

    def span(days: list[date | None]) -> float:
        known = [day for day in days if day]
        return float(abs(np.diff([day.toordinal() for day in known])).sum()) if known else 0.0

    day_first, month_first = ([_date(text, it) for text in texts] for it in (True, False))
    if day_first != month_first and span(day_first) == span(month_first):
        sheet.notify(
            None, f'read "{texts[0]}" with the day first. Only the time of day bears on the result.'
        )
    return dict(zip(texts, min(day_first, month_first, key=span), strict=True))


def _past_midnight(sheet: Sheet, seconds: Floats, series: Sequence[str]) -> Floats:
    """Clock times with no date, counted on into the next day where a sensor's clock passes midnight.

    So are those of a sensor that reads only after that, as a grab sample does.
    """
    group = (
        np.unique(series, return_inverse=True)[1] if len(series) else np.zeros(len(seconds), int)
    )
    groups, counted_on = (
        [np.flatnonzero(group == at) for at in range(group.max() + 1)],
        seconds.copy(),
    )
    for own in groups:
        counted_on[own] = _counted_on(seconds[own])
    first = counted_on[group == group[0]].min()
    earlier_by = 0 if counted_on.max() >= DAY else _CLOCK_GOES_BACK
    for own in (own for own in groups if counted_on[own].max() < first - earlier_by):
        counted_on[own] += DAY
    if counted_on.max() >= DAY:
        sheet.notify(
            None,
            "took the times to run on past midnight. If they are all of one day, give their date.",
        )
    return counted_on


def _counted_on(seconds: Floats) -> Floats:
    """One sensor's, if they are in order either way round. Otherwise they stay as they are."""
    for order in (1, -1):
        own = seconds[::order]
        own = own + DAY * np.cumsum(np.diff(own, prepend=own[0]) <= -_CLOCK_GOES_BACK)
        if np.all(np.diff(own) >= 0):
            return own[::order]
    return seconds


def _numbered(sheet: Sheet, numbers: Floats, title: str) -> Times:
    """In the unit that the heading names, or else in the likeliest."""
    stated = heading_unit(sheet, None, title, TIME)
    low, high = _SPREADSHEET_DAYS
    if not stated.text and low < numbers.min() <= numbers.max() < high and np.any(numbers % 1):
        sheet.notify(None, "read the times as a spreadsheet's dates, in days.")
        return _since(_SPREADSHEET_ORIGIN, numbers * DAY)
    earliest, latest = _UNIX_SECONDS
    for seconds in (numbers / per_second for per_second in (1, 1e3, 1e6, 1e9)):
        if earliest < seconds.min() <= seconds.max() < latest:
            sheet.notify(
                None,
                "read the times as Unix times, and so in UTC. The model's clock should be that too.",
            )
            return _since(_UNIX_ORIGIN, seconds)
    if numbers.max() > earliest:
        raise sheet.error(
            None,
            f"has the time {numbers.max():.15g}, which is neither a date nor a time since the start.",
        )
    size = stated.size
    if not stated.text:
        unit = "seconds" if numbers.max() > _MOST_HOURS else "hours"
        sheet.notify(
            None,
            f'read the times as {unit} since the start. For another unit, head them like "time (min)".',
        )
        size = Duration.units[unit]
    return Times((numbers * size).round(), is_clock=False)


def _since(origin: date, seconds: Floats) -> Times:
    days = int(seconds.round().min() // DAY)
    return Times(seconds.round() - days * DAY, True, origin + timedelta(days))
