"""Writes a table as a WST impact file, with its node map and its scenario map."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from problems.io.sheets.cells import are_numbers
from problems.io.tables.wst.impact_file import UNDETECTED
from problems.io.tables.wst.maps import beside, read_nodemap, read_scenariomap
from problems.support.files.atomic import AnyPath, replacing, write_text
from problems.support.files.overwriting import FileKind, protecting_existing
from problems.support.messages.notices import notify
from problems.support.parsing.units import Duration, MassRate
from problems.table import Impact, ImpactTable

# This is WST's code for a source that injects mass at a constant rate.
_MASS_SOURCE = 1


class _MapFile(NamedTuple):
    """One of the two maps that are written beside an impact file."""

    path: Path
    noun: str
    text: str
    is_plain: Callable[[Path], bool]  # tells whether an existing file holds only such a map


def write_wst(
    table: ImpactTable, path: AnyPath, impact: str, inputs: Sequence[AnyPath] = ()
) -> None:
    """Write one impact of a table, with the two maps beside it. No file in `inputs` is overwritten.

    Times count from the start of the simulation. If the table has no times, each detection is
    written at the start of its scenario.
    """
    target = Path(path)
    values = _values(table, impact, target)
    no_times = Impact(np.zeros(table.detection_count), np.zeros(table.scenario_count))
    times = table.impacts.get("time", no_times)
    maps = [
        _MapFile(target.with_suffix(".nodemap"), "node map", _nodemap(table), _is_plain_nodemap),
        _MapFile(
            target.with_suffix(".scenariomap"),
            "scenario map",
            _scenariomap(table),
            _is_plain_scenariomap,
        ),
    ]
    with ExitStack() as stack:
        impact_kind = FileKind("a WST impact file", _is_impact_file)
        keeps_old_file = bool(stack.enter_context(protecting_existing(path, impact_kind, inputs)))
        for map_file in maps:
            can_replace = partial(_can_replace, map_file, target, keeps_old_file)
            map_kind = FileKind(f"the {map_file.noun} of {target.name}", can_replace)
            stack.enter_context(protecting_existing(map_file.path, map_kind, inputs))
        file = stack.enter_context(replacing(path))
        file.write(f"{len(table.locations)}\n1 0\n".encode())
        for scenario in range(table.scenario_count):
            file.write(_lines(table, scenario, times, values).encode())
        # Flushing reveals a full disk before the maps are replaced.
        file.flush()
        for map_file in maps:
            write_text(map_file.path, map_file.text)


def _values(table: ImpactTable, impact: str, path: Path) -> Impact:
    """Return the values of the impact to write.

    WST identifies a file's measure by the file's name. Its time to detection (TD) charges an
    undetected scenario only the time that remains after the scenario's start.
    """
    values = table.impacts[impact]
    start = table.scenarios.start
    if impact != "time" or not start.any():
        return values
    if not path.stem.lower().endswith("_td"):
        notify(
            "An undetected scenario is charged the horizon, as in penalised-time. For WST's TD, "
            "which charges the horizon less the scenario's start, end the name in _td.impact."
        )
        return values
    notify("As in WST's TD, an undetected scenario is charged the horizon less its start.")
    remaining = np.maximum(values.undetected - start, 0)
    # An undetected scenario is never charged less than any of its detections.
    np.maximum.at(remaining, table.scenario_of_detections(), values.detected)
    return Impact(values.detected, remaining)


def _lines(table: ImpactTable, scenario: int, times: Impact, values: Impact) -> str:
    """Return a scenario's lines: its detections in order of time, and then its undetected line."""
    begin, end = table.offsets[scenario : scenario + 2]
    order = begin + np.lexsort((values.detected[begin:end], times.detected[begin:end]))
    clock = times.detected[order].astype(np.float64) + table.scenarios.start[scenario]
    rows = [*zip(table.location[order] + 1, clock, values.detected[order], strict=True)]
    rows.append((UNDETECTED, times.undetected[scenario], values.undetected[scenario]))
    return "".join(
        f"{scenario + 1} {node} {minutes:.15g} {value:.12g}\n" for node, minutes, value in rows
    )


def _nodemap(table: ImpactTable) -> str:
    return "".join(f"{number} {name}\n" for number, name in enumerate(table.locations, 1))


def _scenariomap(table: ImpactTable) -> str:
    """Return the text of the scenario map, with times in seconds.

    A source that is not a location has the index 0. A duration or a strength that the table does
    not record is written as 0.
    """
    numbers = {name: number for number, name in enumerate(table.locations, 1)}
    duration = Duration(table.settings.get("duration", 0))
    strength = 60 * MassRate(table.settings.get("rate", 0))
    starts = 60 * table.scenarios.start.astype(np.float64)
    lines = []
    for source, start in zip(table.scenarios.source, starts, strict=True):
        name = table.scenarios.sources[source] or "-"
        injection = f"{_MASS_SOURCE} {start:.15g} {start + duration:.15g} {strength:.12g}"
        lines.append(f"{numbers.get(name, 0)} {name} {injection}\n")
    return "".join(lines)


def _can_replace(map_file: _MapFile, impact_file: Path, keeps_old_file: bool, old: Path) -> bool:
    """Tell whether an existing map may be overwritten.

    The user did not name the map, and other impact files may depend on it. That includes the old
    impact file, if it is kept under another name.
    """
    if keeps_old_file:
        return False
    dependants = [
        file
        for file in old.parent.iterdir()
        if file.suffix.lower() == ".impact" and beside(file, old.suffix) == old
    ]
    if old.read_bytes() == map_file.text.encode():
        return True
    return dependants == [impact_file] and map_file.is_plain(old)


def _is_impact_file(path: Path) -> bool:
    """Tell whether a file is an impact file in exactly the form that `write_wst` gives."""
    with path.open(encoding="ascii") as file:
        node_count = file.readline().strip()
        delays = file.readline().split()
        if not node_count.isdecimal() or delays != ["1", "0"]:
            return False
        return all(len(row) == 4 and are_numbers(row) for row in map(str.split, file))


def _is_plain_nodemap(path: Path) -> bool:
    """Tell whether a file is a node map that counts from 1, without comments or blank lines."""
    numbers = list(read_nodemap(path))
    return numbers == list(range(1, len(path.read_bytes().splitlines()) + 1))


def _is_plain_scenariomap(path: Path) -> bool:
    """Tell whether a file is a scenario map without comments or blank lines."""
    return len(read_scenariomap(path)) == len(path.read_bytes().splitlines())
