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
from operators.returned import checked_positions
from problems.layouts import pack, unpack
from problems.pymoo_problems import SetProblem
from problems.repair import repair
from problems.support.arrays import Indices, Mask

_MOST_REMEMBERED = 500_000
_ATTEMPTS = 5  # for each member of a first population, before the space is taken to be smaller than it


class _Drawing:
    """Draws among named operators, and remembers which of them made each chromosome."""

    def __init__(self, registry: library.Registry[Any], names: Sequence[str], **for_pymoo: Any) -> None:
        super().__init__(**for_pymoo)
        self._kind, self._operators = registry.kind, [(name, registry[name]) for name in names]
        self.makers: dict[bytes, str] = {}

    def _made(self, problem: SetProblem, parents: Iterable[Sequence[Indices]], rng: Generator) -> Indices:
        """A valid chromosome from each group of parents."""
        chromosomes = []
        if len(self.makers) > _MOST_REMEMBERED:
            self.makers.clear()
        for group in parents:
            name, operator = self._operators[int(rng.random() * len(self._operators))]
            returned = operator(problem.problem, *map(unpack, group), rng)
            positions = checked_positions(returned, f'the {self._kind} "{name}"', len(problem.problem.table.locations))
            layout = repair(problem.problem.limits, positions, rng)
            chromosomes.append(pack([layout], problem.n_var)[0])
            if not any(np.array_equal(chromosomes[-1], parent) for parent in group):
                self.makers[chromosomes[-1].tobytes()] = name
        return pack(chromosomes, problem.n_var)


class SetSampling(_Drawing, Sampling):
    """Gives distinct layouts, since pymoo does not refill a first population."""

    def __init__(self, *names: str) -> None:
        super().__init__(library.sampling, names or ["random"])

    def _do(self, problem: SetProblem, n_samples: int, *, random_state: Generator, **_kwargs: Any) -> Indices:
        distinct: dict[bytes, Indices] = {}
        for _ in range(_ATTEMPTS * n_samples):
            if len(distinct) < n_samples:
                (chromosome,) = self._made(problem, [()], random_state)
                distinct[chromosome.tobytes()] = chromosome
        return np.array(list(distinct.values()))


class SetCrossover(_Drawing, Crossover):
    def __init__(self, *names: str, rate: float = 0.9) -> None:
        super().__init__(library.crossover, names or ["shared"], n_parents=2, n_offsprings=2, prob=rate)

    def _do(self, problem: SetProblem, parents: Indices, *, random_state: Generator, **_kwargs: Any) -> Indices:
        parents = np.array([problem.layouts(side) for side in parents])
        couples = (couple for pairs in (parents, parents[::-1]) for couple in zip(*pairs, strict=True))
        return self._made(problem, couples, random_state).reshape(parents.shape)


class SetMutation(_Drawing, Mutation):
    def __init__(self, *names: str, rate: float = 0.5) -> None:
        """`rate` is the share of offspring that are mutated."""
        super().__init__(library.mutation, names or ["swap"])
        self._rate = rate

    def _do(self, problem: SetProblem, chromosomes: Indices, *, random_state: Generator, **_kwargs: Any) -> Indices:
        chosen, mutated = random_state.random(len(chromosomes)) < self._rate, problem.layouts(chromosomes).copy()
        mutated[chosen] = self._made(problem, ([row] for row in mutated[chosen]), random_state)
        return mutated


class SetDuplicates(DuplicateElimination):
    """Compares chromosomes by their bytes, in linear time. Floats and integers of one value are the same."""

    def _do(self, population: Any, other: Any, is_duplicate: Mask) -> Mask:
        seen = set() if other is None else {individual.X.astype(np.float64).tobytes() for individual in other}
        for at, individual in enumerate(population):
            key = individual.X.astype(np.float64).tobytes()
            is_duplicate[at] = key in seen
            seen.add(key)
        return is_duplicate
