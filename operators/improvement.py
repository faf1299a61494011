"""Local search for a front: descents towards its ends, and along varied trade-offs."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from operators.local_search import LocalSearch
from operators.swaps import Direction
from operators.workspace import Workspace
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ScenarioObjective, SiteObjective
from problems.objectives.statistics import MEAN, WORST
from problems.repair import repair
from problems.support.arrays import Floats, Indices

_STEEPNESS = {WORST: 12}  # a high power of the loss guides towards a low worst case; 4 serves for a tail


class Improver:
    """It takes and gives layouts in the problem's own numbering. Threads may share it."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._problem = workspace, workspace.problem
        required = [requirement.objective for requirement in self._problem.limits.requirements]
        self._aims = list(dict.fromkeys([*self._problem.objectives, *required]))
        channels = {workspace.misses: 0}
        self._channel: dict[Objective, int] = {}
        for aim in workspace.aims.values():
            if isinstance(aim, ScenarioObjective):
                self._channel[aim] = channels.setdefault(_guide(aim, workspace.misses), len(channels))
        self._search = LocalSearch(list(channels))
        self._count_is_aim = any(aim.counts_sensors for aim in self._problem.objectives)
        self.can_descend = bool(self._channel)

    def towards(
        self, anchor: Objective, limits: Limits, start: Indices, patience: int, rng: Generator, most_steps: int
    ) -> tuple[Indices, int]:
        """A descent on one objective within one case's limits. Requirements pull on it by a random amount.

        `start` is any set of locations. Those outside the workspace are replaced.
        """
        workspace = self._workspace
        shares = {anchor: 1 / self._scale(anchor)}
        for requirement in self._problem.limits.requirements:
            shares.setdefault(requirement.objective, 10 ** rng.uniform(-2, 1) / self._scale(requirement.objective))
        limits = limits.at(workspace.sites)
        layout = repair(limits, workspace.inward(np.intersect1d(start, workspace.sites)), rng)
        return self._descend(layout, shares, limits, rng, patience, most_steps)

    def anywhere(self, layout: Indices, spread: Floats, rng: Generator, most_steps: int) -> tuple[Indices, int]:
        """A descent along a random trade-off. `spread` is each objective's range over the front so far."""
        scales = [*spread, *[0.0] * len(self._aims)]
        drawn = rng.dirichlet(np.full(len(self._aims), 0.7))
        shares = {
            aim: share / (scale or self._scale(aim))
            for aim, share, scale in zip(self._aims, drawn, scales, strict=False)
        }
        limits = self._workspace.limits.sized(len(layout)) if self._count_is_aim else self._workspace.limits
        return self._descend(self._workspace.inward(layout), shares, limits, rng, 0, most_steps)

    def _scale(self, aim: Objective) -> float:
        return self._problem.derived(("scale", aim), lambda: float(np.ptp(self._problem.extent_of(aim))))

    def _descend(
        self, layout: Indices, shares: dict[Objective, float], limits: Limits, rng: Generator, patience: int, steps: int
    ) -> tuple[Indices, int]:
        direction = self._direction(layout, {self._workspace.aims[aim]: share for aim, share in shares.items()})
        found, taken = self._search.descend(layout, direction, limits, rng, patience, steps)
        return self._workspace.outward(found), taken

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
