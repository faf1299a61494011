"""One layout as a file: CSV for a spreadsheet, GeoJSON for a web map, and GeoPackage or shapefiles for a GIS."""

import json
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from evo.analysis.plan import COLUMNS, Planner, Task
from evo.result import Result
from experiments.runs.gis_files import GIS_ENDINGS, Rows, shapefile_text, write_gis
from problems.io.sheets.cells import are_numbers, unguard, write_csv, written_rows
from problems.io.sheets.ids import not_known
from problems.io.sheets.parsers import ids_or_file
from problems.io.tables.geographic import geographic_points, placed_in
from problems.io.tables.places import Points, model_points
from problems.objectives.catalogue import Catalogue
from problems.support.files.atomic import AnyPath, ending_of, json_text, read_bytes, write_text
from problems.support.files.overwriting import FileKind, protecting_existing
from problems.support.messages.errors import InputError
from problems.support.messages.notices import gathering, notify
from problems.support.messages.wording import some
from problems.support.parsing.arguments import check_path, check_type
from problems.table import ImpactTable

_PLACE = ("x", "y")
_FIELDS = [name for name in COLUMNS if name not in _PLACE]  # where the geometry has the place
_GEOJSON_ENDINGS = (".geojson", ".json")


def export_layout(
    table: ImpactTable | Result, sensors: Sequence[str], path: AnyPath, *, crs: str | None = None
) -> None:
    """Writes a layout for a spreadsheet or a GIS. The CSV file can be given back as `layout`, `fixed` or `existing`.

    Args:
        table: Gives the locations' coordinates. A result also gives the costs, the existing sensors, and the own
            columns of its sheet of `sites`.
        sensors: The layout's IDs.
        path: Ends in `.csv`, `.geojson`, `.gpkg` or `.shp`. Another kind of file there is set aside.
        crs: The model's coordinate system, such as `EPSG:27700`. GeoJSON is then in longitude and latitude.

    Raises:
        InputError: An ID is no location, or the ending or the coordinate system is unknown.

    Examples:
        >>> result = evo.solve("Net3", existing=["15"], add=2)
        >>> experiments.export_layout(result, result.best.sensors, "sensors.csv")
    """
    check_type(table, ImpactTable | Result, "the first argument", "an ImpactTable or a Result")
    check_path(path, "the file")
    listed = ids_or_file(
        getattr(sensors, "sensors", sensors), "layout"
    )  # a Layout stands for its sensors
    sensors = [name.strip() for name in listed.split(",")] if isinstance(listed, str) else listed
    if isinstance(table, Result):
        planner = Planner.of(table.problem, table.existing, table.settings)
    else:
        planner = Planner(Catalogue(table))
    write_layout(planner, sensors, path, crs=crs)


def write_layout(
    planner: Planner,
    sensors: Sequence[str],
    path: AnyPath,
    inputs: Sequence[AnyPath] = (),
    crs: str | None = None,
) -> None:
    """None of the `inputs` is overwritten, whatever its kind."""
    ending, points = ending_of(path), dict[str, list[float] | None].fromkeys(sensors)
    if ending not in (".csv", *_GEOJSON_ENDINGS, *GIS_ENDINGS):
        raise InputError.at(
            path, None, "a layout's file must end in .csv, .geojson, .gpkg or .shp."
        )
    if planner.catalogue:
        table, points = _placed(planner.catalogue.table, crs, in_degrees=ending in _GEOJSON_ENDINGS)
        planner = replace(planner, catalogue=replace(planner.catalogue, table=table))
    for stranger in (name for name in sensors if name not in points):
        raise InputError(f"{path}: {not_known(stranger, 'location', points)}")
    tasks = planner.tasks(sensors)
    if ending == ".csv":
        rows = [[it.sensor, *(points.get(it.sensor) or ("", "")), *_cells(it)[1:]] for it in tasks]
        with protecting_existing(
            path, FileKind("a layout", partial(_is_layout_csv, planner, points)), inputs
        ):
            write_csv(path, [*COLUMNS, *planner.headings], rows)
    elif ending in GIS_ENDINGS:
        write_gis(path, planner, tasks, partial(_has_our_fields, planner), inputs)
    else:
        headings = [*_FIELDS, *planner.headings]
        features = [
            _feature(dict(zip(headings, _cells(it), strict=True)), points.get(it.sensor))
            for it in tasks
        ]
        with protecting_existing(
            path, FileKind("a layout", partial(_is_layout_geojson, planner)), inputs
        ):
            write_text(path, json_text(_collection(features)))
    if unplaced := [task.sensor for task in tasks if points.get(task.sensor) is None]:
        notify(
            f"{path} has no coordinates for {some(unplaced, 20)}, as the model or table gives none."
        )


def _placed(
    table: ImpactTable, crs: str | None, in_degrees: bool
) -> tuple[ImpactTable, dict[str, list[float] | None]]:
    with gathering() as notices:
        placed = placed_in(table, crs)
        points: Points | None = geographic_points(placed) if in_degrees else None
    notify(*(notice for notice in notices if notice not in table.notices))
    return placed, dict(points or model_points(placed))


def _cells(task: Task) -> list[object]:
    """Whole numbers have no decimal point, as in the page's downloads."""
    numbers = [
        int(it) if it is not None and it.is_integer() else it for it in (task.cost, task.detects)
    ]
    return [task.sensor, task.action, *numbers, *task.remarks]


def _feature(properties: dict[str, object], point: list[float] | None) -> dict[str, object]:
    return {
        "type": "Feature",
        "geometry": point and {"type": "Point", "coordinates": point},
        "properties": properties,
    }


def _collection(features: list[dict[str, object]]) -> dict[str, object]:
    return {"type": "FeatureCollection", "features": features}


def _has_our_fields(planner: Planner, rows: Rows) -> bool:
    """Whether a table holds nothing that a person added: any column beyond ours has just the sheet's remarks."""
    header, *body = rows
    if header == ["sensor"]:  # as earlier releases wrote it
        return True
    if header[: len(_FIELDS)] != _FIELDS or len(header) not in (
        len(_FIELDS),
        len(_FIELDS) + len(planner.remarks),
    ):
        return False
    for sensor, action, cost, detects, *remarks in body:
        if action not in ("keep", "install", "remove") or not are_numbers([cost, detects]):
            return False
        for cell, column in zip(remarks, planner.remarks.values(), strict=False):
            remark = column.get(sensor, "")
            if (cell or "") not in (remark, shapefile_text(remark)):
                return False
    return True


def _is_layout_csv(planner: Planner, locations: Collection[str], path: Path) -> bool:
    """A spreadsheet pads a note to the table's width, so a row with no coordinates must look like an ID to pass."""
    header, *body = ([unguard(cell) for cell in row] for row in written_rows(path))
    if header[1:3] != list(_PLACE) or not all(
        len(row) == len(header) and are_numbers(row[1:3]) for row in body
    ):
        return False
    if not _has_our_fields(planner, [[row[0], *row[3:]] for row in (header, *body)]):
        return False
    unplaced = [name for name, x, y, *_ in body if not (x and y)]
    strangers = [
        name for name in unplaced if name not in locations and name not in planner.existing
    ]
    return not strangers or (
        len(unplaced) == len(body) and all(len(name.split()) == 1 for name in strangers)
    )


def _is_layout_geojson(planner: Planner, path: Path) -> bool:
    document = json.loads(read_bytes(path))
    found = [(it["properties"], it["geometry"]) for it in document["features"]]
    is_bare = document == _collection(
        [_feature(own, point and point["coordinates"]) for own, point in found]
    )
    return is_bare and all(
        _has_our_fields(planner, [list(own), list(own.values())]) for own, _ in found
    )
