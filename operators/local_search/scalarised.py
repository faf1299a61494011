"""Local search on a scalarisation of the objectives: one of them alone, or a weighted sum."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from operators.local_search.subproblem import Subproblem
from operators.local_search.swap_search import SwapSearch
from operators.local_search.tabu import Direction
from problems.evaluation import PYTHON_CALL_WORK
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ScenarioObjective, over_scenarios, over_sites
from problems.objectives.scoring import MEAN, WORST
from problems.repair import repair
from problems.support.compute.arrays import Indices

WORK_TO_START = 12 * PYTHON_CALL_WORK  # for planning a walk and repairing its start
_STEEPNESS = {
    WORST: 12
}  # a high power of the loss guides towards a low worst case; 4 serves for a tail


class Walk(NamedTuple):
    """What one local search came to."""

    layout: Indices
    steps: int
    work: int  # in table entries read


def work_of_walk(entries: int, locations: int, sensors: int, steps: int) -> int:
    """Estimate the table entries that a tabu search reads.

    Filling the swap tables takes one pass over all entries. A move then changes the scenarios of about two sensors.
    """
    sensors = max(sensors, 1)
    return entries + steps * (2 * entries // (sensors + 2) + sensors * locations)


class ScalarisedSearch:
    """It takes and gives layouts in the problem's own numbering. Threads may share it."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem, self._problem = subproblem, subproblem.problem
        channels = {subproblem.misses: 0}
        self._channel: dict[Objective, int] = {}
        for objective in over_scenarios(subproblem.objectives.values()):
            self._channel[objective] = channels.setdefault(
                _guide(objective, subproblem.misses), len(channels)
            )
        self._search = SwapSearch(list(channels))
        self.has_a_guide, self.entries = bool(self._channel), len(subproblem.misses.value)

    def towards(
        self,
        objective: Objective,
        limits: Limits,
        start: Indices,
        patience: int,
        rng: Generator,
        most_steps: int,
    ) -> Walk:
        """Local search on one objective."""
        return self.along(
            {objective: 1 / self._scale(objective)}, limits, start, patience, rng, most_steps
        )

    def along(
        self,
        weights: dict[Objective, float],
        limits: Limits,
        start: Indices,
        patience: int,
        rng: Generator,
        steps: int,
    ) -> Walk:
        """Local search on a weighted sum. Requirements pull on it by a random amount.

        `start` is any set of locations. Those outside the workspace are replaced.
        """
        subproblem, weights = self._subproblem, dict(weights)
        for requirement in self._problem.limits.requirements:
            weights.setdefault(
                requirement.objective, 10 ** rng.uniform(-2, 1) / self._scale(requirement.objective)
            )
        limits = limits.at(subproblem.sites)
        if limits.caps and not limits.has_a_layout:
            return Walk(np.sort(start), 0, 0)
        layout = repair(limits, subproblem.inward(np.intersect1d(start, subproblem.sites)), rng)
        direction = self._direction(
            layout,
            {subproblem.objectives[objective]: weight for objective, weight in weights.items()},
        )
        found, taken = self._search.search_from(layout, direction, limits, rng, patience, steps)
        work = WORK_TO_START + work_of_walk(self.entries, len(subproblem.sites), len(found), taken)
        return Walk(subproblem.outward(found), taken, work)

    def _scale(self, objective: Objective) -> float:
        return self._problem.derived(
            ("scale", objective), lambda: float(np.ptp(self._problem.extent_of(objective)))
        )

    def _direction(self, layout: Indices, shares: dict[Objective, float]) -> Direction:
        """The objectives' weighted sum as one of mean losses, to first order about a layout."""
        misses = self._search.channels[0]
        channel_weights = np.zeros(len(self._search.channels))
        missed, price = np.zeros(len(misses.missed)), np.zeros(misses.locations)
        for priced in over_sites(shares):
            price += shares[priced] * priced.prices
        for objective in over_scenarios(shares):
            channel, weight = (
                self._channel[objective],
                self._channel_weight(objective, layout, shares[objective]),
            )
            channel_weights[channel] += weight * (objective.whole if objective.maximise else 1)
            if objective.is_over_detected:  # a scenario helps if it is seen sooner than the mean
                missed += weight * (objective.value(layout) - self._search.channels[channel].missed)
        return self._search.direction(channel_weights, missed, price)

    def _channel_weight(self, objective: ScenarioObjective, layout: Indices, share: float) -> float:
        """The weight on an objective's channel that amounts to `share` of the objective itself."""
        misses, channel = self._search.channels[0], self._search.channels[self._channel[objective]]
        if objective.is_over_detected:
            detected = 1 - misses.mean(misses.under(layout))
            return share / max(detected, 0.01)
        if objective.statistic.kind == MEAN:
            return share
        slope_of_power = _STEEPNESS.get(objective.statistic.kind, 4) * channel.mean(
            channel.under(layout)
        )
        return share * (objective.loss(layout[None])[0] / (slope_of_power or 1))


def _guide(objective: ScenarioObjective, base: Losses) -> Losses:
    """Losses whose mean, under the weights of `base`, falls as the objective improves."""
    losses = objective.losses
    if objective.statistic.kind != MEAN and not objective.is_over_detected:
        top, power = losses.missed.max() or 1.0, _STEEPNESS.get(objective.statistic.kind, 4)
        losses = losses.mapped((losses.wide_value / top) ** power, (losses.missed / top) ** power)
    if losses is base or np.array_equal(losses.weight, base.weight):
        return losses
    ratio = np.divide(
        losses.weight, base.weight, out=np.zeros(len(base.weight)), where=base.weight > 0
    )
    ratio *= base.total_weight / (losses.total_weight or 1.0)
    return replace(
        losses.mapped(losses.value * ratio[losses.rows.owners()], losses.missed * ratio),
        weight=base.weight,
    )
