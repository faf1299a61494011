"""ε-dominance: how finely the points of a front are told apart.

A point is *matched* by one with no more sensors, a share at most 0.001 lower, and an impact at most 1% higher. A large
front is kept in boxes half that size, so that what is kept still matches what is not.
"""

from typing import NamedTuple

import numpy as np

from problems.problem import Problem
from problems.support.compute.arrays import Floats, Mask
from problems.support.compute.compiled import leaf

_SHARE = 0.001  # of the scenarios, by which a matching point may detect fewer
_RATIO = 0.01  # by which its impact may be higher
_BLOCK = 64  # rivals, one for each bit of a word
_SMALLEST = 1e-4  # of the worst impact; all below it share a box


class EpsilonBoxes(NamedTuple):
    """Arrays go with the objectives, whose minimised values they apply to."""

    step: Floats  # the width of a box: in the key itself, or in its logarithm
    floor: Floats  # where logarithms start; zero for an objective that takes none
    whole: Mask  # counts, which are never blurred
    sharp: int  # the objective that is left exact: each box keeps its best on that

    @classmethod
    def of(cls, problem: Problem) -> "EpsilonBoxes":
        return problem.derived("resolution", lambda: cls._of(problem))

    @classmethod
    def _of(cls, problem: Problem) -> "EpsilonBoxes":
        objectives, (best, worst) = problem.objectives, problem.extent
        whole = np.array([it.counts_sensors for it in objectives])
        by_ratio = np.array([it.is_impact for it in objectives])
        step = np.select(
            [whole, by_ratio], [1.0, np.log1p(_RATIO / 2)], (worst - best) * _SHARE / 2
        )
        sharpness = [2 * it.is_impact + (not it.is_price) for it in objectives]
        return cls(
            step, np.where(by_ratio, _SMALLEST * worst, 0.0), whole, int(np.argmax(sharpness))
        )

    def coarser(self, factor: int) -> "EpsilonBoxes":
        return self._replace(step=np.where(self.whole, self.step, factor * self.step))

    def positions(self, points: Floats) -> Floats:
        """In boxes."""
        logarithms = np.log(np.maximum(points, np.where(self.floor, self.floor, 1.0)))
        return np.where(self.floor, logarithms, points) / self.step

    def boxed(self, points: Floats) -> Floats:
        boxes = np.floor(self.positions(points))
        boxes[:, self.sharp] = points[:, self.sharp]
        return boxes

    def matched(self, points: Floats, by: Floats) -> Mask:
        """(points,) whether some point of `by` matches each."""
        slack = np.where(self.floor, _RATIO * abs(points), 2 * self.step * ~self.whole)
        return dominated(points + slack * (1 + 1e-9), by)


def dominated(points: Floats, by: Floats) -> Mask:
    """(points,) whether some point of `by` is at least as good as each."""
    is_dominated = np.zeros(len(points), bool)
    _mark_dominated(np.ascontiguousarray(points), np.ascontiguousarray(by.T), is_dominated)
    return is_dominated


@leaf
def _mark_dominated(points: Floats, rivals: Floats, is_dominated: Mask) -> None:
    """`rivals` is (objectives, rivals). Blocks of them are tried at once, starting with the last that dominated."""
    blocks, last = -(-rivals.shape[1] // _BLOCK), 0
    for point in range(len(points)):
        for turn in range(blocks):
            block = (last + turn) % blocks
            begin, end = block * _BLOCK, min((block + 1) * _BLOCK, rivals.shape[1])
            no_worse = ~np.uint64(0)
            for objective in range(len(rivals)):
                bits, level = np.uint64(0), points[point, objective]
                for rival in range(np.uint64(end - begin)):
                    bits |= np.uint64(rivals[objective, np.uint64(begin) + rival] <= level) << rival
                no_worse &= bits
                if not no_worse:
                    break
            if no_worse:
                is_dominated[point], last = True, block
                break
