"""Writes a table as CSV, with one row for each detection."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from problems.io.sheets.cells import are_numbers, write_csv, written_rows
from problems.support.compute.arrays import Floats
from problems.support.files.atomic import AnyPath
from problems.support.files.overwriting import FileKind
from problems.table import ImpactTable

_LEADING = [
    "scenario",
    "source",
    "start",
    "location",
]  # the columns that we write before the impacts


def write_listing(table: ImpactTable, path: AnyPath) -> None:
    """`scenario,source,start,location,time`, the other impacts, and `weight` if scenarios differ in it."""
    scenarios = table.scenarios
    names = ["time", *(name for name in table.impacts if name != "time")]
    weighted = bool(np.any(scenarios.weight != 1))

    def rows() -> Iterator[list[Any]]:
        for at, name in enumerate(table.scenario_names):
            span = slice(table.offsets[at], table.offsets[at + 1])
            lead = [
                name,
                scenarios.sources[scenarios.source[at]],
                *_shortest(scenarios.start[at : at + 1]),
            ]
            locations = [*(table.locations[location] for location in table.location[span]), ""]
            columns = [
                [*_shortest(it.detected[span]), *_shortest(it.undetected[at : at + 1])]
                if it
                else [""] * len(locations)
                for it in map(table.impacts.get, names)
            ]
            tail = [float(scenarios.weight[at])] if weighted else []
            yield from ([*lead, *cells, *tail] for cells in zip(locations, *columns, strict=True))

    ascii_only = "".join(
        [*table.locations, *scenarios.sources, *(scenarios.names or ()), *names]
    ).isascii()
    write_csv(path, [*_LEADING, *names, *(["weight"] if weighted else [])], rows(), ascii_only)


def _is_as_written(path: Path) -> bool:
    rows = written_rows(path)
    header, lead = next(rows, []), len(_LEADING)
    return header[: lead + 1] == [*_LEADING, "time"] and all(
        len(row) == len(header) and row[2] and are_numbers([row[2], *row[lead:]]) for row in rows
    )


LISTING = FileKind("a table of scenarios", _is_as_written)


def _shortest(values: Floats) -> list[Any]:
    """Whole numbers without a point, and others with no more digits than their precision holds."""
    return [int(value) if value.is_integer() else value for value in values]
