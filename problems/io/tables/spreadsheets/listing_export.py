"""Writes a table as CSV, with one row for each detection."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from problems.io.sheets.cells import are_numbers, write_csv, written_rows
from problems.support.compute.arrays import Floats
from problems.support.files.atomic import AnyPath
from problems.support.files.overwriting import FileKind
from problems.table import ImpactTable

# These columns are written before the impacts.
_LEADING = ["scenario", "source", "start", "location"]


def write_listing(table: ImpactTable, path: AnyPath) -> None:
    """Write a table as a listing.

    The columns are `scenario,source,start,location,time`, then any other impacts, and then `weight`
    unless every weight is 1. The times are empty if the table has none.
    """
    scenarios = table.scenarios
    impact_names = ["time", *(name for name in table.impacts if name != "time")]
    is_weighted = bool(np.any(scenarios.weight != 1))
    header = [*_LEADING, *impact_names]
    if is_weighted:
        header.append("weight")
    rows = chain.from_iterable(
        _rows_of_scenario(table, scenario, name, impact_names, is_weighted)
        for scenario, name in enumerate(table.scenario_names)
    )
    texts = [*table.locations, *scenarios.sources, *(scenarios.names or ()), *impact_names]
    write_csv(path, header, rows, ascii_only="".join(texts).isascii())


def _rows_of_scenario(
    table: ImpactTable, scenario: int, name: str, impact_names: list[str], is_weighted: bool
) -> Iterator[list[Any]]:
    """Yield a row for each detection of a scenario, and then one with its undetected impacts."""
    scenarios = table.scenarios
    detections = slice(table.offsets[scenario], table.offsets[scenario + 1])
    this_scenario = slice(scenario, scenario + 1)
    locations = [*(table.locations[location] for location in table.location[detections]), ""]
    columns: list[list[Any]] = [locations]
    for impact in map(table.impacts.get, impact_names):
        if impact is None:
            columns.append([""] * len(locations))
        else:
            detected = _shortest(impact.detected[detections])
            columns.append(detected + _shortest(impact.undetected[this_scenario]))
    if is_weighted:
        columns.append([float(scenarios.weight[scenario])] * len(locations))
    source = scenarios.sources[scenarios.source[scenario]]
    (start,) = _shortest(scenarios.start[this_scenario])
    for cells in zip(*columns, strict=True):
        yield [name, source, start, *cells]


def _is_exported_listing(path: Path) -> bool:
    """Tell whether a file is exactly as `write_listing` writes it, and so is safe to overwrite."""
    rows = written_rows(path)
    header = next(rows, [])
    first_impact = len(_LEADING)
    if header[: first_impact + 1] != [*_LEADING, "time"]:
        return False
    start = _LEADING.index("start")
    return all(
        len(row) == len(header) and row[start] and are_numbers([row[start], *row[first_impact:]])
        for row in rows
    )


LISTING = FileKind("a table of scenarios", _is_exported_listing)


def _shortest(values: Floats) -> list[Any]:
    """Return numbers that print briefly.

    Whole numbers become integers. Others keep their NumPy type, so that a float32 prints no more
    digits than it holds.
    """
    return [int(value) if value.is_integer() else value for value in values]
