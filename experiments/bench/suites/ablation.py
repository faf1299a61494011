"""What each mechanism of the default search contributes, found by running the search without it.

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
from experiments.bench import tables
from experiments.bench.fronts import SEEDS, default_problem, pooled, run_to_end
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from experiments.study.runs import Run
from experiments.study.scores import indicators
from problems.problem import Problem
from problems.pymoo import SetProblem

# No default was tuned on these networks. Each is listed with the time between two injections.
_UNTUNED_NETWORKS = {"BWSN 1": "2h", "ky2": "6h"}
# A variant that has not converged is stopped after this many times the work of the whole search.
_MAX_WORK_RATIO = 2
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
    # Each of the three mutations then gets a third of the 40 offspring of a generation.
    "equal shares of the mutations": {"scans": 13, "local_search": 13},
    "no greedy seeds": {"plain": True, "crossover": "optimal", "mutation": _ALL_MUTATIONS},
    "no draw from the archive": {"parents": "population"},
    "no mating restriction": {"mates": "any"},
    "random survival": {"survival": _RandomSurvival()},
}


def measure(data: Data) -> Iterator[Measurement]:
    """Yield the share of the reference front that each variant matches.

    The reference front pools all the runs. The extreme points are compared with proven optima.
    """
    for name, start_every in _UNTUNED_NETWORKS.items():
        yield from _ablate(name, default_problem(data, name, start_every=start_every))
    # This front has one point for each count, and its optima are much harder to reach.
    yield from _ablate("Kentucky bursts", evo.pymoo_problem(tables.kentucky(data)).problem)


def _ablate(name: str, problem: Problem) -> Iterator[Measurement]:
    runs = {_WHOLE: [_search(problem, seed, np.inf) for seed in SEEDS]}
    whole_work = _mean_work(runs[_WHOLE])
    max_work = _MAX_WORK_RATIO * whole_work
    for variant, arguments in _VARIANTS.items():
        runs[variant] = [_search(problem, seed, max_work, **arguments) for seed in SEEDS]

    reference = pooled([run for repeats in runs.values() for run in repeats])
    optima = []
    for objective in problem.extreme_objectives:
        optima += evo.solve(problem.table, objective=objective.name, sensors="1-20").layouts

    for variant, repeats in runs.items():
        gaps = [_gap(run, optimum, problem) for run in repeats for optimum in optima]
        missed = sum(gap > 1e-9 for gap in gaps)
        details = (
            f"{_mean_work(repeats) / whole_work:.2f} times the work; "
            f"{missed} of {len(gaps)} extreme points missed, by at most {max(gaps):.3%}"
        )
        matched = fmean(indicators(run, reference, problem)["matched"] for run in repeats)
        yield Measurement(f"{name}: matched, {variant}", details, "", 100 * matched, "%")


def _search(problem: Problem, seed: int, max_work: float, **arguments: Any) -> Run:
    def stop_if_too_long(search: NSGA2) -> None:
        if search.evaluator.work > max_work:
            search.termination.terminate()

    algorithm = NSGA2(seed=seed, callback=stop_if_too_long, **arguments)
    return run_to_end(algorithm.setup(SetProblem(problem)))


def _mean_work(runs: list[Run]) -> float:
    return fmean(run.history[-1].work or 0 for run in runs)


def _gap(run: Run, optimum: evo.Layout, problem: Problem) -> float:
    """Return the share by which a run's best layout with no more sensors misses an optimum."""
    name = optimum.objective or ""
    sign = problem.catalogue[name].sign
    count = optimum.values["count"]
    candidates = [layout for layout in run.extremes if layout.values["count"] <= count]
    best = min((sign * layout.values[name] for layout in candidates), default=np.inf)
    return (best - sign * optimum.values[name]) / optimum.values[name]
