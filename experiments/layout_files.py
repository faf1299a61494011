"""One layout as a file: CSV for a spreadsheet, or GeoJSON in the model's own coordinates."""

import math
from collections.abc import Sequence
from pathlib import Path

from problems.errors import InputError
from problems.files import AnyPath, json_text, write_text
from problems.tables.cells import write_csv
from problems.tables.table import ImpactTable


def model_points(table: ImpactTable) -> list[list[float] | None]:
    """Each location's x and y, where the model gives them."""
    if table.network is None:
        return [None] * len(table.locations)
    return [None if math.isnan(x) else [x, y] for x, y in table.network.xy.tolist()]


def export_layout(table: ImpactTable, sensors: Sequence[str], path: AnyPath) -> None:
    """The CSV file can be given back as `--layout`, `--fixed` or `--existing`."""
    points = dict(zip(table.locations, model_points(table), strict=True))
    ending = Path(path).suffix.lower()
    if ending == ".csv":
        write_csv(path, ["sensor", "x", "y"], [[name, *(points[name] or ("", ""))] for name in sensors])
    elif ending in (".geojson", ".json"):
        features = [
            {
                "type": "Feature",
                "geometry": points[name] and {"type": "Point", "coordinates": points[name]},
                "properties": {"sensor": name},
            }
            for name in sensors
        ]
        write_text(path, json_text({"type": "FeatureCollection", "features": features}))
    else:
        raise InputError.at(path, None, "a layout's file must end in .csv or .geojson.")
