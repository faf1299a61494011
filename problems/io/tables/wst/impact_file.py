"""Reads the impact files of the Water Security Toolkit and TEVA-SPOT."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from problems.io.sheets.sheet import Sheet
from problems.io.tables.assemble import assemble, plain_scenarios, with_sources
from problems.io.tables.options import TableOptions
from problems.io.tables.wst.maps import find_map, read_nodemap, read_scenariomap, words_of
from problems.support.compute.arrays import Floats, Indices
from problems.support.files.atomic import AnyPath, is_file
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.table import Impact, ImpactTable, Scenarios

UNDETECTED = -1
_MOST_NODES = 10_000_000  # so that one wrong index cannot ask for all the memory
_DECIMALS = 9  # of a minute, so that taking a start off a time leaves no rounding
_PRINTED = 1e-5  # WST prints six digits


class _ImpactRows(NamedTuple):
    numbers: list[int]  # WST's own, of the scenarios
    scenario: Indices  # (detections,) into `numbers`
    location: Indices  # (detections,)
    clock: Impact  # minutes from the start of the simulation
    impact: Impact


def looks_like_wst(sheet: Sheet) -> bool:
    """Whatever the file's name."""
    top = [" ".join(row.cells).split() for row in sheet.rows[:3]]
    return [len(words) for words in top] == [1, 2, 4] and top[0][0].isdecimal() and top[1][0] == "1"


def read_wst(path: AnyPath, options: TableOptions) -> ImpactTable:
    """The impacts are named `time` and `impact`. Times count from each scenario's start, if that can be known."""
    lines, name = list(words_of(path)), Path(path).name
    if (
        len(lines) < 3
        or len(lines[0][1]) != 1
        or not lines[0][1][0].isdecimal()
        or int(lines[0][1][0]) > _MOST_NODES
    ):
        raise InputError.at(
            path,
            lines[0][0] if lines else None,
            "a WST impact file starts with its number of nodes.",
        )
    line, delays = lines[1]
    if delays[0] != "1" or len(delays) != 2:
        raise InputError.at(path, line, 'expected one response delay, as in "1 0".')
    if delays[1].strip("0."):
        notify(
            f"{name} has a response delay of {delays[1]} min. Its times are not moved, so they include it, as in WST."
        )
    nodemap = options.nodemap or find_map(path, ".nodemap")
    if not nodemap:
        notify(
            f"No .nodemap file was found for {name}, so locations go by their index. --nodemap names one."
        )
    ids = (
        read_nodemap(nodemap) if nodemap else {n: str(n) for n in range(1, int(lines[0][1][0]) + 1)}
    )
    rows = _read_rows(path, lines[2:], list(ids), nodemap)
    scenarios = _scenarios(path, rows, options.scenariomap)
    minutes = np.round(rows.clock.detected - scenarios.start[rows.scenario], _DECIMALS).clip(0)
    impacts = {"time": Impact(minutes, rows.clock.undetected), "impact": rows.impact}
    table = assemble(
        name,
        list(ids.values()),
        scenarios,
        np.column_stack([rows.scenario, rows.location]),
        impacts,
    )
    if is_file(f"{path}.prob"):
        notify(
            f"WST would weigh the scenarios by {name}.prob. Here it counts only if it is given as --weights."
        )
    return replace(table, node_numbers=tuple(ids))


def _read_rows(
    path: AnyPath, lines: list[tuple[int, list[str]]], nodes: list[int], nodemap: AnyPath | None
) -> _ImpactRows:
    location = {number: at for at, number in enumerate(nodes)}
    first_line: dict[int, int] = {}
    rows: dict[tuple[int, int], tuple[float, float]] = {}
    for line, words in lines:
        scenario, node, minutes, impact = _row(path, line, words)
        if node != UNDETECTED and node not in location:
            raise InputError.at(
                path,
                line,
                f"node {node} is not in {nodemap or 'the range that the first line gives'}.",
            )
        if (scenario, node) in rows:
            raise InputError.at(path, line, f"scenario {scenario} lists node {node} twice.")
        first_line.setdefault(scenario, line)
        rows[scenario, node] = minutes, impact
    for scenario, line in first_line.items():
        if (scenario, UNDETECTED) not in rows:
            raise InputError.at(
                path,
                line,
                f"scenario {scenario} has no row for node -1 (undetected). Is the file whole?",
            )
    position = {scenario: at for at, scenario in enumerate(sorted(first_line))}
    missed = np.array([rows.pop((scenario, UNDETECTED)) for scenario in position])
    found = np.array(list(rows.values())).reshape(-1, 2)
    pairs = np.array(
        [(position[scenario], location[node]) for scenario, node in rows], np.int32
    ).reshape(-1, 2)
    clock, harm = (Impact(found[:, at], missed[:, at].copy()) for at in range(2))
    return _ImpactRows(list(position), pairs[:, 0], pairs[:, 1], clock, harm)


def _row(path: AnyPath, line: int, words: list[str]) -> tuple[int, int, float, float]:
    try:
        scenario, node, minutes, impact = words
        row = int(scenario), int(node), float(minutes), float(impact)
    except ValueError:
        raise InputError.at(
            path, line, "expected four numbers: scenario, node, minutes and impact."
        ) from None
    if not all(0 <= value < math.inf for value in row[2:]):
        raise InputError.at(path, line, "minutes and impact must be finite and not negative.")
    return row


def _scenarios(path: AnyPath, rows: _ImpactRows, named: str | None) -> Scenarios:
    """With sources and starts from the scenario map. One that was only found beside the file may be another's."""
    scenarios, name = plain_scenarios([str(number) for number in rows.numbers]), Path(path).name
    scenariomap, why = (
        named or find_map(path, ".scenariomap"),
        f"No .scenariomap file was found for {name}",
    )
    if scenariomap:
        try:
            return _mapped(scenarios, rows, scenariomap, name)
        except InputError as error:
            if named:
                raise
            notify(f"Ignored {error}")
            why = f"{name} has no scenario map that fits"
    start = _starts_behind_td(path, rows)
    if start is None:
        notify(
            f"{why}, so its times count from the start of the simulation, not of each injection. That bears on time, "
            "penalised-time and --within, but not on impact. --scenariomap names the file of start times."
        )
        return scenarios
    notify(
        f"{why}. Its impacts are times to detection, so the start times are taken from them. --scenariomap names one."
    )
    return scenarios._replace(start=start)


def _mapped(scenarios: Scenarios, rows: _ImpactRows, scenariomap: AnyPath, name: str) -> Scenarios:
    """Scenario `n` is on the map's line `n`, also where the impact file leaves some out."""
    incidents, numbers = read_scenariomap(scenariomap), rows.numbers
    has_gaps = numbers[-1] > len(numbers) and numbers[0] > 0
    if len(incidents) != len(numbers):
        if not has_gaps or numbers[-1] > len(incidents):
            raise InputError.at(
                scenariomap,
                None,
                f"it has {len(incidents):,} scenarios, and {name} {len(numbers):,}.",
            )
        incidents = [incidents[number - 1] for number in numbers]
    start = np.array([incident.start for incident in incidents])
    early = np.flatnonzero(
        rows.clock.detected <= start[rows.scenario] - 1
    )  # WST cuts a time to whole minutes
    if len(early):
        number = numbers[rows.scenario[early[0]]]
        raise InputError.at(
            scenariomap, None, f"by it, {name} detects scenario {number} before it starts."
        )
    return with_sources(scenarios, [incident.source for incident in incidents], start)


def _starts_behind_td(path: AnyPath, rows: _ImpactRows) -> Floats | None:
    """In a TD or DTD file, the two columns of a scenario differ by its start on every row."""
    owner, clock, impact = rows.scenario, rows.clock.detected, rows.impact.detected
    if rows.impact.undetected.any():
        owner = np.concatenate([owner, np.arange(len(rows.numbers), dtype=np.int32)])
        clock, impact = np.concatenate(rows.clock), np.concatenate(rows.impact)
    start, soonest = np.zeros(len(rows.numbers)), np.full(len(rows.numbers), np.inf)
    start[owner] = clock - impact
    np.minimum.at(soonest, owner, clock)
    is_steady = start.min() >= 0 and np.all(
        np.abs(clock - impact - start[owner]) <= _PRINTED * clock
    )
    is_shown = np.any(clock > soonest[owner]) or re.search(r"_d?td\b", Path(path).name.lower())
    return np.round(start, _DECIMALS) if is_steady and is_shown else None
