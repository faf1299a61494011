"""The table as the operators that search see it: either whole, or a working set of locations."""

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
    """Tell whether every score follows from sums over scenarios or sites.

    Related layouts then share their sums, so that whole neighbourhoods can be scored at once.
    """

    def check() -> bool:
        return all(objective.is_additive for objective in objectives_to_score(problem))

    return problem.derived("has only means", check)


def needs_a_working_set(problem: Problem) -> bool:
    """Tell whether the search should work on a few hundred of the locations at a time."""
    return has_only_means(problem) and is_large(problem.table.detection_count)


class SearchSpace:
    """A subproblem and the searches on it, each of which is built on first use.

    The searches take and return layouts in the whole problem's numbering.
    """

    def __init__(
        self, subproblem: Subproblem, sites_by_objective: Mapping[Objective, Mask] | None
    ) -> None:
        """Wrap a subproblem.

        `sites_by_objective` gives the locations on which to seek each objective's extreme points.
        It is None if the table is not condensed.
        """
        self.subproblem = subproblem
        self.entries = len(subproblem.misses.value)
        self._sites_by_objective = sites_by_objective
        self._scalarised: dict[Objective | None, ScalarisedSearch] = {}
        is_site = mask_of(subproblem.sites, len(subproblem.problem.limits.allowed))
        self._is_site_or_padding = np.append(is_site, True)

    def __deepcopy__(self, _memo: object) -> "SearchSpace":
        """Share the space among pymoo's copies of an algorithm, since it is large and constant."""
        return self

    @classmethod
    def whole(cls, problem: Problem) -> "SearchSpace":
        """Return the space of all allowed locations. A small table's like scenarios are merged."""

        def make() -> SearchSpace:
            if has_only_means(problem) and not needs_a_working_set(problem):
                allowed = problem.limits.allowed
                return cls.of(problem, allowed, dict.fromkeys(problem.extreme_objectives, allowed))
            return cls(Subproblem.whole(problem), None)

        return problem.derived("whole search space", make)

    @classmethod
    def of(
        cls, problem: Problem, sites: Mask, sites_by_objective: Mapping[Objective, Mask]
    ) -> "SearchSpace":
        """Return the space of some locations, which must include the fixed ones."""
        return cls(Subproblem.whole(problem).narrowed(sites), sites_by_objective)

    def covers(self, layouts: Indices) -> Mask:
        """Return a mask of the layouts whose locations are all in this space."""
        return np.all(self._is_site_or_padding[layouts], axis=1)

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        """The search that scores whole neighbourhoods."""
        subproblem = self.subproblem
        if self._sites_by_objective is None:
            subproblem = subproblem.sorted()
        return Neighbourhoods(subproblem, scored_by(subproblem.problem))

    def scalarised(self, objective: Objective | None = None) -> ScalarisedSearch:
        """Return the search for one objective, or by default for weighted sums of all of them.

        One objective gets a table of its own, in which more scenarios can be merged.
        """
        sites_by_objective = self._sites_by_objective or {}
        if objective not in sites_by_objective:
            objective = None
        if objective not in self._scalarised:
            subproblem = self.subproblem
            if objective is not None:
                problem = subproblem.problem
                required = [requirement.objective for requirement in problem.limits.requirements]
                sites = sites_by_objective[objective]
                subproblem = Subproblem.whole(problem).narrowed(sites, [objective, *required])
            self._scalarised[objective] = ScalarisedSearch(subproblem)
        return self._scalarised[objective]
