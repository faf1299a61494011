"""Convert loggers' readings to metres of pressure, and remove the readings that are faulty."""

import numpy as np

from problems.io.readings.pressures import Pressures
from problems.support.compute.arrays import Floats, Mask
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, some
from problems.support.parsing.units import Pressure

_USUAL_UNITS = ("m", "psi", "ft", "bar", "kpa", "mbar", "mpa")

# A unit fits if it brings the readings within this share of the model's pressures. Mistaking psi
# for metres gives an error of 0.42.
_MAX_UNIT_MISFIT = 0.3

# A sensor that usually reads more than this many metres and then reads zero has dropped out.
_DROPOUT_ABOVE = 5.0

# A sensor is stuck if it has this many readings around a step, and they are all equal although
# other sensors' readings change.
_STUCK_READINGS_AROUND_STEP = 4

# Anywhere else, a sensor is stuck after this many equal readings. Shorter runs are common where the
# pressure is steady and the readings are rounded.
_STUCK_READINGS_ANYWHERE = 12

# A glitch is a single reading that stands out by at least this many metres. A smaller deviation
# counts as noise.
_MIN_GLITCH = 1.0

# A glitch also stands out this many times as far as the median logger's reading at that time,
# whereas a real surge reaches many loggers.
_GLITCH_OVER_MEDIAN = 10

# With fewer readings than this, a glitch cannot be distinguished from a step.
_MIN_READINGS_FOR_GLITCH = 4


def in_metres(
    readings: Pressures, given_unit: str | None, modelled: Floats, elevation: Floats
) -> Floats:
    """Return the readings in metres, with shape (times, sensors) and NaN for each dropout.

    `modelled` holds each sensor's median pressure in the model. It is used to guess the unit when
    neither `given_unit` nor a column's heading names one.
    """
    medians = np.array([_median_reading(series) for series in readings.value.T])
    units = [given_unit or unit for unit in readings.units]
    lacks_unit = np.array([unit is None for unit in units]) & ~np.isnan(medians)
    guessed_unit = "m"
    if lacks_unit.any():
        guessed_unit = _guess_unit(
            readings.path, medians[lacks_unit], modelled[lacks_unit], elevation[lacks_unit]
        )
    metres_per_unit = np.array([Pressure.units[unit or guessed_unit] for unit in units])
    is_dropout = (readings.value <= 0) & (medians * metres_per_unit > _DROPOUT_ABOVE)
    if is_dropout.any():
        dropouts = counted(int(is_dropout.sum()), "reading")
        notify(f"{readings.path}: left out {dropouts} of no pressure at all.")
    return np.where(is_dropout, np.nan, readings.value * metres_per_unit)


def _median_reading(series: Floats) -> float:
    """Return the median of one sensor's readings, or NaN if it has none."""
    present = series[~np.isnan(series)]
    if not len(present):
        return np.nan
    return float(np.median(present))


def _guess_unit(path: str, medians: Floats, modelled: Floats, elevation: Floats) -> str:
    """Return the unit in which the sensors' median readings agree best with the model.

    Readings in a unit of length may be heads. A head differs from the pressure by a constant, so
    the steps in both are the same.
    """
    scale = np.maximum(abs(modelled), 1)

    def misfit(unit: str) -> float:
        metres = medians * Pressure.units[unit]
        targets = [modelled]
        if unit in ("m", "ft"):
            targets.append(modelled + elevation)
        return min(float(np.median(abs(metres - target) / scale)) for target in targets)

    unit = min(_USUAL_UNITS, key=misfit)
    if misfit(unit) > _MAX_UNIT_MISFIT:
        raise InputError.at(
            path,
            None,
            "has pressures that fit the model's in no usual unit. "
            "Name theirs with --pressure-unit.",
        )
    notify(
        f"{path}: read the pressures as {unit}, which fits the model. "
        "--pressure-unit names another."
    )
    return unit


def without_faults(readings: Pressures, pressures: Floats, expected: Floats) -> Floats:
    """Return the pressures with NaN for each glitch, and for as long as a logger is stuck.

    `expected` holds the model's pressures. Both arrays have shape (times, sensors).
    """
    is_stuck = _find_stuck(pressures)
    pressures = _remove(
        readings, pressures, is_stuck, "that repeat one value while other loggers' change"
    )
    is_glitch = _find_glitches(pressures - expected)
    return _remove(readings, pressures, is_glitch, "that stand alone, far from the rest")


def _remove(readings: Pressures, pressures: Floats, is_faulty: Mask, description: str) -> Floats:
    """Replace the faulty readings by NaN, and give a notice that describes them."""
    if not is_faulty.any():
        return pressures
    time, sensor = np.argwhere(is_faulty)[0]
    first_time = readings.times.format_time(readings.times.seconds[time])
    notify(
        f"{readings.path}: left out readings {description}: {is_faulty.sum():,} in all, "
        f"the first of {readings.sensors[sensor]} at {first_time}."
    )
    return np.where(is_faulty, np.nan, pressures)


def _find_stuck(pressures: Floats) -> Mask:
    """Mark the long runs of one value, counting only the times at which most sensors change."""
    change = np.diff(pressures, axis=0, prepend=np.nan)
    most_sensors_change = np.sum(abs(change) > 0, axis=1) > np.sum(change == 0, axis=1)
    is_stuck = np.zeros(pressures.shape, bool)
    for sensor, series in enumerate(pressures.T):
        times = np.flatnonzero(~np.isnan(series))
        run_of_reading = np.cumsum(np.diff(series[times], prepend=np.nan) != 0)
        run_lengths = np.bincount(run_of_reading, most_sensors_change[times])
        is_stuck[times, sensor] = run_lengths[run_of_reading] >= _STUCK_READINGS_ANYWHERE
    return is_stuck


def _find_glitches(residual: Floats) -> Mask:
    """Mark the readings that lie far above or below both of their neighbours in time."""
    deviation = np.full(residual.shape, np.nan)
    for sensor, series in enumerate(residual.T):
        is_read = ~np.isnan(series)
        values = series[is_read]
        if len(values) < _MIN_READINGS_FOR_GLITCH:
            continue
        # The first and last readings are compared with the two nearest ones on their only side.
        earlier = np.append(values[2], values[:-1])
        later = np.append(values[1:], values[-3])
        clipped = np.clip(values, np.minimum(earlier, later), np.maximum(earlier, later))
        deviation[is_read, sensor] = abs(values - clipped)
    is_glitch = deviation > _MIN_GLITCH
    times = np.flatnonzero(is_glitch.any(axis=1))
    median_deviation = np.nanmedian(deviation[times], axis=1, keepdims=True)
    is_glitch[times] &= deviation[times] > _GLITCH_OVER_MEDIAN * median_deviation
    return is_glitch


def working_sensors(before: slice, after: slice, pressures: Floats) -> Mask:
    """Mark the sensors that have a reading on each side of a step, and are not stuck around it."""
    reads_before = ~np.isnan(pressures[before]).all(axis=0)
    reads_after = ~np.isnan(pressures[after]).all(axis=0)
    reads_on_both_sides = np.asarray(reads_before & reads_after)
    around = pressures[before.start : after.stop]
    varies = np.fmax.reduce(around) > np.fmin.reduce(around)
    if not varies.any():
        return reads_on_both_sides
    reading_counts = np.sum(~np.isnan(around), axis=0)
    is_stuck = ~varies & (reading_counts >= _STUCK_READINGS_AROUND_STEP)
    return reads_on_both_sides & ~is_stuck


def notify_of_excluded_sensors(readings: Pressures, is_working: Mask) -> None:
    """Give a notice that names the sensors which were not used to measure the step."""
    names = [readings.sensors[sensor] for sensor in np.flatnonzero(~is_working)]
    if names:
        notify(
            f"{readings.path}: left out {some(names)}, as stuck or shifting alone around the step, "
            "or with no reading on one side of it."
        )
