"""Tables with one row for each detection: our own CSV export, and Chama's `Scenario,Sensor,Impact`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from problems.io.sheets.measures import TIME
from problems.io.sheets.numbers import is_number
from problems.io.sheets.quantities import report_conversion
from problems.io.sheets.resolver import Fit, heading_fit
from problems.io.sheets.sheet import Row, Sheet, heading
from problems.io.tables.assemble import assemble
from problems.io.tables.horizon import Horizon
from problems.io.tables.options import TableOptions
from problems.io.tables.spreadsheets.named_columns import (
    ABOUT_A_SCENARIO,
    DETECTION_TIME,
    IMPACT_MEASURES,
    IMPACTS,
    LOCATION,
    SCENARIO,
    NamedColumns,
    header_for,
    names_role,
)
from problems.io.tables.spreadsheets.never import (
    ABSENT,
    ENDLESS,
    in_minutes,
    quoted,
    same_cell,
    seconds_in_unit,
)
from problems.io.tables.spreadsheets.scenario_table import (
    Described,
    describe_scenarios,
    read_described,
    scenario_names,
)
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, figure
from problems.table import Impact, ImpactTable

_NOT_IMPACTS = ("scenario", "location", "source", "start", "weight", "undetected", "")
_NO_LOCATION = ("", "__DUMMY_SENSOR_UNDETECTED__")
_ROLES = (SCENARIO, LOCATION, DETECTION_TIME, *ABOUT_A_SCENARIO, IMPACTS)


class _ListingRows(NamedTuple):
    """The rows of a listing, by what they say."""

    first: dict[str, Row]  # of each scenario
    found: dict[tuple[str, str], Row]  # by scenario and location
    missed: dict[str, Row]  # a scenario's undetected impacts
    locations: list[str]


def find_listing(sheet: Sheet) -> NamedColumns | None:
    """Words such as `node` head its columns only beside a time or an impact, since a matrix may have them too."""
    header = header_for(sheet, _ROLES)
    fits = [
        max((heading_fit(title, role) for title in header.cells), default=Fit.NONE)
        for role in (SCENARIO, LOCATION)
    ]
    has_an_impact = any(
        heading(title) in ("impact", "detection time", "detection times") for title in header.cells
    )
    least_fit = Fit.SYNONYM if has_an_impact or names_role(header, DETECTION_TIME) else Fit.NAME
    return NamedColumns.of(sheet, _ROLES) if min(fits) >= least_fit else None


def read_listing(
    table: NamedColumns,
    about: Sheet | None,
    options: TableOptions,
    horizon: Horizon,
    locations: Sequence[str] = (),
) -> ImpactTable:
    """`about` is Chama's table of scenarios. `locations` need not detect anything."""
    impact_names = [
        name for name in table.names if name not in _NOT_IMPACTS and _is_impact(table, name)
    ]
    rows = _sorted_rows(table, impact_names, options.never)
    own, described = Described(table, rows.first), None if about is None else read_described(about)
    names = scenario_names(own, described)
    sources = [own, *([described] if described else [])]
    impacts = {name: _impact(name, rows, names, sources, options, horizon) for name in impact_names}
    position = {name: at for at, name in enumerate(names)}
    index = {name: at for at, name in enumerate(locations or rows.locations)}
    if not index:
        raise table.sheet.error(
            None, "names no location, so nothing is detected and there is nowhere to put a sensor."
        )
    pairs = [(position[scenario], index[location]) for scenario, location in rows.found]
    return assemble(
        Path(table.sheet.path).name, list(index), describe_scenarios(names, sources), pairs, impacts
    )


def _is_impact(table: NamedColumns, name: str) -> bool:
    if name == "time":
        return any(
            table.text(row, name) for row in table.rows
        )  # we export bare detections with it empty
    if name != "impact" and not any(is_number(table.text(row, name)) for row in table.rows):
        notify(f'Ignored the column "{name}", which holds no number.')
        return False
    return True


def _sorted_rows(table: NamedColumns, impact_names: list[str], never: str | None) -> _ListingRows:
    sheet, marks = table.sheet, _undetected_marks(table, never)
    first: dict[str, Row] = {}
    listed: dict[tuple[str, str], Row] = {}
    for row in table.rows:
        scenario, location = table.scenario(row), table.text(row, "location")
        key = scenario, "" if location in marks else location
        if not scenario:
            raise sheet.error(row, "the scenario is missing.")
        if key in listed:
            raise sheet.error(
                row,
                f'scenario "{scenario}" lists "{location}" again, after line {listed[key].line}.',
            )
        first.setdefault(scenario, row)
        listed[key] = row
    if not first:
        raise sheet.error(None, "has no rows under its header.")
    missed = {
        scenario: listed.pop((scenario, "")) for scenario in first if (scenario, "") in listed
    }

    def says_never(row: Row) -> bool:
        cells = (table.text(row, name) for name in impact_names)
        return any(cell.casefold() in ENDLESS or same_cell(cell, never) for cell in cells)

    found = {key: row for key, row in listed.items() if not says_never(row)}
    if len(found) < len(listed):
        row = next(row for key, row in listed.items() if key not in found)
        count = counted(len(listed) - len(found), "row")
        sheet.notify(
            row, f'the value stands for "never", so there is no detection in {count} like this one.'
        )
    return _ListingRows(
        first, found, missed, list(dict.fromkeys(location for _, location in listed))
    )


def _undetected_marks(table: NamedColumns, never: str | None) -> set[str]:
    """What stands in place of the sensor on a scenario's undetected row. A table has one way to say so."""
    cells = dict.fromkeys(table.text(row, "location") for row in table.rows)
    if any(mark in cells for mark in _NO_LOCATION) or never == "empty":
        return set(_NO_LOCATION)
    marks = [
        cell for cell in cells if same_cell(cell, "-1") or cell.casefold() in (*ABSENT, "dummy")
    ]
    if marks:
        table.sheet.notify(
            None,
            f"rows with the sensor {quoted(marks)} are read as the undetected impacts. "
            "If that is a location, give --never empty.",
        )
    return set(marks)


def _impact(
    name: str,
    rows: _ListingRows,
    names: list[str],
    sources: list[Described],
    options: TableOptions,
    horizon: Horizon,
) -> Impact:
    """An undetected row counts first, then a column of undetected impacts, and then the options."""
    table = sources[0].table
    is_main = (
        name != "time" or "impact" not in table
    )  # whether "Undetected Impact" is about this column
    size = _size_of_unit(table, name, options)
    stated = {scenario: row for scenario, row in rows.missed.items() if table.text(row, name)}
    given = dict(
        zip(stated, _converted(name, table.numbers(list(stated.values()), name), size), strict=True)
    )
    for source in (source for source in sources if is_main and "undetected" in source.table):
        column = _undetected_column(source, name, size)
        if any(
            not math.isclose(column.get(scenario, value), value)
            for scenario, value in given.items()
        ):
            source.table.sheet.notify(
                None,
                f"its undetected impacts differ from those that {table.sheet.path} gives first, which are used.",
            )
        given = column | given
    detected = _converted(name, table.numbers(list(rows.found.values()), name), size)
    is_alone = not any(other not in (*_NOT_IMPACTS, "time") for other in table.names)
    rest = None
    if options.undetected is not None and (name != "time" or is_alone):
        rest = _converted(name, options.undetected, size)
    if rest is None:
        largest = max([detected.max(initial=0), *given.values()])
        rest = horizon.undetected(largest) if name == "time" else largest
        if len(given) < len(names):
            option = "--horizon" if name == "time" else "--undetected or --scenario-table"
            notify(
                f"No undetected {name} is given for {counted(len(names) - len(given), 'scenario')}, "
                f"so it is taken as {figure(rest)}. Set it with {option}."
            )
    return Impact(detected, np.array([given.get(scenario, rest) for scenario in names], np.float64))


def _undetected_column(source: Described, name: str, size: float) -> dict[str, float]:
    """Read "Undetected Impact", which is in the unit of the impact `name` unless its own heading states another."""
    measure = TIME if name == "time" else IMPACT_MEASURES.get(name)
    if measure is not None and (own := source.table.unit("undetected", measure)).text:
        size = own.size
    values = source.table.numbers(list(source.rows.values()), "undetected")
    return dict(zip(source.rows, _converted(name, values, size), strict=True))


def _converted(name: str, values: Any, size: float) -> Any:
    """Convert times to minutes, and other impacts to the base unit of their measure."""
    return in_minutes(values, size) if name == "time" else values * size


def _size_of_unit(table: NamedColumns, name: str, options: TableOptions) -> float:
    """Return the size of an impact's unit. That of a time is in seconds."""
    title = table.title(name)
    if name in IMPACT_MEASURES:
        unit = table.unit(name, IMPACT_MEASURES[name])
        report_conversion(table.sheet, table.header, f'"{title}"', unit, IMPACT_MEASURES[name])
        return unit.size
    if name != "time":
        return 1.0
    seconds = seconds_in_unit(table.sheet, table.header, title, options.time_unit)
    if seconds is None and heading(title) != "time":
        table.sheet.notify(
            table.header,
            f'the times under "{title}" are read as minutes. Chama keeps the unit of its signal, which from WNTR is '
            "seconds: then give --time-unit s.",
        )
    return seconds or 60.0
