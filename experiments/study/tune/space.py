"""The settings that a tuning study chooses among."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from types import MappingProxyType
from typing import Any, NamedTuple

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from evo.search_options import SearchOptions
from experiments.options import TuneOptions
from experiments.study.runs import as_options, grid_points
from operators.crossover import crossover
from operators.mutation import mutation
from problems.support.sizes import MAX_RUNS

Point = dict[str, Any]  # A point has one value for each parameter.

# This leaves the sampler some random trials to learn from, and more in which to use what it learnt.
_DEFAULT_TRIALS = 24
_COARSE_GRID = {
    "population": ("50", "200", "400"),
    "crossover-rate": ("0.5", "0.9"),
    "mutation-rate": ("0.2", "0.5", "0.9"),
}
_NUMBERS: dict[str, BaseDistribution] = {
    "population": IntDistribution(10, 600, log=True),
    "crossover-rate": FloatDistribution(0.1, 1.0, step=0.05),
    "mutation-rate": FloatDistribution(0.05, 1.0, step=0.05),
}
# In each of the following lists, the first choice is the default.
_SELECTION = {"parents": ["archive", "population"], "mates": ["neighbours", "any"]}
_OPERATORS = {
    "crossover": ["optimal", "optimal+exchange", "region+gain"],
    "mutation": [
        "pareto-search+tabu-search+weighted-search",
        "pareto-search+tabu-search",
        "pareto-search+similar",
    ],
}
_PLAIN_OPERATORS = {
    "crossover": ["exchange+shared", "exchange", "shared+region"],
    "mutation": ["similar+swap+add-drop", "similar+add-drop", "swap+neighbour+add-drop"],
}
# An earlier release tuned these parameters by default. They are no longer varied, but a study
# still reports them, since programs may read those keys of `study.json`. Each is listed with the
# value that it has unless the user gives another.
_RETIRED = {"local-search": "auto"}


class Space(NamedTuple):
    """The settings that a study may try, and how many trials it has.

    Attributes:
        distributions: The values that each parameter can take.
        queue: The points that are tried first, in order: a whole grid, or else the defaults.
        trials: The number of trials.
        base: The search options that the user gave, which a point's values override.
        held: The parameters that have the same value in every trial.
    """

    distributions: dict[str, BaseDistribution]
    queue: list[Point]
    trials: int
    base: Mapping[str, Any]
    held: Mapping[str, Any] = MappingProxyType({})

    @classmethod
    def of(cls, options: TuneOptions, search: SearchOptions) -> "Space":
        """Return the space of the user's grid, or else that of the default parameters."""
        if options.grid:
            in_order = options.sampler in (None, "grid")
            return cls._of_grid(options.grid, in_order, options.trials, search)
        if options.sampler == "grid":
            return cls._of_grid(_COARSE_GRID, True, options.trials, search)
        return cls._of_default_parameters(options.trials or _DEFAULT_TRIALS, search)

    @classmethod
    def _of_grid(
        cls,
        grid: Mapping[str, Sequence[str]],
        in_order: bool,
        trials: int | None,
        search: SearchOptions,
    ) -> "Space":
        """Return a grid's space, whose points are tried in order or else chosen by the sampler."""
        size = math.prod(len(values) for values in grid.values())
        if in_order:
            trials = min(trials or size, size)
            # A larger study is refused later, so no more points need to be listed.
            queue = list(islice(grid_points(grid), min(trials, MAX_RUNS)))
        else:
            trials = min(trials or _DEFAULT_TRIALS, size)
            queue = []
        return cls(_categorical(grid), queue, trials, search.record())

    @classmethod
    def _of_default_parameters(cls, trials: int, search: SearchOptions) -> "Space":
        choices = {}
        if search.chromosome != "binary":
            choices = _operator_choices(search) | _SELECTION
        default_options = SearchOptions().record()
        defaults = {key: default_options[key] for key in _NUMBERS}
        defaults |= {key: values[0] for key, values in choices.items()}
        base = search.record()
        held = {key: base.get(key, value) for key, value in _RETIRED.items()}
        return cls(_NUMBERS | _categorical(choices), [defaults], trials, base, held)

    def options_at(self, point: Point) -> dict[str, Any]:
        """Return the search options that a point stands for."""
        return {**self.base, **as_options(point)}

    def setting_at(self, point: Point) -> SearchOptions:
        """Return a point's parsed options, in which "0.3" and "0.30" compare equal."""
        return SearchOptions.among(self.options_at(point))

    def part_within(self, point: Point) -> Point:
        """Return those of a point's parameters whose values lie in this space.

        A study that an earlier release began may have tried other parameters and values.
        """
        return {
            key: value
            for key, value in point.items()
            if key in self.distributions and _contains(self.distributions[key], value)
        }


def _categorical(choices: Mapping[str, Sequence[str]]) -> dict[str, BaseDistribution]:
    return {key: CategoricalDistribution(values) for key, values in choices.items()}


def _contains(distribution: Any, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    return bool(distribution.low <= value <= distribution.high)


def _operator_choices(search: SearchOptions) -> dict[str, list[str]]:
    """Return the crossovers and the mutations to try.

    These are the default choices, each of the user's plug-in operators alone, and the combination
    of operators that the user gave.
    """
    default_choices = _PLAIN_OPERATORS if search.is_plain else _OPERATORS
    given = ((crossover, search.crossovers), (mutation, search.mutations))
    choices = {}
    for registry, names in given:
        candidates = list(default_choices[registry.kind])
        candidates += [name for name in names if not registry.is_built_in(name)]
        if names:
            candidates.append("+".join(names))
        choices[registry.kind] = list(dict.fromkeys(candidates))
    return choices
