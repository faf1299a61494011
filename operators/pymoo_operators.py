"""Our operators in the form that pymoo's genetic algorithms take. Each picks at random among those named."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.selection import Selection

from operators import library
from operators.context import Context
from operators.registry import Registry
from operators.repair import repaired
from operators.selection import NEAR, Placed, neighbours_among, places_of
from problems.chromosome import pack
from problems.problem import Problem
from problems.pymoo import SetProblem
from problems.support.compute.arrays import Indices, Mask, Offsets
from problems.support.messages.notices import as_warnings

_MOST_REMEMBERED = 500_000  # chromosomes, which bounds the memory of a long run
_ATTEMPTS = (
    5  # for each member of a first population, before the space is taken to be smaller than it
)


def sampled(problem: Problem, names: Sequence[str], count: int, rng: Generator) -> Indices:
    """Up to `count` distinct valid layouts, each from one of the named samplings."""
    distinct: dict[bytes, Indices] = {}
    for _ in range(_ATTEMPTS):
        chosen = rng.integers(len(names), size=count - len(distinct))
        drawn = pack([library.sampling.apply(names[at], problem, (), rng) for at in chosen])
        distinct |= {layout.tobytes(): layout for layout in repaired(problem.limits, drawn, rng)}
    return np.array(list(distinct.values()))


class _Drawing:
    """Draws among named operators, and remembers which of them made each chromosome."""

    rate: float

    def __init__(self, registry: Registry[Any], names: Sequence[str], **for_pymoo: Any) -> None:
        super().__init__(**for_pymoo)
        self.operators = {name: registry.for_batches(name) for name in names}
        self.makers: dict[bytes, str] = {}

    @classmethod
    def of(cls, names: Sequence[str], rate: float) -> Self:
        """Like the constructor, except that an empty list of names gives an operator that changes nothing."""
        constructor: Any = cls
        drawing = constructor(*names, rate=rate if names else 0.0)
        if not names:
            drawing.operators = {}
        return drawing

    @as_warnings()
    def _made(self, problem: Problem, parents: Sequence[Indices], rng: Generator) -> Indices:
        """A valid chromosome from each parent or pair. An operator that searches gives the best that it finds."""
        if not self.operators:
            return parents[0]
        if len(self.makers) > _MOST_REMEMBERED:
            self.makers.clear()
        searches = any(operator.searches for operator in self.operators.values())
        context = Context.among(problem, np.concatenate(parents) if searches else parents[0][:0])
        children, chosen = (
            parents[0].copy(),
            rng.integers(len(self.operators), size=len(parents[0])),
        )
        for number, (name, operator) in enumerate(self.operators.items()):
            if len(own := np.flatnonzero(chosen == number)):
                made = operator.breed(context, *(batch[own] for batch in parents), rng)
                children[own] = repaired(problem.limits, made.children, rng)
                is_new = np.all(
                    [np.any(children[own] != batch[own], axis=1) for batch in parents], axis=0
                )
                self.makers |= {child.tobytes(): name for child in children[own[is_new]]}
        return children


class SetSampling(Sampling):
    """A first population of valid layouts. They are distinct, since pymoo does not refill one that has repeats.

    Args:
        *names: The samplings to draw from at random. By default, `random`.

    Raises:
        InputError: A name is unknown.

    Examples:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> parts = evo.pymoo_operators() | {"sampling": operators.SetSampling("greedy")}
        >>> found = minimize(evo.pymoo_problem("Net3", sensors=3), NSGA2(pop_size=10, **parts), ("n_gen", 2), seed=1)
        >>> found.X.shape[1]
        3
    """

    def __init__(self, *names: str) -> None:
        super().__init__()
        self._names = names or ("random",)
        for name in self._names:
            library.sampling[name]

    @as_warnings()
    def _do(
        self, problem: SetProblem, n_samples: int, *, random_state: Generator, **_kwargs: Any
    ) -> Indices:
        return sampled(problem.problem, self._names, n_samples, random_state)


class SetCrossover(_Drawing, Crossover):
    """Crosses two layouts into two valid ones.

    Args:
        *names: The crossovers to draw from at random. By default, `shared`.
        rate: The share of pairs that are crossed.

    Raises:
        InputError: A name is unknown.

    Examples:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> parts = evo.pymoo_operators() | {"crossover": operators.SetCrossover("exchange", rate=0.8)}
        >>> found = minimize(evo.pymoo_problem("Net3", sensors=3), NSGA2(pop_size=10, **parts), ("n_gen", 2), seed=1)
        >>> found.X.shape[1]
        3
    """

    def __init__(self, *names: str, rate: float = 0.9) -> None:
        super().__init__(
            library.crossover, names or ["shared"], n_parents=2, n_offsprings=2, prob=rate
        )
        self.rate = rate

    def _do(
        self, problem: SetProblem, parents: Indices, *, random_state: Generator, **_kwargs: Any
    ) -> Indices:
        first, second = (problem.layouts(side) for side in parents)
        both_ways = [np.concatenate([first, second]), np.concatenate([second, first])]
        return self._made(problem.problem, both_ways, random_state).reshape(parents.shape)


class SetMutation(_Drawing, Mutation):
    """Changes a layout into another valid one.

    Args:
        *names: The mutations to draw from at random. By default, `swap`.
        rate: The share of offspring that are mutated.

    Raises:
        InputError: A name is unknown.

    Examples:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> parts = evo.pymoo_operators() | {"mutation": operators.SetMutation("similar", rate=0.3)}
        >>> found = minimize(evo.pymoo_problem("Net3", sensors=3), NSGA2(pop_size=10, **parts), ("n_gen", 2), seed=1)
        >>> found.X.shape[1]
        3
    """

    def __init__(self, *names: str, rate: float = 0.5) -> None:
        super().__init__(library.mutation, names or ["swap"])
        self.rate = rate

    def _do(
        self, problem: SetProblem, chromosomes: Indices, *, random_state: Generator, **_kwargs: Any
    ) -> Indices:
        chosen, mutated = (
            random_state.random(len(chromosomes)) < self.rate,
            problem.layouts(chromosomes).copy(),
        )
        mutated[chosen] = self._made(problem.problem, [mutated[chosen]], random_state)
        return mutated


class SetRepair(Repair):
    """Makes any chromosome a valid layout. Our own operators already return valid ones."""

    def _do(self, problem: SetProblem, chromosomes: Any, **_kwargs: Any) -> Indices:
        return problem.layouts(chromosomes)


class NeighbourSelection(Selection):
    """Mating restriction: draws each first parent at random, and its mates from its neighbours in the population.

    Examples:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> parts = evo.pymoo_operators() | {"selection": operators.NeighbourSelection()}
        >>> found = minimize(evo.pymoo_problem("Net3", sensors=3), NSGA2(pop_size=10, **parts), ("n_gen", 2), seed=1)
        >>> found.X.shape[1]
        3
    """

    def _do(
        self,
        problem: SetProblem,
        pop: Any,
        n_select: int,
        n_parents: int,
        *,
        random_state: Generator,
        **_kwargs: Any,
    ) -> Offsets:
        scores = pop.get("F")
        places = places_of(problem.problem, problem.layouts(pop.get("X")), scores)
        order, first = (
            np.argsort(places, kind="stable"),
            random_state.integers(len(pop), size=n_select),
        )
        among = (
            problem.problem,
            Placed(places[first], scores[first]),
            Placed(places[order], scores[order]),
            NEAR,
        )
        return np.column_stack(
            [first, *(order[neighbours_among(*among, random_state)] for _ in range(n_parents - 1))]
        )


class SetDuplicates(DuplicateElimination):
    """Finds repeated chromosomes by their bytes, in linear time. Floats and integers of one value are the same.

    Examples:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> parts = evo.pymoo_operators() | {"eliminate_duplicates": operators.SetDuplicates()}
        >>> found = minimize(evo.pymoo_problem("Net3", sensors=3), NSGA2(pop_size=10, **parts), ("n_gen", 2), seed=1)
        >>> found.X.shape[1]
        3
    """

    def _do(self, population: Any, other: Any, is_duplicate: Mask) -> Mask:
        seen = (
            set()
            if other is None
            else {individual.X.astype(np.float64).tobytes() for individual in other}
        )
        for at, individual in enumerate(population):
            key = individual.X.astype(np.float64).tobytes()
            is_duplicate[at] = key in seen
            seen.add(key)
        return is_duplicate
