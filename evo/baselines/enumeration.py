"""Xu's two baselines: layouts drawn at random, and all of them."""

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
_BATCH = 1000  # layouts that are scored between two looks at the clock
_DRAWN_AT_ONCE = 100  # layouts, between two looks at the clock


def random_layouts(limits: Limits, draws: int, rng: Generator) -> Indices:
    """A batch within the size, sites and caps. Where the size is free, each is as large as repair leaves it."""
    count = limits.most - len(limits.fixed)
    return pack([repair(limits, draw_others(limits, (), count, rng), rng) for _ in range(draws)])


def solve_random(
    objective: Objective, limits: Limits, draws: int, rng: Generator, clock: Clock
) -> tuple[Solution, Details]:
    """The best of the draws that meet the requirements, with percentiles of their values and how many were drawn."""
    best, values, drawn = None, [], 0
    while drawn < draws and not (drawn and clock.out):
        batch = random_layouts(limits, min(draws - drawn, _DRAWN_AT_ONCE), rng)
        batch, drawn = batch[limits.admit(batch)], drawn + len(batch)
        best = _better(objective, best, batch)
        values += objective.score(batch).tolist()
    spread = (
        dict(zip(map(str, PERCENTILES), np.percentile(values, PERCENTILES).tolist(), strict=True))
        if values
        else {}
    )
    return Solution(best, out_of_time=best is None and drawn < draws), {
        "percentiles": spread,
        "draws": drawn,
    }


def _better(objective: Objective, best: Indices | None, batch: Indices) -> Indices | None:
    """The best of a layout and a batch of others. Of equals, the earlier one."""
    if not len(batch):
        return best
    rivals = [
        *([] if best is None else [best]),
        unpack(batch[first_best(objective.ranking(batch))]),
    ]
    return as_layout(rivals[first_best(objective.ranking(pack(rivals)))])


def _sizes(limits: Limits) -> range:
    return range(max(limits.least - len(limits.fixed), 0), limits.most - len(limits.fixed) + 1)


def layout_count(limits: Limits) -> int:
    return sum(math.comb(len(limits.free), size) for size in _sizes(limits))


def every_layout(limits: Limits) -> Iterator[Indices]:
    """Batches of all the layouts of the right size and sites, smallest first. Rows are not sorted."""
    for size in _sizes(limits):
        choices = combinations(limits.free.tolist(), size)
        while some := list(islice(choices, _BATCH)):
            chosen = np.fromiter(chain.from_iterable(some), np.int32).reshape(len(some), size)
            yield np.column_stack([chosen, np.tile(limits.fixed, (len(some), 1))])


def refuse_if_endless(objective: Objective, cases: list[Limits]) -> None:
    total = sum(map(layout_count, cases))
    if total > MAX_ENUMERATED:
        sample = random_layouts(cases[-1], 200, np.random.default_rng(0))
        objective.minimised(sample[:1])  # so that loading the compiled code is not timed
        began = time.perf_counter()
        objective.minimised(sample)
        hours = Decimal(total) * Decimal((time.perf_counter() - began) / len(sample) / 3600)
        estimate = f"{hours:.2g} hours" if hours < 1000 else f"{hours / 8766:.2g} years"
        raise TooLargeError(
            f"an exhaustive search would score {Decimal(total):.3g} layouts, in about {estimate}; the limit is "
            f"{MAX_ENUMERATED:,} layouts. Use --method exact, which proves the same optimum, or fewer --sensors."
        )


def solve_exhaustive(objective: Objective, limits: Limits, clock: Clock) -> Solution:
    best = None
    with progress.stage("Scoring every layout", layout_count(limits)) as advance:
        for batch in every_layout(limits):
            best = _better(objective, best, batch[limits.admit(batch)])
            advance(len(batch))
            if clock.out:
                return Solution(best, out_of_time=best is None)
    return Solution(best, None if best is None else objective.value(best), True)
