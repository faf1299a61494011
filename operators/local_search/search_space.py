"""The table as the operators that search see it: whole, or a working set of its locations."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from operators.local_search.neighbourhoods import Neighbourhoods
from operators.local_search.scalarised import ScalarisedSearch
from operators.local_search.subproblem import Subproblem, objectives_to_score
from problems.chromosome import mask_of
from problems.evaluation import scored_by
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.compute.arrays import Indices, Mask
from problems.support.sizes import is_large


def has_only_means(problem: Problem) -> bool:
    """Whether all that is scored follows from sums over scenarios or sites, so that neighbours share their sums."""
    return problem.derived(
        "has only means", lambda: all(it.is_additive for it in objectives_to_score(problem))
    )


def needs_a_working_set(problem: Problem) -> bool:
    return has_only_means(problem) and is_large(problem.table.detection_count)


class SearchSpace:
    """It builds each of its tools on first use. They take and give layouts in the problem's own numbering."""

    def __init__(self, subproblem: Subproblem, goal_sites: Mapping[Objective, Mask] | None) -> None:
        """`goal_sites` are those on which each goal alone is sought. They are None if the table is not condensed."""
        self.subproblem, self._goal_sites = subproblem, goal_sites
        self.entries = len(subproblem.misses.value)
        self._scalarised: dict[Objective | None, ScalarisedSearch] = {}
        self._holds = np.append(
            mask_of(subproblem.sites, len(subproblem.problem.limits.allowed)), True
        )

    def __deepcopy__(self, _memo: object) -> "SearchSpace":
        """It is large and only ever read, so the copies that pymoo makes of an algorithm share it."""
        return self

    @classmethod
    def whole(cls, problem: Problem) -> "SearchSpace":
        """Of every allowed location. Like scenarios of a small table are merged."""

        def make() -> SearchSpace:
            if has_only_means(problem) and not needs_a_working_set(problem):
                return cls.of(
                    problem,
                    problem.limits.allowed,
                    dict.fromkeys(problem.extreme_objectives, problem.limits.allowed),
                )
            return cls(Subproblem.whole(problem), None)

        return problem.derived("whole view", make)

    @classmethod
    def of(
        cls, problem: Problem, sites: Mask, goal_sites: Mapping[Objective, Mask]
    ) -> "SearchSpace":
        """Of some locations, the fixed ones among them."""
        return cls(Subproblem.whole(problem).narrowed(sites), goal_sites)

    def covers(self, layouts: Indices) -> Mask:
        """(layouts,) whether it has all the locations of each."""
        return np.all(self._holds[layouts], axis=1)

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        subproblem = self.subproblem.sorted() if self._goal_sites is None else self.subproblem
        return Neighbourhoods(subproblem, scored_by(subproblem.problem))

    def scalarised(self, goal: Objective | None = None) -> ScalarisedSearch:
        """For all the objectives, or for one goal alone, on which more scenarios are alike."""
        goal_sites = self._goal_sites or {}
        goal = goal if goal in goal_sites else None
        if goal not in self._scalarised:
            subproblem, problem = self.subproblem, self.subproblem.problem
            if goal is not None:
                required = [it.objective for it in problem.limits.requirements]
                subproblem = Subproblem.whole(problem).narrowed(goal_sites[goal], [goal, *required])
            self._scalarised[goal] = ScalarisedSearch(subproblem)
        return self._scalarised[goal]
