"""Our operators in the form that pymoo's genetic algorithms take. Each picks at random among those named."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.sampling import Sampling

from operators import library
from operators.repair import repair
from problems.layouts import pack, unpack
from problems.pymoo_problems import SetProblem
from problems.support.arrays import Indices, Mask

_ATTEMPTS = 5  # for each member of a first population, before the space is taken to be smaller than it


def _chromosomes(problem: SetProblem, made: Iterable[library.Locations], rng: Generator) -> Indices:
    return pack([repair(problem.problem.limits, locations, rng) for locations in made], problem.n_var)


def _one_of(operators: Sequence[library.Operator], rng: Generator) -> library.Operator:
    return operators[int(rng.random() * len(operators))]


class SetSampling(Sampling):
    """Gives distinct layouts, since pymoo does not refill a first population."""

    def __init__(self, *names: str) -> None:
        super().__init__()
        self._operators = [library.sampling[name] for name in names or ["random"]]

    def _do(self, problem: SetProblem, n_samples: int, *, random_state: Generator, **_kwargs: Any) -> Indices:
        distinct: dict[bytes, Indices] = {}
        for _ in range(_ATTEMPTS * n_samples):
            if len(distinct) < n_samples:
                made = _one_of(self._operators, random_state)(problem.problem, random_state)
                (chromosome,) = _chromosomes(problem, [made], random_state)
                distinct[chromosome.tobytes()] = chromosome
        return np.array(list(distinct.values()))


class SetCrossover(Crossover):
    def __init__(self, *names: str, rate: float = 0.9) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=rate)
        self._operators = [library.crossover[name] for name in names or ["shared"]]

    def _do(self, problem: SetProblem, parents: Indices, *, random_state: Generator, **_kwargs: Any) -> Indices:
        made = (
            _one_of(self._operators, random_state)(problem.problem, unpack(first), unpack(second), random_state)
            for pairs in (parents, parents[::-1])
            for first, second in zip(*pairs, strict=True)
        )
        return _chromosomes(problem, made, random_state).reshape(parents.shape)


class SetMutation(Mutation):
    def __init__(self, *names: str, rate: float = 0.5) -> None:
        """`rate` is the share of offspring that are mutated."""
        super().__init__()
        self._operators, self._rate = [library.mutation[name] for name in names or ["swap"]], rate

    def _do(self, problem: SetProblem, chromosomes: Indices, *, random_state: Generator, **_kwargs: Any) -> Indices:
        chosen, mutated = random_state.random(len(chromosomes)) < self._rate, chromosomes.copy()
        made = (
            _one_of(self._operators, random_state)(problem.problem, unpack(row), random_state)
            for row in chromosomes[chosen]
        )
        mutated[chosen] = _chromosomes(problem, made, random_state)
        return mutated


class SetDuplicates(DuplicateElimination):
    """Compares chromosomes by their bytes, in linear time."""

    def _do(self, population: Any, other: Any, is_duplicate: Mask) -> Mask:
        seen = set() if other is None else {individual.X.tobytes() for individual in other}
        for at, individual in enumerate(population):
            key = individual.X.tobytes()
            is_duplicate[at] = key in seen
            seen.add(key)
        return is_duplicate
