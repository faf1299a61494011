"""Random search and exhaustive search, the two baselines of Xu and others."""

import math
import time
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, combinations, islice

import numpy as np
from numpy.random import Generator

from evo.results.shapes import Details
from evo.results.solution import Solution
from problems.chromosome import as_layout, pack, unpack
from problems.limits import Limits
from problems.objectives.objective import Objective
from problems.repair import draw_others, repair
from problems.support.compute.arrays import Indices
from problems.support.compute.clock import Clock
from problems.support.compute.tolerance import first_best
from problems.support.messages import progress
from problems.support.messages.errors import TooLargeError
from problems.support.sizes import MAX_ENUMERATED

PERCENTILES = (0, 10, 25, 50, 75, 90, 100)
# These are the numbers of layouts that are enumerated or drawn between two checks of the clock.
_ENUMERATED_AT_ONCE = 1000
_DRAWN_AT_ONCE = 100
_HOURS_IN_A_YEAR = 8766


def random_layouts(limits: Limits, draws: int, rng: Generator) -> Indices:
    """Return a batch of random layouts within the limits on size, sites and caps.

    Each is drawn at the largest allowed size, and repair may then make it smaller.
    """
    count = limits.most - len(limits.fixed)
    return pack([repair(limits, draw_others(limits, (), count, rng), rng) for _ in range(draws)])


def solve_random(
    objective: Objective, limits: Limits, draws: int, rng: Generator, clock: Clock
) -> tuple[Solution, Details]:
    """Return the best of some random layouts, among those that meet the requirements.

    The details hold the percentiles of those layouts' values, and the number of draws. One batch
    is drawn even if time is already up.
    """
    best = None
    values: list[float] = []
    drawn = 0
    while drawn < draws:
        batch = random_layouts(limits, min(draws - drawn, _DRAWN_AT_ONCE), rng)
        drawn += len(batch)
        feasible = batch[limits.admit(batch)]
        best = _best_of(objective, best, feasible)
        values += objective.score(feasible).tolist()
        if clock.out:
            break

    percentiles = {}
    if values:
        levels = np.percentile(values, PERCENTILES).tolist()
        percentiles = dict(zip(map(str, PERCENTILES), levels, strict=True))
    solution = Solution(best, out_of_time=best is None and drawn < draws)
    return solution, {"percentiles": percentiles, "draws": drawn}


def solve_exhaustive(objective: Objective, limits: Limits, clock: Clock) -> Solution:
    """Score every layout and return the best, which is proven unless time runs out."""
    best = None
    with progress.stage("Scoring every layout", layout_count(limits)) as advance:
        for batch in every_layout(limits):
            best = _best_of(objective, best, batch[limits.admit(batch)])
            advance(len(batch))
            if clock.out:
                return Solution(best, out_of_time=best is None)
    if best is None:
        return Solution(None, proven=True)
    return Solution(best, objective.value(best), proven=True)


def layout_count(limits: Limits) -> int:
    """Return the number of layouts that `every_layout` yields."""
    return sum(math.comb(len(limits.free), size) for size in _free_sensor_counts(limits))


def every_layout(limits: Limits) -> Iterator[Indices]:
    """Yield all the layouts of an allowed size at allowed sites, in batches, smallest first.

    The locations within a layout are not sorted. Caps and requirements are not checked.
    """
    for size in _free_sensor_counts(limits):
        choices = combinations(limits.free.tolist(), size)
        while batch := list(islice(choices, _ENUMERATED_AT_ONCE)):
            chosen = np.fromiter(chain.from_iterable(batch), np.int32).reshape(len(batch), size)
            yield np.column_stack([chosen, np.tile(limits.fixed, (len(batch), 1))])


def refuse_if_endless(objective: Objective, cases: list[Limits]) -> None:
    """Raise `TooLargeError`, with an estimate of the time, if there are too many layouts."""
    total = sum(map(layout_count, cases))
    if total <= MAX_ENUMERATED:
        return
    sample = random_layouts(cases[-1], 200, np.random.default_rng(0))
    # The first call loads the compiled code, which must not be timed.
    objective.minimised(sample[:1])
    began = time.perf_counter()
    objective.minimised(sample)
    seconds_per_layout = (time.perf_counter() - began) / len(sample)

    # The total may be too large for a float.
    hours = Decimal(total) * Decimal(seconds_per_layout / 3600)
    estimate = f"{hours:.2g} hours"
    if hours >= 1000:
        estimate = f"{hours / _HOURS_IN_A_YEAR:.2g} years"
    raise TooLargeError(
        f"an exhaustive search would score {Decimal(total):.3g} layouts, in about {estimate}; "
        f"the limit is {MAX_ENUMERATED:,} layouts. Use --method exact, which proves the same "
        "optimum, or fewer --sensors."
    )


def _best_of(objective: Objective, best: Indices | None, batch: Indices) -> Indices | None:
    """Return the best among a layout and a batch of others. A tie goes to the earlier layout."""
    if not len(batch):
        return best
    finalists = [unpack(batch[first_best(objective.ranking(batch))])]
    if best is not None:
        finalists.insert(0, best)
    return as_layout(finalists[first_best(objective.ranking(pack(finalists)))])


def _free_sensor_counts(limits: Limits) -> range:
    """Return the numbers of sensors that a layout may have in addition to the fixed ones."""
    fixed = len(limits.fixed)
    return range(max(limits.least - fixed, 0), limits.most - fixed + 1)
