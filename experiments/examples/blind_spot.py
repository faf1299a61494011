"""A plug-in with one mutation, which my-mutation.toml sets against the built-in ones."""

from collections.abc import Iterable
from typing import Any

from numpy.random import Generator

import evo

_TRIES = 20  # scenarios that are drawn in search of one that the layout misses


@evo.mutation("blind-spot")
def blind_spot(problem: Any, layout: Any, rng: Generator) -> Iterable[int]:
    """Moves a sensor to where a scenario that the layout misses could be seen."""
    table = problem.table
    for scenario in rng.integers(table.scenario_count, size=_TRIES):
        seeing = table.location[table.offsets[scenario] : table.offsets[scenario + 1]]
        if len(seeing) and not set(seeing) & set(layout):
            return [*rng.permutation(layout)[1:], rng.choice(seeing)]
    return layout
