"""How finely a front is told apart.

A point is *matched* by one with no more sensors, a share at most 0.001 lower, and an impact at most 1% higher. A large
front is kept in boxes half that size, so that what is kept still matches what is not.
"""

from typing import NamedTuple

import numpy as np

from problems.objectives.objective import ScenarioObjective, SiteObjective
from problems.problem import Problem
from problems.support.arrays import Floats, Mask
from problems.support.compiled import leaf

_SHARE = 0.001
_RATIO = 0.01
_SMALLEST = 1e-4  # of the worst impact; all below it share a box


class Resolution(NamedTuple):
    """Arrays go with the objectives, whose keys they apply to."""

    step: Floats  # the width of a box: in the key itself, or in its logarithm
    floor: Floats  # where logarithms start; zero for an objective that takes none
    whole: Mask  # counts, which are never blurred
    sharp: int  # the objective that is left exact: each box keeps its best on that

    @classmethod
    def of(cls, problem: Problem) -> "Resolution":
        objectives, (best, worst) = problem.objectives, problem.extent
        whole = np.array([it.counts_sensors for it in objectives])
        by_ratio = np.array([isinstance(it, ScenarioObjective) and not it.maximise for it in objectives])
        step = np.select([whole, by_ratio], [1.0, np.log1p(_RATIO / 2)], (worst - best) * _SHARE / 2)
        sharpness = [
            2 * ratio + (not isinstance(it, SiteObjective)) for it, ratio in zip(objectives, by_ratio, strict=True)
        ]
        return cls(step, np.where(by_ratio, _SMALLEST * worst, 0.0), whole, int(np.argmax(sharpness)))

    def coarser(self, factor: int) -> "Resolution":
        return self._replace(step=np.where(self.whole, self.step, factor * self.step))

    def positions(self, keys: Floats) -> Floats:
        """In boxes."""
        logarithms = np.log(np.maximum(keys, np.where(self.floor, self.floor, 1.0)))
        return np.where(self.floor, logarithms, keys) / self.step

    def boxed(self, keys: Floats) -> Floats:
        boxes = np.floor(self.positions(keys))
        boxes[:, self.sharp] = keys[:, self.sharp]
        return boxes

    def matched(self, points: Floats, by: Floats) -> Mask:
        """(points,) whether some point of `by` matches each."""
        slack = np.where(self.floor, _RATIO * abs(points), 2 * self.step * ~self.whole)
        return dominated(points + slack * (1 + 1e-9), by)


def dominated(points: Floats, by: Floats) -> Mask:
    """(points,) whether some point of `by` is at least as good as each."""
    order, struck = np.lexsort(points.T), np.zeros(len(points), bool)
    _strike(np.ascontiguousarray(points[order]), np.ascontiguousarray(by[np.lexsort(by.T)]), struck)
    return struck[np.argsort(order)]


@leaf
def _strike(points: Floats, rivals: Floats, struck: Mask) -> None:
    """Both are sorted, so the look starts at the rival that struck last, and widens to either side."""
    last = 0
    for point in range(len(points)):
        for turn in range(len(rivals)):
            rival, objective = (last + (turn + 1) // 2 * (1 if turn % 2 else -1)) % len(rivals), 0
            while objective < points.shape[1] and rivals[rival, objective] <= points[point, objective]:
                objective += 1
            if objective == points.shape[1]:
                struck[point], last = True, rival
                break
