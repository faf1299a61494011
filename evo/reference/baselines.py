"""Xu's two baselines: layouts drawn at random, and all of them."""

import math
import time
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, combinations, islice

import numpy as np
from numpy.random import Generator

from evo.clock import Clock
from evo.found import Found
from operators.repair import draw_others, repair
from problems.layouts import as_layout, pack, unpack
from problems.limits import Limits
from problems.objectives.objective import Objective
from problems.support import progress
from problems.support.arrays import Indices
from problems.support.errors import TooLargeError
from problems.support.sizes import MAX_ENUMERATED
from problems.support.tolerance import first_best

PERCENTILES = (0, 10, 25, 50, 75, 90, 100)
_BATCH = 4096


def random_layouts(limits: Limits, draws: int, rng: Generator) -> Indices:
    """A batch within the size, sites and caps. Where the size is free, each is as large as repair leaves it."""
    count = limits.most - len(limits.fixed)
    return pack([repair(limits, draw_others(limits, (), count, rng), rng) for _ in range(draws)])


def solve_random(objective: Objective, limits: Limits, draws: int, rng: Generator) -> tuple[Found, dict[str, float]]:
    """The best of the draws that meet the requirements, and percentiles of their values."""
    batch = random_layouts(limits, draws, rng)
    batch = batch[limits.admit(batch)]
    if not len(batch):
        return Found(None), {}
    spread = np.percentile(objective.score(batch), PERCENTILES)
    return Found(unpack(batch[first_best(objective.ranking(batch))])), dict(
        zip(map(str, PERCENTILES), spread.tolist(), strict=True)
    )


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
        objective.key(sample[:1])  # so that loading the compiled code is not timed
        began = time.perf_counter()
        objective.key(sample)
        hours = Decimal(total) * Decimal((time.perf_counter() - began) / len(sample) / 3600)
        estimate = f"{hours:.2g} hours" if hours < 1000 else f"{hours / 8766:.2g} years"
        raise TooLargeError(
            f"an exhaustive search would score {Decimal(total):.3g} layouts, in about {estimate}; the limit is "
            f"{MAX_ENUMERATED:,} layouts. Use --method exact, which proves the same optimum, or fewer --sensors."
        )


def solve_exhaustive(objective: Objective, limits: Limits, clock: Clock) -> Found:
    best = None
    with progress.stage("Scoring every layout", layout_count(limits)) as advance:
        for batch in every_layout(limits):
            admitted = batch[limits.admit(batch)]
            if len(admitted):
                rivals = [*([] if best is None else [best]), admitted[first_best(objective.ranking(admitted))]]
                best = as_layout(rivals[first_best(objective.ranking(pack(rivals)))])
            advance(len(batch))
            if clock.out:
                return Found(best)
    return Found(best, None if best is None else objective.value(best), True)
