"""Longitude and latitude, for a network whose coordinate system is known. It needs pyproj, of the `gis` extra."""

import re
import textwrap
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from problems.io.tables.places import Points, as_points
from problems.support.compute.arrays import Floats
from problems.support.files.atomic import is_file
from problems.support.files.text import read_text
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.table import ImpactTable

_LEEWAY = 3  # degrees beyond the area that a system is meant for
_LONGEST_NAME = 60  # characters; a .prj file's definition is far longer
_DECIMALS = 7  # about a centimetre


def definition_of(crs: str) -> str:
    """What a .prj file holds; any other text as it is."""
    names_a_file = is_file(crs) or crs.lower().endswith(".prj")
    return " ".join(line.strip() for line in read_text(crs).lines).strip() if names_a_file else crs


def _advice(crs: str) -> str:
    """ArcGIS shows the codes of its own systems as it does EPSG's."""
    import pyproj

    if code := re.fullmatch(r"(?:\w+:)?\s*(\d+)", crs):
        for authority in ("EPSG", "ESRI"):
            with suppress(pyproj.exceptions.CRSError):
                return f"Did you mean {authority}:{code[1]} ({pyproj.CRS.from_authority(authority, code[1]).name})?"
    return "Write it like EPSG:27700, or name a .prj file."


def system_named(crs: str, place: str) -> Any:
    try:
        import pyproj
    except ImportError:
        raise InputError(
            f'{place} needs pyproj. In Waterfront\'s folder, run: pip install ".[gis]".'
        ) from None
    try:
        system = pyproj.CRS.from_user_input(int(crs) if crs.isdecimal() else crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'{place}: "{_short(crs)}" is not a known coordinate system. {_advice(crs)}'
        ) from None
    if not (system.is_projected or system.is_geographic):
        raise InputError(f"{place}: {_called(crs, system)} does not give places on a map.")
    return system


def _short(crs: str) -> str:
    return textwrap.shorten(crs.replace("[", "[ "), _LONGEST_NAME, placeholder="…")


def _called(crs: str, system: Any) -> str:
    return str(system.name) if len(crs) > _LONGEST_NAME else f"{crs} ({system.name})"


def placed_in(table: ImpactTable, crs: str | None) -> ImpactTable:
    """With the system that --crs names, in place of any that the model does."""
    if crs is None:
        return table
    if table.network is None:
        notify(f"Ignored --crs: {table.origin} has no coordinates.")
        return table
    crs = definition_of(crs)
    _degrees(table.network.xy, crs, "--crs")
    return replace(table, network=table.network._replace(crs=crs))


def geographic_points(table: ImpactTable) -> Points | None:
    """None, with a notice, if the system is not known or cannot be used here."""
    if table.network is None:
        return None
    if not table.network.crs:
        notify(
            "The GeoJSON has the model's own coordinates, which a GIS takes for degrees. Name their system with --crs."
        )
        return None
    try:
        degrees = _degrees(table.network.xy, table.network.crs, f"the projection of {table.origin}")
    except InputError as error:
        notify(f"GeoJSON stays in the model's own coordinates, since {error}")
        return None
    return as_points(table.locations, degrees.round(_DECIMALS))


def _degrees(xy: Floats, crs: str, place: str) -> Floats:
    system = system_named(crs, place)
    import pyproj

    try:
        degrees = np.column_stack(
            pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform(*xy.T)
        )
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{place}: {_called(crs, system)} cannot be turned into longitude and latitude."
        ) from None
    is_placed = ~np.isnan(xy[:, 0])
    if not np.all(abs(degrees[is_placed]) <= [360, 90]):
        raise InputError(
            f"{place}: the model's coordinates are not places on Earth in {_called(crs, system)}."
        )
    if is_placed.any() and (area := system.area_of_use) and area.west < area.east:
        middle = np.median(degrees[is_placed], axis=0)
        if np.any(middle < np.array(area.bounds[:2]) - _LEEWAY) or np.any(
            middle > np.array(area.bounds[2:]) + _LEEWAY
        ):
            notify(
                f"In {_called(crs, system)} the network lies at longitude {middle[0]:.1f}, "
                f"latitude {middle[1]:.1f}, outside the area that the system is meant for. Is it the right one?"
            )
    return np.where(is_placed[:, None], degrees, np.nan)
