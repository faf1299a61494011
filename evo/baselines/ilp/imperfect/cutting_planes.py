"""The linear relaxation of an expected mean loss, solved by cutting planes.

The cuts are tangent planes, and the dual solution of the linear program gives each of them a
weight. Any such mix of tangents is a valid bound, on any table whose scenarios fall into the same
groups. HiGHS therefore only has to suggest a good mix, on a few locations, and no proof depends on
its arithmetic.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from evo.baselines.ilp.highs import HighsModel
from evo.baselines.ilp.imperfect.tangents import consecutive_groups, tangents
from evo.baselines.lagrangian_bound import BoundingPlane
from problems.chromosome import as_fractions
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock

# More groups of scenarios would give tighter cuts, but a larger program to solve in every round.
_GROUPS = 40
# A cut counts as violated by this share of a group's typical loss. In the scaled program, that is
# just over HiGHS's own tolerance on a row.
_VIOLATION_TOLERANCE = 2e-7


class TangentMix(NamedTuple):
    """A weighted combination of tangent planes, with separate weights for each group of scenarios.

    Attributes:
        group: The group of each scenario, with shape (scenarios,).
        points: The fractional layouts at which the tangents touch, with shape (points, locations).
        shares: The weights of the tangents, with shape (points, groups). They add up to at most 1
            in each group.
    """

    group: Indices
    points: Floats
    shares: Floats

    def plane(self, losses: Losses) -> BoundingPlane:
        """Return the combined plane for a table whose detections are sorted by increasing loss."""
        start = 0.0
        gains = np.zeros(losses.locations)
        one_group = np.zeros(len(self.group), np.int32)
        for point, shares in zip(self.points, self.shares, strict=True):
            if shares.any():
                weighted = replace(losses, weight=losses.weight * shares[self.group])
                intercepts, slopes = tangents(weighted, point, one_group, 1)
                start += intercepts[0]
                gains += slopes[0]
        return BoundingPlane(start / losses.total_weight, gains / losses.total_weight)

    def lifted(self, row: Indices, sites: Indices, locations: int) -> "TangentMix":
        """Return the same mix for the whole table from which a working set was taken.

        Args:
            row: The row of the working set into which each of the table's scenarios was merged.
            sites: The table's number for each location of the working set.
            locations: The number of locations in the table.
        """
        points = np.zeros((len(self.points), locations))
        points[:, sites] = self.points
        return TangentMix(self.group[row], points, self.shares)


class Round(NamedTuple):
    """The state of the cutting-plane method after one solve of its linear program.

    Attributes:
        mix: The combination of tangents that gives the bound.
        bound: A lower bound on the optimum of the relaxation.
        upper_bound: An upper bound on the optimum of the relaxation.
        fractions: The program's fractional layout, with shape (locations,).
    """

    mix: TangentMix
    bound: float
    upper_bound: float
    fractions: Floats


def rounds(losses: Losses, limits: Limits, layout: Indices, clock: Clock) -> Iterator[Round]:
    """Yield rounds with ever higher bounds, until no cut is violated or time is up.

    For stability, cuts are first sought at a centre, which starts at `layout` and then moves
    halfway towards each solution.
    """
    program = _MasterProgram(losses, limits)
    centre = as_fractions(layout, losses.locations)
    program.add_violated_cuts(centre)
    while latest := program.solve(clock):
        yield latest
        centre = (centre + latest.fractions) / 2
        if not (program.add_violated_cuts(centre) or program.add_violated_cuts(latest.fractions)):
            return


class _MasterProgram:
    """The linear program, with a variable for each location and for the loss of each group."""

    def __init__(self, losses: Losses, limits: Limits) -> None:
        self._losses = losses
        self._groups = min(_GROUPS, len(losses.missed))
        self._group_of_scenario = consecutive_groups(len(losses.missed), self._groups)
        # On this scale, a group with no sensors loses 1 on average.
        self._scale = self._groups / (float(losses.weight @ losses.missed) or 1.0)
        # For each batch of cuts, these hold its fractional layout and the groups that got a cut.
        self._cut_points: list[Floats] = []
        self._cut_groups: list[Indices] = []
        self._solution: Floats | None = None
        self._upper_bound = np.inf

        is_fixed = limits.allowed & ~limits.is_free
        is_usable = is_fixed | limits.affordable
        self._model = HighsModel()
        self._model.add_columns(is_fixed.astype(float), is_usable.astype(float), losses.locations)
        self._model.add_columns(0, np.inf, self._groups)
        self._model.set_costs(np.append(np.zeros(losses.locations), np.ones(self._groups)))
        self._model.add_rows(np.ones((1, losses.locations)), upper=limits.most)
        for cap in limits.caps:
            prices = np.where(is_usable, cap.prices, 0.0)
            largest_price = abs(prices).max() or 1.0
            ceiling = min(cap.ceiling / largest_price, 2 * len(prices))
            self._model.add_rows(prices[None] / largest_price, upper=ceiling)

    def add_violated_cuts(self, point: Floats) -> bool:
        """Add those tangents at a fractional layout that the last solution violates.

        Return whether there were any.
        """
        intercepts, slopes = tangents(self._losses, point, self._group_of_scenario, self._groups)
        intercepts = self._scale * intercepts
        slopes = self._scale * slopes
        loss_at_point = self._as_mean(np.sum(intercepts - slopes @ point))
        self._upper_bound = min(self._upper_bound, loss_at_point)

        rows = hstack([csr_array(slopes), eye_array(self._groups)], format="csr")
        violation = intercepts
        if self._solution is not None:
            violation = intercepts - rows @ self._solution
        violated = np.flatnonzero(violation > _VIOLATION_TOLERANCE).astype(np.int32)
        if not len(violated):
            return False
        self._model.add_rows(rows[violated], lower=intercepts[violated])
        self._cut_points.append(point)
        self._cut_groups.append(violated)
        return True

    def solve(self, clock: Clock) -> Round | None:
        """Solve the program. Return None if time is up, or if the last cuts changed nothing."""
        result = self._model.solve_relaxation(clock)
        if result.duals is None:
            return None
        solution = result.points[0]
        if self._solution is not None and np.array_equal(solution, self._solution):
            return None
        self._solution = solution
        fractions = np.clip(solution[: self._losses.locations], 0, 1)
        bound = self._as_mean(result.bound)
        return Round(self._mix_from(result.duals), bound, self._upper_bound, fractions)

    def _mix_from(self, duals: Floats) -> TangentMix:
        """Weight each cut by its dual value. The cuts are the last rows of the program."""
        shares = np.zeros((len(self._cut_points), self._groups))
        row = len(duals) - sum(map(len, self._cut_groups))
        for batch, groups in enumerate(self._cut_groups):
            shares[batch, groups] = np.maximum(duals[row : row + len(groups)], 0)
            row += len(groups)
        shares /= np.maximum(shares.sum(axis=0), 1)
        points = np.reshape(self._cut_points, (-1, self._losses.locations))
        return TangentMix(self._group_of_scenario, points, shares)

    def _as_mean(self, total: float) -> float:
        """Convert a value of the program's objective to a mean loss."""
        return float(total) / self._scale / self._losses.total_weight
