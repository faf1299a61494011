"""Finds the columns of tables that have a row for each detection, sensor or scenario."""

from collections.abc import Sequence

import numpy as np

from problems.io.sheets.measures import (
    COUNT,
    LENGTH,
    MASS,
    RELATIVE,
    TIME,
    VOLUME,
    QuantityKind,
    Unit,
)
from problems.io.sheets.numbers import NumberReader, is_number
from problems.io.sheets.resolver import (
    Fit,
    assign,
    best_heading_fit,
    find_header,
    heading_fit,
    heading_unit,
)
from problems.io.sheets.schema import Column, Role, Schema, id_role
from problems.io.sheets.sheet import Row, Sheet, heading
from problems.io.sheets.value_sheets import scenario_name
from problems.support.compute.arrays import Floats

SCENARIO = Role(
    "scenario",
    aliases=("entity", "scenario id"),
    synonyms=("event", "event id", "incident", "incident id"),
    required=True,
)
LOCATION = Role(
    "location",
    aliases=("sensor", "sensor id", "location id"),
    synonyms=("node", "node id", "junction", "junction id", "site", "site id"),
    required=True,
)
DETECTION_TIME = Role("time", aliases=("t",), measure=TIME)
ABOUT_A_SCENARIO = (
    Role("source"),
    Role("start", measure=TIME),
    Role("weight", aliases=("probability",), measure=RELATIVE),
    Role("undetected", aliases=("undetected impact",), noun="undetected impact"),
)
# The objectives of these names show a unit, so a column in another unit is converted.
IMPACT_MEASURES = {
    "mass": MASS,
    "volume": VOLUME,
    "extent": LENGTH,
    "population": COUNT,
    "affected": COUNT,
}
_ANY_ID = id_role(None)


def _holds_numbers_or_lists(column: Column) -> bool:
    return any(is_number(cell) or "[" in cell for cell in column.cells)


# Every other column that has a heading and holds numbers is an impact.
IMPACTS = Role(
    "impact",
    aliases=(*IMPACT_MEASURES, "detection times", "coverage"),
    hint=r".",
    unless=lambda title: heading_fit(title, _ANY_ID) or heading(title) in ("index", "unnamed: 0"),
    holds=_holds_numbers_or_lists,
    many=True,
)
_TEXT_COLUMNS = ("scenario", "location", "source", "")


class NamedColumns:
    """The rows under a header, with a name for each column.

    A column is named after its role, except that an impact is named after its own heading.
    """

    def __init__(self, sheet: Sheet, header: Row, names: list[str], rows: list[Row]) -> None:
        """Wrap rows whose columns have these `names`. An unused column has an empty name."""
        self.sheet = sheet
        self.header = header
        self.names = names
        self.rows = rows
        self._index = {name: column for column, name in enumerate(names)}
        numeric = [column for name, column in self._index.items() if name not in _TEXT_COLUMNS]
        self._reader = NumberReader(sheet, (row.cell(column) for column in numeric for row in rows))

    @classmethod
    def of(cls, sheet: Sheet, roles: Sequence[Role]) -> "NamedColumns":
        """Resolve the columns of a sheet whose header is known to name its required roles."""
        body = find_header(sheet, _header_schema(roles))
        columns = assign(body, Schema(roles))
        assert body.header is not None
        names = [""] * len(body.columns())
        for role, found in columns.found.items():
            for column in found:
                name = heading(column.title) if role == IMPACTS.name else role
                if name in names:
                    raise sheet.error(body.header, f'two columns are named "{name}".')
                names[column.index] = name
        return cls(sheet, body.header, names, body.rows)

    def __contains__(self, name: str) -> bool:
        return name in self._index

    def text(self, row: Row, name: str) -> str:
        """Return a row's cell in the named column, or "" if there is no such column."""
        return row.cell(self._index.get(name))

    def title(self, name: str) -> str:
        """Return the heading as the file has it."""
        return self.text(self.header, name)

    def unit(self, name: str, measure: QuantityKind) -> Unit:
        return heading_unit(self.sheet, self.header, self.title(name), measure)

    def scenario(self, row: Row) -> str:
        return scenario_name(self.text(row, "scenario"))

    def numbers(self, rows: list[Row], name: str) -> Floats:
        """Return the numbers as they are written, without converting their unit."""
        return np.array([self._reader.read(row, self.text(row, name), name) for row in rows])


def header_for(sheet: Sheet, roles: Sequence[Role]) -> Row:
    """Return the header that these roles would have, or an empty row, without any notice."""
    return find_header(sheet, _header_schema(roles), quietly=True).header or Row(0, [])


def names_role(header: Row, role: Role) -> bool:
    """Tell whether any heading of a header fits a role."""
    return best_heading_fit(header.cells, role) != Fit.NONE


def _header_schema(roles: Sequence[Role]) -> Schema:
    """Make the schema for finding a header. It omits impacts, since any word can head one."""
    return Schema([role for role in roles if role is not IMPACTS])
