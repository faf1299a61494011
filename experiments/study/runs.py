"""One seeded search as a job for any worker."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from evo.clock import Clock
from evo.jobs.run import front_layouts
from evo.layout import Layout
from evo.options import SearchOptions
from evo.search.algorithms import pymoo_operators
from evo.search.evolution import Evolution, Generation
from experiments.options import grid_value
from problems.problem import Problem
from problems.support.arrays import Floats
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
    evolution = Evolution(problem, options)
    while not evolution.stop_reason:
        evolution.advance(Clock())
    return Run(evolution.archive.keys, front_layouts(evolution), evolution.history)


def repeat(
    workers: Workers, problem: Problem, variants: Sequence[Mapping[str, Any]], seeds: Sequence[int], advance: Advance
) -> list[list[Run]]:
    """(variants, seeds) runs. A variant is a set of search options."""
    runs = []
    for run in workers.map(search, problem, jobs_of(variants, seeds)):
        runs.append(run)
        advance(1)
    return by_variant(runs, seeds)


def jobs_of(variants: Sequence[Mapping[str, Any]], seeds: Sequence[int]) -> list[SearchOptions]:
    jobs = [SearchOptions.among({**variant, "seed": seed}) for variant in variants for seed in seeds]
    for options in jobs[:: len(seeds)]:
        pymoo_operators(options)  # a misspelt operator is refused here, not inside a worker
    return jobs


def by_variant(runs: list[Run], seeds: Sequence[int]) -> list[list[Run]]:
    return [runs[begin : begin + len(seeds)] for begin in range(0, len(runs), len(seeds))]


def grid_points(grid: Mapping[str, Sequence[str]]) -> Iterator[dict[str, str]]:
    return (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))


def as_options(point: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for name, text in point.items() for key, value in grid_value(name, str(text)).items()}
