"""The table as the operators that search see it: whole, or a working set of its locations."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from operators.exploration import Explorer
from operators.improvement import Improver
from operators.workspace import Workspace, aims_of, is_additive
from problems.evaluation import scored_by
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.arrays import Indices, Mask

SMALL = 3_000_000  # detections, up to which a working set saves less than it costs


def has_only_means(problem: Problem) -> bool:
    """Whether all that is scored follows from sums over scenarios or sites, so that neighbours share their sums."""
    return problem.derived("has only means", lambda: all(map(is_additive, aims_of(problem))))


def needs_a_working_set(problem: Problem) -> bool:
    return has_only_means(problem) and problem.table.detection_count > SMALL


class View:
    """It builds each of its tools on first use. They take and give layouts in the problem's own numbering."""

    def __init__(self, workspace: Workspace, goal_sites: Mapping[Objective, Mask] | None) -> None:
        """`goal_sites` are those on which each goal alone is sought. They are None if the table is not condensed."""
        self.workspace, self._goal_sites = workspace, goal_sites
        self.entries = len(workspace.misses.value)
        self._improvers: dict[Objective | None, Improver] = {}
        self._holds = np.append(np.isin(np.arange(len(workspace.problem.limits.allowed)), workspace.sites), True)

    @classmethod
    def whole(cls, problem: Problem) -> "View":
        """Of every allowed location. Like scenarios of a small table are merged."""

        def make() -> View:
            if has_only_means(problem) and not needs_a_working_set(problem):
                return cls.of(problem, problem.limits.allowed, dict.fromkeys(problem.anchors, problem.limits.allowed))
            return cls(Workspace.whole(problem), None)

        return problem.derived("whole view", make)

    @classmethod
    def of(cls, problem: Problem, sites: Mask, goal_sites: Mapping[Objective, Mask]) -> "View":
        """Of some locations, the fixed ones among them."""
        return cls(Workspace.whole(problem).narrowed(sites), goal_sites)

    def covers(self, layouts: Indices) -> Mask:
        """(layouts,) whether it has all the locations of each."""
        return np.all(self._holds[layouts], axis=1)

    @cached_property
    def explorer(self) -> Explorer:
        workspace = self.workspace.sorted() if self._goal_sites is None else self.workspace
        return Explorer(workspace, scored_by(workspace.problem))

    def improver(self, goal: Objective | None = None) -> Improver:
        """For all the objectives, or for one goal alone, on which more scenarios are alike."""
        goal_sites = self._goal_sites or {}
        goal = goal if goal in goal_sites else None
        if goal not in self._improvers:
            workspace, problem = self.workspace, self.workspace.problem
            if goal is not None:
                required = [it.objective for it in problem.limits.requirements]
                workspace = Workspace.whole(problem).narrowed(goal_sites[goal], [goal, *required])
            self._improvers[goal] = Improver(workspace)
        return self._improvers[goal]
