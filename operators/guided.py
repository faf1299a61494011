"""Neighbours of a layout that an objective itself picks out, where it can estimate what each further sensor gains."""

import numpy as np
from numpy.random import Generator

from operators.greedy.lazy import divisors
from problems.evaluation import scored_by
from problems.limits import Limits
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.compute.arrays import Indices, Mask

_MOST_CANDIDATES = 400  # drawn afresh for each step, on a network with more
_BEST = 2  # additions that are then scored in full, since the gains are estimates
_ADDING, _REMOVING = 0.12, 0.12  # the chances of those moves, where the count may change
SCORES_FOR_A_STEP = 5  # layouts that take as long to score as the gains take to estimate


def guides_of(problem: Problem) -> list[Objective]:
    """The objectives that are scored or required, and that estimate gains."""
    involved = [
        *scored_by(problem),
        *(requirement.objective for requirement in problem.limits.requirements),
    ]
    return [objective for objective in dict.fromkeys(involved) if objective.estimates_gains]


def guided_neighbours(
    problem: Problem, limits: Limits, layout: Indices, rng: Generator
) -> list[Indices]:
    """The best that one removal, one addition, or moving one random sensor is estimated to give. There may be none.

    Where there is no room for an addition, it is followed by the best removal.
    """
    guides, movable = guides_of(problem), layout[limits.is_free[layout]]
    guide, chance = guides[rng.integers(len(guides))], rng.random()
    if chance < _REMOVING and len(movable) and len(layout) > max(limits.least, 1):
        return _removals(guide, limits, layout)
    if len(movable) and chance < 1 - _ADDING:
        leaving = rng.choice(movable, 1)
        rest = np.setdiff1d(layout, leaving)
        return _additions(problem, guide, rest, limits.addable(rest), leaving, rng)
    if limits.addable(layout).any() or not len(movable):
        return _additions(problem, guide, layout, limits.addable(layout), layout[:0], rng)
    larger = _additions(problem, guide, layout, limits.is_free, layout[:0], rng)
    return [
        it
        for grown in larger
        for it in _removals(guide, limits, grown)
        if not np.array_equal(it, layout)
    ]


def _removals(guide: Objective, limits: Limits, layout: Indices) -> list[Indices]:
    least_missed = np.argsort(-guide.gains(layout, layout), kind="stable")
    return [
        np.delete(layout, at) for at in least_missed[limits.is_free[layout[least_missed]]][:_BEST]
    ]


def _additions(
    problem: Problem,
    guide: Objective,
    layout: Indices,
    is_open: Mask,
    leaving: Indices,
    rng: Generator,
) -> list[Indices]:
    """`leaving` holds the sensor that was just taken out, if one was."""
    candidates = np.setdiff1d(np.flatnonzero(is_open), np.append(layout, leaving))
    if len(candidates) > _MOST_CANDIDATES:
        candidates = np.sort(rng.choice(candidates, _MOST_CANDIDATES, replace=False))
    if not len(candidates):
        return []
    gains, to_beat = np.split(
        guide.gains(layout, np.append(candidates, leaving)), [len(candidates)]
    )
    best, costs = np.argsort(-gains, kind="stable")[:_BEST], problem.catalogue.costs
    if (
        len(leaving) and guide.is_held_out
    ):  # a worse move may serve another objective, but that is slow to find out
        best = best[gains[best] > to_beat]
    if costs is not None:
        best = np.union1d(best, np.argmax(gains / divisors(costs)[candidates]))
    return [np.sort(np.append(layout, location)).astype(np.int32) for location in candidates[best]]
