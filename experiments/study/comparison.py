"""Search settings side by side, over the same seeds and on the same budget."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evo.advice import certify
from evo.indicators import nondominated
from evo.jobs.restating import Job, load_problem, save_problem
from evo.jobs.solve import answers_to_layouts
from evo.jobs.source import problem_settings, state
from evo.layout import Layout
from evo.options import SearchOptions
from evo.reference.exact import ExactSolver, has_exact_form
from evo.reference.sweep import exact_sweep
from evo.settings import Settings
from experiments.options import GROUPS, INDICATORS, CompareOptions
from experiments.report.account import Account
from experiments.report.page import write_blocks
from experiments.report.tabular import Table
from experiments.runs.folder import KEPT
from experiments.study.comparison_page import blocks_of, tables_of
from experiments.study.curves import Runs, attainment, convergence
from experiments.study.kept_runs import repeat_keeping
from experiments.study.latex import latex_summary
from experiments.study.runs import EVALUATIONS, as_options, grid_points, indicators, names_of, sign_of
from experiments.study.statistics import holm, median_interval, rank_test
from experiments.workers.scale_out import table_for, workers_for
from problems.layouts import pack
from problems.problem import Problem
from problems.support.clock import Clock
from problems.support.errors import InfeasibleError, TooLargeError
from problems.support.files import json_text, write_text
from problems.support.sizes import MAX_VARIANTS, check_runs

FORMAT = 1
_JOB = Job(GROUPS["compare"], partial(state, front=True))
_USUAL = (
    {"algorithm": "nsga2"},
    {"algorithm": "nsga3"},
    {"algorithm": "sms-emoa"},
    {"algorithm": "nsga2", "plain": "true"},
)

Samples = Mapping[str, Mapping[str, list[float]]]  # by indicator and variant, a value for each seed


def conduct(sources: Sequence[str], settings: Settings, folder: Path) -> Account:
    """Goes on from the runs that the folder has kept.

    Only `timing.csv` depends on the machine, workers or breaks, unless the budget is in seconds.
    """
    _refuse_if_too_large(settings[CompareOptions], len(sources))
    kept = [folder / KEPT / f"source-{at + 1}" if at else folder / KEPT for at in range(len(sources))]
    problems, (stated, *_) = zip(*map(partial(_problem, settings), sources, kept), strict=True)
    options, search = stated[CompareOptions], stated[SearchOptions]
    points = list(grid_points(options.grid)) if options.grid else list(_USUAL)
    names = [" ".join(f"{key}={value}" for key, value in point.items()) for point in points]
    variants = [search.record() | as_options(point) for point in points]
    seeds = range(search.seed, search.seed + options.repeats)
    parts: dict[str, list[dict[str, Any]]] = {part: [] for part in ("runs", "convergence", "attainment", "timing")}
    exact: list[Layout] = []
    with workers_for(settings) as workers:
        for problem, name, place in zip(problems, names_of(problems), kept, strict=True):
            runs = dict(zip(names, repeat_keeping(place, workers, problem, variants, seeds), strict=True))
            own = [] if options.no_references else _exact_layouts(problem, Clock(options.time_limit))
            exact += own
            for part, rows in _measured(problem, runs, seeds, own, bool(search.seconds)).items():
                parts[part] += [row | {"source": name} if len(problems) > 1 else row for row in rows]
    first, samples = problems[0], _samples(parts["runs"], names)
    document: dict[str, Any] = {
        "format": FORMAT,
        "source": ", ".join(names_of(problems)),
        "sources": names_of(problems),
        "objectives": [{"name": objective.name, **objective.describe()} for objective in first.objectives],
        "indicator": options.indicator,
        "gap-objective": first.headline.name,
        "bounds-are-optima": all(layout.proven for layout in exact),
        "settings": {**first.table.settings, **problem_settings(stated, first)},
        "notices": list(dict.fromkeys(text for it in problems for text in (*it.table.notices, *it.notices))),
        "runs": parts["runs"],
        "summary": _summary(samples),
        "tests": _tests(samples),
        "convergence": parts["convergence"],
        "attainment": parts["attainment"],
    }
    for name, table in {**tables_of(document), "timing": Table.of_records("", parts["timing"])}.items():
        table.save(folder / f"{name}.csv")
    write_text(folder / "summary.tex", latex_summary(document))
    draw(document, folder / "report.html")
    write_text(folder / "comparison.json", json_text(document))
    return Account(document, blocks_of(document))


def _refuse_if_too_large(options: CompareOptions, sources: int) -> None:
    variants = math.prod(map(len, options.grid.values())) if options.grid else len(_USUAL)
    if variants > MAX_VARIANTS:
        raise TooLargeError(
            f"--grid makes {variants:,} variants, and the limit is {MAX_VARIANTS}. "
            "Give it fewer values, or let `tune --trials` search among them."
        )
    check_runs(variants * options.repeats * sources, "Use fewer --repeats, or fewer values in --grid.")


def draw(document: Mapping[str, Any], path: Path) -> None:
    write_blocks(path, f"Comparison on {document['source']}", blocks_of(document), document["settings"])


def _problem(settings: Settings, source: str, kept: Path) -> tuple[Problem, Settings]:
    """It is stored before the first run, so that all runs are of one problem whatever becomes of its files."""
    if (kept / "problem.json").exists():
        stored = load_problem(kept, jobs={"compare": _JOB})
        return stored.stated(), stored.settings
    if settings[SearchOptions].runs_to_convergence and "generations" not in (settings[CompareOptions].grid or ()):
        settings = settings.changed({"evaluations": EVALUATIONS})
    problem = _JOB.state(table_for(source, settings), settings)
    save_problem(kept, "compare", problem, settings)
    return problem, settings


def _measured(
    problem: Problem, runs: Runs, seeds: range, exact: list[Layout], by_time: bool
) -> dict[str, list[dict[str, Any]]]:
    if not any(run.front for repeats in runs.values() for run in repeats):
        raise InfeasibleError(
            "no run found a layout that meets the requirements. `solve` can tell whether there is one."
        )
    timing = [
        {"variant": name, "seed": seed, "seconds": run.history[-1].seconds}
        for name, repeats in runs.items()
        for seed, run in zip(seeds, repeats, strict=True)
    ]
    curves = {
        "convergence": convergence(runs, "seconds" if by_time else "evaluations"),
        "attainment": attainment(problem, runs),
    }
    return {"runs": _scores(problem, runs, seeds, exact), **curves, "timing": timing}


def _exact_layouts(problem: Problem, clock: Clock) -> list[Layout]:
    asked, _ = problem.questions([problem.headline] if has_exact_form(problem.headline) else [])
    return answers_to_layouts(
        problem, "exact", asked, exact_sweep(ExactSolver(problem), asked, clock, [None] * len(asked))
    )[0]


def _scores(problem: Problem, runs: Runs, seeds: range, exact: list[Layout]) -> list[dict[str, Any]]:
    """The target is the best of all runs and the exact layouts together. The gap is a mean over counts."""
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
                    **indicators(run, target, problem),
                    "gap": float(np.mean(gaps)) if gaps else None,
                    "layouts": len(run.front),
                    "generations": len(run.history),
                    "evaluations": run.history[-1].evaluations,
                }
            )
    return rows


def _samples(rows: list[dict[str, Any]], names: list[str]) -> Samples:
    """With several sources, each seed's value is its mean over them."""
    frame = pd.DataFrame(rows)
    known = [indicator for indicator in (*INDICATORS, "gap") if frame[indicator].notna().all()]
    means = frame.groupby(["variant", "seed"])[known].mean()
    return {indicator: {name: means.loc[name, indicator].tolist() for name in names} for indicator in known}


def _summary(samples: Samples) -> list[dict[str, Any]]:
    return [
        {
            "indicator": indicator,
            "variant": name,
            **dict(zip(("median", "low", "high"), median_interval(values), strict=True)),
        }
        for indicator, by_variant in samples.items()
        for name, values in by_variant.items()
    ]


def _tests(samples: Samples) -> list[dict[str, Any]]:
    """Corrected over all the pairs of one indicator."""
    tests = []
    for indicator, by_variant in samples.items():
        pairs = list(combinations(by_variant, 2))
        outcomes = [rank_test(by_variant[first], by_variant[second]) for first, second in pairs]
        for (first, second), (p, higher), corrected in zip(
            pairs, outcomes, holm([p for p, _ in outcomes]), strict=True
        ):
            better = higher if sign_of(indicator) < 0 else 1 - higher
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
