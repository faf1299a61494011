"""Linear bounds on an expected loss under imperfect sensors.

A scenario's loss climbs past each level only if every sensor before it stays silent. With `a = −ln(1 − p)` for each,
that chance is `exp(−Σ a)`, which lies above each of its tangents. A sensor that alone would take a tangent below the
curve is charged only what it truly saves, which also admits those that never fail. Where all are equally reliable,
the chord between two whole numbers of sensors is tighter than the tangent.

At a layout the bound is exact, and at least as strong as the submodular inequality there.
"""

from typing import NamedTuple

import numpy as np

from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import helper, kernel
from problems.support.compute.sparse import Sparse

_STEEPEST = 700.0  # of `a`, which stands for certainty
_HELD = 1e-7  # a smaller fraction of a sensor does not choose the tangent


class Sensors(NamedTuple):
    silent: Floats  # (locations,) the chance of staying so
    rate: Floats  # (locations,) `a`
    is_uniform: bool

    @classmethod
    def of(cls, reliability: Floats) -> "Sensors":
        rate = -np.log(np.maximum(1 - reliability, np.exp(-_STEEPEST)))
        return cls(1 - reliability, rate, bool(np.ptp(reliability) == 0 and 0 < reliability[0] < 1))


def tangents(
    losses: Losses, fractions: Floats, group: Indices, groups: int
) -> tuple[Floats, Floats]:
    """For each group of scenarios, weighted loss ≥ side − slopes · layout. It is tightest near `fractions`.

    `losses` has rows best first. The sides are (groups,), and the slopes (groups, locations).
    """
    assert losses.reliability is not None
    return _tangents(
        losses.rows,
        losses.missed,
        losses.weight,
        Sensors.of(losses.reliability),
        fractions,
        group,
        groups,
    )


@kernel
def _tangents(
    rows: Sparse,
    missed: Floats,
    weight: Floats,
    sensors: Sensors,
    fractions: Floats,
    group: Indices,
    groups: int,
) -> tuple[Floats, Floats]:
    sides, slopes = np.zeros(groups), np.zeros((groups, len(fractions)))
    most = len(fractions) + 2
    parts = _Stretches(
        np.empty(most, np.int64), np.empty(most), np.empty(most), np.empty(most), np.empty(most)
    )
    for row in range(len(missed)):
        if weight[row]:
            count = _cut_into_stretches(rows, row, missed[row], sensors, fractions, parts)
            for stretch in range(count - 1, -1, -1):
                width = parts.level[stretch + 1] - parts.level[stretch]
                parts.beyond[stretch] = parts.beyond[stretch + 1] + width * parts.steepness[stretch]
                sides[group[row]] += weight[row] * width * parts.height[stretch]
            for stretch in range(count):
                for at in range(parts.entry[stretch], parts.entry[stretch + 1]):
                    saved = _saved_by(
                        sensors, rows.indices[at], rows.value[at], parts, stretch, count
                    )
                    slopes[group[row], rows.indices[at]] += weight[row] * saved
    return sides, slopes


class _Stretches(NamedTuple):
    """A row's range of loss, cut at each location that holds a fraction of a sensor. Each stretch has one tangent."""

    entry: Offsets  # at which each starts, and then the row's end
    level: Floats  # the loss there
    height: Floats  # of its tangent, at no sensors
    steepness: Floats
    beyond: Floats  # width times steepness, summed from each to the last


@helper
def _cut_into_stretches(
    rows: Sparse, row: int, missed: float, sensors: Sensors, fractions: Floats, parts: _Stretches
) -> int:
    """It gives how many there are."""
    entry, level, height, steepness, beyond = parts
    entry[0], level[0], height[0], steepness[0], count = rows.offsets[row], 0.0, 1.0, 1.0, 1
    for at in range(rows.offsets[row], rows.offsets[row + 1]):
        if fractions[rows.indices[at]] > _HELD:
            entry[count], level[count] = at, rows.value[at]
            height[count], steepness[count] = _tangent(
                rows.indices, entry[1 : count + 1], sensors, fractions
            )
            if (
                steepness[count] > steepness[count - 1]
            ):  # it must not rise, and the tangent before is as true a bound
                height[count], steepness[count] = height[count - 1], steepness[count - 1]
            count += 1
    entry[count], level[count], beyond[count] = rows.offsets[row + 1], missed, 0.0
    return count


@helper
def _saved_by(
    sensors: Sensors, location: int, loss: float, parts: _Stretches, stretch: int, count: int
) -> float:
    """What a sensor takes off the bound, from its own loss on: in full while that is less than the tangent gives."""
    saved, silent = 0.0, sensors.silent[location]
    while stretch < count and silent <= parts.steepness[stretch]:
        saved += (parts.level[stretch + 1] - loss) * (parts.height[stretch] - silent)
        stretch += 1
        loss = parts.level[stretch]
    if stretch < count:
        along_tangents = (parts.level[stretch + 1] - loss) * parts.steepness[
            stretch
        ] + parts.beyond[stretch + 1]
        saved += sensors.rate[location] * along_tangents
    return saved


@helper
def _tangent(
    location: Indices, held: Offsets, sensors: Sensors, fractions: Floats
) -> tuple[float, float]:
    """The height at no sensors, and the steepness, of the line that is highest at the held fractions."""
    if sensors.is_uniform:
        count, silent = 0.0, sensors.silent[0]
        for at in held:
            count += fractions[location[at]]
        whole = int(count + _HELD)
        step = silent**whole * (1 - silent)
        return silent**whole + whole * step, step / sensors.rate[0]
    # The best point of touch solves `touch = Σ fraction × min(rate, touch)`. Newton's method finds it from above.
    touch = 0.0
    for at in held:
        touch += sensors.rate[location[at]] * fractions[location[at]]
    for _ in range(len(held)):
        gentle = outright = (
            0.0  # the rates of those that follow the tangent, and the fractions of the rest
        )
        for at in held:
            if sensors.rate[location[at]] <= touch:
                gentle += sensors.rate[location[at]] * fractions[location[at]]
            else:
                outright += fractions[location[at]]
        nearer = gentle / max(1 - outright, _HELD)
        if nearer >= touch * (1 - _HELD):
            break
        touch = nearer
    return np.exp(-touch) * (1 + touch), np.exp(-touch)
