"""Reads the points and attributes of a GeoJSON file, a GeoPackage or a shapefile."""

import json
import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from problems.io.points.register import Coordinates, Register
from problems.io.sheets.resolver import Body
from problems.io.sheets.sheet import Row, Sheet
from problems.io.sheets.workbook import cell_text
from problems.support.compute.shared_state import ignoring_warnings
from problems.support.files.atomic import ending_of, file_and_sheet, read_bytes
from problems.support.files.text import guess_notices, read_text
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify

_GEOJSON_ENDINGS = (".geojson", ".json")
# GDAL chooses a driver by content, and some drivers open other files or addresses. So the content is checked first.
_FORMATS = {".gpkg": ("GeoPackage", b"SQLite format 3\0"), ".shp": ("shapefile", b"\0\0\x27\x0a")}
LAYER_ENDINGS = (*_GEOJSON_ENDINGS, *_FORMATS)
_WKB_POINT, _WKB_MULTIPOINT = 1, 4
_WKB_HEADER_BYTES, _WKB_POINT_BYTES = 5, 21
_NOT_A_POINT = (
    'is not a point. Convert the layer to points, or add an attribute "node" with each site\'s ID.'
)

Point = tuple[float, float]


class _Feature(NamedTuple):
    attributes: Mapping[str, Any]
    points: (
        Sequence[Point] | None
    )  # None for a line or a polygon, and empty if there is no geometry


def read_layer(path: str) -> Register:
    """Read a file that has one of the `LAYER_ENDINGS`. A feature with several points gives a row for each."""
    features, crs = _geojson(path) if ending_of(path) in _GEOJSON_ENDINGS else _gdal_layer(path)
    if not features:
        raise InputError.at(path, None, "holds no features.")
    titles = list(dict.fromkeys(title for feature in features for title in feature.attributes))
    rows: list[Row] = []
    points: list[Point] = []
    faults = {}
    for number, feature in enumerate(features, 1):
        if feature.points is None:
            faults[len(rows)] = _NOT_A_POINT
        for point in feature.points or [(math.nan, math.nan)]:
            rows.append(Row(number, [_text(feature.attributes.get(title)) for title in titles]))
            points.append(point)
    header = Row(0, [title.strip() for title in titles])
    sheet = Sheet(path, [header, *rows], "", row_noun="feature")
    return Register(Body(sheet, header, rows), [Coordinates(np.array(points), crs)], (), faults)


def _text(value: object) -> str:
    """GDAL gives NaN for a number that is missing."""
    if isinstance(value, float) and math.isnan(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return cell_text(value).strip()


def _geojson(path: str) -> tuple[list[_Feature], str]:
    lines, guessed = read_text(path, plain_blanks=False)
    notify(*(f"{path}: {notice}" for notice in guess_notices(guessed, lines)))
    try:
        document = json.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        cause = f"is not valid JSON ({getattr(error, 'msg', error)})."
        raise InputError.at(path, getattr(error, "lineno", None), cause) from None
    features = []
    for number, member in enumerate(_members(path, document), 1):
        try:
            features.append(_geojson_feature(member))
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            cause = "is not a GeoJSON feature whose coordinates are pairs of numbers."
            raise InputError(f"{path}, feature {number}: {cause}") from None
    try:
        crs = str(
            document["crs"]["properties"]["name"]
        )  # The first edition of GeoJSON has this member.
    except (KeyError, TypeError):
        crs = ""
    return features, crs


def _members(path: str, document: Any) -> list[Any]:
    """Return the features of a collection, or a lone feature or geometry as a list of one."""
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        return list(document["features"])
    if kind == "Feature":
        return [document]
    if kind in ("Point", "MultiPoint"):
        return [{"geometry": document}]
    raise InputError.at(path, None, 'is not GeoJSON: expected a "FeatureCollection" of points.')


def _geojson_feature(member: Any) -> _Feature:
    attributes = dict(member.get("properties") or {})
    if isinstance(member.get("id"), str):
        attributes.setdefault("id", member["id"])
    geometry = member.get("geometry")
    if geometry is None:
        return _Feature(attributes, [])
    if geometry["type"] not in ("Point", "MultiPoint"):
        return _Feature(attributes, None)
    positions = (
        [geometry["coordinates"]] if geometry["type"] == "Point" else geometry["coordinates"]
    )
    return _Feature(attributes, [(float(x), float(y)) for x, y, *_ in filter(None, positions)])


def _gdal_layer(path: str) -> tuple[list[_Feature], str]:
    file, layer = file_and_sheet(path)
    kind, signature = _FORMATS[ending_of(path)]
    if not read_bytes(path).startswith(signature):
        raise InputError.at(file, None, f"is not a {kind}.")
    try:
        from pyogrio import errors, raw
    except ImportError:
        raise InputError(
            f'{path} needs pyogrio. In Waterfront\'s folder, run: pip install ".[gis]". '
            "Or save the layer as GeoJSON, or as CSV with the columns X and Y."
        ) from None
    if kind == "shapefile" and not any(
        file.with_suffix(ending).exists() for ending in (".shx", ".SHX")
    ):
        raise InputError.at(
            file, None, f"needs {file.stem}.shx beside it. Copy all of the shapefile's files."
        )
    if kind == "shapefile" and not any(
        file.with_suffix(ending).exists() for ending in (".dbf", ".DBF")
    ):
        notify(f"{file} has no {file.stem}.dbf beside it, so its points have no attributes.")
    try:
        with ignoring_warnings():
            layer = _chosen_layer(file, layer)
            about, _, shapes, columns = raw.read(
                str(file.resolve()), layer=layer, force_2d=True, datetime_as_string=True
            )
    except (errors.DataSourceError, errors.DataLayerError, UnicodeDecodeError) as error:
        raise InputError.at(file, None, f"is not a {kind} that can be read ({error}).") from None
    cells = [column.tolist() for column in columns]
    if shapes is None:  # a table without geometry
        shapes = [None] * max(map(len, cells), default=0)
    features = [
        _Feature(dict(zip(about["fields"], values, strict=True)), _wkb_points(shape))
        for shape, *values in zip(shapes, *cells, strict=True)
    ]
    crs = about["crs"] or ""
    return (
        features,
        "" if "Undefined" in crs else crs,
    )  # GDAL's name for a GeoPackage's lack of a system


def _chosen_layer(file: Path, asked: str | None) -> str:
    """Return the layer that the path names, or else the sensors of our own export, or the only layer of points."""
    from pyogrio import list_layers

    layers = dict(list_layers(str(file.resolve())).tolist())
    names = ", ".join(f'"{name}"' for name in layers)
    if asked is not None:
        for name in layers:
            if name.casefold() == asked.strip().casefold():
                return str(name)
        raise InputError.at(file, None, f'has no layer "{asked}". Its layers are {names}.')
    if list(layers) == ["sensors", "uncovered"]:
        return "sensors"
    candidates = [name for name, geometry in layers.items() if "Point" in (geometry or "")] or list(
        layers
    )
    if not candidates:
        raise InputError.at(file, None, "holds no layers.")
    if len(candidates) > 1:
        raise InputError.at(
            file, None, f'has the layers {names}. Name one, as in "{file.name}#{candidates[0]}".'
        )
    if len(layers) > 1:
        notify(f'{file}: read "{candidates[0]}", which is its only layer of points.')
    return str(candidates[0])


def _wkb_points(shape: bytes | None) -> list[Point] | None:
    """Return the points of a two-dimensional geometry in well-known binary, or None if it is another shape."""
    if shape is None:
        return []
    (kind,) = struct.unpack_from(f"{_byte_order(shape)}I", shape, 1)
    if kind not in (_WKB_POINT, _WKB_MULTIPOINT):
        return None
    start = 0 if kind == _WKB_POINT else _WKB_HEADER_BYTES + struct.calcsize("<I")
    return list(_wkb_run_of_points(shape[start:]))


def _wkb_run_of_points(points: bytes) -> Iterator[Point]:
    for start in range(0, len(points), _WKB_POINT_BYTES):
        point = points[start : start + _WKB_POINT_BYTES]
        x, y = struct.unpack_from(f"{_byte_order(point)}2d", point, _WKB_HEADER_BYTES)
        yield x, y


def _byte_order(shape: bytes) -> str:
    return "<" if shape[0] else ">"
