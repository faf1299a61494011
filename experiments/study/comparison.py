"""Search settings side by side, over the same seeds and on the same budget."""

from collections.abc import Mapping
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from evo.advice import certify
from evo.clock import Clock
from evo.indicators import igd_plus, nondominated
from evo.jobs.restating import Job, load_problem, save_problem
from evo.jobs.solve import answers_to_layouts
from evo.jobs.source import problem_settings, state
from evo.layout import Layout
from evo.options import SearchOptions
from evo.reference.exact import ExactSolver, has_exact_form
from evo.reference.sweep import exact_sweep
from evo.settings import Settings
from experiments.options import GROUPS, CompareOptions
from experiments.report.account import Account
from experiments.report.page import write_blocks
from experiments.report.tabular import Table
from experiments.runs.folder import KEPT
from experiments.study.comparison_page import blocks_of, tables_of
from experiments.study.kept_runs import repeat_keeping
from experiments.study.runs import EVALUATIONS, Run, as_options, grid_points
from experiments.study.statistics import holm, median_interval, rank_test
from experiments.workers.scale_out import table_for, workers_for
from problems.layouts import pack
from problems.problem import Problem
from problems.support.errors import InfeasibleError
from problems.support.files import json_text, write_text

FORMAT = 1
_JOB = Job(GROUPS["compare"], partial(state, front=True))
_USUAL = (
    {"algorithm": "nsga2"},
    {"algorithm": "nsga3"},
    {"algorithm": "sms-emoa"},
    {"algorithm": "nsga2", "plain": "true"},
)
_INDICATORS = ("hypervolume", "igd+", "gap")
_CURVE_POINTS = 40

Runs = Mapping[str, list[Run]]


def conduct(source: str, settings: Settings, folder: Path) -> Account:
    """Goes on from the runs that the folder has kept. Only `timing.csv` depends on the machine, workers or breaks."""
    problem, stated = _problem(source, settings, folder / KEPT)
    options, search = stated[CompareOptions], stated[SearchOptions]
    points = list(grid_points(options.grid)) if options.grid else list(_USUAL)
    names = [" ".join(f"{key}={value}" for key, value in point.items()) for point in points]
    variants = [search.record() | as_options(point) for point in points]
    seeds = range(search.seed, search.seed + options.repeats)
    with workers_for(settings) as workers:
        runs = dict(zip(names, repeat_keeping(folder / KEPT, workers, problem, variants, seeds), strict=True))
    if not any(run.front for repeats in runs.values() for run in repeats):
        raise InfeasibleError(
            "no run found a layout that meets the requirements. `solve` can tell whether there is one."
        )
    exact = [] if options.no_references else _exact_layouts(problem, Clock(options.time_limit))
    rows = _scores(problem, runs, seeds, exact)
    document: dict[str, Any] = {
        "format": FORMAT,
        "source": problem.table.origin,
        "objectives": [{"name": objective.name, **objective.describe()} for objective in problem.objectives],
        "gap-objective": problem.headline.name,
        "bounds-are-optima": all(layout.proven for layout in exact),
        "settings": {**problem.table.settings, **problem_settings(stated, problem)},
        "notices": [*problem.table.notices, *problem.notices],
        "runs": rows,
        "summary": _summary(rows, names),
        "tests": _tests(rows, names),
        "convergence": _convergence(runs),
        "attainment": _attainment(problem, runs),
    }
    seconds = [
        [name, seed, run.history[-1].seconds] for name in names for seed, run in zip(seeds, runs[name], strict=True)
    ]
    for name, table in {**tables_of(document), "timing": Table("", ["variant", "seed", "seconds"], seconds)}.items():
        table.save(folder / f"{name}.csv")
    draw(document, folder / "report.html")
    write_text(folder / "comparison.json", json_text(document))
    return Account(document, blocks_of(document))


def draw(document: Mapping[str, Any], path: Path) -> None:
    write_blocks(path, f"Comparison on {document['source']}", blocks_of(document), document["settings"])


def _problem(source: str, settings: Settings, kept: Path) -> tuple[Problem, Settings]:
    """It is stored before the first run, so that all runs are of one problem whatever becomes of its files."""
    if (kept / "problem.json").exists():
        stored = load_problem(kept, jobs={"compare": _JOB})
        return stored.stated(), stored.settings
    search, grid = settings[SearchOptions], settings[CompareOptions].grid
    if not (search.evaluations or search.generations or search.stagnation or "generations" in (grid or ())):
        settings = settings.changed({"evaluations": EVALUATIONS})
    problem = _JOB.state(table_for(source, settings), settings)
    save_problem(kept, "compare", problem, settings)
    return problem, settings


def _exact_layouts(problem: Problem, clock: Clock) -> list[Layout]:
    asked, _ = problem.questions([problem.headline] if has_exact_form(problem.headline) else [])
    return answers_to_layouts(
        problem, "exact", asked, exact_sweep(ExactSolver(problem), asked, clock, [None] * len(asked))
    )[0]


def _scores(problem: Problem, runs: Runs, seeds: range, exact: list[Layout]) -> list[dict[str, Any]]:
    """IGD+ is measured against the best of all runs and the exact layouts together. The gap is a mean over counts."""
    known = [run.keys for repeats in runs.values() for run in repeats]
    pooled = np.concatenate([*known, problem.keys(pack([problem.layout_of(layout.sensors) for layout in exact]))])
    target, rows = pooled[nondominated(pooled)], []
    for name, repeats in runs.items():
        for seed, run in zip(seeds, repeats, strict=True):
            gaps = [1.0 if row["gap"] is None else row["gap"] for row in certify(problem, run.front, exact)]
            rows.append(
                {
                    "variant": name,
                    "seed": seed,
                    "hypervolume": run.hypervolume,
                    "igd+": igd_plus(run.keys if len(run.keys) else problem.extent[1:], target, problem.extent),
                    "gap": float(np.mean(gaps)) if gaps else None,
                    "layouts": len(run.front),
                    "generations": len(run.history),
                    "evaluations": run.history[-1].evaluations,
                }
            )
    return rows


def _samples(rows: list[dict[str, Any]], names: list[str]) -> dict[str, dict[str, list[float]]]:
    return {
        indicator: {name: [row[indicator] for row in rows if row["variant"] == name] for name in names}
        for indicator in _INDICATORS
        if rows[0][indicator] is not None
    }


def _summary(rows: list[dict[str, Any]], names: list[str]) -> list[dict[str, Any]]:
    return [
        {
            "indicator": indicator,
            "variant": name,
            **dict(zip(("median", "low", "high"), median_interval(values), strict=True)),
        }
        for indicator, samples in _samples(rows, names).items()
        for name, values in samples.items()
    ]


def _tests(rows: list[dict[str, Any]], names: list[str]) -> list[dict[str, Any]]:
    """Corrected over all the pairs of one indicator."""
    tests, pairs = [], list(combinations(names, 2))
    for indicator, samples in _samples(rows, names).items():
        outcomes = [rank_test(samples[first], samples[second]) for first, second in pairs]
        for (first, second), (p, higher), corrected in zip(
            pairs, outcomes, holm([p for p, _ in outcomes]), strict=True
        ):
            better = higher if indicator == "hypervolume" else 1 - higher
            tests.append(
                {
                    "indicator": indicator,
                    "first": first,
                    "second": second,
                    "first-wins": better,
                    "p": p,
                    "holm-p": corrected,
                }
            )
    return tests


def _convergence(runs: Runs) -> list[dict[str, Any]]:
    """Quartiles of the hypervolume reached within each number of evaluations."""
    rows = []
    for name, repeats in runs.items():
        spent = [[generation.evaluations for generation in run.history] for run in repeats]
        for budget in np.unique(
            np.linspace(max(it[0] for it in spent), max(it[-1] for it in spent), _CURVE_POINTS).round()
        ):
            reached = [
                run.history[np.searchsorted(it, budget, side="right") - 1].hypervolume
                for run, it in zip(repeats, spent, strict=True)
            ]
            low, median, high = np.percentile(reached, [25, 50, 75]).tolist()
            rows.append(
                {
                    "variant": name,
                    "evaluations": int(budget),
                    "median": median,
                    "lower-quartile": low,
                    "upper-quartile": high,
                }
            )
    return rows


def _attainment(problem: Problem, runs: Runs) -> list[dict[str, Any]]:
    """What the best run, half of the runs, and every run attain in the first two objectives."""
    if len(problem.objectives) < 2:
        return []
    rows, (across, up) = [], problem.objectives[:2]
    for name, repeats in runs.items():
        fronts = [run.keys[nondominated(run.keys[:, :2]), :2] for run in repeats if len(run.keys)]
        for surface, share in (
            (("best", 100 / max(len(fronts), 1)), ("median", 50.0), ("worst", 100.0)) if fronts else ()
        ):
            sets = np.repeat(np.arange(1, len(fronts) + 1), [len(front) for front in fronts])
            points = moocore.eaf(np.concatenate(fronts), sets, percentiles=[share])
            rows += [
                {"variant": name, "surface": surface, across.name: across.sign * x, up.name: up.sign * y}
                for x, y, _ in sorted(points.tolist())
            ]
    return rows
