"""The compiled parts of the locator. A leak's rivals are the pipes that fit it best, near it and far from it."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import helper, kernel, vectorised

NEAR_RIVALS, FAR_RIVALS = 4, 16
_NONE = np.float32(-1e6)  # the fit of no pipe
_SOFTNESS = np.float32(0.15)  # of the margin, in standard deviations

_SHIFT = np.float32(
    1
)  # so that a tie counts for little. At a half, a layout that senses nothing would look fair
_HALF, _ONE = np.float32(0.5), np.float32(1)


@helper
def smooth_step(margin: float) -> float:
    """From 0 to 1, like the logistic function but cheaper."""
    return _HALF + _HALF * margin / np.sqrt(_ONE + margin * margin)


@helper
def _closeness(near: float, far: float, squared_length: float) -> float:
    """By how much more of the drop the best far pipe leaves unexplained than the best near one."""
    best = max(near, far)
    unexplained = np.sqrt(np.maximum(squared_length - best * best, _ONE))
    return smooth_step(
        (near * abs(near) - far * abs(far)) / (unexplained * (_SOFTNESS + _SOFTNESS)) - _SHIFT
    )


@kernel
def softened(near: Floats, far: Floats, squared_length: Floats, alarm_level: float) -> Floats:
    """(2, leaks) from 0 to 1: stand-ins for whether a pipe within the radius fits best, and whether any fits enough."""
    smooth = np.empty((2, len(near)), np.float32)
    for leak in range(len(near)):
        smooth[0, leak] = _closeness(near[leak], far[leak], squared_length[leak])
        smooth[1, leak] = smooth_step(max(near[leak], far[leak]) - np.float32(alarm_level))
    return smooth


@kernel
def best_near(fits: Floats, pipe: Indices, offsets: Offsets, near: Indices) -> Floats:
    """(leaks,) the best of each row of `fits` among the pipes near its own, which are then struck out."""
    best = np.empty(len(pipe), np.float32)
    for leak in range(len(pipe)):
        best[leak] = _NONE
        for at in range(offsets[pipe[leak]], offsets[pipe[leak] + 1]):
            best[leak] = max(best[leak], fits[leak, near[at]])
            fits[leak, near[at]] = _NONE
    return best


@vectorised
def choose_rivals(
    fits: Floats, pipe: Indices, offsets: Offsets, near: Indices
) -> tuple[Indices, Floats]:
    """(leaks, NEAR_RIVALS + FAR_RIVALS) the pipes and their fits, near ones first; -1 where there are too few.

    The pipes are dealt into that many piles, and each gives its best. That is far quicker than sorting, and the very
    best pipes seldom share a pile, since neighbours tend to be numbered in a run.
    """
    count, pipes = NEAR_RIVALS + FAR_RIVALS, fits.shape[1]
    rivals, best = np.empty((len(pipe), count), np.int32), np.empty((len(pipe), count), np.float32)
    for leak in range(len(pipe)):
        own, own_fits, row = rivals[leak], best[leak], fits[leak]
        for pile in range(count):
            own[pile], own_fits[pile] = -1, _NONE
        for at in range(offsets[pipe[leak]], offsets[pipe[leak] + 1]):
            pile = at % NEAR_RIVALS
            if row[near[at]] > own_fits[pile]:
                own[pile], own_fits[pile] = near[at], row[near[at]]
            row[near[at]] = _NONE
        far, far_fits = own[NEAR_RIVALS:], own_fits[NEAR_RIVALS:]
        for first in range(0, pipes, FAR_RIVALS):
            dealt = row[first : first + FAR_RIVALS]
            for pile in range(len(dealt)):
                is_better = dealt[pile] > far_fits[pile]
                far[pile] = np.int32(first + pile) if is_better else far[pile]
                far_fits[pile] = max(far_fits[pile], dealt[pile])
    return rivals, best


class FitUpdate(NamedTuple):
    """With one sensor more or less, a pipe's fit is `of_fit × its present fit + of_drop × that sensor's part`."""

    of_fit: Floats  # (pipes, changes)
    of_drop: Floats  # (pipes, changes)
    sign: np.float32  # 1 for a sensor more, and -1 for one less
    alarm_level: np.float32


@vectorised
def add_gains(
    step: FitUpdate,
    rivals: Indices,
    fits: Floats,
    parts: Floats,
    squared_length: Floats,
    weight: Floats,
    totals: Floats,
) -> None:
    """Adds what `softened` would give after each change, times each leak's weight, to the two rows of `totals`."""
    changes = parts.shape[1]
    best = np.empty((2, changes), np.float32)
    for leak in range(len(rivals)):
        part, share = parts[leak], np.float32(weight[leak])
        for at in range(changes):
            best[0, at], best[1, at] = _NONE, _NONE
        for turn in range(rivals.shape[1]):
            pipe, fit, side = rivals[leak, turn], fits[leak, turn], best[int(turn >= NEAR_RIVALS)]
            if pipe >= 0:
                of_fit, of_drop = step.of_fit[pipe], step.of_drop[pipe]
                for at in range(changes):
                    side[at] = max(side[at], of_fit[at] * fit + of_drop[at] * part[at])
        for at in range(changes):
            near, far = best[0, at], best[1, at]
            totals[0, at] += share * _closeness(
                near, far, squared_length[leak] + step.sign * part[at] * part[at]
            )
            totals[1, at] += share * smooth_step(max(near, far) - step.alarm_level)
