"""The linear relaxation of an expected mean, solved by cutting planes, and the mix of tangents that gives its bound.

Any mix of tangents is a true bound, on any table whose scenarios fall into the same groups. So HiGHS only has to
suggest a good one, on a few locations, and no proof rests on its arithmetic.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from evo.baselines.ilp.highs import HighsModel
from evo.baselines.ilp.imperfect.tangents import tangents
from evo.baselines.lagrangian_bound import BoundingPlane
from problems.chromosome import as_fractions
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock

_GROUPS = 40  # of scenarios. More give tighter cuts, but a larger program to solve in every round
_VIOLATED = 2e-7  # of a group's usual loss; just over HiGHS's own tolerance on a row


class TangentMix(NamedTuple):
    group: Indices  # (scenarios,)
    points: Floats  # (points, locations) the fractional layouts at which the tangents touch
    shares: Floats  # (points, groups) which add up to at most 1 in each group

    def plane(self, losses: Losses) -> BoundingPlane:
        """`losses` has rows best first."""
        start, gains, together = (
            0.0,
            np.zeros(losses.locations),
            np.zeros(len(self.group), np.int32),
        )
        for point, shares in zip(self.points, self.shares, strict=True):
            if shares.any():
                (side,), (slopes,) = tangents(
                    replace(losses, weight=losses.weight * shares[self.group]), point, together, 1
                )
                start, gains = start + side, gains + slopes
        return BoundingPlane(start / losses.total_weight, gains / losses.total_weight)

    def lifted(self, row: Indices, sites: Indices, locations: int) -> "TangentMix":
        """Return the same mix for the table from which these rows and `sites` were taken."""
        points = np.zeros((len(self.points), locations))
        points[:, sites] = self.points
        return TangentMix(self.group[row], points, self.shares)


class Round(NamedTuple):
    mix: TangentMix
    bound: float
    upper_bound: float  # the relaxation's optimum is no higher
    fractions: Floats  # (locations,)


def rounds(losses: Losses, limits: Limits, layout: Indices, clock: Clock) -> Iterator[Round]:
    """Ever higher bounds. BendersCuts are made between the program's solution and a centre that follows it from `layout`."""
    program = _Program(losses, limits)
    centre = as_fractions(layout, losses.locations)
    program.cut(centre)
    while latest := program.solve(clock):
        yield latest
        centre = (centre + latest.fractions) / 2
        if not (program.cut(centre) or program.cut(latest.fractions)):
            return


class _Program:
    """It has a variable for each location, and one for the loss of each group of scenarios."""

    def __init__(self, losses: Losses, limits: Limits) -> None:
        scenarios, self._losses, self._linear = len(losses.missed), losses, HighsModel()
        self._groups = min(_GROUPS, scenarios)
        self._group = (np.arange(scenarios) * self._groups // scenarios).astype(np.int32)
        self._scale = self._groups / (float(losses.weight @ losses.missed) or 1.0)
        self._points, self._cut_groups = list[Floats](), list[Indices]()
        self._solution: Floats | None = None
        self._upper_bound = np.inf
        is_fixed = limits.allowed & ~limits.is_free
        self._linear.add_columns(is_fixed, is_fixed | limits.affordable, losses.locations)
        self._linear.add_columns(0, np.inf, self._groups)
        self._linear.set_costs(np.append(np.zeros(losses.locations), np.ones(self._groups)))
        self._linear.add_rows(np.ones((1, losses.locations)), upper=limits.most)
        for cap in limits.caps:
            prices = cap.prices * (is_fixed | limits.affordable)
            size = abs(prices).max() or 1.0
            self._linear.add_rows(
                prices[None] / size, upper=min(cap.ceiling / size, 2 * len(prices))
            )

    def cut(self, point: Floats) -> bool:
        """Adds the tangents at a fractional layout that the last solution violates. Whether there were any."""
        sides, slopes = (
            self._scale * it for it in tangents(self._losses, point, self._group, self._groups)
        )
        self._upper_bound = min(self._upper_bound, self._as_mean(np.sum(sides - slopes @ point)))
        rows = hstack([csr_array(slopes), eye_array(self._groups)], format="csr")
        short = sides if self._solution is None else sides - rows @ self._solution
        violated = np.flatnonzero(short > _VIOLATED).astype(np.int32)
        if len(violated):
            self._linear.add_rows(rows[violated], sides[violated])
            self._points.append(point)
            self._cut_groups.append(violated)
        return bool(len(violated))

    def solve(self, clock: Clock) -> Round | None:
        """None if time is up, or the last cuts changed nothing."""
        outcome = self._linear.relax(clock)
        if outcome.duals is None or (
            self._solution is not None and np.array_equal(outcome.points[0], self._solution)
        ):
            return None
        self._solution, shares = outcome.points[0], np.zeros((len(self._points), self._groups))
        row = len(outcome.duals) - sum(map(len, self._cut_groups))
        for own, groups in zip(shares, self._cut_groups, strict=True):
            own[groups] = np.maximum(outcome.duals[row : row + len(groups)], 0)
            row += len(groups)
        points = np.reshape(self._points, (-1, self._losses.locations))
        mix = TangentMix(self._group, points, shares / np.maximum(shares.sum(axis=0), 1))
        fractions = np.clip(self._solution[: self._losses.locations], 0, 1)
        return Round(mix, self._as_mean(outcome.bound), self._upper_bound, fractions)

    def _as_mean(self, total: float) -> float:
        return float(total) / self._scale / self._losses.total_weight
