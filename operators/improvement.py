"""Local search for a front: descents along varied trade-offs, and scans of a layout's whole neighbourhood."""

from dataclasses import replace

import moocore
import numpy as np
from numpy.random import Generator

from operators.local_search import LocalSearch
from operators.swaps import Direction
from problems.layouts import as_layout
from problems.limits import Cap
from problems.objectives.losses import Losses
from problems.objectives.objective import FunctionObjective, Objective, ScenarioObjective, SiteObjective
from problems.objectives.statistics import MEAN, WORST
from problems.problem import Problem
from problems.support.arrays import Floats, Indices, Mask
from problems.support.compiled import leaf

_STEEPNESS = {WORST: 12}  # a high power of the loss guides towards a low worst case; 4 serves for a tail
_NOISE = 1e-10  # of an objective's range, in the swap tables; what a scan finds is then scored in full


class Improver:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        required = [requirement.objective for requirement in problem.limits.requirements]
        self._aims = list(dict.fromkeys([*problem.objectives, *required]))
        channels = {problem.catalogue.misses: 0}
        self._channel: dict[Objective, int] = {}
        for aim in [*self._aims, *problem.anchors]:
            if isinstance(aim, ScenarioObjective) and aim not in self._channel:
                self._channel[aim] = channels.setdefault(_guide(aim, problem.catalogue.misses), len(channels))
        self._search = LocalSearch(list(channels))
        self._count_is_aim = any(aim.name in ("count", "added") for aim in problem.objectives)
        self.can_descend = bool(self._channel)
        self.can_scan = all(map(self._is_tabulated, self._aims)) and len(problem.objectives) > 1

    def towards(
        self, anchor: Objective, layout: Indices, rng: Generator, patience: int, most_steps: int
    ) -> tuple[Indices, int]:
        """A descent on one objective, at the layout's own size. Requirements pull on it by a random amount."""
        shares = {anchor: 1 / self._scale(anchor)}
        for requirement in self._problem.limits.requirements:
            shares.setdefault(requirement.objective, 10 ** rng.uniform(-2, 1) / self._scale(requirement.objective))
        return self._descend(layout, shares, rng, patience, most_steps)

    def anywhere(self, layout: Indices, spread: Floats, rng: Generator, most_steps: int) -> tuple[Indices, int]:
        """A descent along a random trade-off. `spread` is each objective's range over the front so far."""
        scales = [*spread, *[0.0] * len(self._aims)]
        drawn = rng.dirichlet(np.full(len(self._aims), 0.7))
        shares = {
            aim: share / (scale or self._scale(aim))
            for aim, share, scale in zip(self._aims, drawn, scales, strict=False)
        }
        return self._descend(layout, shares, rng, 0, most_steps)

    def scan(self, layout: Indices, front: Floats, rng: Generator, most: int) -> list[Indices]:
        """Up to `most` layouts one swap, addition or removal away that no point of `front` (keys) is as good as."""
        problem, limits = self._problem, self._problem.limits
        means: dict[int, Floats] = {}

        def mean(channel: int) -> Floats:
            if channel not in means:
                losses = self._search.channels[channel]
                means[channel] = self._search.neighbourhood(layout, channel)
                means[channel] += losses.mean(losses.under(layout))
            return means[channel]

        def scores(aim: Objective) -> Floats:
            if isinstance(aim, SiteObjective):
                return aim.base + _totals(aim.prices, layout)
            assert isinstance(aim, ScenarioObjective)
            if not aim.is_over_detected:
                return aim.from_loss(mean(self._channel[aim]))
            horizon, detected = aim.losses.missed.max(), 1 - mean(0)
            return np.where(
                detected > 1e-9, horizon - (horizon - mean(self._channel[aim])) / np.maximum(detected, 1e-9), horizon
            )

        joinable = np.append(limits.is_free, len(layout) > limits.least)
        joinable[layout] = False
        valid = np.outer(np.append(limits.is_free[layout], len(layout) < limits.most), joinable)
        for cap in limits.caps:
            valid &= _totals(cap.prices, layout) <= cap.ceiling
        for requirement in limits.requirements:
            aim = requirement.objective
            valid &= aim.sign * (scores(aim) - requirement.limit) <= _NOISE * self._scale(aim)
        keys = np.array([aim.sign * scores(aim).ravel() for aim in problem.objectives])
        span = problem.extent[1] - problem.extent[0]
        nearest_first = front[np.argsort(np.abs((front - keys[:, -1]) / span).sum(axis=1), kind="stable")]
        _strike_dominated(keys, nearest_first - _NOISE * span, valid.reshape(-1))
        moves = np.flatnonzero(valid)
        if len(moves) > 1:
            moves = moves[moocore.is_nondominated(keys[:, moves].T)]
        leaving, joining = np.unravel_index(rng.permutation(moves)[:most], valid.shape)
        return [
            as_layout([*layout[:row], *layout[row + 1 :], *([column] if column < len(limits.allowed) else [])])
            for row, column in zip(leaving, joining, strict=True)
        ]

    def _is_tabulated(self, aim: Objective) -> bool:
        """Whether the swap tables give its value for every neighbour."""
        if not isinstance(aim, ScenarioObjective):
            return not isinstance(aim, FunctionObjective)
        return (
            aim.statistic.kind == MEAN
            and aim.statistic.rank == 1
            and self._search.channels[self._channel[aim]] is aim.losses
        )

    def _scale(self, aim: Objective) -> float:
        return self._problem.derived(("scale", aim), lambda: float(np.ptp(self._problem.extent_of(aim))))

    def _descend(
        self, layout: Indices, shares: dict[Objective, float], rng: Generator, patience: int, most_steps: int
    ) -> tuple[Indices, int]:
        limits = self._problem.limits
        priced = any(isinstance(aim, SiteObjective) for aim in shares)
        if self._count_is_aim:
            limits = limits.sized(len(layout))
        elif not priced:  # a descent that ignores what the front trades against must not spend more of it
            sites = [aim for aim in self._problem.objectives if isinstance(aim, SiteObjective)]
            limits = replace(
                limits, caps=(*limits.caps, *(Cap(it.prices, it.prices[layout].sum(), "") for it in sites))
            )
        return self._search.descend(layout, self._direction(layout, shares), limits, rng, patience, most_steps)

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
        losses = losses.mapped((losses.value / top) ** power, (losses.missed / top) ** power)
    if np.array_equal(losses.weight, base.weight):
        return losses
    ratio = np.divide(losses.weight, base.weight, out=np.zeros(len(base.weight)), where=base.weight > 0)
    ratio *= base.total_weight / (losses.total_weight or 1.0)
    return replace(losses.mapped(losses.value * ratio[losses.rows.owners()], losses.missed * ratio), weight=base.weight)


def _totals(prices: Floats, layout: Indices) -> Floats:
    """The summed price of each neighbour, laid out as `LocalSearch.neighbourhood` does."""
    return np.add.outer(prices[layout].sum() - np.append(prices[layout], 0.0), np.append(prices, 0.0))


@leaf
def _strike_dominated(keys: Floats, front: Floats, alive: Mask) -> None:
    """`keys` is (objectives, points). The point of `front` that struck last is tried first."""
    last = 0
    for point in range(len(alive)):
        turn = -1
        while alive[point] and turn < len(front) and len(front):
            rival, objective = last if turn < 0 else turn, 0
            while objective < len(keys) and front[rival, objective] <= keys[objective, point]:
                objective += 1
            if objective == len(keys):
                alive[point], last = False, rival
            turn += 1
