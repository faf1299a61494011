"""ε-dominance, which sets how finely the points of a front are told apart.

A point is *matched* by one that has no more sensors, a share at most 0.001 lower, and an impact at
most 1% higher. A large front is kept in boxes of half that size, so that the points which are kept
still match the points which are dropped.
"""

from typing import NamedTuple

import numpy as np

from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.compute.arrays import Floats, Mask
from problems.support.compute.compiled import leaf

_SHARE_TOLERANCE = 0.001  # a matching point may detect this share of the scenarios fewer
_IMPACT_TOLERANCE = 0.01  # a matching point's impact may be higher by this ratio
_SMALLEST_IMPACT = 1e-4  # all impacts below this share of the worst impact fall in one box
_BLOCK = 64  # points that are compared at once, one for each bit of a word


class EpsilonBoxes(NamedTuple):
    """A grid over the minimised objectives. Each array has one element for each objective.

    Attributes:
        step: The width of a box. For an impact, this is a width in its logarithm.
        floor: The value at which an impact's logarithmic scale starts, or 0 for a linear scale.
        is_count: Whether the objective counts sensors. Different counts never share a box.
        unboxed_column: The objective that is not divided into boxes. It is the first impact, such
            as the time, or else the first objective that is not a price. Each box keeps its best
            point on this objective.
    """

    step: Floats
    floor: Floats
    is_count: Mask
    unboxed_column: int

    @classmethod
    def of(cls, problem: Problem) -> "EpsilonBoxes":
        """Return the boxes of the usual size for a problem."""
        return problem.derived("epsilon boxes", lambda: cls._make_for(problem))

    @classmethod
    def _make_for(cls, problem: Problem) -> "EpsilonBoxes":
        objectives = problem.objectives
        best, worst = problem.extent
        is_count = np.array([objective.counts_sensors for objective in objectives])
        is_impact = np.array([objective.is_impact for objective in objectives])
        step = (worst - best) * _SHARE_TOLERANCE / 2
        step[is_impact] = np.log1p(_IMPACT_TOLERANCE / 2)
        step[is_count] = 1.0
        floor = np.where(is_impact, _SMALLEST_IMPACT * worst, 0.0)
        unboxed_column = objectives.index(max(objectives, key=_need_for_precision))
        return cls(step, floor, is_count, unboxed_column)

    def coarser(self, factor: int) -> "EpsilonBoxes":
        """Return boxes that are `factor` times as wide, except along a count."""
        return self._replace(step=np.where(self.is_count, self.step, factor * self.step))

    def positions(self, points: Floats) -> Floats:
        """Return the coordinates of the points, measured in boxes."""
        return on_box_scale(points, self.floor) / self.step

    def boxed(self, points: Floats) -> Floats:
        """Replace each coordinate by the number of its box, except in the unboxed column."""
        boxes = np.floor(self.positions(points))
        boxes[:, self.unboxed_column] = points[:, self.unboxed_column]
        return boxes

    def matched(self, points: Floats, by: Floats) -> Mask:
        """Return a mask of the points that some point of `by` matches."""
        linear_slack = np.where(self.is_count, 0.0, 2 * self.step)
        slack = np.where(self.floor, _IMPACT_TOLERANCE * abs(points), linear_slack)
        return dominated(points + slack * (1 + 1e-9), by)


def _need_for_precision(objective: Objective) -> tuple[bool, bool]:
    """Return a sort key that puts an impact highest and a price lowest."""
    return objective.is_impact, not objective.is_price


def on_box_scale(points: Floats, floor: Floats) -> Floats:
    """Take logarithms in the columns that have a floor, and leave the other columns unchanged."""
    logarithms = np.log(np.maximum(points, np.where(floor, floor, 1.0)))
    return np.where(floor, logarithms, points)


def dominated(points: Floats, by: Floats) -> Mask:
    """Return a mask of the points for which some point of `by` is at least as good throughout."""
    is_dominated = np.zeros(len(points), bool)
    _mark_dominated(np.ascontiguousarray(points), np.ascontiguousarray(by.T), is_dominated)
    return is_dominated


@leaf
def _mark_dominated(points: Floats, others: Floats, is_dominated: Mask) -> None:
    """Mark the points that any of the `others`, which is (objectives, others), dominates.

    A block of others is compared at once, starting with the block that dominated the last point.
    The unsigned indices and the packing of comparisons into bits let the inner loop be vectorised.
    """
    other_count = others.shape[1]
    block_count = (other_count + _BLOCK - 1) // _BLOCK
    last_block = 0
    for point in range(len(points)):
        for attempt in range(block_count):
            block = (last_block + attempt) % block_count
            begin = block * _BLOCK
            end = min(begin + _BLOCK, other_count)
            no_worse = ~np.uint64(0)
            for objective in range(len(others)):
                value = points[point, objective]
                bits = np.uint64(0)
                for other in range(np.uint64(end - begin)):
                    bits |= np.uint64(others[objective, np.uint64(begin) + other] <= value) << other
                no_worse &= bits
                if not no_worse:
                    break
            if no_worse:
                is_dominated[point] = True
                last_block = block
                break
