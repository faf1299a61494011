"""On a large table, the few hundred locations that the operators which search work on."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from evo.algorithms.archive import Archive
from operators.local_search.search_space import SearchSpace, needs_a_working_set
from operators.registry import Operator
from problems.chromosome import sizes_of, unpack
from problems.evaluation import score_columns
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.compute.arrays import Indices
from problems.support.compute.compiled import in_threads

_RENEWAL = (
    3  # batches of parents, after which breeding has used up most of what a working set offers
)
_SCREENED = (
    4  # extreme points at each renewal, for whose sensors the best replacements are admitted
)
_REPLACEMENTS = 4  # for each sensor
_RUNNERS_UP = 40  # members at each count, whose locations a goal's own working set has
_WORK_TO_RENEW = 8  # for each detection


class WorkingSetChooser:
    """The locations of the archive and the parents, with scenarios merged that rank them alike. No score changes.

    Each goal has a set of its own, for the search for its extreme points: the locations of the members that are nearly
    best on it, and all that candidate screening has admitted. New locations also come from a few mutations that get the
    whole table before each renewal.
    """

    def __init__(self, problem: Problem, extreme_objectives: Sequence[Objective]) -> None:
        self._problem, self._extreme_objectives, self._is_needed = (
            problem,
            extreme_objectives,
            needs_a_working_set(problem),
        )
        self._goal_columns = score_columns(problem, extreme_objectives)
        self.space: SearchSpace | None = None
        # The masks end in a place for the padding of layouts.
        self.sites = np.zeros(
            (1 + len(extreme_objectives), len(problem.limits.allowed) + 1), bool
        )  # the front's, then each goal's
        self.candidates = np.zeros_like(self.sites[1:])
        self.age = _RENEWAL - 1  # batches since it was renewed

    def prepare(self, archive: Archive, parents: Indices, rng: Generator) -> int:
        """Before each batch of parents. It gives the work that it did."""
        if not self._is_needed:
            return 0
        self.age = (self.age + 1) % _RENEWAL
        if self.age == 0:
            self._screen(archive, rng)
            self._choose_sites(archive, parents)
        if self.age == 0 or self.space is None:
            of_front, *of_goals = self.sites[:, :-1].copy()
            self.space = SearchSpace.of(
                self._problem, of_front, dict(zip(self._extreme_objectives, of_goals, strict=True))
            )
        return _WORK_TO_RENEW * self._problem.table.detection_count * (self.age == 0)

    def _choose_sites(self, archive: Archive, parents: Indices) -> None:
        layouts, scores = archive.members.layouts, archive.members.scores
        self.sites[0], self.sites[1:] = False, self.candidates
        self.sites[0, layouts] = self.sites[0, parents] = True
        counts = sizes_of(layouts)
        is_runner_up = (
            np.arange(len(layouts)) - archive.starts[counts] < _RUNNERS_UP
        )  # once sorted within each count
        for own, column in zip(self.sites[1:], self._goal_columns, strict=True):
            own[layouts[np.lexsort((scores[:, column], counts))[is_runner_up]]] = True
            own[layouts[archive.extremes[:, column]] if len(archive) else parents] = True
        self.sites[:, self._problem.limits.example] = True

    def whole_table_turns(self, operator: Operator) -> int:
        """How many of an operator's parents get the whole table in this batch."""
        return operator.whole_table_turns if self._is_needed and self.age == _RENEWAL - 1 else 0

    def _screen(self, archive: Archive, rng: Generator) -> None:
        """Admits the best replacements for the sensors of a few extreme points, spread over the counts or budgets."""
        count = _SCREENED if len(archive) else 0
        neighbourhoods, extremes = SearchSpace.whole(self._problem).neighbourhoods, archive.extremes

        def replacements(job: tuple[int, int, int]) -> list[Indices]:
            """Half go without one sensor, so that locations which only help in pairs are met too."""
            case, goal, seed = job
            column, rng = self._goal_columns[goal], np.random.default_rng(seed)
            layout = rng.permutation(unpack(archive.members.layouts[extremes[case, column]]))[
                rng.integers(2) :
            ]
            return neighbourhoods.best_replacements(layout, self._goal_columns, _REPLACEMENTS, rng)

        cases = (len(extremes) * (np.arange(count) + rng.random(count)) / _SCREENED).astype(
            np.int64
        )
        extreme_objectives = np.resize(rng.permutation(len(self._extreme_objectives)), count)
        jobs = list(
            zip(cases, extreme_objectives.tolist(), rng.integers(2**63, size=count), strict=True)
        )
        for by_goal in in_threads(replacements, jobs):
            for candidates, locations in zip(self.candidates, by_goal, strict=True):
                candidates[locations] = True
