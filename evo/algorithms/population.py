"""pymoo populations that are backed by arrays.

Creating and reading ordinary pymoo individuals takes longer than evaluating a layout does. The
parts of our search therefore work on whole arrays, and pass each other populations whose
individuals are only views of those arrays. To pymoo's own parts, and to callbacks, they are
ordinary populations.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population

from problems.evaluation import Scored
from problems.pymoo import SetProblem

_RESULT_KEYS = ("X", "F", "G", "H", "CV", "FEAS")
_GENERATION_KEYS = ("n_gen", "n_iter")  # pymoo sets these on every offspring


@dataclass(eq=False)
class PopulationArrays:
    """The chromosomes and scores of a population, with one row for each individual."""

    problem: SetProblem
    chromosomes: NDArray[Any]
    scored: Scored
    notes: dict[str, NDArray[Any]] = field(default_factory=dict)  # such as the rank of each

    @classmethod
    def of(cls, problem: SetProblem, scored: Scored) -> "PopulationArrays":
        """Return the arrays for scored layouts, which are encoded as the problem's chromosomes."""
        return cls(problem, problem.chromosomes(scored.layouts), scored)

    def column(self, key: str) -> NDArray[Any]:
        """Return the values that pymoo knows by this key, such as `F` for the objectives."""
        violation = self.scored.violation[:, None]
        match key:
            case "X":
                return self.chromosomes
            case "F":
                return self.scored.scores[:, : self.problem.n_obj]
            case "G":
                return violation[:, : self.problem.n_ieq_constr]
            case "H":
                return violation[:, :0]
            case "CV":
                return violation
            case "FEAS":
                return violation <= 0
        return self.notes[key]


def _from_arrays(key: str) -> cached_property[Any]:
    return cached_property(lambda member: member.arrays.column(key)[member.row].copy())


class RowIndividual(Individual):
    """One row of `PopulationArrays`. Each of pymoo's attributes is filled in on first use."""

    # These are the private attributes behind the properties of pymoo's `Individual`.
    _X, _F, _G, _H, _CV = map(_from_arrays, ("X", "F", "G", "H", "CV"))
    _dF = _dG = _dH = _ddF = _ddG = _ddH = np.zeros(0)
    config = default_config()

    def __init__(self, arrays: PopulationArrays, row: int) -> None:
        self.arrays = arrays
        self.row = row

    @cached_property
    def data(self) -> dict[str, Any]:
        notes = {key: values[self.row] for key, values in self.arrays.notes.items()}
        return {"scored": self.arrays.scored.take(slice(self.row, self.row + 1)), **notes}

    @cached_property
    def evaluated(self) -> set[str]:
        return {"F", "G", "H"}

    def new(self) -> Individual:
        return Individual()

    def copy(self, other: Individual | None = None, deep: bool = True) -> Individual:
        original = self if other is None else other
        plain = Individual(X=original.X, F=original.F, G=original.G, H=original.H, **original.data)
        plain.evaluated = set(original.evaluated)
        return plain.copy(deep=deep)


class ScoredPopulation(Population):
    """An evaluated population that keeps its values in `arrays`.

    A slice or a copy that pymoo makes of it has no arrays, and behaves like any other population.
    """

    arrays: PopulationArrays | None = None

    def get(self, *keys: str, **options: Any) -> Any:
        arrays = self.arrays
        if arrays is None or options or not set(keys) <= {*_RESULT_KEYS, *arrays.notes}:
            return super().get(*keys, **options)
        columns = tuple(arrays.column(key).copy() for key in keys)
        if len(keys) == 1:
            return columns[0]
        return columns

    def set(self, *pairs: Any, **values: Any) -> Any:
        if self.arrays is not None and len(pairs) == 2 and pairs[0] in _GENERATION_KEYS:
            self.arrays.notes[pairs[0]] = np.full(len(self), pairs[1])
            return self
        self.arrays = None  # they would no longer agree with the individuals
        return super().set(*pairs, **values)


def _with_arrays(individuals: NDArray[np.object_], arrays: PopulationArrays) -> ScoredPopulation:
    population = cast(ScoredPopulation, individuals.view(ScoredPopulation))
    population.arrays = arrays
    return population


def population_from(arrays: PopulationArrays) -> ScoredPopulation:
    """Create a population with one individual for each row."""
    size = len(arrays.chromosomes)
    individuals = np.fromiter(map(partial(RowIndividual, arrays), range(size)), object, size)
    return _with_arrays(individuals, arrays)


def population_of(problem: SetProblem, scored: Scored) -> ScoredPopulation:
    """Create a population of layouts that have been scored."""
    return population_from(PopulationArrays.of(problem, scored))


def with_scores(
    problem: SetProblem, individuals: NDArray[np.object_], scored: Scored
) -> ScoredPopulation:
    """Return a population of these individuals, whose layouts and scores are already at hand."""
    return _with_arrays(individuals, PopulationArrays.of(problem, scored))


def has_arrays(population: Population) -> bool:
    """Tell whether a population is known to be evaluated, without looking at its individuals."""
    return isinstance(population, ScoredPopulation) and population.arrays is not None


def arrays_of(problem: SetProblem, population: Population) -> PopulationArrays:
    """Return an evaluated population's arrays, gathered from its individuals if necessary."""
    if isinstance(population, ScoredPopulation) and population.arrays is not None:
        return population.arrays
    rows = [member.data["scored"] for member in population]
    scored = Scored.joined([Scored.none(problem.problem), *rows])
    chromosomes = np.array([member.X for member in population])
    chromosomes = chromosomes.reshape(len(population), problem.n_var)
    return PopulationArrays(problem, chromosomes, scored)


def backed_by_arrays(problem: SetProblem, population: Population) -> ScoredPopulation:
    """Return the same individuals, which must be evaluated, with their arrays gathered once."""
    return _with_arrays(population, arrays_of(problem, population))


def merged(problem: SetProblem, populations: Sequence[Population]) -> ScoredPopulation:
    """Concatenate evaluated populations."""
    populations = [population for population in populations if len(population)] or populations[:1]
    parts = [arrays_of(problem, population) for population in populations]
    chromosomes = np.concatenate([part.chromosomes for part in parts])
    scored = Scored.joined([part.scored for part in parts])
    return _with_arrays(np.concatenate(populations), PopulationArrays(problem, chromosomes, scored))


def subset(problem: SetProblem, population: Population, chosen: NDArray[Any]) -> ScoredPopulation:
    """Return the members of an evaluated population that an index array or a mask selects."""
    arrays = arrays_of(problem, population)
    return _with_arrays(
        population[chosen],
        PopulationArrays(problem, arrays.chromosomes[chosen], arrays.scored.take(chosen)),
    )
