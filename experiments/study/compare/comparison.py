"""A comparison of search settings, each run with the same seeds and the same budget."""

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
from evo.jobs.restating import Job, load_problem
from evo.jobs.source import problem_from_settings, problem_settings
from evo.jobs.unused_options import Unused, notices_of
from evo.results.layout import Layout
from evo.results.stored_problem import store_problem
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
    minimised_values,
    reference_run,
)
from experiments.study.compare.kept_runs import run_or_load
from experiments.study.compare.latex import latex_summary
from experiments.study.compare.page import blocks_of, tables_of
from experiments.study.compare.variants import Variant, default_points, points_of, variants_of
from experiments.study.runs import Run, as_options, default_work, source_names
from experiments.study.scores import indicators, is_maximised, round_score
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
# These were the default variants of the releases that had several main loops. A comparison that
# one of those releases began is resumed with them.
_EARLIER_DEFAULT_POINTS = [
    {"algorithm": "nsga2"},
    {"algorithm": "nsga3"},
    {"algorithm": "sms-emoa"},
    {"algorithm": "nsga2", "plain": "true"},
]
# A budget is called unfair if it lets one variant do this many times the work of another.
_UNFAIR_WORK_RATIO = 2

# Samples are indexed by indicator and then by variant, and have one value for each seed.
Samples = Mapping[str, Mapping[str, list[float]]]
Rows = list[dict[str, object]]


class _ComparedSource(NamedTuple):
    """A network or table on which the variants are compared.

    Attributes:
        problem: The problem that every variant solves.
        settings: The comparison's settings, with this source's own budget.
        kept: The folder in which the problem and the finished runs are kept.
        is_from_before_one_loop: Whether a release with several main loops began the comparison.
    """

    problem: Problem
    settings: Settings
    kept: Path
    is_from_before_one_loop: bool = False


class _SourceOutcome(NamedTuple):
    """The outcome of all variants on one source.

    Attributes:
        rows: The rows of each CSV file, by the file's name.
        bounding: The exact solver's layouts, against which the gap is measured.
        best_hypervolume: The hypervolume of all the fronts together.
        notices: The notices of the runs, and any about an unfair budget.
    """

    rows: dict[str, Rows]
    bounding: list[Layout]
    best_hypervolume: float
    notices: list[str]


def conduct(sources: Sequence[str], settings: Settings, folder: Path) -> Account:
    """Run a comparison and write its files, continuing from any runs that the folder has kept.

    Unless the budget is in seconds, only the timings depend on the machine, on the number of
    workers or on interruptions.
    """
    _check_size(settings[CompareOptions], len(sources))
    opened = [
        _open_source(source, settings, _kept_folder(folder, number))
        for number, source in enumerate(sources, 1)
    ]
    variants = _variants(opened)
    with workers_for(settings) as workers:
        outcomes = [_compare_on_source(source, variants, workers) for source in opened]

    rows = _joined_rows(opened, outcomes)
    document = _document(settings, opened, variants, outcomes, rows)
    tables = {**tables_of(document), "timing": Table.of_records("", rows["timing"])}
    for name, table in tables.items():
        table.save(folder / f"{name}.csv")
    write_text(folder / "summary.tex", latex_summary(document))
    draw(document, folder, folder / "report.html")
    write_text(folder / "comparison.json", json_text(document))
    return Account(document, blocks_of(document, _median_seconds(folder)))


def draw(document: Mapping[str, Any], folder: Path, page: Path) -> None:
    """Write the HTML page of a comparison, with the timings that its folder holds."""
    blocks = blocks_of(document, _median_seconds(folder))
    write_blocks(page, f"Comparison on {document['source']}", blocks, document["settings"])


def _median_seconds(folder: Path) -> dict[str, float]:
    """Return the median time of each variant's runs, or nothing if `timing.csv` cannot be read.

    Timings are kept out of the document, so that it is the same on every machine.
    """
    with suppress(OSError, ValueError, KeyError, TypeError):
        timing = pd.read_csv(folder / "timing.csv")
        return timing.groupby("variant")["seconds"].median().to_dict()
    return {}


def _check_size(options: CompareOptions, source_count: int) -> None:
    """Refuse a comparison with too many runs, before any source is simulated."""
    if options.grid:
        points = points_of(options.grid)
    else:
        points = default_points(with_greedy=True, with_exact=True)
    run_count = len(points) * options.repeats * source_count
    check_runs(run_count, "Use fewer --repeats, or fewer values in --grid.")


def _kept_folder(folder: Path, source_number: int) -> Path:
    if source_number == 1:
        return folder / KEPT
    return folder / KEPT / f"source-{source_number}"


def _open_source(source: str, settings: Settings, kept: Path) -> _ComparedSource:
    """Load the problem that the folder has kept, or else build the problem and store it there.

    The problem is stored before the first run, so that a resumed comparison solves the same
    problem even if the input files have changed.
    """
    if (kept / "problem.json").exists():
        stored = load_problem(kept, jobs={"compare": _JOB})
        is_earlier = is_from_before_one_loop(stored.recorded)
        return _ComparedSource(stored.stated(), stored.settings, kept, is_earlier)

    problem = _JOB.state(table_for(source, settings), settings)
    grid_sets_budget = "generations" in (settings[CompareOptions].grid or ())
    if settings[SearchOptions].runs_to_convergence and not grid_sets_budget:
        settings = settings.changed({"work": default_work(problem)})

    recorded = problem_settings(settings, problem)
    # The record names the default mutations, but each variant has its own. If they were stored,
    # a resumed comparison would take them for the user's choice and give them to every variant.
    if not settings[SearchOptions].mutation:
        recorded.pop("mutation", None)
    store_problem(kept, "", "compare", problem, recorded)
    return _ComparedSource(problem, settings, kept)


def _variants(sources: list[_ComparedSource]) -> list[Variant]:
    """Return the variants of the user's grid, or else the default ones."""
    first = sources[0]
    options = first.settings[CompareOptions]
    if options.grid:
        points = points_of(options.grid)
    elif first.is_from_before_one_loop:
        points = _EARLIER_DEFAULT_POINTS
    elif options.no_references:
        points = default_points(with_greedy=False, with_exact=False)
    else:
        with_exact = all(can_be_exact(source.problem) for source in sources)
        points = default_points(with_greedy=True, with_exact=with_exact)
    return variants_of(points, first.settings[SearchOptions], options)


def _compare_on_source(
    source: _ComparedSource, variants: list[Variant], workers: Workers
) -> _SourceOutcome:
    """Run and score every variant on one source.

    The reference front of the indicators is the best of all runs and the exact layouts together.
    """
    problem = source.problem
    options = source.settings[CompareOptions]
    search = source.settings[SearchOptions]
    seeds = range(search.seed, search.seed + options.repeats)

    searches = [variant for variant in variants if not variant.reference]
    search_options = [search.record() | as_options(variant.point) for variant in searches]
    finished = run_or_load(source.kept, workers, problem, search_options, seeds)
    search_runs = {
        variant.name: repeats for variant, repeats in zip(searches, finished, strict=True)
    }

    # Greedy and the exact solver have no seed, so one run of each stands for every seed.
    runs = {}
    baseline_runs = {}
    for variant in variants:
        if method := variant.reference:
            baseline_runs[method] = reference_run(problem, method, Clock(options.time_limit))
            runs[variant.name] = [baseline_runs[method]] * len(seeds)
        else:
            runs[variant.name] = search_runs[variant.name]

    every_run = [run for repeats in runs.values() for run in repeats]
    if not any(len(run.points) for run in every_run):
        raise InfeasibleError(
            "no run found a layout that meets the requirements. "
            "`solve` can tell whether there is one."
        )
    bounding = []
    if not options.no_references:
        bounding = bounding_layouts(problem, baseline_runs.get("exact"), Clock(options.time_limit))
    fronts = [run.points for run in every_run]
    pooled = np.concatenate([*fronts, minimised_values(problem, bounding)])
    reference_front = pooled[nondominated(pooled)]

    rows: dict[str, Rows] = {
        "runs": [],
        "convergence": convergence(search_runs, _budget_unit(search)),
        "attainment": attainment(problem, runs, as_points=runs.keys() - search_runs.keys()),
        "timing": [],
    }
    for name, repeats in runs.items():
        for seed, run in zip(seeds, repeats, strict=True):
            scores = _scores(problem, run, reference_front, bounding)
            seconds = run.history[-1].seconds
            rows["runs"].append({"variant": name, "seed": seed, **scores})
            rows["timing"].append({"variant": name, "seed": seed, "seconds": seconds})

    notices = [notice for run in every_run for notice in run.notices]
    notices += _unequal_work_notices(search, searches, search_runs)
    return _SourceOutcome(rows, bounding, hypervolume(reference_front, problem.extent), notices)


def _budget_unit(search: SearchOptions) -> str:
    """Return the unit of effort against which convergence is plotted."""
    if search.seconds:
        return "seconds"
    if search.work:
        return "work"
    return "evaluations"


def _scores(
    problem: Problem, run: Run, reference_front: Floats, bounding: list[Layout]
) -> dict[str, float | None]:
    """Return a run's indicators, its mean gap over the counts or budgets, and its effort."""
    # An unknown gap counts as 100%.
    certificate = certify(problem, run.extremes, bounding)
    gaps = [1.0 if row["gap"] is None else row["gap"] for row in certificate]
    mean_gap = None
    if gaps:
        mean_gap = round_score(float(np.mean(gaps)))
    last = run.history[-1]
    return {
        **indicators(run, reference_front, problem),
        "gap": mean_gap,
        "layouts": len(run.points),
        "generations": last.generation,
        "work": last.work,
        "evaluations": last.evaluations,
    }


def _unequal_work_notices(search: SearchOptions, variants: list[Variant], runs: Runs) -> list[str]:
    """Return a notice if a budget in evaluations or generations favoured one of the variants."""
    unit = "evaluations" if search.evaluations else "generations"
    median_work = {}
    for variant in variants:
        work_of_runs = []
        for run in runs[variant.name]:
            work = run.history[-1].work
            if work and limit_reached(search, run.history) == unit:
                work_of_runs.append(work)
        if work_of_runs:
            median_work[variant.label] = float(np.median(work_of_runs))
    if not median_work:
        return []

    most = max(median_work, key=lambda label: median_work[label])
    least = min(median_work, key=lambda label: median_work[label])
    ratio = median_work[most] / median_work[least]
    if ratio < _UNFAIR_WORK_RATIO:
        return []
    return [
        f'The budget is unfair: in the same {unit}, "{most}" did {ratio:.0f} times the work of '
        f'"{least}". Leave out --{unit}, or give --work or --seconds.'
    ]


def _unused_option_notices(settings: Settings, variants: list[Variant]) -> list[str]:
    options = settings[CompareOptions]
    unused = [Unused(options.grid or (), "--grid sets it for every variant")]
    if options.no_references and not any(variant.reference for variant in variants):
        unused.append(Unused(["time-limit"], "with --no-references, the exact solver does not run"))
    return notices_of(settings, unused)


def _joined_rows(sources: list[_ComparedSource], outcomes: list[_SourceOutcome]) -> dict[str, Rows]:
    """Join the rows of all sources. If there are several sources, each row names its own."""
    if len(sources) == 1:
        return outcomes[0].rows
    names = source_names([source.problem for source in sources])
    joined: dict[str, Rows] = {part: [] for part in outcomes[0].rows}
    for name, outcome in zip(names, outcomes, strict=True):
        for part, rows in outcome.rows.items():
            joined[part] += [row | {"source": name} for row in rows]
    return joined


def _document(
    settings: Settings,
    sources: list[_ComparedSource],
    variants: list[Variant],
    outcomes: list[_SourceOutcome],
    rows: dict[str, Rows],
) -> dict[str, object]:
    """Assemble the content of `comparison.json`."""
    first = sources[0]
    names = source_names([source.problem for source in sources])
    samples = _samples(rows["runs"], [variant.name for variant in variants])
    bounding = [layout for outcome in outcomes for layout in outcome.bounding]

    notices = []
    for source in sources:
        notices += [*source.problem.table.notices, *source.problem.notices]
    notices += _unused_option_notices(settings, variants)
    for outcome in outcomes:
        notices += outcome.notices

    return {
        "format": FORMAT,
        "source": ", ".join(names),
        "sources": names,
        "objectives": [
            {"name": objective.name, **objective.describe()}
            for objective in first.problem.objectives
        ],
        "indicator": first.settings[CompareOptions].indicator,
        "labels": {variant.name: variant.label for variant in variants},
        "references": [variant.name for variant in variants if variant.reference],
        "work": [source.settings[SearchOptions].work for source in sources],
        "best-hypervolume": [outcome.best_hypervolume for outcome in outcomes],
        "gap-objective": first.problem.primary.name,
        "bounds-are-optima": all(layout.proven for layout in bounding),
        "settings": {
            **first.problem.table.settings,
            **problem_settings(first.settings, first.problem),
        },
        "notices": list(dict.fromkeys(notices)),
        "runs": rows["runs"],
        "summary": _summary(samples),
        "tests": _pairwise_tests(samples),
        "convergence": rows["convergence"],
        "attainment": rows["attainment"],
    }


def _samples(rows: Rows, variant_names: list[str]) -> Samples:
    """Collect the indicators that every run has. Each seed's value is its mean over the sources."""
    frame = pd.DataFrame(rows)
    complete = [indicator for indicator in (*INDICATORS, "gap") if frame[indicator].notna().all()]
    means = frame.groupby(["variant", "seed"])[complete].mean()
    return {
        indicator: {name: means.loc[name, indicator].tolist() for name in variant_names}
        for indicator in complete
    }


def _summary(samples: Samples) -> Rows:
    """Return the median and its confidence interval, for each indicator and variant."""
    rows: Rows = []
    for indicator, by_variant in samples.items():
        for name, values in by_variant.items():
            median, low, high = median_interval(values)
            interval = {"median": median, "low": low, "high": high}
            rows.append({"indicator": indicator, "variant": name, **interval})
    return rows


def _pairwise_tests(samples: Samples) -> Rows:
    """Test every pair of variants. Holm's correction is applied to each indicator separately."""
    rows: Rows = []
    for indicator, by_variant in samples.items():
        pairs = list(combinations(by_variant, 2))
        tests = [rank_test(by_variant[first], by_variant[second]) for first, second in pairs]
        corrected = holm([p_value for p_value, _ in tests])
        for index, (first, second) in enumerate(pairs):
            p_value, first_is_higher = tests[index]
            first_wins = first_is_higher if is_maximised(indicator) else 1 - first_is_higher
            rows.append(
                {
                    "indicator": indicator,
                    "first": first,
                    "second": second,
                    "first-wins": first_wins,
                    "p": p_value,
                    "holm-p": corrected[index],
                }
            )
    return rows
