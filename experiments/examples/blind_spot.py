"""A plug-in with one mutation, which my-mutation.toml compares with the built-in ones."""

from collections.abc import Iterable
from typing import Any

from numpy.random import Generator

import evo

# At most this many scenarios are drawn in search of one that the layout misses.
_MAX_DRAWS = 20


@evo.mutation("blind-spot")
def blind_spot(problem: Any, layout: Any, rng: Generator) -> Iterable[int]:
    """Move a random sensor to a location that detects a scenario which the layout misses."""
    table = problem.table
    for scenario in rng.integers(table.scenario_count, size=_MAX_DRAWS):
        detecting_locations = table.location[table.offsets[scenario] : table.offsets[scenario + 1]]
        is_missed = set(detecting_locations).isdisjoint(layout)
        if is_missed and len(detecting_locations):
            kept = rng.permutation(layout)[1:]
            return [*kept, rng.choice(detecting_locations)]
    return layout
