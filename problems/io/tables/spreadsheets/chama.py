"""Converts Chama's tables of detection times, of their statistics and of coverage to listings.

Chama's impact table is already a listing. Its signal table holds no detections, and is refused.
"""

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
# Matches a number or a name as NumPy 2 prints it, such as `np.float64(3.0)`.
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")
# Matches one item of a list: `'S 1'`, `"S 1"`, a tuple such as `('S1',)`, or a bare word.
_ITEM = re.compile(r"""'(.*?)'(?=[\s,]|$)|"(.*?)"(?=[\s,]|$)|(\([^()]*\))|([^\s,;]+)""")
# Matches `[1, 2]`, `array([1, 2], dtype=int)`, `<StringArray> ['S1'] Length: 1`, `(1, 2)` or `{1}`.
_LIST = re.compile(r"(?:<\w+>\s*|\w+\()?\[(.*)\][^\]]*|[({](.*)[)}]", re.DOTALL)
# Matches a time that is not negative, such as `30`, `.5` or `1.2e+03`.
_TIME = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)


def refuse_signal(sheet: Sheet) -> None:
    """Raise an InputError for Chama's signal table, which would otherwise pass as a matrix."""
    header = header_for(sheet, _SIGNAL)
    names = [heading(title) for title in header.cells]
    first_cells = [row.cells[0] for row in sheet.rows if row.line > header.line]
    # A matrix may head its rows "node" and have a location named T, but its rows do not repeat.
    could_be_matrix = names[:1] == ["node"] and len(set(first_cells)) == len(first_cells)
    has_places = ("node" in names and not could_be_matrix) or {"x", "y", "z"} <= set(names)
    has_times = "t" in names or "time" in names
    if has_places and has_times and "scenario" not in names:
        raise sheet.error(
            header,
            "this is Chama's signal table, which holds concentrations over time and no "
            "detections. Pass it through chama.impact.extract_detection_times and give the "
            "result, or give the .inp file to have it simulated.",
        )


def with_first_times(table: NamedColumns) -> NamedColumns:
    """Add the column `time` to a table of lists of detection times, or of their statistics."""
    if "time" in table:
        return table
    if all(name in table for name in ("min", "mean", "median", "max")):
        table.sheet.notify(table.header, 'the column "Min" is taken as the time of detection.')
        times = [table.text(row, "min") for row in table.rows]
        return _with_time_column(table, times, table.title("min"), dropped="count")
    if list_column := _column_of_lists(table, "detection times"):
        table.sheet.notify(
            table.header, "a sensor detects a scenario at the earliest time of its list."
        )
        times = [_earliest(table, row, list_column) for row in table.rows]
        return _with_time_column(table, times, table.title(list_column), dropped=list_column)
    return table


def _with_time_column(
    table: NamedColumns, times: list[str], title: str, dropped: str
) -> NamedColumns:
    """Append a column of times under the heading `title`, and stop using the column `dropped`."""
    names = ["" if name == dropped else name for name in table.names]

    def extended(row: Row, cell: str) -> Row:
        return Row(row.line, [*map(row.cell, range(len(names))), cell])

    rows = [extended(row, time) for row, time in zip(table.rows, times, strict=True)]
    return NamedColumns(table.sheet, extended(table.header, title), [*names, "time"], rows)


def find_coverage(sheet: Sheet) -> tuple[NamedColumns, list[str]] | None:
    """Convert a table of `Sensor` and `Coverage` to a listing, or return None for any other.

    The second result names all the sensors, including those that cover nothing.
    """
    header = header_for(sheet, [_SENSOR, Role("coverage")])
    first_row = next((row for row in sheet.rows if row.line > header.line), header)
    has_lists = names_role(header, Role("coverage")) or any("[" in cell for cell in first_row.cells)
    if not names_role(header, _SENSOR) or not has_lists:
        return None
    table = NamedColumns.of(sheet, [_SENSOR, IMPACTS])
    list_column = _column_of_lists(table, "coverage")
    if not list_column:
        return None
    sensors: dict[str, Row] = {}
    rows = []
    for row in table.rows:
        sensor = table.text(row, "location")
        if not sensor:
            raise sheet.error(row, "the sensor is missing.")
        if sensor in sensors:
            raise sheet.error(row, f'sensor "{sensor}" is listed twice.')
        sensors[sensor] = row
        covered = dict.fromkeys(map(scenario_name, _items(table, row, list_column)))
        rows += [Row(row.line, [scenario, sensor]) for scenario in covered]
    return NamedColumns(sheet, table.header, ["scenario", "location"], rows), list(sensors)


def _column_of_lists(table: NamedColumns, usual: str) -> str | None:
    """Return the `usual` name if the table has it, or else that of its first column of lists."""
    if usual in table:
        return usual
    for name in table.names:
        if name not in ("scenario", "location", "source", "") and _holds_lists(table, name):
            return name
    return None


def _holds_lists(table: NamedColumns, name: str) -> bool:
    return bool(table.rows) and all("[" in table.text(row, name) for row in table.rows)


def _items(table: NamedColumns, row: Row, name: str) -> list[str]:
    """Parse a list as Python, NumPy or pandas prints it, without evaluating anything."""
    cell = table.text(row, name)
    if cell.startswith('["'):
        with suppress(ValueError, RecursionError):
            return [str(item) for item in json.loads(cell)]
    cell = _NUMPY_SCALAR.sub(r"\1", cell)
    if brackets := _LIST.fullmatch(cell):
        cell = brackets[1] or brackets[2] or ""
    elif "[" in cell:
        raise table.sheet.error(row, f"the list under {table.title(name)} has no closing bracket.")
    items = ["".join(groups) for groups in _ITEM.findall(cell)]
    if "..." in items:
        raise table.sheet.error(
            row,
            f'the list under {table.title(name)} was cut short with "..." when it was saved. '
            "Apply .map(list) to that column before to_csv, or pass the DataFrame itself.",
        )
    return items


def _earliest(table: NamedColumns, row: Row, name: str) -> str:
    """Return the earliest time in a row's list, or "never" if the list is empty.

    The time is written without a decimal mark, as in `125e-1`, because a list always has points
    even if the other cells have commas.
    """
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
