"""Scalarisations: two objectives as a family of mean problems. Each one's bound rules out one side of a curve.

Given a level of the objective `along`, a family bounds the objective `up`. One number, its rate, picks a member.
`least` gives the least loss of `up` for each of the greatest losses of `along`, from a bound on that member.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evo.results.shapes import Details
from problems.objectives.condensing import condense
from problems.objectives.losses import Losses
from problems.objectives.objective import ScenarioObjective, over_scenarios
from problems.objectives.scoring import MEAN
from problems.problem import Problem
from problems.support.compute.arrays import Floats
from problems.support.compute.sparse import Pattern
from problems.support.sizes import is_large

_USEFUL = 6  # caps within this factor of the worst loss bound the upper part of the front, and bound it best
_STEEPEST = 16  # to one, in ranges of the two objectives
_WORTH_COPYING = 0.4  # the share of the detections that beat a cap


@dataclass(frozen=True)
class CappedMeans:
    """For a mean over detected scenarios: the mean over all, none of which counts for more than a cap.

    If that is at least B, a layout that detects a share L has a mean of at least cap − (cap − B) / L.
    """

    along: ScenarioObjective
    up: ScenarioObjective
    method = "exact-capped"

    @cached_property
    def _sample(self) -> Floats:
        value = self.up.losses.value
        return value[:: len(value) // 10_000 + 1].astype(np.float64)

    def rates(self, count: int) -> Floats:
        worst, positive = float(self.up.losses.missed.max()) or 1.0, self._sample[self._sample > 0]
        shortest = float(np.quantile(positive, 0.15)) if len(positive) else worst
        short = np.geomspace(shortest, max(shortest, worst / _USEFUL), count // 4, endpoint=False)
        useful = np.geomspace(max(shortest, worst / _USEFUL), _USEFUL * worst, count - len(short))
        return np.array([float(f"{cap:.2g}") for cap in [*short, *useful]])

    def losses(self, rate: float) -> Losses:
        losses = self.up.losses
        capped = losses.capped(np.full(len(losses.missed), rate))
        if not is_large(len(losses.value)) or np.sum(self._sample < rate) > _WORTH_COPYING * len(
            self._sample
        ):
            return capped
        return condense(capped, np.ones(losses.locations, bool), only_gains=True).of(capped)

    def least(self, rate: float, bound: float, levels: Floats) -> Floats:
        return rate - max(rate - bound, 0.0) / np.maximum(1 - levels, 1e-300)

    def details(self, rate: float) -> Details:
        return {"cap": rate}


@dataclass(frozen=True)
class WeightedSums:
    """For two plain means. Their tables are stacked, so they need not rank a scenario's locations alike."""

    along: ScenarioObjective
    up: ScenarioObjective
    method = "exact-weighted"

    @cached_property
    def _stacked(self) -> Losses:
        first, second = self.along.losses, self.up.losses
        offsets = np.append(first.pattern.offsets, second.pattern.offsets[1:] + len(first.value))
        pattern = Pattern(
            offsets, np.append(first.pattern.indices, second.pattern.indices), first.locations
        )
        weight = np.append(first.weight, second.weight)
        value, missed = np.append(first.value, second.value), np.append(first.missed, second.missed)
        return Losses(pattern, value, missed, weight, first.reliability)

    def rates(self, count: int) -> Floats:
        """Of exchange: the loss of `up` that a unit of `along`'s loss is worth."""
        along, up = (it.losses.mean(it.losses.missed) or 1.0 for it in (self.along, self.up))
        return up / along * np.geomspace(1 / _STEEPEST, _STEEPEST, count)

    def losses(self, rate: float) -> Losses:
        first, second = self.along.losses, self.up.losses
        weight = np.append(
            rate * first.weight / first.total_weight, second.weight / second.total_weight
        )
        return self._stacked.reweighted(weight)

    def least(self, rate: float, bound: float, levels: Floats) -> Floats:
        return bound * (1 + rate) - rate * levels

    def details(self, rate: float) -> Details:
        """The weights apply to the values as users read them."""
        along, up = (it.sign / (it.whole if it.maximise else 1) for it in (self.along, self.up))
        return {"weights": {self.along.name: float(rate * along), self.up.name: up}}


Scalarisations = CappedMeans | WeightedSums


def scalarisations_of(problem: Problem) -> Scalarisations | None:
    """For likelihood against a mean over detected scenarios, or else for the first two plain means."""
    harms = [it for it in over_scenarios(problem.objectives) if it.losses.total_weight > 0]
    for harm in harms:
        if harm.is_over_detected and harm.statistic.kind == MEAN:
            return CappedMeans(problem.catalogue.over_scenarios("likelihood"), harm)
    means = sorted(
        (harm for harm in harms if harm.is_plain_mean), key=lambda harm: not harm.maximise
    )
    return WeightedSums(*means[:2]) if len(means) > 1 else None
