"""A problem as local search sees it: whole, or on a working set of its locations."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from problems.limits import Limits
from problems.objectives.condensing import condense
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, over_scenarios
from problems.problem import Problem
from problems.support.compute.arrays import Indices, Mask


def objectives_to_score(problem: Problem) -> list[Objective]:
    """Everything that a search has to score."""
    required = [requirement.objective for requirement in problem.limits.requirements]
    return list(dict.fromkeys([*problem.objectives, *required, *problem.extreme_objectives]))


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Its locations are numbered from 0, and so are its losses' and prices'."""

    problem: Problem
    sites: Indices  # the problem's location for each of its own
    limits: Limits
    misses: Losses
    objectives: dict[Objective, Objective]  # the problem's, and what stands for each here
    is_exact: bool = (
        True  # whether those score as the problem's do; otherwise they are only a guide
    )

    @classmethod
    def whole(cls, problem: Problem) -> "Subproblem":
        sites = np.arange(len(problem.limits.allowed), dtype=np.int32)
        return cls(
            problem,
            sites,
            problem.limits,
            problem.catalogue.misses,
            {objective: objective for objective in objectives_to_score(problem)},
        )

    def sorted(self) -> "Subproblem":
        """With each scenario's detections best first. A simulated table is so already, and is not copied."""
        pattern = self.misses.pattern
        channels = {objective.losses for objective in over_scenarios(self.objectives.values())}
        if all(it.pattern is pattern and it.is_sorted for it in channels):
            return self
        return self.narrowed(self.problem.limits.allowed)

    def narrowed(self, kept: Mask, objectives: Iterable[Objective] | None = None) -> "Subproblem":
        """To some of the problem's locations, the fixed ones among them, and to some of its additive objectives."""
        wide = {
            objective: self.objectives[objective]
            for objective in (self.objectives if objectives is None else objectives)
        }
        own = list(dict.fromkeys(objective.losses for objective in over_scenarios(wide.values())))
        aligned = {losses: losses.on(self.misses.pattern) for losses in [self.misses, *own]}
        condensed = condense(self._ranking(list(aligned.values())), kept[self.sites])
        merged: Callable[[Losses], Losses] = cache(lambda losses: condensed.of(aligned[losses]))

        is_exact = self.is_exact and all(
            aligned[it] is it and condensed.ranks_alike(it) for it in own
        )
        narrow = {
            objective: there.restricted(condensed.sites, merged)
            for objective, there in wide.items()
        }
        sites = self.sites[condensed.sites]
        return Subproblem(
            self.problem,
            sites,
            self.problem.limits.at(sites),
            merged(self.misses),
            narrow,
            is_exact,
        )

    def inward(self, layouts: Indices) -> Indices:
        """The problem's layouts, padded or not, in this numbering."""
        return np.where(layouts < 0, layouts, np.searchsorted(self.sites, layouts)).astype(np.int32)

    def outward(self, layouts: Indices) -> Indices:
        return np.where(layouts < 0, layouts, self.sites[layouts]).astype(np.int32)

    def _ranking(self, channels: list[Losses]) -> Losses:
        """What orders a scenario's locations. Simulated impacts all grow with time."""
        catalogue, varying = (
            self.problem.catalogue,
            [losses for losses in channels if not losses.is_binary],
        )
        if (
            len(varying) > 1
            and self.misses is catalogue.misses
            and "time" in catalogue.table.impacts
        ):
            return catalogue.minutes
        return (varying or channels)[0]
