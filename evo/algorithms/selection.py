"""Mating selection: which members of the population breed, and with whom.

Each class is a pymoo `Selection`, which returns one row of parents for each mating.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.population import Population
from pymoo.core.selection import Selection
from scipy.spatial import KDTree

from evo.algorithms.archive import Archive
from operators.selection import Placed, neighbours_among, places_of
from problems.evaluation import Scored
from problems.problem import Problem
from problems.support.compute.arrays import Floats, Indices, Offsets

_NEIGHBOURING_DIRECTIONS = 15
_LOCAL_MATING_SHARE = 0.9


class CrowdedTournament(Selection):
    """NSGA-II's binary tournament.

    The lower violation wins, then the lower rank, and then the larger crowding distance.
    pymoo's own tournament takes a Python loop, and its version for NSGA-III ignores the seed.
    """

    def _do(
        self,
        _problem: Any,
        pop: Population,
        n_select: int,
        n_parents: int,
        *,
        random_state: Generator,
        **_kwargs: Any,
    ) -> Offsets:
        first, second = random_state.integers(len(pop), size=(2, n_select, n_parents))
        second_wins = np.zeros(first.shape, bool)
        is_tied = np.ones(first.shape, bool)
        for criterion in (pop.get("CV")[:, 0], _noted(pop, "rank"), -_noted(pop, "crowding")):
            second_wins |= is_tied & (criterion[second] < criterion[first])
            is_tied &= criterion[second] == criterion[first]
        return np.where(second_wins, second, first)


def _noted(population: Population, key: str) -> Floats:
    """Return a value that survival noted on each member, or 0 if this survival notes none."""
    return np.nan_to_num(population.get(key).astype(np.float64), posinf=np.inf)


class EveryMember(Selection):
    """Makes every member a first parent in turn. Another selection chooses the mates.

    This is used when the candidates for survival are drawn from the archive. The survivors are then
    nearly all non-dominated, and a tournament would only repeat the choice that survival has made.
    """

    def __init__(self, mate_selection: Selection) -> None:
        super().__init__()
        self.mate_selection = mate_selection

    def _do(
        self,
        problem: Any,
        pop: Population,
        n_select: int,
        n_parents: int,
        *,
        random_state: Generator,
        **kwargs: Any,
    ) -> Offsets:
        first_parents = np.resize(random_state.permutation(len(pop)), n_select)[:, None]
        if n_parents == 1:
            return first_parents
        parents = self.mate_selection.do(
            problem, pop, n_select, n_parents, to_pop=False, random_state=random_state, **kwargs
        )
        return np.hstack([first_parents, parents[:, 1:]])


class NeighbouringDirections(Selection):
    """MOEA/D's selection, in which a direction's layout usually mates with a nearby one's."""

    def __init__(self, directions: Floats) -> None:
        super().__init__()
        neighbour_count = min(_NEIGHBOURING_DIRECTIONS, len(directions))
        _distances, self._neighbours = KDTree(directions).query(
            directions, list(range(1, neighbour_count + 1))
        )

    def _do(
        self,
        _problem: Any,
        pop: Population,
        n_select: int,
        n_parents: int,
        *,
        random_state: Generator,
        **_kwargs: Any,
    ) -> Offsets:
        parents = random_state.integers(len(pop), size=(n_select, n_parents))
        chosen = random_state.integers(self._neighbours.shape[1], size=(n_select, n_parents - 1))
        neighbours = self._neighbours[parents[:, :1], chosen]
        wants_neighbour = random_state.random((n_select, 1)) < _LOCAL_MATING_SHARE
        is_local = wants_neighbour & (neighbours < len(pop))
        parents[:, 1:] = np.where(is_local, neighbours, parents[:, 1:])
        return parents


def neighbouring_mates(
    problem: Problem,
    parents: Scored,
    members: Scored,
    archive: Archive | None,
    farthest: int,
    rng: Generator,
) -> Indices:
    """Restrict mating: return, for each parent, a layout that is close to it on the front.

    The mates come from the archive, if one is given. The `members` of the population are added to
    the pool when they outnumber the archive. A mate is at most `farthest` places from its parent.
    """
    if archive is not None and len(archive) >= len(members.layouts):
        pool, pool_places = archive.scored, archive.members.place
    else:
        pool = members
        if archive is not None:
            pool = Scored.joined([archive.scored, members])
        pool_places = places_of(problem, pool.layouts, pool.scores)
        order = np.argsort(pool_places, kind="stable")
        pool, pool_places = pool.take(order), pool_places[order]
    placed_parents = Placed(places_of(problem, parents.layouts, parents.scores), parents.scores)
    rows = neighbours_among(
        problem, placed_parents, Placed(pool_places, pool.scores), farthest, rng
    )
    return pool.layouts[rows]
