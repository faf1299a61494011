"""How good a front is. A front is an array of points, (points, objectives), and all objectives are minimised."""

import moocore
import numpy as np

from problems.support.compute.arrays import Floats, Indices, Mask

_ALWAYS_EXACT = 4  # objectives
_MOST_EXACT_POINTS = {
    5: 4000,
    6: 400,
    7: 130,
    8: 70,
    9: 40,
    10: 32,
    11: 24,
    12: 20,
}  # what takes about 0.2 s at worst
_FEW_POINTS = 12  # are quick in any number of objectives
_DIRECTIONS = 20_000  # that an estimate samples


def normalised(front: Floats, extent: Floats) -> Floats:
    """0 at the best end of each objective's extent, and 1 at the worst."""
    return (front - extent[0]) / (extent[1] - extent[0])


def hypervolume(front: Floats, extent: Floats) -> float:
    """The share of the extent's box that the points dominate; an estimate for many points in many objectives."""
    if (
        len(front) and 1 < front.shape[1] <= _ALWAYS_EXACT
    ):  # moocore leaves out what lies beyond the corner itself
        return float(moocore.hypervolume(front, ref=extent[1]) / np.prod(extent[1] - extent[0]))
    points = _inside(front, extent)
    if not len(points) or points.shape[1] == 1:
        return 1 - float(points.min(initial=1))
    if _is_cheap(points):
        return float(moocore.hypervolume(points, ref=np.ones(points.shape[1])))
    return _estimate(points, points.min(axis=0))


def grown_hypervolume(
    front: Floats, extent: Floats, earlier_keys: Floats, earlier_volume: float
) -> float:
    """The hypervolume of a front that has taken in an earlier one, for a history that never falls.

    An estimate can come out below the earlier figure. Both fronts are then estimated along the same directions, and
    the gain is added to that figure, so that progress is not mistaken for stagnation.
    """
    volume = hypervolume(front, extent)
    if volume > earlier_volume or _is_cheap(points := _inside(front, extent)):
        return max(volume, earlier_volume)
    gain = volume - _estimate(_inside(earlier_keys, extent), points.min(axis=0))
    return earlier_volume + max(gain, 0.0)


def _inside(front: Floats, extent: Floats) -> Floats:
    points = normalised(front, extent)
    return points if points.max(initial=0) < 1 else points[np.all(points < 1, axis=1)]


def _is_cheap(points: Floats) -> bool:
    count, objectives = points.shape
    return objectives <= _ALWAYS_EXACT or count <= _MOST_EXACT_POINTS.get(objectives, _FEW_POINTS)


def _estimate(points: Floats, ideal: Floats) -> float:
    """The box from `ideal` to the worst corner is stretched to a cube, as few directions would meet a thin one."""
    sides = 1 - ideal
    share = moocore.hv_approx(
        (points - ideal) / sides, ref=np.ones(len(ideal)), nsamples=_DIRECTIONS
    )
    return float(share * sides.prod())


def igd_plus(front: Floats, target: Floats, extent: Floats) -> float:
    """The mean distance by which the points fall short of each point of a target front."""
    points, target = normalised(front, extent), normalised(target, extent)
    if points.shape[1] == 1:
        return max(float(points.min() - target.min()), 0.0)
    return float(moocore.igd_plus(points, ref=target))


def epsilon(front: Floats, target: Floats, extent: Floats) -> float:
    """The least by which all points must improve, in every objective, to be as good as each point of a target front."""
    points, target = normalised(front, extent), normalised(target, extent)
    if points.shape[1] == 1:
        return max(float(points.min() - target.min()), 0.0)
    return max(float(moocore.epsilon_additive(points, ref=target)), 0.0)


def diversity(layouts: Indices) -> float:
    """The share of one layout's sensors that another lacks, over all pairs: 0 for copies, and 1 if none is shared."""
    holders = np.bincount(layouts[layouts >= 0]).astype(np.float64)
    pairs = holders.sum() * (len(layouts) - 1)
    return 1 - float(holders @ (holders - 1)) / pairs if pairs else 0.0


def nondominated(front: Floats) -> Mask:
    """(points,) true for those that no other is as good as; of equal points, the first."""
    order = np.lexsort(front.T[::-1])
    first = order[np.append(True, np.any(np.diff(front[order], axis=0) != 0, axis=1))[: len(order)]]
    kept = np.zeros(len(front), bool)
    kept[
        first[:1]
        if front.shape[1] == 1 or len(first) < 2
        else first[moocore.is_nondominated(front[first])]
    ] = True
    return kept


def knee(effort: Floats, loss: Floats) -> int:
    """The point of a falling curve that lies farthest below its chord; the first of the best if it has no bend."""
    best = int(np.argmin(loss))
    if best < 2:
        return best
    below = np.interp(effort[: best + 1], effort[[0, best]], loss[[0, best]]) - loss[: best + 1]
    return int(np.argmax(below)) if below.max() > 1e-9 * (loss[0] - loss[best]) else best
