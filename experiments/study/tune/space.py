"""The settings that a tuning study chooses among."""

import math
from collections.abc import Mapping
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

Point = dict[str, Any]  # a value for each parameter

_TRIALS = 24  # by default, which leaves the sampler some to learn from and some to use that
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
_SELECTION = {"parents": ["archive", "population"], "mates": ["neighbours", "any"]}
_OPERATORS = {  # the first of each is the default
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
# Parameters that an earlier release tuned by default, each with the value that it has unless the user gives one.
# They are no longer varied, but a study still reports them, since programs may read those keys of `study.json`.
_RETIRED = {"local-search": "auto"}


class Space(NamedTuple):
    """What may be tried, and how much."""

    distributions: dict[str, BaseDistribution]
    queue: list[Point]  # tried first, in order: a whole grid, or else the defaults
    trials: int
    base: Mapping[str, Any]  # the search options that the user gave
    held: Mapping[str, Any] = MappingProxyType(
        {}
    )  # parameters that have the same value in every trial

    @classmethod
    def of(cls, options: TuneOptions, search: SearchOptions) -> "Space":
        """From the user's grid, or else the usual parameters."""
        by_grid = (options.sampler or ("grid" if options.grid else "tpe")) == "grid"
        if not (by_grid or options.grid):
            choices = {} if search.chromosome == "binary" else _operators(search) | _SELECTION
            usual = SearchOptions().record()
            defaults = {key: usual[key] for key in _NUMBERS} | {
                key: values[0] for key, values in choices.items()
            }
            categories = {key: CategoricalDistribution(values) for key, values in choices.items()}
            base = search.record()
            held = {key: base.get(key, value) for key, value in _RETIRED.items()}
            return cls(_NUMBERS | categories, [defaults], options.trials or _TRIALS, base, held)
        grid = options.grid or _COARSE_GRID
        size = math.prod(map(len, grid.values()))
        trials = min(options.trials or (size if by_grid else _TRIALS), size)
        queue = list(islice(grid_points(grid), min(trials, MAX_RUNS))) if by_grid else []
        return cls(
            {key: CategoricalDistribution(values) for key, values in grid.items()},
            queue,
            trials,
            search.record(),
        )

    def options_at(self, point: Point) -> dict[str, Any]:
        """The search options that a point stands for."""
        return {**self.base, **as_options(point)}

    def setting_at(self, point: Point) -> SearchOptions:
        """Equal for points that differ only in their spelling."""
        return SearchOptions.among(self.options_at(point))

    def part_within(self, point: Point) -> Point:
        """A study that an earlier release began may have tried other parameters and values."""
        return {
            key: value
            for key, value in point.items()
            if key in self.distributions and _holds(self.distributions[key], value)
        }


def _holds(distribution: Any, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    return bool(distribution.low <= value <= distribution.high)


def _operators(search: SearchOptions) -> dict[str, list[str]]:
    """Those that the user chose are among those tried: as they gave them, and each of a plug-in's alone."""
    usual, choices = _PLAIN_OPERATORS if search.is_plain else _OPERATORS, {}
    for registry, names in (
        (crossover, search.crossovers),
        (mutation, search.mutations),
    ):
        own = [name for name in names if not registry.is_built_in(name)]
        choices[registry.kind] = list(
            dict.fromkeys([*usual[registry.kind], *own, *(["+".join(names)] if names else [])])
        )
    return choices
