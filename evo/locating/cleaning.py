"""From a logger export to metres of pressure that can be trusted."""

import numpy as np

from problems.io.readings.pressures import Pressures
from problems.support.compute.arrays import Floats, Mask
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, some
from problems.support.parsing.units import Pressure

_USUAL_UNITS = ("m", "psi", "ft", "bar", "kpa", "mbar", "mpa")
_FAR_OFF = 0.3  # of the model's pressure; psi is 0.42 from metres
_DROPOUT_ABOVE = (
    5.0  # m: a sensor that usually reads this much and then reads nothing has dropped out
)
_FEWEST_STUCK = 4  # equal readings, of a sensor whose neighbours change, if they are all that it has around a step
_LONG_STUCK = 12  # such readings anywhere. Fewer are common where the pressure is steady and readings are rounded
_GLITCH = (
    1.0  # m, by which a lone reading stands out at least. A smaller one is left to count as noise
)
_ALONE = 10  # times as far as the median logger's does then, whereas a real surge reaches many
_FEWEST_TO_TELL = 4  # readings. With fewer, a glitch cannot be told from a step


def in_metres(
    readings: Pressures, asked: str | None, modelled: Floats, elevation: Floats
) -> Floats:
    """(times, sensors) with NaN for a dropout. `modelled` (sensors,) is each one's usual pressure in the model."""
    usual = np.array(
        [np.median(own) if len(own := it[~np.isnan(it)]) else np.nan for it in readings.value.T]
    )
    units = [asked or unit for unit in readings.units]
    is_unnamed = np.array([unit is None for unit in units]) & ~np.isnan(usual)
    guess = (
        _fitting_unit(readings.path, usual[is_unnamed], modelled[is_unnamed], elevation[is_unnamed])
        if is_unnamed.any()
        else "m"
    )
    metres = np.array([Pressure.units[unit or guess] for unit in units])
    is_dropout = (readings.value <= 0) & (usual * metres > _DROPOUT_ABOVE)
    if is_dropout.any():
        notify(
            f"{readings.path}: left out {counted(int(is_dropout.sum()), 'reading')} of no pressure at all."
        )
    return np.where(is_dropout, np.nan, readings.value * metres)


def _fitting_unit(path: str, usual: Floats, modelled: Floats, elevation: Floats) -> str:
    """Of pressures, or of heads, which differ from them by a constant that no step has."""

    def misfit(unit: str) -> float:
        targets = [modelled, *([modelled + elevation] if unit in ("m", "ft") else [])]
        return min(
            float(np.median(abs(usual * Pressure.units[unit] - it) / np.maximum(abs(modelled), 1)))
            for it in targets
        )

    unit = min(_USUAL_UNITS, key=misfit)
    if misfit(unit) > _FAR_OFF:
        raise InputError.at(
            path,
            None,
            "has pressures that fit the model's in no usual unit. Name theirs with --pressure-unit.",
        )
    notify(
        f"{path}: read the pressures as {unit}, which fits the model. --pressure-unit names another."
    )
    return unit


def without_faults(readings: Pressures, value: Floats, expected: Floats) -> Floats:
    """(times, sensors) with NaN for a glitch, and for as long as a logger is stuck. `expected` is the model's."""
    for find, told in (
        (_stuck, "that repeat one value while other loggers' change"),
        (lambda it: _glitches(it - expected), "that stand alone, far from the rest"),
    ):
        is_fault = find(value)
        if is_fault.any():
            time, sensor = np.argwhere(is_fault)[0]
            first = f"{readings.sensors[sensor]} at {readings.times.spoken(readings.times.seconds[time])}"
            notify(
                f"{readings.path}: left out readings {told}: {is_fault.sum():,} in all, the first of {first}."
            )
            value = np.where(is_fault, np.nan, value)
    return value


def _stuck(value: Floats) -> Mask:
    """(times, sensors) the long runs of one value."""
    change = np.diff(value, axis=0, prepend=np.nan)
    most_change = np.sum(abs(change) > 0, axis=1) > np.sum(change == 0, axis=1)
    is_stuck = np.zeros(value.shape, bool)
    for at, series in enumerate(value.T):
        read = np.flatnonzero(~np.isnan(series))
        run = np.cumsum(np.diff(series[read], prepend=np.nan) != 0)
        is_stuck[read, at] = np.bincount(run, most_change[read])[run] >= _LONG_STUCK
    return is_stuck


def _glitches(residual: Floats) -> Mask:
    """(times, sensors) the readings that are far above or below both of their logger's nearest ones."""
    apart = np.full(residual.shape, np.nan)
    for at, series in enumerate(residual.T):
        own = series[is_read := ~np.isnan(series)]
        if len(own) >= _FEWEST_TO_TELL:
            earlier, later = np.append(own[2], own[:-1]), np.append(own[1:], own[-3])
            apart[is_read, at] = abs(
                own - np.clip(own, np.minimum(earlier, later), np.maximum(earlier, later))
            )
    is_glitch = apart > _GLITCH
    times = np.flatnonzero(is_glitch.any(axis=1))
    is_glitch[times] &= apart[times] > _ALONE * np.nanmedian(apart[times], axis=1, keepdims=True)
    return is_glitch


def working(before: slice, after: slice, value: Floats) -> Mask:
    """(sensors,) those with a reading on each side of a step, less those that are stuck at one value throughout."""
    has_both = ~np.isnan(value[before]).all(axis=0) & ~np.isnan(value[after]).all(axis=0)
    around = value[before.start : after.stop]
    is_still = ~(np.fmax.reduce(around) > np.fmin.reduce(around))
    is_stuck = (
        has_both
        & is_still
        & (np.sum(~np.isnan(around), axis=0) >= _FEWEST_STUCK)
        & (not is_still.all())
    )
    return has_both & ~is_stuck


def notify_of_left_out(readings: Pressures, is_working: Mask) -> None:
    if names := [
        name for name, works in zip(readings.sensors, is_working, strict=True) if not works
    ]:
        why = "stuck or shifting alone around the step, or with no reading on one side of it"
        notify(f"{readings.path}: left out {some(names)}, as {why}.")
