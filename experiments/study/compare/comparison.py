"""Search settings side by side, over the same seeds and on the same budget."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evo.algorithms.termination import limit_reached
from evo.analysis.advice import certify
from evo.analysis.indicators import hypervolume, nondominated
from evo.jobs.restating import Job, load_problem, save_problem
from evo.jobs.source import problem_from_settings, problem_settings
from evo.jobs.unused_options import Unused, notices_of
from evo.results.layout import Layout
from evo.search_options import SearchOptions, is_from_before_one_loop
from evo.settings import Settings
from experiments.options import GROUPS, INDICATORS, CompareOptions
from experiments.report.page import Account, write_blocks
from experiments.report.tabular import Table
from experiments.runs.folder import KEPT
from experiments.study.compare.curves import Runs, attainment, convergence
from experiments.study.compare.exact_and_greedy import (
    bounding_layouts,
    can_be_exact,
    keys_of,
    reference_run,
)
from experiments.study.compare.kept_runs import repeat_keeping
from experiments.study.compare.latex import latex_summary
from experiments.study.compare.page import blocks_of, tables_of
from experiments.study.compare.variants import Variant, points_of, usual_points, variants_of
from experiments.study.runs import Run, as_options, names_of, usual_work
from experiments.study.scores import indicators, sign_of, without_rounding
from experiments.study.statistics import holm, median_interval, rank_test
from experiments.workers.scale_out import table_for, workers_for
from problems.problem import Problem
from problems.support.compute.arrays import Floats
from problems.support.compute.clock import Clock
from problems.support.compute.workers import Workers
from problems.support.files.atomic import json_text, write_text
from problems.support.messages.errors import InfeasibleError
from problems.support.sizes import check_runs

FORMAT = 1
_JOB = Job(GROUPS["compare"], partial(problem_from_settings, front=True))
_USUAL_BEFORE_ONE_LOOP = [
    *({"algorithm": name} for name in ("nsga2", "nsga3", "sms-emoa")),
    {"algorithm": "nsga2", "plain": "true"},
]
_UNFAIR = 2  # times the work of another variant, on a budget that is not in work

Samples = Mapping[str, Mapping[str, list[float]]]  # by indicator and variant, a value for each seed
Rows = list[dict[str, object]]


class _Source(NamedTuple):
    problem: Problem
    settings: Settings  # with its own budget
    kept: Path  # the folder of its finished runs
    is_from_before_one_loop: bool = False


class _Outcome(NamedTuple):
    """Of all variants on one source."""

    rows: dict[str, Rows]  # by the name of their file
    bounding: list[Layout]  # the exact solver's, by which the gap is measured
    best_hypervolume: float  # of all fronts together
    notices: list[str]


def conduct(sources: Sequence[str], settings: Settings, folder: Path) -> Account:
    """Goes on from the runs that the folder has kept.

    Only the seconds depend on the machine, workers or breaks, unless the budget is in seconds.
    """
    options = settings[CompareOptions]
    count = len(points_of(options.grid) if options.grid else usual_points(True, True))
    check_runs(
        count * options.repeats * len(sources), "Use fewer --repeats, or fewer values in --grid."
    )
    kept = [
        folder / KEPT / f"source-{at + 1}" if at else folder / KEPT for at in range(len(sources))
    ]
    opened = list(map(partial(_opened, settings), sources, kept))
    problems, first, variants = [it.problem for it in opened], opened[0], _variants(opened)
    with workers_for(settings) as workers:
        outcomes = [_outcome(source, variants, workers) for source in opened]
    parts: dict[str, Rows] = {part: [] for part in outcomes[0].rows}
    for name, outcome in zip(names_of(problems), outcomes, strict=True):
        for part, rows in outcome.rows.items():
            parts[part] += [row | {"source": name} if len(problems) > 1 else row for row in rows]
    samples = _samples(parts["runs"], [it.name for it in variants])
    notices = [text for it in problems for text in (*it.table.notices, *it.notices)]
    notices += _about_unused_options(settings, variants)
    document: dict[str, object] = {
        "format": FORMAT,
        "source": ", ".join(names_of(problems)),
        "sources": names_of(problems),
        "objectives": [
            {"name": objective.name, **objective.describe()}
            for objective in first.problem.objectives
        ],
        "indicator": first.settings[CompareOptions].indicator,
        "labels": {it.name: it.label for it in variants},
        "references": [it.name for it in variants if it.reference],
        "work": [it.settings[SearchOptions].work for it in opened],
        "best-hypervolume": [it.best_hypervolume for it in outcomes],
        "gap-objective": first.problem.primary.name,
        "bounds-are-optima": all(layout.proven for it in outcomes for layout in it.bounding),
        "settings": {
            **first.problem.table.settings,
            **problem_settings(first.settings, first.problem),
        },
        "notices": list(
            dict.fromkeys([*notices, *(text for it in outcomes for text in it.notices)])
        ),
        "runs": parts["runs"],
        "summary": _summary(samples),
        "tests": _tests(samples),
        "convergence": parts["convergence"],
        "attainment": parts["attainment"],
    }
    for name, table in {
        **tables_of(document),
        "timing": Table.of_records("", parts["timing"]),
    }.items():
        table.save(folder / f"{name}.csv")
    write_text(folder / "summary.tex", latex_summary(document))
    draw(document, folder, folder / "report.html")
    write_text(folder / "comparison.json", json_text(document))
    return Account(document, blocks_of(document, _median_seconds(folder)))


def draw(document: Mapping[str, Any], folder: Path, page: Path) -> None:
    """Writes the page of the comparison in a folder."""
    blocks = blocks_of(document, _median_seconds(folder))
    write_blocks(page, f"Comparison on {document['source']}", blocks, document["settings"])


def _median_seconds(folder: Path) -> dict[str, float]:
    """Of each variant's runs. They are kept out of the document, so that it is the same on every machine."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return pd.read_csv(folder / "timing.csv").groupby("variant")["seconds"].median().to_dict()
    return {}


def _opened(settings: Settings, source: str, kept: Path) -> _Source:
    """It is stored before the first run, so that all runs are of one problem whatever becomes of its files."""
    if (kept / "problem.json").exists():
        stored = load_problem(kept, jobs={"compare": _JOB})
        return _Source(
            stored.stated(), stored.settings, kept, is_from_before_one_loop(stored.recorded)
        )
    problem = _JOB.state(table_for(source, settings), settings)
    if settings[SearchOptions].runs_to_convergence and "generations" not in (
        settings[CompareOptions].grid or ()
    ):
        settings = settings.changed({"work": usual_work(problem)})
    save_problem(kept, "compare", problem, settings)
    return _Source(problem, settings, kept)


def _variants(sources: list[_Source]) -> list[Variant]:
    options, search = sources[0].settings[CompareOptions], sources[0].settings[SearchOptions]
    if options.grid:
        points = points_of(options.grid)
    elif sources[0].is_from_before_one_loop:
        points = _USUAL_BEFORE_ONE_LOOP
    else:
        with_references = not options.no_references
        points = usual_points(
            with_references, with_references and all(can_be_exact(it.problem) for it in sources)
        )
    return variants_of(points, search, options)


def _about_unused_options(settings: Settings, variants: list[Variant]) -> list[str]:
    options = settings[CompareOptions]
    unused = [Unused(options.grid or (), "--grid sets it for every variant")]
    if options.no_references and not any(variant.reference for variant in variants):
        unused.append(Unused(["time-limit"], "with --no-references, the exact solver does not run"))
    return notices_of(settings, unused)


def _outcome(source: _Source, variants: list[Variant], workers: Workers) -> _Outcome:
    """The target of the indicators is the best of all runs and the exact layouts together."""
    problem, options, search = (
        source.problem,
        source.settings[CompareOptions],
        source.settings[SearchOptions],
    )
    seeds, searches = (
        range(search.seed, search.seed + options.repeats),
        [it for it in variants if not it.reference],
    )
    repeated = repeat_keeping(
        source.kept,
        workers,
        problem,
        [search.record() | as_options(it.point) for it in searches],
        seeds,
    )
    searched = {it.name: repeats for it, repeats in zip(searches, repeated, strict=True)}
    once = {
        it.reference: reference_run(problem, it.reference, Clock(options.time_limit))
        for it in variants
        if it.reference
    }
    runs = {
        it.name: [once[it.reference]] * len(seeds) if it.reference else searched[it.name]
        for it in variants
    }
    every_run = [run for repeats in runs.values() for run in repeats]
    if not any(len(run.points) for run in every_run):
        raise InfeasibleError(
            "no run found a layout that meets the requirements. `solve` can tell whether there is one."
        )
    bounding = (
        []
        if options.no_references
        else bounding_layouts(problem, once.get("exact"), Clock(options.time_limit))
    )
    pooled = np.concatenate([*(run.points for run in every_run), keys_of(problem, bounding)])
    target = pooled[nondominated(pooled)]
    labelled = [
        (name, seed, run)
        for name, repeats in runs.items()
        for seed, run in zip(seeds, repeats, strict=True)
    ]
    rows: dict[str, Rows] = {
        "runs": [
            {"variant": name, "seed": seed, **_scores(problem, run, target, bounding)}
            for name, seed, run in labelled
        ],
        "convergence": convergence(
            searched, "seconds" if search.seconds else "work" if search.work else "evaluations"
        ),
        "attainment": attainment(problem, runs, runs.keys() - searched.keys()),
        "timing": [
            {"variant": name, "seed": seed, "seconds": run.history[-1].seconds}
            for name, seed, run in labelled
        ],
    }
    notices = [text for run in every_run for text in run.notices] + _about_unequal_work(
        search, searches, searched
    )
    return _Outcome(rows, bounding, hypervolume(target, problem.extent), notices)


def _scores(
    problem: Problem, run: Run, target: Floats, bounding: list[Layout]
) -> dict[str, float | None]:
    """The gap is a mean over counts or budgets."""
    gaps = [
        1.0 if row["gap"] is None else row["gap"]
        for row in certify(problem, run.extremes, bounding)
    ]
    last = run.history[-1]
    return {
        **indicators(run, target, problem),
        "gap": without_rounding(float(np.mean(gaps))) if gaps else None,
        "layouts": len(run.points),
        "generations": last.generation,
        "work": last.work,
        "evaluations": last.evaluations,
    }


def _about_unequal_work(search: SearchOptions, variants: list[Variant], runs: Runs) -> list[str]:
    """A notice, if a budget in evaluations or generations let one variant do far more than another."""
    unit = "evaluations" if search.evaluations else "generations"
    work = {
        it.label: float(np.median(spent))
        for it in variants
        if (
            spent := [
                last.work
                for run in runs[it.name]
                if (last := run.history[-1]).work and limit_reached(search, run.history) == unit
            ]
        )
    }
    if not work or max(work.values()) < _UNFAIR * min(work.values()):
        return []
    most, least = max(work, key=work.__getitem__), min(work, key=work.__getitem__)
    return [
        f'The budget is unfair: in the same {unit}, "{most}" did {work[most] / work[least]:.0f} times the work of '
        f'"{least}". Leave out --{unit}, or give --work or --seconds.'
    ]


def _samples(rows: list[dict[str, object]], names: list[str]) -> Samples:
    """With several sources, each seed's value is its mean over them."""
    frame = pd.DataFrame(rows)
    known = [indicator for indicator in (*INDICATORS, "gap") if frame[indicator].notna().all()]
    means = frame.groupby(["variant", "seed"])[known].mean()
    return {
        indicator: {name: means.loc[name, indicator].tolist() for name in names}
        for indicator in known
    }


def _summary(samples: Samples) -> list[dict[str, object]]:
    return [
        {
            "indicator": indicator,
            "variant": name,
            **dict(zip(("median", "low", "high"), median_interval(values), strict=True)),
        }
        for indicator, by_variant in samples.items()
        for name, values in by_variant.items()
    ]


def _tests(samples: Samples) -> list[dict[str, object]]:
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
