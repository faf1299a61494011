"""Chama's tables other than its impacts: detection times, their statistics, coverage, and the signal."""

import json
import re
from contextlib import suppress
from decimal import Decimal

from problems.io.sheets.schema import Role
from problems.io.sheets.sheet import Row, Sheet, heading
from problems.io.sheets.value_sheets import scenario_name
from problems.io.tables.spreadsheets.named_columns import (
    IMPACTS,
    NamedColumns,
    header_for,
    names_role,
)

_SIGNAL = (Role("t", aliases=("time",)), Role("node"), Role("x"), Role("y"), Role("z"))
_SENSOR = Role("location", aliases=("sensor",), required=True)
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")
_ITEM = re.compile(r"""'(.*?)'(?=[\s,]|$)|"(.*?)"(?=[\s,]|$)|(\([^()]*\))|([^\s,;]+)""")
_LIST = re.compile(r"(?:<\w+>\s*|\w+\()?\[(.*)\][^\]]*|[({](.*)[)}]", re.DOTALL)
_TIME = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)


def refuse_signal(sheet: Sheet) -> None:
    header = header_for(sheet, _SIGNAL)
    names = [heading(title) for title in header.cells]
    firsts = [row.cells[0] for row in sheet.rows if row.line > header.line]
    names_the_rows = names[:1] == ["node"] and len(set(firsts)) == len(
        firsts
    )  # of a matrix with a location T
    is_placed = ("node" in names and not names_the_rows) or {"x", "y", "z"} <= set(names)
    if is_placed and ("t" in names or "time" in names) and "scenario" not in names:
        raise sheet.error(
            header,
            "this is Chama's signal table, which holds concentrations over time and no detections. Pass it through "
            "chama.impact.extract_detection_times and give the result, or give the .inp file to have it simulated.",
        )


def with_first_times(table: NamedColumns) -> NamedColumns:
    """Gives a table of detection times, or of their statistics, the column `time`."""
    if "time" in table:
        return table
    if all(name in table for name in ("min", "mean", "median", "max")):
        table.sheet.notify(table.header, 'the column "Min" is taken as the time of detection.')
        firsts, source = [table.text(row, "min") for row in table.rows], "min"
        names = ["" if name == "count" else name for name in table.names]
    elif listed := _column_of_lists(table, "detection times"):
        table.sheet.notify(
            table.header, "a sensor detects a scenario at the earliest time of its list."
        )
        firsts, source = [_earliest(table, row, listed) for row in table.rows], listed
        names = ["" if name == listed else name for name in table.names]
    else:
        return table

    def extended(row: Row, cell: str) -> Row:
        return Row(row.line, [*map(row.cell, range(len(names))), cell])

    rows = [extended(row, first) for row, first in zip(table.rows, firsts, strict=True)]
    return NamedColumns(
        table.sheet, extended(table.header, table.title(source)), [*names, "time"], rows
    )


def find_coverage(sheet: Sheet) -> tuple[NamedColumns, list[str]] | None:
    """A table of `Sensor` and `Coverage` as one row for each detection; and all its sensors, covering or not."""
    header = header_for(sheet, [_SENSOR, Role("coverage")])
    first_row = next((row for row in sheet.rows if row.line > header.line), header)
    has_lists = names_role(header, Role("coverage")) or any("[" in cell for cell in first_row.cells)
    if not names_role(header, _SENSOR) or not has_lists:
        return None
    table = NamedColumns.of(sheet, [_SENSOR, IMPACTS])
    listed = _column_of_lists(table, "coverage")
    if not listed:
        return None
    sensors: dict[str, Row] = {}
    rows = []
    for row in table.rows:
        sensor = table.text(row, "location")
        if not sensor or sensor in sensors:
            raise sheet.error(
                row, f'sensor "{sensor}" is listed twice.' if sensor else "the sensor is missing."
            )
        sensors[sensor] = row
        covered = dict.fromkeys(map(scenario_name, _items(table, row, listed)))
        rows += [Row(row.line, [scenario, sensor]) for scenario in covered]
    return NamedColumns(sheet, table.header, ["scenario", "location"], rows), list(sensors)


def _column_of_lists(table: NamedColumns, usual: str) -> str | None:
    others = (name for name in table.names if name not in ("scenario", "location", "source", ""))
    return (
        usual
        if usual in table
        else next((name for name in others if _holds_lists(table, name)), None)
    )


def _holds_lists(table: NamedColumns, name: str) -> bool:
    return bool(table.rows) and all("[" in table.text(row, name) for row in table.rows)


def _items(table: NamedColumns, row: Row, name: str) -> list[str]:
    """A list as Python, NumPy or pandas prints it. Nothing in it is ever run."""
    cell = table.text(row, name)
    if cell.startswith('["'):
        with suppress(ValueError, RecursionError):
            return [str(item) for item in json.loads(cell)]
    cell = _NUMPY_SCALAR.sub(r"\1", cell)
    brackets = _LIST.fullmatch(cell)
    if not brackets and "[" in cell:
        raise table.sheet.error(row, f"the list under {table.title(name)} has no closing bracket.")
    items = [
        "".join(groups)
        for groups in _ITEM.findall((brackets[1] or brackets[2] or "") if brackets else cell)
    ]
    if "..." in items:
        raise table.sheet.error(
            row,
            f'the list under {table.title(name)} was cut short with "..." when it was saved. '
            "Apply .map(list) to that column before to_csv, or pass the DataFrame itself.",
        )
    return items


def _earliest(table: NamedColumns, row: Row, name: str) -> str:
    """Without a decimal mark, since a list has points whatever the other cells have. An empty list is "never"."""
    items = _items(table, row, name)
    for item in items:
        if not _TIME.fullmatch(item):
            raise table.sheet.error(
                row, f'the detection time "{item}" is not a number of zero or more.'
            )
    if not items:
        return "never"
    _, digits, exponent = min(map(Decimal, items)).as_tuple()
    return f"{''.join(map(str, digits))}e{exponent}"
