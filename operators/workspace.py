"""A problem as local search sees it: whole, or on a working set of its locations."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from problems.limits import Limits
from problems.objectives.condensing import condense
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ScenarioObjective, SiteObjective
from problems.objectives.statistics import MEAN
from problems.problem import Problem
from problems.support.arrays import Indices, Mask


def aims_of(problem: Problem) -> list[Objective]:
    """Everything that a search has to score."""
    required = [requirement.objective for requirement in problem.limits.requirements]
    return list(dict.fromkeys([*problem.objectives, *required, *problem.anchors]))


def is_additive(aim: Objective) -> bool:
    """Whether it follows from sums over the scenarios' first detections, or over the sites."""
    if isinstance(aim, ScenarioObjective):
        return aim.statistic.kind == MEAN and aim.statistic.rank == 1
    return isinstance(aim, SiteObjective)


@dataclass(frozen=True, eq=False)
class Workspace:
    """Its locations are numbered from 0, and so are its losses' and prices'."""

    problem: Problem
    sites: Indices  # the problem's location for each of its own
    limits: Limits
    misses: Losses
    aims: dict[Objective, Objective]  # the problem's, and what stands for each here
    is_exact: bool = True  # whether those score as the problem's do; otherwise they are only a guide

    @classmethod
    def whole(cls, problem: Problem) -> "Workspace":
        sites = np.arange(len(problem.limits.allowed), dtype=np.int32)
        return cls(problem, sites, problem.limits, problem.catalogue.misses, {aim: aim for aim in aims_of(problem)})

    def sorted(self) -> "Workspace":
        """With each scenario's detections best first. A simulated table is so already, and is not copied."""
        pattern = self.misses.pattern
        channels = {aim.losses for aim in self.aims.values() if isinstance(aim, ScenarioObjective)}
        if all(it.pattern is pattern and it.is_sorted for it in channels):
            return self
        return self.narrowed(self.problem.limits.allowed)

    def narrowed(self, kept: Mask, aims: Iterable[Objective] | None = None) -> "Workspace":
        """To some of the problem's locations, the fixed ones among them, and to some of its additive aims."""
        wide = {aim: self.aims[aim] for aim in (self.aims if aims is None else aims)}
        own = list(dict.fromkeys(aim.losses for aim in wide.values() if isinstance(aim, ScenarioObjective)))
        aligned = {losses: losses.on(self.misses.pattern) for losses in [self.misses, *own]}
        condensed = condense(self._ranking(list(aligned.values())), kept[self.sites])
        merged: Callable[[Losses], Losses] = cache(lambda losses: condensed.of(aligned[losses]))

        def here(aim: Objective) -> Objective:
            if isinstance(aim, ScenarioObjective):
                return replace(aim, losses=merged(aim.losses))
            assert isinstance(aim, SiteObjective)
            return replace(aim, prices=aim.prices[condensed.sites])

        is_exact = self.is_exact and all(aligned[it] is it and condensed.ranks_alike(it) for it in own)
        sites, narrow = self.sites[condensed.sites], {aim: here(there) for aim, there in wide.items()}
        return Workspace(self.problem, sites, self.problem.limits.at(sites), merged(self.misses), narrow, is_exact)

    def inward(self, layouts: Indices) -> Indices:
        """The problem's layouts, padded or not, in this numbering."""
        return np.where(layouts < 0, layouts, np.searchsorted(self.sites, layouts)).astype(np.int32)

    def outward(self, layouts: Indices) -> Indices:
        return np.where(layouts < 0, layouts, self.sites[layouts]).astype(np.int32)

    def _ranking(self, channels: list[Losses]) -> Losses:
        """What orders a scenario's locations. Simulated impacts all grow with time."""
        catalogue, varying = self.problem.catalogue, [losses for losses in channels if not losses.is_binary]
        if len(varying) > 1 and self.misses is catalogue.misses and "time" in catalogue.table.impacts:
            return catalogue.minutes
        return (varying or channels)[0]
