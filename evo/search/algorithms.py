"""pymoo's algorithms, fitted with our operators."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.sampling import Sampling
from pymoo.core.selection import Selection
from pymoo.core.survival import Survival
from pymoo.core.termination import NoTermination

from evo.options import SearchOptions
from operators.pymoo_operators import SetCrossover, SetDuplicates, SetMutation, SetSampling
from problems.problem import Problem
from problems.pymoo_problems import BinaryProblem, SetProblem
from problems.support.arrays import Offsets

_MATING_ATTEMPTS = 10  # after which the space is taken to be used up

Config.warnings["not_compiled"] = False  # pymoo would print it on standard output


def pymoo_operators(options: SearchOptions) -> dict[str, Any]:
    """Keyword arguments for any of pymoo's genetic algorithms."""
    return {
        "sampling": SetSampling(*options.samplings),
        "crossover": SetCrossover(*options.crossovers, rate=options.crossover_rate),
        "mutation": SetMutation(*options.mutation, rate=options.mutation_rate),
        "eliminate_duplicates": SetDuplicates(),
    }


def build_algorithm(problem: Problem, options: SearchOptions) -> tuple[SetProblem, GeneticAlgorithm]:
    binary = options.chromosome == "binary"
    encoded = BinaryProblem(problem) if binary else SetProblem(problem)
    parts: dict[str, Any] = pymoo_operators(options) | {"pop_size": options.population, "selection": _Tournament()}
    if binary:
        from pymoo.operators.crossover.pntx import TwoPointCrossover
        from pymoo.operators.mutation.bitflip import BitflipMutation

        parts["sampling"] = _BitSampling(parts["sampling"])
        parts["crossover"] = TwoPointCrossover(prob=options.crossover_rate)
        parts["mutation"] = BitflipMutation(prob=options.mutation_rate)
    if options.algorithm == "ga" or encoded.n_obj == 1:
        from pymoo.algorithms.soo.nonconvex.ga import GA

        algorithm = GA(survival=_Fittest(), **parts)
    elif options.algorithm == "nsga3":
        from pymoo.algorithms.moo.nsga3 import NSGA3

        algorithm = NSGA3(_reference_directions(encoded.n_obj, options.population), **parts)
    elif options.algorithm == "sms-emoa":
        from pymoo.algorithms.moo.sms import SMSEMOA

        algorithm = SMSEMOA(**parts)
    else:
        algorithm = NSGA2(**parts)
    algorithm.mating.n_max_iterations = _MATING_ATTEMPTS
    return encoded, algorithm.setup(encoded, termination=NoTermination(), seed=options.seed)


def _reference_directions(objectives: int, population: int) -> Any:
    """The finest Das-Dennis grid that has no more directions than the population has members."""
    from pymoo.util.ref_dirs import get_reference_directions

    parts = 1
    while math.comb(parts + objectives, objectives - 1) <= population:
        parts += 1
    return get_reference_directions("das-dennis", objectives, n_partitions=parts)[:population]


def standing(population: Any) -> Any:
    """(members, 2) the rank and crowding distance that survival gave each, or zeros."""
    return np.array([[member.get("rank") or 0, member.get("crowding") or 0] for member in population], np.float64)


class _Tournament(Selection):
    """Binary tournaments by violation, rank and crowding. pymoo's own for NSGA-III breaks ties without the seed."""

    def _do(
        self, _problem: Any, population: Any, n_select: int, n_parents: int, *, random_state: Generator, **_kwargs: Any
    ) -> Offsets:
        rank, crowding = standing(population).T
        merit = np.column_stack([population.get("CV")[:, 0], rank, -crowding])
        place = np.unique(merit, axis=0, return_inverse=True)[1].ravel()
        first, second = random_state.integers(len(population), size=(2, n_select, n_parents))
        return np.where(place[first] <= place[second], first, second)


class _Fittest(Survival):
    """The single-objective GA keeps the best by the headline objective: with `time`, that is Ehsani's Z3."""

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)

    def _do(self, problem: SetProblem, population: Any, n_survive: int, **_kwargs: Any) -> Any:
        fitness = problem.problem.headline.key(problem.layouts(population.get("X")))
        survivors = population[np.lexsort((fitness, population.get("CV")[:, 0]))[:n_survive]]
        return survivors.set("rank", np.arange(len(survivors)))


class _BitSampling(Sampling):
    """Valid layouts as bit strings, since coin tosses would put a sensor at half of all locations."""

    def __init__(self, sets: SetSampling) -> None:
        super().__init__()
        self._sets = sets

    def _do(self, problem: BinaryProblem, n_samples: int, *, random_state: Generator, **_kwargs: Any) -> Any:
        layouts = self._sets.do(SetProblem(problem.problem), n_samples, random_state=random_state).get("X")
        bits = np.zeros((len(layouts), problem.n_var + 1), bool)
        np.put_along_axis(bits, layouts, True, axis=1)
        return bits[:, :-1]
