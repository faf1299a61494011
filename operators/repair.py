"""Makes a whole batch of children valid layouts."""

import numpy as np
from numpy.random import Generator

from operators.variation import repair_sites
from problems.chromosome import pack, unpack
from problems.limits import Limits
from problems.repair import repair
from problems.support.compute.arrays import Indices


def repaired(limits: Limits, children: Indices, rng: Generator) -> Indices:
    """(children, the most sensors) of the right size, at the right sites and within every cap. Valid ones are kept."""
    layouts = np.empty((len(children), max(limits.most, 1)), np.int32)
    draws = rng.random(layouts.shape)
    repair_sites(
        np.array(children, np.int32),
        limits.is_free,
        limits.free,
        limits.fixed,
        limits.nearest_counts,
        draws,
        layouts,
    )
    if limits.caps:
        overspent = np.any(limits.ceilings < limits.prices[:, layouts].sum(axis=2).T, axis=1)
        layouts[overspent] = pack(
            [repair(limits, unpack(row), rng) for row in layouts[overspent]], layouts.shape[1]
        )
    return layouts
