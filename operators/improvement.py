"""Local search for a front: descents towards its ends, and along varied trade-offs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from operators.local_search import LocalSearch
from operators.swaps import Direction
from operators.workspace import Workspace
from problems.evaluation import PYTHON_CALL
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ScenarioObjective, SiteObjective
from problems.objectives.statistics import MEAN, WORST
from problems.repair import repair
from problems.support.arrays import Indices

_SETTING_OUT = 12 * PYTHON_CALL  # the work of planning a walk and repairing its start
_STEEPNESS = {WORST: 12}  # a high power of the loss guides towards a low worst case; 4 serves for a tail


class Walk(NamedTuple):
    """What one local search came to."""

    layout: Indices
    steps: int
    work: int  # in table entries read


class Improver:
    """It takes and gives layouts in the problem's own numbering. Threads may share it."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._problem = workspace, workspace.problem
        channels = {workspace.misses: 0}
        self._channel: dict[Objective, int] = {}
        for aim in workspace.aims.values():
            if isinstance(aim, ScenarioObjective):
                self._channel[aim] = channels.setdefault(_guide(aim, workspace.misses), len(channels))
        self._search = LocalSearch(list(channels))
        self.can_descend, self.entries = bool(self._channel), len(workspace.misses.value)

    def towards(
        self, anchor: Objective, limits: Limits, start: Indices, patience: int, rng: Generator, most_steps: int
    ) -> Walk:
        """A descent on one objective."""
        return self.along({anchor: 1 / self._scale(anchor)}, limits, start, patience, rng, most_steps)

    def along(
        self, weights: dict[Objective, float], limits: Limits, start: Indices, patience: int, rng: Generator, steps: int
    ) -> Walk:
        """A descent on a weighted sum. Requirements pull on it by a random amount.

        `start` is any set of locations. Those outside the workspace are replaced.
        """
        workspace, weights = self._workspace, dict(weights)
        for requirement in self._problem.limits.requirements:
            weights.setdefault(requirement.objective, 10 ** rng.uniform(-2, 1) / self._scale(requirement.objective))
        limits = limits.at(workspace.sites)
        if limits.caps and not limits.has_a_layout:
            return Walk(np.sort(start), 0, 0)
        layout = repair(limits, workspace.inward(np.intersect1d(start, workspace.sites)), rng)
        direction = self._direction(layout, {workspace.aims[aim]: weight for aim, weight in weights.items()})
        found, taken = self._search.descend(layout, direction, limits, rng, patience, steps)
        # The first tables take a pass over all entries. A move changes the scenarios of about two of the sensors.
        sensors = max(len(found), 1)
        work_a_move = 2 * self.entries // (sensors + 2) + sensors * len(workspace.sites)
        work = _SETTING_OUT + self.entries + taken * work_a_move
        return Walk(workspace.outward(found), taken, work)

    def _scale(self, aim: Objective) -> float:
        return self._problem.derived(("scale", aim), lambda: float(np.ptp(self._problem.extent_of(aim))))

    def _direction(self, layout: Indices, shares: dict[Objective, float]) -> Direction:
        """The objectives' weighted sum as a blend of mean losses, to first order about a layout."""
        misses = self._search.channels[0]
        blend = np.zeros(len(self._search.channels))
        missed, price = np.zeros(len(misses.missed)), np.zeros(misses.locations)
        for aim, share in shares.items():
            if isinstance(aim, SiteObjective):
                price += share * aim.prices
            elif isinstance(aim, ScenarioObjective):
                channel, pull = self._channel[aim], self._pull(aim, layout, share)
                blend[channel] += pull * (aim.whole if aim.maximise else 1)
                if aim.is_over_detected:  # a scenario helps if it is seen sooner than the mean
                    missed += pull * (aim.value(layout) - self._search.channels[channel].missed)
        return self._search.direction(blend, missed, price)

    def _pull(self, aim: ScenarioObjective, layout: Indices, share: float) -> float:
        """The weight on an objective's channel that amounts to `share` of the objective itself."""
        misses, channel = self._search.channels[0], self._search.channels[self._channel[aim]]
        if aim.is_over_detected:
            detected = 1 - misses.mean(misses.under(layout))
            return share / max(detected, 0.01)
        if aim.statistic.kind == MEAN:
            return share
        slope_of_power = _STEEPNESS.get(aim.statistic.kind, 4) * channel.mean(channel.under(layout))
        return share * (aim.loss(layout[None])[0] / (slope_of_power or 1))


def _guide(aim: ScenarioObjective, base: Losses) -> Losses:
    """Losses whose mean, under the weights of `base`, falls as the objective improves."""
    losses = aim.losses
    if aim.statistic.kind != MEAN and not aim.is_over_detected:
        top, power = losses.missed.max() or 1.0, _STEEPNESS.get(aim.statistic.kind, 4)
        losses = losses.mapped((losses.wide_value / top) ** power, (losses.missed / top) ** power)
    if losses is base or np.array_equal(losses.weight, base.weight):
        return losses
    ratio = np.divide(losses.weight, base.weight, out=np.zeros(len(base.weight)), where=base.weight > 0)
    ratio *= base.total_weight / (losses.total_weight or 1.0)
    return replace(losses.mapped(losses.value * ratio[losses.rows.owners()], losses.missed * ratio), weight=base.weight)
