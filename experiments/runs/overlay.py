"""Several saved runs of one problem, measured against each other."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evo.analysis.indicators import epsilon, hypervolume, igd_plus, nondominated
from evo.jobs.restating import StoredProblem
from evo.result import Result
from evo.results.layout import Layout
from experiments.report.overlay_page import blocks_of
from experiments.report.page import Account, write_blocks
from experiments.runs.placement import problem_behind
from operators.epsilon_boxes import dominated
from problems.objectives.ingredients import PENALISED
from problems.statement.options import ProblemOptions
from problems.support.compute.arrays import Floats, Mask
from problems.support.files.atomic import AnyPath
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.parsing.arguments import check_path
from problems.water.scenarios.options import ScenarioOptions

FORMAT = 1
_MARGIN = 0.1  # of each objective's range, where the box has to come from the fronts themselves


class _Saved(NamedTuple):
    name: str
    result: Result
    stored: StoredProblem | None

    @property
    def front(self) -> list[Layout]:
        """What was searched for; in a result with no search, all that it has."""
        return [it for it in self.result.layouts if "origin" in it.details] or self.result.layouts


def draw_overlay(folders: Sequence[AnyPath], page: AnyPath) -> Account:
    check_path(page, "the page")
    runs = [_load(folder) for folder in _distinct(folders)]
    if len(runs) < 2:
        raise InputError("an overlay needs two or more different folders.")
    for other in runs[1:]:
        if difference := next(_differences(runs[0], other), None):
            raise InputError(
                f"{runs[0].name} and {other.name} are runs of different problems: {difference}."
            )
    first = runs[0].result
    fronts = {run.name: _keys(first, run.front) for run in runs}
    pooled = np.concatenate([_keys(first, run.result.layouts) for run in runs])
    target, extent = pooled[nondominated(pooled)], _extent(runs, pooled)
    rows = [
        {
            "run": run.name,
            "method": ", ".join(dict.fromkeys(layout.method for layout in run.front)),
            "layouts": len(keys),
            "hypervolume": hypervolume(keys, extent),
            "igd+": igd_plus(keys, target, extent),
            "epsilon": epsilon(keys, target, extent),
            "dominated": float(
                np.any([_beaten(keys, rival) for rival in fronts.values()], axis=0).mean()
            ),
            "dominated-by": {
                name: float(_beaten(keys, it).mean())
                for name, it in fronts.items()
                if name != run.name
            },
        }
        for run, keys in zip(runs, fronts.values(), strict=True)
    ]
    document = {
        "format": FORMAT,
        "source": first.source,
        "objectives": first.objectives,
        "runs": rows,
    }
    blocks = blocks_of(
        document, {run.name: run.result for run in runs}, {run.name: run.front for run in runs}
    )
    write_blocks(page, f"{len(runs)} runs on {first.source}", blocks)
    return Account(document, blocks)


def _distinct(folders: Sequence[AnyPath]) -> list[Path]:
    """Return each folder once, however it is spelt."""
    listed = (
        list(folders)
        if isinstance(folders, Iterable) and not isinstance(folders, str)
        else [folders]
    )
    for given in listed:
        check_path(given, "each folder of a saved result")
    by_real_path: dict[Path, Path] = {}
    for folder in map(Path, listed):
        if folder.resolve() in by_real_path:
            notify(f"{folder} is named more than once, and is drawn once.")
        by_real_path.setdefault(folder.resolve(), folder)
    return list(by_real_path.values())


def _load(folder: Path) -> _Saved:
    if not (folder / "result.json").is_file():
        raise InputError.at(
            folder, None, "holds no result.json. An overlay takes the folders of finished runs."
        )
    result = Result.load(folder)
    return _Saved(str(folder), result, problem_behind(result, folder)[0])


def _differences(first: _Saved, second: _Saved) -> Iterator[str]:
    """The plainest first. Files count by what they held, where both folders have kept that."""
    both = first.stored is not None and second.stored is not None
    ours, theirs = (_facts(run, by_content=both) for run in (first, second))
    for what in {**ours, **theirs}:
        one, other = ours.get(what), theirs.get(what)
        if one != other:
            is_plain = not isinstance(one or other, bytes)
            yield (
                f"{what} is {one or 'not set'} in one and {other or 'not set'} in the other"
                if is_plain
                else f"{what} differ"
            )


def _facts(run: _Saved, by_content: bool) -> dict[str, object]:
    result = run.result
    facts: dict[str, object] = {
        "--sensors": None,
        "--objectives": ",".join(sorted(result.objectives)),
    }  # the plainest
    if not by_content:
        facts["the source"] = Path(result.source).name
    for key, declared in (ScenarioOptions.declarations() | ProblemOptions.declarations()).items():
        is_kept_whole = (
            by_content and key != "sources" and (declared.names_file or key in ("with", "keyed-by"))
        )
        if key not in ("objectives", "impacts", "engine") and not is_kept_whole:
            facts[f"--{key}"] = _ComparedOption(declared.parse, result.settings.get(key))
    facts |= {
        "the number of locations": result.locations,
        "the number of scenarios": result.scenarios,
    }
    facts["the number of detections"] = result.detections
    if run.stored and by_content:
        table, resolved = run.stored.table, run.stored.resolved
        bases = [objective.partition(":")[0] for objective in result.objectives]
        used = [
            impact
            for name, impact in table.impacts.items()
            if name == "time" or any(name in (base, base.removeprefix(PENALISED)) for base in bases)
        ]
        facts["their detections"] = _digest(
            table.locations, table.offsets, table.location, *(part for it in used for part in it)
        )
        facts["their weights"] = _digest(table.scenarios.weight)
        by_site = ("costs", "criticality", "fixed", "forbidden", "reliability", "existing")
        facts |= {f"their --{key}": _digest(resolved.get(key) or []) for key in by_site}
        facts["their --groups"] = resolved.get("groups") and _digest(
            json.dumps(resolved["groups"], sort_keys=True)
        )
    return facts


class _ComparedOption:
    """Shows as it was typed, and compares by what it means: `2h` is `120min`."""

    def __init__(self, parse: Any, typed: Any) -> None:
        self._typed, self._meant = typed, None if typed is None else parse(typed)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ComparedOption) and self._meant == other._meant

    def __str__(self) -> str:
        return "not set" if self._typed is None else str(self._typed)


def _digest(*arrays: Any) -> bytes:
    return b"".join(
        hashlib.sha256(np.ascontiguousarray(array).tobytes()).digest() for array in arrays
    )


def _keys(like: Result, layouts: Sequence[Layout]) -> Floats:
    signs = {name: -1 if like.measures[name]["maximise"] else 1 for name in like.objectives}
    return np.array(
        [[sign * layout.values[name] for name, sign in signs.items()] for layout in layouts],
        np.float64,
    )


def _extent(runs: Sequence[_Saved], pooled: Floats) -> Floats:
    """The problem's own box, as in each run's history, if it can be stated again."""
    for stored in (run.stored for run in runs if run.stored):
        with suppress(InputError):
            problem = stored.stated()
            return np.array(
                [problem.extent_of(problem.catalogue[name]) for name in runs[0].result.objectives]
            ).T
    best, spread = pooled.min(axis=0), np.ptp(pooled, axis=0)
    return np.array([best, best + (1 + _MARGIN) * np.where(spread, spread, 1)])


def _beaten(keys: Floats, rivals: Floats) -> Mask:
    """(points,) whether a rival is as good in every objective, and better in one."""
    nudges = np.eye(keys.shape[1], dtype=bool)
    return np.any(
        [dominated(np.where(nudge, np.nextafter(keys, -np.inf), keys), rivals) for nudge in nudges],
        axis=0,
    )
