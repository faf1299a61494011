"""Exact optima of the worst case and of the tail, each as a sequence of mean problems."""

import heapq
import math
from dataclasses import replace

import numpy as np

from evo.baselines.ilp.mean.column_generation import p_median_solver
from evo.baselines.incumbent import GapTolerance, Incumbent
from problems.limits import Limits
from problems.objectives.objective import ScenarioObjective
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock


def _incumbent(objective: ScenarioObjective, limits: Limits, start: Indices | None) -> Incumbent:
    everywhere = limits.everywhere
    return Incumbent(
        start,
        math.inf if start is None else objective.loss(start[None])[0],
        objective.loss(everywhere[None])[0],
    )


def _levels(objective: ScenarioObjective, low: float, high: float) -> Floats:
    """The distinct losses between two values, rising."""
    parts = objective.losses.wide_value, objective.losses.missed
    return np.unique(
        np.concatenate([values[(low <= values) & (values <= high)] for values in parts])
    )


def least_worst(
    objective: ScenarioObjective, limits: Limits, clock: Clock, start: Indices | None
) -> Incumbent:
    """Bisection over the levels of loss. Reaching a level is a set-cover problem."""
    best = _incumbent(objective, limits, start)
    levels, patience = _levels(objective, best.bound, best.loss), 0.25
    low, undecided = (
        0,
        -1,
    )  # levels below `low` cannot be reached; those up to `undecided` ran out of time
    while not clock.out and not best.closed:
        high = int(np.searchsorted(levels, best.loss))
        if max(low, undecided + 1) >= high:
            undecided, patience = -1, 2 * patience
        middle = (max(low, undecided + 1) + high) // 2
        over = objective.losses.exceeding(levels[middle])
        starts = [] if best.layout is None else [best.layout]
        cover = p_median_solver(over, limits).solve(
            limits, clock.share(patience), starts, cutoff=0.5 / over.total_weight
        )
        if cover.layout is not None:
            best.layout, best.loss = cover.layout, objective.loss(cover.layout[None])[0]
        elif cover.closed:
            low = middle + 1
            best.bound = levels[low] if low < len(levels) else math.inf
        else:
            undecided = middle
    return best


def least_tail(
    objective: ScenarioObjective,
    limits: Limits,
    clock: Clock,
    start: Indices | None,
    goal: GapTolerance,
) -> Incumbent:
    """Branch and bound over the threshold t in CVaR = min over t of t + mean(excess over t) / tail.

    At a given t the best layout solves a mean problem, and its least excess bounds that at every lower t. The best
    t is one of the levels of loss.
    """
    losses, unit = objective.losses.in_plain_unit()
    objective, tail = replace(objective, losses=losses), objective.statistic.tail
    best = replace(
        _incumbent(objective, limits, start), goal=GapTolerance(goal.in_units_of(unit).size)
    )
    levels = _levels(objective, 0, best.loss)
    spans = [
        (best.bound, 0, len(levels), 0.0)
    ]  # a bound, a range of levels, and a bound on the excess within it
    while spans and not clock.out:
        _, low, high, excess = heapq.heappop(spans)
        high = min(high, int(np.searchsorted(levels, best.cutoff - excess / tail)))
        if low >= high:
            continue
        middle = (low + high - 1) // 2
        over = losses.mapped(
            *(np.maximum(values - levels[middle], 0) for values in (losses.value, losses.missed))
        )
        starts = [] if best.layout is None else [best.layout]
        # A wide range gives only a rough bound anyway, so its problem need not be solved to the end.
        part = _goal_of_excess(
            best.goal, levels[middle], tail, rough=tail * (levels[high - 1] - levels[low]) / 8
        )
        solved = p_median_solver(over, limits).solve(
            limits, clock, starts, tail * (best.loss - levels[low]), part
        )
        if solved.layout is not None:
            best.take(solved.layout, objective.loss(solved.layout[None])[0])
        below = (low, middle if solved.closed else middle + 1, max(solved.bound, excess))
        for begin, end, least in (below, (middle + 1, high, excess)):
            if begin < end and least < math.inf:
                heapq.heappush(spans, (levels[begin] + least / tail, begin, end, least))
    best.raise_bound(spans[0][0] if spans else math.inf)
    return best.times(unit)


def _goal_of_excess(
    goal: GapTolerance, threshold: float, tail: float, rough: float
) -> GapTolerance:
    return GapTolerance(
        lambda excess: min(excess, tail * goal.size(threshold + excess / tail)),
        lambda _excess: rough,
    )
