"""What an operator may know of the search that calls it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from operators.epsilon_boxes import EpsilonBoxes
from operators.local_search.dominance_filter import DominanceFilter
from operators.local_search.search_space import SearchSpace
from operators.seen import Seen
from problems.chromosome import sizes_of
from problems.evaluation import BatchScorer, Scored, scored_by
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock

UNLIMITED = 2**62  # evaluations


@dataclass(eq=False)
class Context:
    """The cheap operators use only its problem."""

    problem: Problem
    front: Scored  # the best layouts so far, which a child must improve on to be worth keeping
    best_at_each_count: Floats  # (most sensors + 1, scored objectives) on the front; infinite where it has no layout
    goals: tuple[Objective, ...]  # those whose best at each count or budget is sought
    box_size: int = 0  # in which the front is kept, in the usual boxes; 0 if it is exact
    clock: Clock = field(default_factory=Clock)
    allowed: int = UNLIMITED  # evaluations
    working_set: SearchSpace | None = None  # of a large table
    seen: Seen | None = None  # the layouts that the search has evaluated
    population_size: int = 0

    @classmethod
    def among(cls, problem: Problem, layouts: Indices) -> "Context":
        """For an operator that is used outside our search: its children need only improve on these layouts."""
        scored = BatchScorer.of(problem)(layouts)
        front = scored.take(scored.violation == 0)
        best = np.full((problem.limits.most + 1, front.scores.shape[1]), np.inf)
        np.minimum.at(best, sizes_of(front.layouts), front.scores)
        return cls(problem, front, best, problem.extreme_objectives)

    @property
    def space(self) -> SearchSpace:
        """The table as the operators that search see it."""
        return self.working_set or SearchSpace.whole(self.problem)

    @cached_property
    def extent(self) -> Floats:
        """(2, scored objectives) the best and the worst to expect."""
        problem = self.problem
        return problem.derived(
            "scored extent",
            lambda: np.array([problem.extent_of(it) for it in scored_by(problem)]).T,
        )

    @cached_property
    def dominance(self) -> DominanceFilter:
        boxing = EpsilonBoxes.of(self.problem).coarser(max(self.box_size, 1))
        return DominanceFilter.of(
            self.front.scores, self.best_at_each_count, self.extent, boxing, self.box_size > 0
        )
