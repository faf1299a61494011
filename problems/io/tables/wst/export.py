"""Writes a table as a WST impact file, with its node map and its scenario map."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from problems.io.sheets.cells import are_numbers
from problems.io.tables.wst.impact_file import UNDETECTED
from problems.io.tables.wst.maps import beside, read_nodemap, read_scenariomap
from problems.support.files.atomic import AnyPath, replacing, write_text
from problems.support.files.overwriting import FileKind, protecting_existing
from problems.support.messages.notices import notify
from problems.support.parsing.units import Duration, MassRate
from problems.table import Impact, ImpactTable

_MASS = 1  # WST's code for the type of source


def write_wst(
    table: ImpactTable, path: AnyPath, impact: str, inputs: Sequence[AnyPath] = ()
) -> None:
    """Times count from the start of the simulation. A table with none gets each scenario's start in their place."""
    target, values = Path(path), _values(table, impact, Path(path))
    maps = {
        target.with_suffix(".nodemap"): ("node map", _nodemap(table), _is_plain_nodemap),
        target.with_suffix(".scenariomap"): (
            "scenario map",
            _scenariomap(table),
            _is_plain_scenariomap,
        ),
    }
    with ExitStack() as stack:
        kept = stack.enter_context(
            protecting_existing(path, FileKind("a WST impact file", _is_impact_file), inputs)
        )
        for where, (noun, text, is_plain) in maps.items():
            test = (lambda _: False) if kept else _replaceable(target, text, is_plain)
            stack.enter_context(
                protecting_existing(where, FileKind(f"the {noun} of {target.name}", test), inputs)
            )
        file = stack.enter_context(replacing(path))
        file.write(f"{len(table.locations)}\n1 0\n".encode())
        times = table.impacts.get(
            "time", Impact(np.zeros(table.detection_count), np.zeros(table.scenario_count))
        )
        for scenario in range(table.scenario_count):
            file.write(_lines(table, scenario, times, values).encode())
        file.flush()  # a full disk shows before the maps are replaced
        for where, (_, text, _) in maps.items():
            write_text(where, text)


def _values(table: ImpactTable, impact: str, path: Path) -> Impact:
    """WST knows a file's measure by its name, and its TD charges an undetected scenario only the time that is left."""
    values, start = table.impacts[impact], table.scenarios.start
    if impact != "time" or not start.any():
        return values
    if not path.stem.lower().endswith("_td"):
        notify(
            "An undetected scenario is charged the horizon, as in penalised-time. For WST's TD, which charges the "
            "horizon less the scenario's start, end the name in _td.impact."
        )
        return values
    notify("As in WST's TD, an undetected scenario is charged the horizon less its start.")
    left = np.maximum(values.undetected - start, 0)
    np.maximum.at(left, table.scenario_of_detections(), values.detected)
    return Impact(values.detected, left)


def _lines(table: ImpactTable, scenario: int, times: Impact, values: Impact) -> str:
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
    """A source that is no location has the index 0. A length or a strength that the table does not know is 0."""
    number = {name: at for at, name in enumerate(table.locations, 1)}
    length, rate = (
        Duration(table.settings.get("duration", 0)),
        MassRate(table.settings.get("rate", 0)),
    )
    sources = (table.scenarios.sources[at] or "-" for at in table.scenarios.source)
    return "".join(
        f"{number.get(source, 0)} {source} {_MASS} {start:.15g} {start + length:.15g} {60 * rate:.12g}\n"
        for source, start in zip(
            sources, 60 * table.scenarios.start.astype(np.float64), strict=True
        )
    )


def _replaceable(
    impact_file: Path, text: str, is_plain: Callable[[Path], bool]
) -> Callable[[Path], bool]:
    """Nobody named a map, and other impact files may depend on it."""

    def test(old: Path) -> bool:
        served = [
            it
            for it in old.parent.iterdir()
            if it.suffix.lower() == ".impact" and beside(it, old.suffix) == old
        ]
        return old.read_bytes() == text.encode() or (served == [impact_file] and is_plain(old))

    return test


def _is_impact_file(path: Path) -> bool:
    with path.open(encoding="ascii") as file:
        nodes, delays, rows = file.readline().strip(), file.readline().split(), map(str.split, file)
        return (
            nodes.isdecimal()
            and delays == ["1", "0"]
            and all(len(row) == 4 and are_numbers(row) for row in rows)
        )


def _is_plain_nodemap(path: Path) -> bool:
    numbers = list(read_nodemap(path))
    return numbers == list(range(1, len(path.read_bytes().splitlines()) + 1))


def _is_plain_scenariomap(path: Path) -> bool:
    return len(read_scenariomap(path)) == len(path.read_bytes().splitlines())
