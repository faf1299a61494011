"""Locates leaks from the pressure drops at a layout's sensors.

A pipe's *signature* is the pattern of drops that a leak in it causes. The locator names the pipe
whose signature is at the smallest angle to the observed drops. Demand noise moves all pressures
together, so both are first *whitened*, which divides out the covariance of the noise. A pipe's
*fit* is then the length of the drop along its signature, in standard deviations. The pipe with the
best fit is named, and a leak is detected if that fit exceeds the alarm level.

A pipe is *near* a leak if it is within the radius of the leaking pipe, and is otherwise *far*. A
leak is located if its best near pipe fits better than its best far pipe.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from problems.leak_table import Leaks
from problems.support.compute.arrays import Floats, Indices, Offsets, offsets_of
from problems.support.compute.compiled import helper, kernel, vectorised

# The least sensor noise, in metres, so that the covariance has an inverse whatever the options.
_LEAST_NOISE = 1e-4
# This many fits (leaks × pipes) stay in the processor's cache.
_FITS_AT_ONCE = 400_000
# A leak that is located and detected with this certainty gains nothing from a further sensor.
_CERTAIN = 0.97
# Single precision cannot resolve less than this share of a signature's squared length.
_SINGLE_PRECISION = 1e-6
# The outcomes of this many layouts are cached, since several objectives ask about each layout.
_CACHED_LAYOUTS = 512
# Gains are estimated on a shortlist for each leak, of this many near and far pipes that fit well.
_NEAR_SHORTLIST = 4
_FAR_SHORTLIST = 16

# The kernels' constants are float32, or Numba would widen the arithmetic and halve its speed.
_HALF = np.float32(0.5)
_ONE = np.float32(1)
# The fit that stands for no pipe at all.
_NO_FIT = np.float32(-1e6)
# The width of the smooth step from "not located" to "located", in standard deviations.
_SOFTNESS = np.float32(0.15)
# The step is shifted so that a tie counts for little. If a tie counted for a half, a layout that
# senses nothing would look fairly good.
_SHIFT = np.float32(1)


def whitening(covariance: Floats) -> Floats:
    """Return the matrix that gives rows of readings with this covariance a unit covariance."""
    return np.linalg.inv(np.linalg.cholesky(covariance)).T


def alarm_level(false_alarms: float, tests: int) -> float:
    """Return the fit that noise exceeds in any test with probability `false_alarms` at most.

    This is Bonferroni's bound.
    """
    return -NormalDist().inv_cdf(false_alarms / tests)


class LeakOutcomes(NamedTuple):
    """The locator's result for each leak.

    Attributes:
        fit: The best fit of any pipe.
        error: The distance in metres from that pipe to the leak, or infinity if no pipe fits.
        closeness: A smooth version, from 0 to 1, of whether that pipe is within the radius.
        alarm: A smooth version, from 0 to 1, of whether the fit exceeds the alarm level.
    """

    fit: Floats
    error: Floats
    closeness: Floats
    alarm: Floats


class _Whitened(NamedTuple):
    """The whitening matrix and the whitened signatures, for one layout at one moment."""

    matrix: Floats  # (sensors, sensors)
    signature: Floats  # (pipes, sensors)
    direction: Floats  # (sensors, pipes), the signatures scaled to unit length


class _FitUpdate(NamedTuple):
    """How the fits change when one sensor is added or removed.

    A pipe's new fit is `of_fit × its present fit + of_drop × the innovation of the leak's drop`.
    """

    of_fit: Floats  # (pipes, changes)
    of_drop: Floats  # (pipes, changes)
    sign: np.float32  # 1 for an added sensor, and -1 for a removed one
    alarm_level: np.float32


# A sensor's *innovation* is the part of its reading that the other sensors do not predict, in
# standard deviations. This function takes rows of drops at all locations, and the same rows
# whitened at the layout. It returns their innovations, with a column for each changed sensor.
_Innovations = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Locator:
    """Locates every leak of a table, for any layout.

    Attributes:
        leaks: The simulated pressures.
        radius: The distance in metres within which a leak counts as located.
        false_alarms: The accepted probability that noise alone raises an alarm.
    """

    leaks: Leaks
    radius: float
    false_alarms: float

    @property
    def alarm_level(self) -> float:
        """The fit above which a leak counts as detected. Each pipe is one test."""
        return alarm_level(self.false_alarms, len(self.leaks.distance))

    def outcomes(self, layout: Indices, is_fresh: bool) -> LeakOutcomes:
        """Locate the fresh leaks that results are reported on, or else those that a search sees."""
        return self._cached_outcomes(tuple(sorted(layout.tolist())), is_fresh)

    @cached_property
    def _cached_outcomes(self) -> Callable[[tuple[int, ...], bool], LeakOutcomes]:
        return lru_cache(_CACHED_LAYOUTS)(self._compute_outcomes)

    @cached_property
    def _near_pipes(self) -> tuple[Offsets, Indices]:
        """The pipes within the radius of each pipe, as the offsets and indices of ragged rows."""
        is_near = self.leaks.distance <= self.radius
        return offsets_of(is_near.sum(axis=1)), np.nonzero(is_near)[1].astype(np.int32)

    @cached_property
    def _variance(self) -> Floats:
        """The variance of the noise, with shape (moments, locations)."""
        return np.mean(np.square(self.leaks.noise, dtype=float), axis=1) + self._sensor_variance

    @property
    def _sensor_variance(self) -> float:
        return max(float(self.leaks.sensor_noise), _LEAST_NOISE) ** 2

    def _whitened(self, moment: int, layout: Indices) -> _Whitened:
        noise = self.leaks.noise[moment][:, layout].astype(float)
        covariance = noise.T @ noise / len(noise) + self._sensor_variance * np.eye(len(layout))
        matrix = whitening(covariance).astype(np.float32)
        signature = self.leaks.signature[moment][:, layout] @ matrix
        length = np.sqrt(np.sum(signature**2, axis=1))
        direction = np.ascontiguousarray(signature.T / np.maximum(length, 1e-15))
        return _Whitened(matrix, signature, direction)

    def _blocks(self, moment: int) -> list[Offsets]:
        """Split the leaks of one moment into blocks whose fits stay in the processor's cache."""
        leaks = np.flatnonzero(self.leaks.moment == moment)
        fit_count = len(leaks) * len(self.leaks.distance)
        return np.array_split(leaks, fit_count // _FITS_AT_ONCE + 1)

    def _compute_outcomes(self, sensors: tuple[int, ...], is_fresh: bool) -> LeakOutcomes:
        leaks = self.leaks
        layout = np.array(sensors, np.int32)
        drops = np.take(leaks.fresh if is_fresh else leaks.searched, layout, axis=1)
        near_fit, far_fit, squared_length = np.empty((3, len(drops)), np.float32)
        named_pipe = np.empty(len(drops), np.int32)
        for moment in range(len(leaks.signature)):
            whitened = self._whitened(moment, layout)
            for block in self._blocks(moment):
                white_drops = drops[block] @ whitened.matrix
                fits = white_drops @ whitened.direction
                named_pipe[block] = fits.argmax(axis=1)
                squared_length[block] = np.sum(white_drops**2, axis=1)
                near_fit[block] = _take_best_near(fits, leaks.pipe[block], *self._near_pipes)
                far_fit[block] = fits.max(axis=1)
        fit = np.maximum(near_fit, far_fit)
        # The fit is zero if no sensor responds to any pipe. No pipe is named then.
        error = np.where(fit != 0, leaks.distance[leaks.pipe, named_pipe], np.inf)
        closeness, alarm = _smooth_outcomes(near_fit, far_fit, squared_length, self.alarm_level)
        return LeakOutcomes(fit, error, closeness, alarm)

    def gains(self, layout: Indices, changed: Indices, weight: Floats) -> Floats:
        """Estimate how much more weight of leaks is located and detected after each single change.

        Each of the `changed` locations is added to the layout. If `changed` is the same object as
        `layout`, each sensor is removed instead. Either change is one Gram-Schmidt step on the
        whitened signatures and drops. Each leak is judged only on a shortlist of the near and far
        pipes that fit it well now.

        Returns:
            The gains in locating and in detecting, with shape (2, changed).
        """
        leaks = self.leaks
        is_removal = changed is layout
        totals = np.zeros((2, len(changed)))
        drops = np.take(leaks.searched, layout, axis=1)
        for moment in range(len(leaks.signature)):
            whitened = self._whitened(moment, layout)
            if is_removal:
                innovations = _innovations_of_sensors(whitened)
            else:
                innovations = self._innovations_of_candidates(moment, layout, changed, whitened)
            of_signatures = innovations(leaks.signature[moment], whitened.signature)
            update = self._fit_update(whitened, of_signatures, is_removal)
            for block in self._blocks(moment):
                white_drops = drops[block] @ whitened.matrix
                all_fits = white_drops @ whitened.direction
                pipes, fits = _shortlists(all_fits, leaks.pipe[block], *self._near_pipes)
                squared_length = np.sum(white_drops**2, axis=1)
                near_fit = fits[:, :_NEAR_SHORTLIST].max(axis=1)
                far_fit = fits[:, _NEAR_SHORTLIST:].max(axis=1)
                before = _smooth_outcomes(near_fit, far_fit, squared_length, self.alarm_level)

                # Any leak can lose by a removal, but only an uncertain one gains by an addition.
                rows = np.flatnonzero((before.min(axis=0) < _CERTAIN) | is_removal)
                affected = block[rows]
                _add_outcomes_after(
                    update,
                    pipes[rows],
                    fits[rows],
                    innovations(leaks.searched[affected], white_drops[rows]),
                    squared_length[rows],
                    weight[affected],
                    totals,
                )
                totals -= (before[:, rows] @ weight[affected])[:, None]
        return totals

    def _fit_update(self, whitened: _Whitened, innovation: Floats, is_removal: bool) -> _FitUpdate:
        """Return the update of the fits, given the innovation of each pipe's signature."""
        sign = np.float32(-1 if is_removal else 1)
        old_length = np.sqrt(np.sum(whitened.signature**2, axis=1, keepdims=True))
        new_squared = old_length**2 + sign * innovation**2
        least_squared = _SINGLE_PRECISION * old_length**2 + 1e-30
        per_new_length = 1 / np.sqrt(np.maximum(new_squared, least_squared))
        return _FitUpdate(
            of_fit=old_length * per_new_length,
            of_drop=sign * innovation * per_new_length,
            sign=sign,
            alarm_level=np.float32(self.alarm_level),
        )

    def _innovations_of_candidates(
        self, moment: int, layout: Indices, candidates: Indices, whitened: _Whitened
    ) -> _Innovations:
        """Return the function that gives what each candidate reads beyond the layout's sensors."""
        noise = self.leaks.noise[moment]
        white_noise = noise[:, layout] @ whitened.matrix
        # These regress each candidate's noise on the whitened noise at the sensors.
        coefficients = white_noise.T @ np.take(noise, candidates, axis=1) / len(noise)
        residual_variance = self._variance[moment, candidates] - np.sum(coefficients**2, axis=0)
        scale = (np.maximum(residual_variance, self._sensor_variance) ** -0.5).astype(np.float32)

        def innovations(drops: Floats, white_drops: Floats) -> Floats:
            return (np.take(drops, candidates, axis=1) - white_drops @ coefficients) * scale

        return innovations


def _innovations_of_sensors(whitened: _Whitened) -> _Innovations:
    """Return the function that gives what each sensor of the layout reads beyond the others."""
    directions = whitened.matrix.T / np.sqrt(np.sum(whitened.matrix**2, axis=1))
    return lambda _drops, white_drops: white_drops @ directions


@helper
def _smooth_step(margin: float) -> float:
    """Return a value that rises from 0 to 1, like the logistic function but cheaper."""
    return _HALF + _HALF * margin / np.sqrt(_ONE + margin * margin)


@helper
def _closeness(near_fit: float, far_fit: float, squared_length: float) -> float:
    """Return a smooth version of whether the best near pipe fits better than the best far one.

    The margin is how much more of the drop the far pipe leaves unexplained than the near one.
    """
    best_fit = max(near_fit, far_fit)
    unexplained = np.sqrt(np.maximum(squared_length - best_fit * best_fit, _ONE))
    advantage = near_fit * abs(near_fit) - far_fit * abs(far_fit)
    return _smooth_step(advantage / (unexplained * (_SOFTNESS + _SOFTNESS)) - _SHIFT)


@kernel
def _smooth_outcomes(
    near_fit: Floats, far_fit: Floats, squared_length: Floats, alarm_level: float
) -> Floats:
    """Return the `closeness` and the `alarm` of `LeakOutcomes`, with shape (2, leaks)."""
    smooth = np.empty((2, len(near_fit)), np.float32)
    for leak in range(len(near_fit)):
        smooth[0, leak] = _closeness(near_fit[leak], far_fit[leak], squared_length[leak])
        smooth[1, leak] = _smooth_step(max(near_fit[leak], far_fit[leak]) - np.float32(alarm_level))
    return smooth


@kernel
def _take_best_near(fits: Floats, pipe: Indices, offsets: Offsets, near: Indices) -> Floats:
    """Return each leak's best fit among its near pipes, and erase those pipes from `fits`.

    `fits` has shape (leaks, pipes), and `pipe` is the pipe of each leak.
    """
    best = np.empty(len(pipe), np.float32)
    for leak in range(len(pipe)):
        best[leak] = _NO_FIT
        for entry in range(offsets[pipe[leak]], offsets[pipe[leak] + 1]):
            best[leak] = max(best[leak], fits[leak, near[entry]])
            fits[leak, near[entry]] = _NO_FIT
    return best


@vectorised
def _shortlists(
    fits: Floats, pipe: Indices, offsets: Offsets, near: Indices
) -> tuple[Indices, Floats]:
    """Return the pipes on each leak's shortlist, and their fits. This overwrites `fits`.

    A shortlist has the near pipes first, and -1 where there are too few pipes. The pipes are dealt
    in turn into one bucket for each place on the list, and the best in each bucket is kept. That is
    far quicker than sorting. The very best pipes seldom share a bucket, since neighbouring pipes
    tend to be numbered consecutively.
    """
    size = _NEAR_SHORTLIST + _FAR_SHORTLIST
    shortlists = np.empty((len(pipe), size), np.int32)
    shortlist_fits = np.empty((len(pipe), size), np.float32)
    for leak in range(len(pipe)):
        leak_fits = fits[leak]
        best_pipes = shortlists[leak]
        best_fits = shortlist_fits[leak]
        for bucket in range(size):
            best_pipes[bucket] = -1
            best_fits[bucket] = _NO_FIT

        for entry in range(offsets[pipe[leak]], offsets[pipe[leak] + 1]):
            bucket = entry % _NEAR_SHORTLIST
            near_pipe = near[entry]
            if leak_fits[near_pipe] > best_fits[bucket]:
                best_pipes[bucket] = near_pipe
                best_fits[bucket] = leak_fits[near_pipe]
            leak_fits[near_pipe] = _NO_FIT

        far_pipes = best_pipes[_NEAR_SHORTLIST:]
        far_fits = best_fits[_NEAR_SHORTLIST:]
        for first in range(0, fits.shape[1], _FAR_SHORTLIST):
            dealt = leak_fits[first : first + _FAR_SHORTLIST]
            # This loop has no branch, so that it can use the processor's vector lanes.
            for bucket in range(len(dealt)):
                is_better = dealt[bucket] > far_fits[bucket]
                far_pipes[bucket] = np.int32(first + bucket) if is_better else far_pipes[bucket]
                far_fits[bucket] = max(far_fits[bucket], dealt[bucket])
    return shortlists, shortlist_fits


@vectorised
def _add_outcomes_after(
    update: _FitUpdate,
    shortlists: Indices,
    fits: Floats,
    innovations: Floats,
    squared_length: Floats,
    weight: Floats,
    totals: Floats,
) -> None:
    """Add the weighted smooth outcomes of the leaks after each change to `totals`.

    `innovations` has shape (leaks, changes), and `totals` has shape (2, changes).
    """
    change_count = innovations.shape[1]
    best = np.empty((2, change_count), np.float32)
    near_fits = best[0]
    far_fits = best[1]
    for leak in range(len(shortlists)):
        innovation = innovations[leak]
        for change in range(change_count):
            near_fits[change] = _NO_FIT
            far_fits[change] = _NO_FIT
        for place in range(shortlists.shape[1]):
            pipe = shortlists[leak, place]
            if pipe < 0:
                continue
            fit = fits[leak, place]
            of_fit = update.of_fit[pipe]
            of_drop = update.of_drop[pipe]
            best_fits = best[0 if place < _NEAR_SHORTLIST else 1]
            for change in range(change_count):
                new_fit = of_fit[change] * fit + of_drop[change] * innovation[change]
                best_fits[change] = max(best_fits[change], new_fit)

        leak_weight = np.float32(weight[leak])
        for change in range(change_count):
            near_fit = near_fits[change]
            far_fit = far_fits[change]
            length_change = update.sign * innovation[change] * innovation[change]
            closeness = _closeness(near_fit, far_fit, squared_length[leak] + length_change)
            totals[0, change] += leak_weight * closeness
            alarm = _smooth_step(max(near_fit, far_fit) - update.alarm_level)
            totals[1, change] += leak_weight * alarm
