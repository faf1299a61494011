"""Mating restriction: a parent's mate is drawn from its neighbours on the front.

Layouts that score alike share most of their sensors, so their children do too. A mate from anywhere on a front of
thousands gives a child that resembles neither.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from problems.chromosome import sizes_of
from problems.problem import Problem
from problems.support.compute.arrays import Floats, Indices, Offsets

_COUNTS_APART = 2  # at most
NEAR = 5  # places apart at most, along one count's part of the front, for a random child
_FAR = 1 / 5  # of that part, for optimal recombination, which can bridge a much wider gap
_TRIES = 4  # for each further objective, of which the order along the front says nothing


class Placed(NamedTuple):
    """Layouts by where they stand on a front."""

    places: Floats  # (layouts,) as `places_of` gives them
    scores: Floats  # (layouts, objectives)


def places_of(problem: Problem, layouts: Indices, scores: Floats) -> Floats:
    """(layouts,) a number by which to sort a front: by count, and within a count by the first other objective."""
    along = _traded(problem)[0]
    best, worst = problem.extent[:, along]
    return sizes_of(layouts) + 0.5 + np.arctan((scores[:, along] - best) / (worst - best)) / 4


def farthest_for_optimal(problem: Problem, members: int) -> int:
    """How many places apart its parents may be, on a front of so many members."""
    return max(round(_FAR * members / len(problem.limits.counts)), 2 * NEAR)


def neighbours_among(
    problem: Problem, parents: Placed, pool: Placed, farthest: int, rng: Generator
) -> Offsets:
    """For each parent, one of the pool, which is sorted by place. Nearer ones are drawn more often."""
    (places, scores), (pool_places, pool_scores) = parents, pool
    tries = 1 + _TRIES * max(len(_traded(problem)) - 2, 0)
    count_step, side, distance = rng.random((3, len(places), tries))
    wanted = places[:, None] + np.floor(count_step * (2 * _COUNTS_APART + 1)) - _COUNTS_APART
    wanted = np.where(
        (wanted > int(pool_places[0])) & (wanted < int(pool_places[-1]) + 1),
        wanted,
        places[:, None],
    )
    steps = (min(farthest, len(pool_places)) ** distance).astype(np.int64)
    tried = np.searchsorted(pool_places, wanted) + np.where(side < 0.5, steps, -steps)
    last = len(pool_places) - 1
    tried = np.maximum(last - abs(last - abs(tried)), 0)  # reflected at both ends
    if tries == 1:
        return tried[:, 0]
    traded = _traded(problem)
    apart = (
        abs(pool_scores[tried][:, :, traded] - scores[:, None, traded])
        / np.ptp(problem.extent, axis=0)[traded]
    )
    return tried[np.arange(len(tried)), np.argmin(apart.sum(axis=2), axis=1)]


def _traded(problem: Problem) -> list[int]:
    return [
        at for at, objective in enumerate(problem.objectives) if not objective.counts_sensors
    ] or [0]
