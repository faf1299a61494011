"""One seeded search as a job for any worker, and the budget that each gets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from evo.algorithms.archive import Archive
from evo.algorithms.records.history import Generation
from evo.algorithms.registry import build_search, check_names
from evo.results.layout import Layout
from evo.search_options import SearchOptions
from experiments.options import grid_value
from problems.problem import Problem
from problems.support.compute.arrays import Floats
from problems.support.messages.notices import gathering

_USUAL_GENERATIONS = (
    20  # of the default search: less than half of its way, where settings still differ widely
)


class Run(NamedTuple):
    """What one method came to with one seed."""

    points: Floats  # of the front
    extremes: list[
        Layout
    ]  # the front's best on each objective, at each count and within each budget
    history: list[Generation]
    notices: Sequence[str] = ()

    @classmethod
    def of(
        cls, method: str, archive: Archive, history: list[Generation], notices: Sequence[str] = ()
    ) -> "Run":
        """From a search's archive."""
        problem, best = (
            archive.problem,
            archive.members.layouts[sorted(set(archive.extremes.ravel()))],
        )
        extremes = [
            Layout(method, problem.ids(it), values)
            for it, values in zip(best, problem.values(best), strict=True)
        ]
        return cls(archive.points, extremes, history, notices)


def search(problem: Problem, options: SearchOptions) -> Run:
    """Our own search or a baseline, until it stops."""
    if options.seconds:  # nothing that is done only once may count against the first run's time
        warm_up = replace(options, seconds=None, generations=2)
        problem.derived(
            ("warm", options.algorithm, options.crossovers, options.mutations),
            lambda: search(problem, warm_up),
        )
    for objective in problem.objectives:
        objective.forget_values()  # or a run would be quicker for those that came before it
    with gathering() as told:
        algorithm = build_search(problem, options)
        while not algorithm.stop_reason:
            algorithm.next()
    return Run.of(options.algorithm, algorithm.front, algorithm.log.generations, told)


def usual_work(problem: Problem) -> int:
    """The default budget: what the default search does in twenty generations, to two digits."""
    work = (
        search(problem, SearchOptions.of(generations=_USUAL_GENERATIONS, seed=0)).history[-1].work
    )
    return max(int(float(f"{work:.2g}")), 1)


def names_of(problems: Sequence[Problem]) -> list[str]:
    """Those of their sources, numbered where two are the same."""
    origins = [problem.table.origin for problem in problems]
    return [
        f"{name} ({at})" if origins.count(name) > 1 else name for at, name in enumerate(origins, 1)
    ]


def jobs_of(variants: Sequence[Mapping[str, Any]], seeds: Sequence[int]) -> list[SearchOptions]:
    """Each variant, which is a set of search options, with each seed."""
    jobs = [
        SearchOptions.among({**variant, "seed": seed}) for variant in variants for seed in seeds
    ]
    for options in jobs[:: len(seeds)]:
        check_names(options)
    return jobs


def grid_points(grid: Mapping[str, Sequence[str]]) -> Iterator[dict[str, str]]:
    """Every combination of the values."""
    return (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))


def as_options(point: Mapping[str, Any]) -> dict[str, object]:
    """A point of a grid as search options."""
    return {
        key: value
        for name, text in point.items()
        for key, value in grid_value(name, str(text)).items()
    }
