"""Tables with one row for each detection: our own CSV export, and Chama's `Scenario,Sensor,Impact`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.files import AnyPath
from problems.sparing import Kind
from problems.tables.assemble import assemble, plain_scenarios, with_sources
from problems.tables.cells import are_numbers, write_csv, written_rows
from problems.tables.numbers import NumberReader, is_number
from problems.tables.sheet import Row, Sheet, heading
from problems.tables.table import Impact, ImpactTable
from problems.wording import counted, figure

_ALIASES = {"sensor": "location", "probability": "weight", "undetected impact": "undetected", "t": "time"}
_NOT_IMPACTS = ("scenario", "location", "source", "start", "weight", "undetected", "", "index", "unnamed: 0")
_NO_LOCATION = ("", "__DUMMY_SENSOR_UNDETECTED__")
_HEADER_WITHIN = 20  # rows
_LEADING = ["scenario", "source", "start", "location"]  # the columns that we write before the impacts


def find_header(sheet: Sheet, *needed: str) -> tuple[dict[str, int], list[Row]] | None:
    """The columns by name, and the rows under them."""
    for at, row in enumerate(sheet.rows[:_HEADER_WITHIN]):
        names = [_ALIASES.get(heading(cell), heading(cell)) for cell in row.cells]
        if all(name in names for name in needed):
            repeated = [name for name in names if name and names.count(name) > 1]
            if repeated:
                raise sheet.error(row, f'two columns are named "{repeated[0]}".')
            body = [other for other in sheet.rows[at + 1 :] if other.cells != row.cells]
            for other in body:
                if any(other.cells[len(names) :]):
                    raise sheet.error(
                        other, f"has more cells than the header's {len(names)}. Is there a stray separator?"
                    )
            return {name: column for column, name in enumerate(names)}, body
    return None


class _Columns:
    """The numbers of a sheet, column by column."""

    def __init__(self, sheet: Sheet, columns: dict[str, int], rows: list[Row]) -> None:
        self.sheet, self.columns, self.rows = sheet, columns, rows
        numeric = [at for name, at in columns.items() if name not in ("scenario", "location", "source", "")]
        self._reader = NumberReader(sheet, (row.cell(at) for at in numeric for row in rows))

    def text(self, row: Row, name: str) -> str:
        return row.cell(self.columns.get(name))

    def numbers(self, rows: list[Row], name: str) -> Floats:
        return np.array([self._reader.read(row, self.text(row, name), name) for row in rows])


def read_listing(sheet: Sheet, about: Sheet | None, undetected: float | None, horizon: float) -> ImpactTable:
    """`about` is Chama's table of scenarios; `undetected` and `horizon` (minutes) fill in what neither gives."""
    header = find_header(sheet, "scenario", "location")
    assert header is not None
    table, described = _Columns(sheet, *header), _described(about)
    first: dict[str, Row] = {}
    found: dict[tuple[str, str], Row] = {}
    for row in table.rows:
        scenario, location = table.text(row, "scenario"), table.text(row, "location")
        key = scenario, "" if location in _NO_LOCATION else location
        if not scenario:
            raise sheet.error(row, "the scenario is missing.")
        if key in found:
            raise sheet.error(row, f'scenario "{scenario}" lists "{location}" again, after line {found[key].line}.')
        first.setdefault(scenario, row)
        found[key] = row
    if not first:
        raise sheet.error(None, "has no rows under its header.")
    names = _scenario_names(table, first, described)
    missed = {scenario: found.pop((scenario, "")) for scenario in first if (scenario, "") in found}
    impacts, notices = {}, []
    for name in (name for name in table.columns if name not in _NOT_IMPACTS):
        if name not in ("time", "impact") and not any(is_number(table.text(row, name)) for row in table.rows):
            notices.append(f'Ignored the column "{name}", which holds no number.')
            continue
        if name == "time" and not any(table.text(row, name) for row in table.rows):
            continue  # as we export a table of bare detections
        detected = table.numbers(list(found.values()), name)
        stated = {scenario: row for scenario, row in missed.items() if table.text(row, name)}
        given = dict(zip(stated, table.numbers(list(stated.values()), name), strict=True))
        for source, rows in ((table, first), *([described] if described else [])):
            if "undetected" in source.columns and (name != "time" or "impact" not in table.columns):
                given = dict(zip(rows, source.numbers(list(rows.values()), "undetected"), strict=True)) | given
        largest = max([detected.max(initial=0), *given.values()])
        rest = max(horizon, largest) if name == "time" else largest if undetected is None else undetected
        if len(given) < len(names) and (name == "time" or undetected is None):
            option = "--horizon" if name == "time" else "--undetected or --scenario-table"
            notices.append(
                f"No undetected {name} is given for {counted(len(names) - len(given), 'scenario')}, "
                f"so it is taken as {figure(rest)}. Set it with {option}."
            )
        impacts[name] = Impact(detected, np.array([given.get(scenario, rest) for scenario in names]))
    scenarios = plain_scenarios(names)
    for source, rows in ((table, first), *([described] if described else [])):
        if len(rows) == len(names):
            ordered = [rows[name] for name in names]
            if "weight" in source.columns:
                scenarios = scenarios._replace(weight=source.numbers(ordered, "weight"))
            if "source" in source.columns:
                start = source.numbers(ordered, "start") if "start" in source.columns else scenarios.start
                scenarios = with_sources(scenarios, [source.text(row, "source") for row in ordered], start)
    position = {name: at for at, name in enumerate(names)}
    locations = {name: at for at, name in enumerate(dict.fromkeys(location for _, location in found))}
    if not locations:
        raise sheet.error(None, "names no location, so nothing is detected and there is nowhere to put a sensor.")
    pairs = [(position[scenario], locations[location]) for scenario, location in found]
    return assemble(Path(sheet.path).name, list(locations), scenarios, pairs, impacts, notices)


def _described(about: Sheet | None) -> tuple[_Columns, dict[str, Row]] | None:
    if about is None:
        return None
    header = find_header(about, "scenario")
    if header is None:
        raise about.error(None, 'needs a header: "Scenario", with "Undetected Impact" or "Probability".')
    table, rows = _Columns(about, *header), {}
    for row in table.rows:
        if table.text(row, "scenario") in rows:
            raise about.error(row, f'scenario "{table.text(row, "scenario")}" is listed twice.')
        rows[table.text(row, "scenario")] = row
    return table, rows


def _scenario_names(
    table: _Columns, first: dict[str, Row], described: tuple[_Columns, dict[str, Row]] | None
) -> list[str]:
    """Chama lists a scenario that nothing detects only in its table of scenarios."""
    if described is None:
        return list(first)
    for name, row in first.items():
        if name not in described[1]:
            raise table.sheet.error(row, f'scenario "{name}" is not in {described[0].sheet.path}.')
    return list(described[1])


def write_listing(table: ImpactTable, path: AnyPath) -> None:
    """`scenario,source,start,location,time`, the other impacts, and `weight` if scenarios differ in it."""
    scenarios = table.scenarios
    names = ["time", *(name for name in table.impacts if name != "time")]
    weighted = bool(np.any(scenarios.weight != 1))

    def rows() -> Iterator[list[Any]]:
        for at, name in enumerate(table.scenario_names):
            span = slice(table.offsets[at], table.offsets[at + 1])
            lead = [name, scenarios.sources[scenarios.source[at]], *_shortest(scenarios.start[at : at + 1])]
            locations = [*(table.locations[location] for location in table.location[span]), ""]
            columns = [
                [*_shortest(it.detected[span]), *_shortest(it.undetected[at : at + 1])] if it else [""] * len(locations)
                for it in map(table.impacts.get, names)
            ]
            tail = [float(scenarios.weight[at])] if weighted else []
            yield from ([*lead, *cells, *tail] for cells in zip(locations, *columns, strict=True))

    ascii_only = "".join([*table.locations, *scenarios.sources, *(scenarios.names or ()), *names]).isascii()
    write_csv(path, [*_LEADING, *names, *(["weight"] if weighted else [])], rows(), ascii_only)


def _is_as_written(path: Path) -> bool:
    rows = written_rows(path)
    header, lead = next(rows, []), len(_LEADING)
    return header[: lead + 1] == [*_LEADING, "time"] and all(
        len(row) == len(header) and row[2] and are_numbers([row[2], *row[lead:]]) for row in rows
    )


LISTING = Kind("a table of scenarios", _is_as_written)


def _shortest(values: Floats) -> list[Any]:
    """Whole numbers without a point, and others with no more digits than their precision holds."""
    return [int(value) if value.is_integer() else value for value in values]
