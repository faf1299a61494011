"""The impact files of the Water Security Toolkit and TEVA-SPOT, with their node and scenario maps."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from problems.errors import InputError
from problems.files import AnyPath, replacing, write_text
from problems.sparing import Kind, sparing
from problems.tables.assemble import assemble, plain_scenarios, with_sources
from problems.tables.cells import are_numbers
from problems.tables.table import Impact, ImpactTable, Scenarios
from problems.text import read_text

_UNDETECTED = -1
_MOST_NODES = 10_000_000


def read_wst(path: AnyPath, nodemap: AnyPath | None = None) -> ImpactTable:
    """The impacts are named `time` and `impact`."""
    lines = list(_words(path))
    if len(lines) < 3 or len(lines[0][1]) != 1 or not lines[0][1][0].isdecimal() or int(lines[0][1][0]) > _MOST_NODES:
        raise InputError.at(path, lines[0][0] if lines else None, "a WST impact file starts with its number of nodes.")
    if lines[1][1][0] != "1" or len(lines[1][1]) != 2:
        raise InputError.at(path, lines[1][0], 'expected one response delay, as in "1 0".')
    nodemap = nodemap or _beside(path, ".nodemap")
    ids = _read_nodemap(nodemap) if nodemap else {n: str(n) for n in range(1, int(lines[0][1][0]) + 1)}
    location = {number: at for at, number in enumerate(ids)}
    first_line: dict[int, int] = {}
    rows: dict[tuple[int, int], tuple[float, float]] = {}
    for line, words in lines[2:]:
        scenario, node, minutes, impact = _row(path, line, words)
        if node != _UNDETECTED and node not in location:
            raise InputError.at(
                path, line, f"node {node} is not in {nodemap or 'the range that the first line gives'}."
            )
        if (scenario, node) in rows:
            raise InputError.at(path, line, f"scenario {scenario} lists node {node} twice.")
        first_line.setdefault(scenario, line)
        rows[scenario, node] = minutes, impact
    for scenario, line in first_line.items():
        if (scenario, _UNDETECTED) not in rows:
            raise InputError.at(
                path, line, f"scenario {scenario} has no row for node -1 (undetected). Is the file whole?"
            )
    position = {scenario: at for at, scenario in enumerate(sorted(first_line))}
    missed = np.array([rows.pop((scenario, _UNDETECTED)) for scenario in position])
    found = np.array(list(rows.values())).reshape(-1, 2)
    impacts = {name: Impact(found[:, at], missed[:, at].copy()) for at, name in enumerate(("time", "impact"))}
    notices = [] if nodemap else ["No .nodemap file was found, so locations go by their index. --nodemap names one."]
    pairs = [(position[scenario], location[node]) for scenario, node in rows]
    return assemble(Path(path).name, list(ids.values()), _scenarios(path, list(position)), pairs, impacts, notices)


def write_wst(table: ImpactTable, path: AnyPath, impact: str, inputs: Sequence[AnyPath] = ()) -> None:
    """Writes the node map beside it. A table with no times gets zeros in their place."""
    values = table.impacts[impact]
    times = table.impacts.get("time", Impact(np.zeros(table.detection_count), np.zeros(table.scenario_count)))
    nodemap = Path(path).with_suffix(".nodemap")
    nodes = "".join(f"{number} {name}\n" for number, name in enumerate(table.locations, 1))

    def may_replace(old: Path) -> bool:
        """Nobody named this file, and other impact files may depend on it."""
        served = [
            it for it in old.parent.iterdir() if it.suffix.lower() == ".impact" and _beside(it, old.suffix) == old
        ]
        is_same = old.read_bytes() == nodes.encode()
        return not kept and (is_same or (served == [Path(path)] and _is_plain_nodemap(old)))

    with (
        sparing(path, Kind("a WST impact file", _is_impact_file), inputs) as kept,
        sparing(nodemap, Kind(f"the node map of {Path(path).name}", may_replace), inputs),
        replacing(path) as file,
    ):
        file.write(f"{len(table.locations)}\n1 0\n".encode())
        for scenario, (begin, end) in enumerate(zip(table.offsets, table.offsets[1:], strict=False)):
            order = begin + np.lexsort((values.detected[begin:end], times.detected[begin:end]))
            rows = [*zip(table.location[order] + 1, times.detected[order], values.detected[order], strict=True)]
            rows.append((_UNDETECTED, times.undetected[scenario], values.undetected[scenario]))
            file.write("".join(f"{scenario + 1} {n} {t:.10g} {v:.12g}\n" for n, t, v in rows).encode())
        file.flush()  # a full disk shows before the map is replaced
        write_text(nodemap, nodes)


def _is_impact_file(path: Path) -> bool:
    with path.open(encoding="ascii") as file:
        nodes, delays, rows = file.readline().strip(), file.readline().split(), map(str.split, file)
        return nodes.isdecimal() and delays == ["1", "0"] and all(len(row) == 4 and are_numbers(row) for row in rows)


def _is_plain_nodemap(path: Path) -> bool:
    numbers = list(_read_nodemap(path))
    return numbers == list(range(1, len(numbers) + 1))


def _words(path: AnyPath) -> Iterator[tuple[int, list[str]]]:
    return ((number, words) for number, line in enumerate(read_text(path).lines, 1) if (words := line.split()))


def _beside(path: AnyPath, ending: str) -> Path | None:
    """`Net3_ec.impact` goes with `Net3_ec.nodemap`, or else with `Net3.nodemap`."""
    parts = Path(path).stem.split("_")
    candidates = (Path(path).with_name("_".join(parts[:kept]) + ending) for kept in range(len(parts), 0, -1))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def _row(path: AnyPath, line: int, words: list[str]) -> tuple[int, int, float, float]:
    try:
        scenario, node, minutes, impact = words
        row = int(scenario), int(node), float(minutes), float(impact)
    except ValueError:
        raise InputError.at(path, line, "expected four numbers: scenario, node, minutes and impact.") from None
    if not all(0 <= value < math.inf for value in row[2:]):
        raise InputError.at(path, line, "minutes and impact must be finite and not negative.")
    return row


def _read_nodemap(path: AnyPath) -> dict[int, str]:
    ids: dict[int, str] = {}
    seen = set()
    for line, (number, *words) in _words(path):
        if not number.isdecimal() or not words:
            raise InputError.at(path, line, "expected a node's index and then its ID.")
        name = " ".join(words)
        if int(number) in ids or name in seen:
            raise InputError.at(path, line, f'index {number} or ID "{name}" is listed twice.')
        ids[int(number)] = name
        seen.add(name)
    if not ids:
        raise InputError.at(path, None, "is empty.")
    return ids


def _scenarios(path: AnyPath, numbers: list[int]) -> Scenarios:
    """With their sources, if a scenario map of the right length lies beside the file."""
    scenarios, beside = plain_scenarios([str(number) for number in numbers]), _beside(path, ".scenariomap")
    rows = [words for _, words in _words(beside)] if beside else []
    if len(rows) != len(numbers) or not all(len(words) > 3 and words[3].isdecimal() for words in rows):
        return scenarios
    return with_sources(scenarios, [words[1] for words in rows], np.array([float(words[3]) / 60 for words in rows]))
