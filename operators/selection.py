"""Mating restriction: a parent's mate is drawn from its neighbours on the front.

Layouts with similar scores share most of their sensors, so their children do too. A mate from
anywhere on a front of thousands gives a child that resembles neither parent.

To define neighbours, the front is sorted by count, and within a count by the first other objective.
A layout's *place* is its key in that order. The tournaments that choose the first parents are in
`evo.algorithms.selection`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from pymoo.core.selection import Selection

from problems.chromosome import sizes_of
from problems.problem import Problem
from problems.pymoo import SetProblem
from problems.support.compute.arrays import Floats, Indices, Offsets

_MOST_COUNTS_APART = 2
# For a random crossover, two mates are at most this many layouts apart in the sorted front.
NEAR = 5
# Optimal recombination can bridge a much wider gap: this share of the layouts of one count.
_FAR_SHARE = 1 / 5
# The order says nothing about a third objective. For each such objective, this many more mates are
# drawn, and the nearest is taken.
_DRAWS_PER_FURTHER_OBJECTIVE = 4


class Placed(NamedTuple):
    """The places and scores of some layouts."""

    places: Floats  # (layouts,)
    scores: Floats  # (layouts, objectives)


def places_of(problem: Problem, layouts: Indices, scores: Floats) -> Floats:
    """Return the place of each layout.

    Its integer part is the number of sensors, and its fraction rises with the first other score.
    """
    column = _columns_other_than_count(problem)[0]
    best, worst = problem.extent[:, column]
    return sizes_of(layouts) + 0.5 + np.arctan((scores[:, column] - best) / (worst - best)) / 4


def farthest_for_optimal(problem: Problem, front_size: int) -> int:
    """Return how many layouts apart the parents of an optimal recombination may be."""
    return max(round(_FAR_SHARE * front_size / len(problem.limits.counts)), 2 * NEAR)


def neighbours_among(
    problem: Problem, parents: Placed, pool: Placed, farthest: int, rng: Generator
) -> Offsets:
    """Draw a mate for each parent, and return its row in the pool, which is sorted by place.

    The mate's count is close to the parent's. Within that count, it is up to `farthest` rows from
    where the parent would stand, and nearer rows are drawn more often.
    """
    columns = _columns_other_than_count(problem)
    draws_each = 1 + _DRAWS_PER_FURTHER_OBJECTIVE * max(len(columns) - 2, 0)
    count_draw, side_draw, distance_draw = rng.random((3, len(parents.places), draws_each))

    own_places = parents.places[:, None]
    places = own_places + np.floor(count_draw * (2 * _MOST_COUNTS_APART + 1)) - _MOST_COUNTS_APART
    is_in_pool = (places > int(pool.places[0])) & (places < int(pool.places[-1]) + 1)
    places = np.where(is_in_pool, places, own_places)

    steps = (min(farthest, len(pool.places)) ** distance_draw).astype(np.int64)
    rows = np.searchsorted(pool.places, places) + np.where(side_draw < 0.5, steps, -steps)
    # A step beyond either end of the pool is reflected back into it.
    last = len(pool.places) - 1
    rows = np.maximum(last - abs(last - abs(rows)), 0)
    if draws_each == 1:
        return rows[:, 0]

    differences = abs(pool.scores[rows][:, :, columns] - parents.scores[:, None, columns])
    distances = (differences / np.ptp(problem.extent, axis=0)[columns]).sum(axis=2)
    return rows[np.arange(len(rows)), np.argmin(distances, axis=1)]


def _columns_other_than_count(problem: Problem) -> list[int]:
    """Return the columns of the objectives that do not count sensors, or else the first column."""
    objectives = enumerate(problem.objectives)
    return [column for column, objective in objectives if not objective.counts_sensors] or [0]


class NeighbourSelection(Selection):
    """Draws each first parent at random, and its mates from its neighbours in the population.

    Examples:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> problem = evo.pymoo_problem("Net3", sensors=3)
        >>> parts = evo.pymoo_operators() | {"selection": operators.NeighbourSelection()}
        >>> found = minimize(problem, NSGA2(pop_size=10, **parts), ("n_gen", 2), seed=1)
        >>> found.X.shape[1]
        3
    """

    def _do(
        self,
        problem: SetProblem,
        pop: Any,
        n_select: int,
        n_parents: int,
        *,
        random_state: Generator,
        **_kwargs: Any,
    ) -> Offsets:
        scores = pop.get("F")
        places = places_of(problem.problem, problem.layouts(pop.get("X")), scores)
        order = np.argsort(places, kind="stable")
        pool = Placed(places[order], scores[order])
        first = random_state.integers(len(pop), size=n_select)
        parents = Placed(places[first], scores[first])
        mates = [
            order[neighbours_among(problem.problem, parents, pool, NEAR, random_state)]
            for _ in range(n_parents - 1)
        ]
        return np.column_stack([first, *mates])
