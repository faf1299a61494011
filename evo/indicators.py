"""How good a front is. All keys are minimised."""

import moocore
import numpy as np

from problems.arrays import Floats, Mask

_EXACT_DIMENSIONS = 4


def normalised(keys: Floats, extent: Floats) -> Floats:
    """0 at the best end of each objective's extent, and 1 at the worst."""
    return (keys - extent[0]) / (extent[1] - extent[0])


def hypervolume(keys: Floats, extent: Floats) -> float:
    """The share of the extent's box that the points dominate; an estimate beyond four objectives."""
    points = normalised(keys, extent)
    points = points[np.all(points < 1, axis=1)]
    if not len(points) or points.shape[1] == 1:
        return 1 - float(points.min(initial=1))
    corner = np.ones(points.shape[1])
    if len(corner) > _EXACT_DIMENSIONS:
        return float(moocore.hv_approx(points, ref=corner, nsamples=20_000))
    return float(moocore.hypervolume(points, ref=corner))


def igd_plus(keys: Floats, target: Floats, extent: Floats) -> float:
    """The mean distance by which the points fall short of each point of a target front."""
    points, target = normalised(keys, extent), normalised(target, extent)
    if points.shape[1] == 1:
        return max(float(points.min() - target.min()), 0.0)
    return float(moocore.igd_plus(points, ref=target))


def nondominated(keys: Floats) -> Mask:
    """(points,) true for those that no other is as good as; of equal points, the first."""
    first = np.unique(keys, axis=0, return_index=True)[1]
    kept = np.zeros(len(keys), bool)
    kept[first[:1] if keys.shape[1] == 1 or len(first) < 2 else first[moocore.is_nondominated(keys[first])]] = True
    return kept


def knee(effort: Floats, loss: Floats) -> int:
    """The point of a falling curve that lies farthest below its chord; the first of the best if it has no bend."""
    best = int(np.argmin(loss))
    if best < 2:
        return best
    below = np.interp(effort[: best + 1], effort[[0, best]], loss[[0, best]]) - loss[: best + 1]
    return int(np.argmax(below)) if below.max() > 1e-9 * (loss[0] - loss[best]) else best
