"""One seeded search as a job for any worker."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from evo.indicators import epsilon, igd_plus
from evo.layout import Layout
from evo.options import SearchOptions
from evo.search.algorithms import check_names
from evo.search.evolution import Evolution, Generation
from evo.search.front import front_layouts
from experiments.options import grid_value
from problems.problem import Problem
from problems.support.arrays import Floats
from problems.support.clock import Clock
from problems.support.progress import Advance
from problems.support.workers import Workers

EVALUATIONS = 4000  # for each run, unless another limit is given


class Run(NamedTuple):
    keys: Floats  # of the front
    front: list[Layout]
    history: list[Generation]

    @property
    def hypervolume(self) -> float:
        return self.history[-1].hypervolume


def search(problem: Problem, options: SearchOptions) -> Run:
    if options.seconds:  # nothing that is done only once may count against the first run's time
        problem.derived(
            ("warm", options.is_plain), lambda: search(problem, replace(options, seconds=None, generations=2))
        )
    evolution = Evolution(problem, options)
    while not evolution.stop_reason:
        evolution.advance(Clock())
    return Run(evolution.archive.keys, front_layouts(evolution), evolution.history)


def search_one_of(problems: Sequence[Problem], job: tuple[int, SearchOptions]) -> Run:
    return search(problems[job[0]], job[1])


def indicators(run: Run, target: Floats, problem: Problem) -> dict[str, float]:
    """IGD+ and epsilon are measured against the `target` front, in the box of the hypervolume."""
    keys, extent = run.keys if len(run.keys) else problem.extent[1:], problem.extent
    return {
        "hypervolume": run.hypervolume,
        "igd+": igd_plus(keys, target, extent),
        "epsilon": epsilon(keys, target, extent),
    }


def sign_of(indicator: str) -> int:
    """What makes it better when lower."""
    return -1 if indicator == "hypervolume" else 1


def names_of(problems: Sequence[Problem]) -> list[str]:
    """Those of their sources, numbered where two are the same."""
    origins = [problem.table.origin for problem in problems]
    return [f"{name} ({at})" if origins.count(name) > 1 else name for at, name in enumerate(origins, 1)]


def repeat(
    workers: Workers,
    problems: Sequence[Problem],
    variants: Sequence[Mapping[str, Any]],
    seeds: Sequence[int],
    advance: Advance,
) -> list[list[list[Run]]]:
    """(problems, variants, seeds) runs. A variant is a set of search options."""
    jobs, runs = jobs_of(variants, seeds), []
    for run in workers.map(search_one_of, problems, list(product(range(len(problems)), jobs))):
        runs.append(run)
        advance(1)
    return [by_variant(runs[begin : begin + len(jobs)], seeds) for begin in range(0, len(runs), len(jobs))]


def jobs_of(variants: Sequence[Mapping[str, Any]], seeds: Sequence[int]) -> list[SearchOptions]:
    jobs = [SearchOptions.among({**variant, "seed": seed}) for variant in variants for seed in seeds]
    for options in jobs[:: len(seeds)]:
        check_names(options)
    return jobs


def by_variant(runs: list[Run], seeds: Sequence[int]) -> list[list[Run]]:
    return [runs[begin : begin + len(seeds)] for begin in range(0, len(runs), len(seeds))]


def grid_points(grid: Mapping[str, Sequence[str]]) -> Iterator[dict[str, str]]:
    return (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))


def as_options(point: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for name, text in point.items() for key, value in grid_value(name, str(text)).items()}
