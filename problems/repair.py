"""Makes any set of locations a valid layout, changing little."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from problems.chromosome import as_layout
from problems.limits import Limits
from problems.support.compute.arrays import Indices


def repair(limits: Limits, locations: Iterable[int], rng: Generator) -> Indices:
    """A layout of the right size, with the fixed sites, no forbidden one, and within every cap."""
    drawn = np.fromiter(locations, np.int64)
    drawn = drawn[(drawn >= 0) & (drawn < len(limits.allowed))]
    chosen = list(dict.fromkeys(drawn[limits.is_free[drawn]].tolist()))
    fixed = limits.fixed.tolist()
    while len(chosen) > limits.most - len(fixed) or (
        len(chosen) + len(fixed) in limits.skipped and chosen
    ):
        chosen.pop(rng.integers(len(chosen)))
    if len(chosen) < limits.least - len(fixed):
        chosen += draw_others(limits, chosen, limits.least - len(fixed) - len(chosen), rng)
    layout = as_layout(chosen + fixed)
    if limits.caps and limits.skipped:  # the size has to stay, or else be the least
        sized = limits.sized(len(layout))
        return repair(sized if sized.has_a_layout else limits.sized(limits.least), layout, rng)
    return _meet_caps(limits, layout, rng) if limits.caps else layout


def draw_others(limits: Limits, taken: Iterable[int], count: int, rng: Generator) -> list[int]:
    """Up to `count` free locations at random, none of them `taken`."""
    avoided = set(taken)
    drawn = rng.choice(limits.free, min(count + len(avoided), len(limits.free)), replace=False)
    return [location for location in drawn.tolist() if location not in avoided][:count]


def _meet_caps(limits: Limits, layout: Indices, rng: Generator) -> Indices:
    """Drops a sensor or moves it somewhere cheaper until nothing is overspent. Two caps may undo each other's work."""
    for _ in range(20 * (limits.most + 1)):
        slack = limits.slack(layout)
        if np.all(slack >= 0):
            return layout
        prices = limits.caps[int(np.argmin(slack))].prices
        outside = limits.is_free.copy()
        outside[layout] = False
        movable = layout[limits.is_free[layout]]
        dear = movable[prices[movable] > prices[outside].min(initial=np.inf)]
        droppable = movable[prices[movable] > 0] if len(layout) > limits.least else movable[:0]
        helpful = np.flatnonzero(outside & (prices < 0) & (len(layout) < limits.most))
        if len(droppable) and (not len(dear) or rng.random() < 0.5):
            layout = layout[layout != rng.choice(droppable)]
        elif len(dear):
            leaving = rng.choice(dear)
            layout = as_layout(
                [
                    *layout[layout != leaving],
                    rng.choice(np.flatnonzero(outside & (prices < prices[leaving]))),
                ]
            )
        elif len(helpful):
            layout = as_layout([*layout, rng.choice(helpful)])
        else:
            break
    return limits.example
