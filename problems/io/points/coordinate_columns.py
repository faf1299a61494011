"""Reads the points of a sheet from X and Y, longitude and latitude, or well-known text."""

import math
import re
from collections.abc import Collection, Sequence

import numpy as np

from problems.io.points.register import Coordinates, Register
from problems.io.sheets.resolver import Body, assign, best_heading_fit, find_header
from problems.io.sheets.schema import Column, Role, Schema, has_an_amount
from problems.io.sheets.sheet import Sheet
from problems.support.parsing.numerals import fitting_marks, undecorated, with_point

DEGREES = "EPSG:4326"
# Matches `POINT (3 4)` or `SRID=27700;POINT Z (3 4 0)`, and captures the SRID, X and Y.
_WKT_POINT = re.compile(
    r"(?:SRID=(\d+);)?\s*POINT\s*Z?M?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE
)
# Matches `0.12° W`, `51.5N` or a plain `51.5`, and captures the number and the hemisphere.
_WITH_HEMISPHERE = re.compile(r"([^°]*?)\s*°?\s*([NSEW]?)")
_MISSING = ("", "-", "na", "n/a", "nan", "null", "none", "<null>")


def _holds_numbers(column: Column) -> bool:
    cells = [cell for cell in column.sample if cell.casefold() not in _MISSING]
    return bool(cells) and 2 * sum(any(map(str.isdigit, cell)) for cell in cells) >= len(cells)


def _holds_points(column: Column) -> bool:
    return any(map(_WKT_POINT.fullmatch, column.sample))


def _axis(name: str, synonyms: Collection[str], hint: str) -> Role:
    return Role(
        name,
        synonyms=synonyms,
        hint=hint,
        holds=_holds_numbers,
        cells_first=True,
        noun=f"{name} coordinate",
    )


# The hints match headings such as "point x", "xcoord", "gps lat" and "the geom".
_ROLES = (
    _axis(
        "x",
        ("easting", "eastings", "east", "rechtswert", "este"),
        r"\b(x|xcoord\w*|coordx|easting)\b",
    ),
    _axis(
        "y",
        ("northing", "northings", "north", "hochwert", "norte"),
        r"\b(y|ycoord\w*|coordy|northing)\b",
    ),
    _axis(
        "longitude",
        ("lon", "long", "lng", "longitud", "längengrad"),
        r"\b(longitude|lon|lng)\b|^gps long$",
    ),
    _axis("latitude", ("lat", "latitud", "breitengrad"), r"\b(latitude|lat)\b"),
    Role(
        "geometry", hint=r"geom|wkt|^(shape|point|location)$", holds=_holds_points, cells_first=True
    ),
)
_SCHEMA = Schema(
    _ROLES,
    is_data=lambda row: has_an_amount(row) or any(map(_WKT_POINT.fullmatch, row.cells)),
    others=None,
)
# Each pair of roles implies a coordinate system, except that X and Y may be in any.
_PAIRS = {("x", "y"): "", ("longitude", "latitude"): DEGREES}


def register_in(sheet: Sheet) -> Register | None:
    """Return the rows of a sheet with their points, or None if the sheet has no coordinates."""
    if not _has_points(find_header(sheet, _SCHEMA, quietly=True)):
        return None
    body = find_header(sheet, _SCHEMA)
    body = body._replace(rows=[row for row in body.rows if not set(row.cells) <= {"", "-"}])
    columns = assign(body, _SCHEMA)
    readings: list[Coordinates] = []
    used: list[int] = []
    faults: dict[int, str] = {}
    for (x_role, y_role), crs in _PAIRS.items():
        if x_role in columns and y_role in columns:
            pairs = list(zip(columns[x_role].cells, columns[y_role].cells, strict=True))
            readings += _readings(body, pairs, crs, faults)
            used += [columns[x_role].index, columns[y_role].index]
    if "geometry" in columns:
        matches = [_WKT_POINT.fullmatch(cell) for cell in columns["geometry"].cells]
        crs = next((f"EPSG:{match[1]}" for match in matches if match and match[1]), "")
        pairs = [(match[2], match[3]) if match else ("", "") for match in matches]
        readings += _readings(body, pairs, crs, faults)
        used.append(columns["geometry"].index)
    if not readings:
        return None
    return Register(body, readings, used, faults)


def _has_points(body: Body) -> bool:
    """Tell whether a sheet has both headings of a pair of axes, or a column of well-known text."""
    titles = body.header.cells if body.header else []
    named = {role.name for role in _ROLES if best_heading_fit(titles, role)}
    if "geometry" in named and any(map(_holds_points, body.columns())):
        return True
    return any(named.issuperset(pair) for pair in _PAIRS)


def _readings(
    body: Body, pairs: Sequence[tuple[str, str]], crs: str, faults: dict[int, str]
) -> list[Coordinates]:
    """Read pairs of cells as points, once for each decimal mark that suits the most cells.

    The rows that cannot be read are added to `faults`.
    """
    cells = [_digits(cell) for pair in pairs for cell in pair]
    suited = {mark: sum(mark in fitting_marks(cell) for cell in cells) for mark in ".,"}
    marks = [mark for mark, count in suited.items() if count == max(suited.values())]
    if body.sheet.separator != "," and any("," in cell for cell in cells):
        # Try the comma first, since coordinates have decimals more often than grouped thousands.
        marks.reverse()
    readings = [np.array([_number(cell, mark) for cell in cells]).reshape(-1, 2) for mark in marks]
    for position, axis in np.argwhere(np.isnan(readings[0])).tolist():
        cell = pairs[position][axis]
        if cell.casefold() not in _MISSING:
            faults.setdefault(
                position, f'the coordinate "{cell}" is not a decimal number like the others.'
            )
    return [Coordinates(xy, crs) for xy in readings]


def _digits(cell: str) -> str:
    """Return a number without its decoration: `0.12° W` is `-0.12`."""
    match = _WITH_HEMISPHERE.fullmatch(cell)
    if match is None:
        return cell
    digits = undecorated(match[1])
    if match[2] in ("S", "W"):
        return f"-{digits}"
    return digits


def _number(digits: str, mark: str) -> float:
    if mark not in fitting_marks(digits):
        return math.nan
    try:
        return float(with_point(digits, mark))
    except ValueError:
        return math.nan
