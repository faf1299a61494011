"""What each mechanism of the default search contributes: the search runs to convergence without it.

Effort is counted in work rather than in seconds, so these figures are the same on every machine.
"""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.population import Population
from pymoo.core.survival import Survival

import evo
from evo.algorithms.nsga2 import NSGA2
from experiments.bench.fronts import SEEDS, default_problem, finished, pooled
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from experiments.study.runs import Run
from experiments.study.scores import indicators
from problems.problem import Problem
from problems.pymoo import SetProblem

_UNTUNED_NETWORKS = {
    "BWSN 1": "2h",
    "ky2": "6h",
}  # with the time between two starts of an injection
_MOST_WORK = (
    2  # times that of the whole search, after which a variant that has not converged is stopped
)
_WHOLE = "the whole search"


class _RandomSurvival(Survival):
    def _do(
        self, _problem: Any, pop: Population, *, n_survive: int, random_state: Generator, **_: Any
    ) -> Population:
        return pop[random_state.permutation(len(pop))[:n_survive]]


_ALL_MUTATIONS = "pareto-search,tabu-search,weighted-search"
_VARIANTS: dict[str, dict[str, Any]] = {
    "no crossover": {"crossover_rate": 0},
    "no pareto-search": {"mutation": "tabu-search,weighted-search"},
    "no tabu-search": {"mutation": "pareto-search,weighted-search"},
    "no weighted-search": {"mutation": "pareto-search,tabu-search"},
    "equal shares of the mutations": {"scans": 13, "local_search": 13},  # of 40 in a generation
    "no greedy seeds": {"plain": True, "crossover": "optimal", "mutation": _ALL_MUTATIONS},
    "no draw from the archive": {"parents": "population"},
    "no mating restriction": {"mates": "any"},
    "random survival": {"survival": _RandomSurvival()},
}


def measure(data: Data) -> Iterator[Measurement]:
    """The front to match is that of all the runs together. Extreme points are judged by proven optima."""
    for name, start_every in _UNTUNED_NETWORKS.items():
        problem = default_problem(data, name, start_every=start_every)
        runs = {_WHOLE: [_search(problem, seed, np.inf) for seed in SEEDS]}
        usual_work = _mean_work(runs[_WHOLE])
        for variant, arguments in _VARIANTS.items():
            runs[variant] = [
                _search(problem, seed, _MOST_WORK * usual_work, **arguments) for seed in SEEDS
            ]
        target = pooled([run for repeats in runs.values() for run in repeats])
        optima = [
            optimum
            for objective in problem.extreme_objectives
            for optimum in evo.solve(
                problem.table, objective=objective.name, sensors="1-20"
            ).layouts
        ]
        for variant, repeats in runs.items():
            gaps = [_gap(run, optimum, problem) for run in repeats for optimum in optima]
            details = (
                f"{_mean_work(repeats) / usual_work:.2f} times the work; {sum(gap > 1e-9 for gap in gaps)} of "
                f"{len(gaps)} extreme points missed, by at most {max(gaps):.3%}"
            )
            matched = fmean(indicators(run, target, problem)["matched"] for run in repeats)
            yield Measurement(f"{name}: matched, {variant}", details, "", 100 * matched, "%")


def _search(problem: Problem, seed: int, most_work: float, **arguments: Any) -> Run:
    def stop_if_too_long(search: NSGA2) -> None:
        if search.evaluator.work > most_work:
            search.termination.terminate()

    return finished(
        NSGA2(seed=seed, callback=stop_if_too_long, **arguments).setup(SetProblem(problem))
    )


def _mean_work(runs: list[Run]) -> float:
    return fmean(run.history[-1].work or 0 for run in runs)


def _gap(run: Run, optimum: evo.Layout, problem: Problem) -> float:
    """Return the share by which a run's best layout of no more sensors is worse than an optimum."""
    name = optimum.objective or ""
    sign, count = problem.catalogue[name].sign, optimum.values["count"]
    best = min(
        (sign * layout.values[name] for layout in run.extremes if layout.values["count"] <= count),
        default=np.inf,
    )
    return (best - sign * optimum.values[name]) / optimum.values[name]
