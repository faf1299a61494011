"""Tangent planes below the expected loss of sensors that may fail.

A scenario's loss rises past a level only if every sensor below that level stays silent. Its
expected loss is therefore the integral, over the levels, of the probability of that silence. Give
a sensor of reliability p the rate a = −ln(1 − p). The probability is then exp(−Σ a), which is
convex in the sum of the rates, and so lies above each of its tangents.

Two refinements make the bound tighter:

- If one sensor alone would take a tangent below the curve, it is credited only with what it truly
  saves. This also handles sensors that never fail, whose rate is infinite.
- If all sensors are equally reliable, the chord between two whole numbers of sensors replaces the
  tangent.

At a whole layout the bound is exact, and at least as strong as the submodular inequality there.
"""

from typing import NamedTuple

import numpy as np

from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import helper, kernel
from problems.support.compute.sparse import Sparse

# A sensor that never fails gets this rate, in place of infinity.
_HIGHEST_RATE = 700.0
# A smaller fraction of a sensor has no influence on the choice of tangents.
_SMALLEST_FRACTION = 1e-7


class Sensors(NamedTuple):
    """The reliability of the sensor at each location, in the forms that the kernels use.

    Attributes:
        silent: The probability 1 − p that the sensor stays silent, with shape (locations,).
        rate: The rate −ln(1 − p), with shape (locations,).
        is_uniform: Whether all the sensors have the same p, and it is neither 0 nor 1.
    """

    silent: Floats
    rate: Floats
    is_uniform: bool

    @classmethod
    def of(cls, reliability: Floats) -> "Sensors":
        silent = 1 - reliability
        rate = -np.log(np.maximum(silent, np.exp(-_HIGHEST_RATE)))
        is_uniform = bool(np.ptp(reliability) == 0 and 0 < reliability[0] < 1)
        return cls(silent, rate, is_uniform)


class _Segments(NamedTuple):
    """One scenario's range of loss, split at each location that holds a fraction of a sensor.

    Within a segment the same sensors must stay silent, so each segment has one tangent,
    `height − steepness × Σ a`. The arrays are reused from one scenario to the next.

    Attributes:
        entry: The detection at which each segment starts, followed by the end of the row.
        level: The loss at which each segment starts, followed by the loss of a miss.
        height: The value of each segment's tangent at no sensors.
        steepness: The downward slope of each segment's tangent.
        remaining_slope: The sum of width times steepness, over each segment and all later ones.
    """

    entry: Offsets
    level: Floats
    height: Floats
    steepness: Floats
    remaining_slope: Floats


def consecutive_groups(scenarios: int, groups: int) -> Indices:
    """Return the group of each scenario, for groups of consecutive scenarios and even sizes."""
    return (np.arange(scenarios) * groups // scenarios).astype(np.int32)


def tangents(
    losses: Losses, fractions: Floats, group: Indices, groups: int
) -> tuple[Floats, Floats]:
    """Return a plane below the weighted expected loss of each group of scenarios.

    Args:
        losses: The table, with each scenario's detections sorted by increasing loss.
        fractions: The fractional layout near which the planes are tightest, as (locations,).
        group: The group of each scenario, with shape (scenarios,).
        groups: The number of groups.

    Returns:
        The intercepts, with shape (groups,), and the slopes, with shape (groups, locations). For
        every layout y, the groups' losses are at least `intercepts − slopes @ y`.
    """
    assert losses.reliability is not None
    sensors = Sensors.of(losses.reliability)
    return _tangents(losses.rows, losses.missed, losses.weight, sensors, fractions, group, groups)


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
    intercepts = np.zeros(groups)
    slopes = np.zeros((groups, len(fractions)))
    size = len(fractions) + 2
    segments = _Segments(
        np.empty(size, np.int64), np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    )
    for row in range(len(missed)):
        if not weight[row]:
            continue
        count = _split_into_segments(rows, row, missed[row], sensors, fractions, segments)
        for segment in range(count - 1, -1, -1):
            width = segments.level[segment + 1] - segments.level[segment]
            own_slope = width * segments.steepness[segment]
            segments.remaining_slope[segment] = segments.remaining_slope[segment + 1] + own_slope
            intercepts[group[row]] += weight[row] * width * segments.height[segment]
        for segment in range(count):
            for entry in range(segments.entry[segment], segments.entry[segment + 1]):
                location = rows.indices[entry]
                saved = _saved_by(sensors, location, rows.value[entry], segments, segment, count)
                slopes[group[row], location] += weight[row] * saved
    return intercepts, slopes


@helper
def _split_into_segments(
    rows: Sparse, row: int, missed: float, sensors: Sensors, fractions: Floats, segments: _Segments
) -> int:
    """Fill in a scenario's segments and their tangents, and return the number of segments."""
    first_entry, level, height, steepness, remaining_slope = segments
    # The first segment has no sensors, so its tangent touches the curve at zero.
    first_entry[0] = rows.offsets[row]
    level[0] = 0.0
    height[0] = 1.0
    steepness[0] = 1.0
    count = 1
    for entry in range(rows.offsets[row], rows.offsets[row + 1]):
        if fractions[rows.indices[entry]] > _SMALLEST_FRACTION:
            first_entry[count] = entry
            level[count] = rows.value[entry]
            occupied = first_entry[1 : count + 1]
            height[count], steepness[count] = _tangent(rows.indices, occupied, sensors, fractions)
            # `_saved_by` needs a steepness that never rises. The previous tangent is valid too.
            if steepness[count] > steepness[count - 1]:
                height[count] = height[count - 1]
                steepness[count] = steepness[count - 1]
            count += 1
    first_entry[count] = rows.offsets[row + 1]
    level[count] = missed
    remaining_slope[count] = 0.0
    return count


@helper
def _saved_by(
    sensors: Sensors, location: int, loss: float, segments: _Segments, segment: int, count: int
) -> float:
    """Return what a sensor takes off a scenario's bound, over all the levels from its own `loss`.

    In the first segments, the sensor's rate may lie beyond the point at which the tangent touches
    the curve. There it is credited with the drop from the tangent's height to its own probability
    of silence. In the remaining segments, it is credited with its rate times the steepness.
    """
    saved = 0.0
    silent = sensors.silent[location]
    while segment < count and silent <= segments.steepness[segment]:
        saved += (segments.level[segment + 1] - loss) * (segments.height[segment] - silent)
        segment += 1
        loss = segments.level[segment]
    if segment < count:
        width = segments.level[segment + 1] - loss
        slope = width * segments.steepness[segment] + segments.remaining_slope[segment + 1]
        saved += sensors.rate[location] * slope
    return saved


@helper
def _tangent(
    locations: Indices, occupied: Offsets, sensors: Sensors, fractions: Floats
) -> tuple[float, float]:
    """Return the height and the steepness of the line that is highest at the given fractions.

    The sensors are those at `locations[occupied]`.
    """
    if sensors.is_uniform:
        # Take the chord between the whole numbers of sensors on either side.
        silent = sensors.silent[0]
        sensor_count = 0.0
        for entry in occupied:
            sensor_count += fractions[locations[entry]]
        whole = int(sensor_count + _SMALLEST_FRACTION)
        drop_per_sensor = silent**whole * (1 - silent)
        return silent**whole + whole * drop_per_sensor, drop_per_sensor / sensors.rate[0]

    # The best tangent touches the curve where `contact = Σ fraction × min(rate, contact)`. Newton's
    # method finds that point from above.
    contact = 0.0
    for entry in occupied:
        contact += sensors.rate[locations[entry]] * fractions[locations[entry]]
    for _ in range(len(occupied)):
        rates_below = 0.0
        fractions_above = 0.0
        for entry in occupied:
            if sensors.rate[locations[entry]] <= contact:
                rates_below += sensors.rate[locations[entry]] * fractions[locations[entry]]
            else:
                fractions_above += fractions[locations[entry]]
        next_contact = rates_below / max(1 - fractions_above, _SMALLEST_FRACTION)
        if next_contact >= contact * (1 - _SMALLEST_FRACTION):
            break
        contact = next_contact
    return np.exp(-contact) * (1 + contact), np.exp(-contact)
