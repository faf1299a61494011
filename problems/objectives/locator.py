"""Locates leaks from the drops at a layout's sensors, by the angle to each pipe's signature after whitening.

Demand noise moves all pressures together, so drops are compared only once the noise's covariance has been divided out.
A pipe's *fit* is then the length of the drop along its signature, in standard deviations. The best fit names the pipe.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from problems.leak_table import Leaks
from problems.objectives.rivals import (
    NEAR_RIVALS,
    FitUpdate,
    add_gains,
    best_near,
    choose_rivals,
    softened,
)
from problems.support.compute.arrays import Floats, Indices, Offsets, offsets_of

_LEAST_NOISE = 1e-4  # m, so that the covariance has an inverse whatever the options
_FITS_AT_ONCE = 400_000  # leaks × pipes, which stay in the processor's cache
_SETTLED = 0.97  # a leak that is this surely located and detected has nothing to gain from a further sensor
_TINY = 1e-6  # of a signature's squared length, which is all that single precision can leave of it
_REMEMBERED = 512  # layouts, since several objectives ask about each


def whitening(covariance: Floats) -> Floats:
    """The matrix by which rows of readings with that covariance are multiplied, to have a unit one."""
    return np.linalg.inv(np.linalg.cholesky(covariance)).T


def alarm_level(false_alarms: float, tests: int) -> float:
    """The fit that noise exceeds for at most that share of the time, in any of the tests (Bonferroni's bound)."""
    return -NormalDist().inv_cdf(false_alarms / tests)


class Outcomes(NamedTuple):
    """Of each leak."""

    fit: Floats  # the best of any pipe
    error: Floats  # m from that pipe to the leak
    closeness: Floats  # from 0 to 1: a smooth stand-in for whether that is within the radius
    alarm: Floats  # likewise, for whether the fit is more than noise gives


_Parts = Callable[
    [Floats, Floats], Floats
]  # from drops at all locations, and whitened at a layout; in deviations


class _Whitened(NamedTuple):
    """One moment, as a layout sees it."""

    matrix: Floats  # (sensors, sensors)
    signature: Floats  # (pipes, sensors)
    direction: Floats  # (sensors, pipes) the same, of unit length


@dataclass(frozen=True, eq=False)
class Locator:
    leaks: Leaks
    radius: float  # m
    false_alarms: float

    @property
    def alarm_level(self) -> float:
        return alarm_level(self.false_alarms, len(self.leaks.distance))

    def outcomes(self, layout: Indices, is_fresh: bool) -> Outcomes:
        """For the leaks that are reported on, or for those that are searched on."""
        return self._remembering(tuple(sorted(layout.tolist())), is_fresh)

    @cached_property
    def _remembering(self) -> Callable[[tuple[int, ...], bool], Outcomes]:
        return lru_cache(_REMEMBERED)(self._outcomes)

    @cached_property
    def _near(self) -> tuple[Offsets, Indices]:
        """For each pipe, those within the radius."""
        is_near = self.leaks.distance <= self.radius
        return offsets_of(is_near.sum(axis=1)), np.nonzero(is_near)[1].astype(np.int32)

    @cached_property
    def _variance(self) -> Floats:
        """(moments, locations) of the noise."""
        return np.mean(np.square(self.leaks.noise, dtype=float), axis=1) + self._sensor_variance

    @property
    def _sensor_variance(self) -> float:
        return max(float(self.leaks.sensor_noise), _LEAST_NOISE) ** 2

    def _whitened(self, moment: int, layout: Indices) -> _Whitened:
        noise = self.leaks.noise[moment][:, layout].astype(float)
        matrix = whitening(
            noise.T @ noise / len(noise) + self._sensor_variance * np.eye(len(layout))
        ).astype(np.float32)
        signature = self.leaks.signature[moment][:, layout] @ matrix
        length = np.sqrt(np.sum(signature**2, axis=1))
        return _Whitened(
            matrix, signature, np.ascontiguousarray(signature.T / np.maximum(length, 1e-15))
        )

    def _blocks(self, moment: int) -> list[Offsets]:
        own = np.flatnonzero(self.leaks.moment == moment)
        return np.array_split(own, len(own) * len(self.leaks.distance) // _FITS_AT_ONCE + 1)

    def _outcomes(self, sensors: tuple[int, ...], is_fresh: bool) -> Outcomes:
        leaks, layout = self.leaks, np.array(sensors, np.int32)
        drops = np.take(leaks.fresh if is_fresh else leaks.searched, layout, axis=1)
        near, far, length = np.empty((3, len(drops)), np.float32)
        named = np.empty(len(drops), np.int32)
        for moment in range(len(leaks.signature)):
            whitened = self._whitened(moment, layout)
            for block in self._blocks(moment):
                drop = drops[block] @ whitened.matrix
                fits = drop @ whitened.direction
                named[block], length[block] = fits.argmax(axis=1), np.sum(drop**2, axis=1)
                near[block] = best_near(fits, leaks.pipe[block], *self._near)
                far[block] = fits.max(axis=1)
        fit = np.maximum(near, far)
        # Where no sensor feels any pipe, none is named.
        error = np.where(fit != 0, leaks.distance[leaks.pipe, named], np.inf)
        return Outcomes(fit, error, *softened(near, far, length, self.alarm_level))

    def gains(self, layout: Indices, changed: Indices, weight: Floats) -> Floats:
        """(2, changed) roughly how much more weight of leaks is located, and detected, with one change to a layout.

        `changed` are locations that are each added; or the layout itself, whose sensors are each taken out. Either is
        one Gram-Schmidt step on the whitened signatures and drops. A leak is judged only among its rivals: a few
        pipes within the radius, and beyond it, that now fit well.
        """
        leaks, totals, is_removal = self.leaks, np.zeros((2, len(changed))), changed is layout
        drops, sign = np.take(leaks.searched, layout, axis=1), np.float32(-1 if is_removal else 1)
        for moment in range(len(leaks.signature)):
            whitened = self._whitened(moment, layout)
            part_of = (
                _own_parts(whitened)
                if is_removal
                else self._new_parts(moment, layout, changed, whitened)
            )
            part = part_of(leaks.signature[moment], whitened.signature)
            old_length = np.sqrt(np.sum(whitened.signature**2, axis=1, keepdims=True))
            per_length = 1 / np.sqrt(
                np.maximum(old_length**2 + sign * part**2, _TINY * old_length**2 + 1e-30)
            )
            step = FitUpdate(
                old_length * per_length,
                sign * part * per_length,
                sign,
                np.float32(self.alarm_level),
            )
            for block in self._blocks(moment):
                drop = drops[block] @ whitened.matrix
                rivals, fits = choose_rivals(
                    drop @ whitened.direction, leaks.pipe[block], *self._near
                )
                lengths = np.sum(drop**2, axis=1)
                now = softened(
                    fits[:, :NEAR_RIVALS].max(axis=1),
                    fits[:, NEAR_RIVALS:].max(axis=1),
                    lengths,
                    self.alarm_level,
                )
                open_ = np.flatnonzero((now.min(axis=0) < _SETTLED) | is_removal)
                new_drop = part_of(leaks.searched[block[open_]], drop[open_])
                add_gains(
                    step,
                    rivals[open_],
                    fits[open_],
                    new_drop,
                    lengths[open_],
                    weight[block[open_]],
                    totals,
                )
                totals -= (now[:, open_] @ weight[block[open_]])[:, None]
        return totals

    def _new_parts(
        self, moment: int, layout: Indices, candidates: Indices, whitened: _Whitened
    ) -> _Parts:
        """What each candidate reads that the layout's readings do not foretell."""
        noise = self.leaks.noise[moment]
        foretold = (
            (noise[:, layout] @ whitened.matrix).T @ np.take(noise, candidates, axis=1) / len(noise)
        )
        left = self._variance[moment, candidates] - np.sum(foretold**2, axis=0)
        scale = (np.maximum(left, self._sensor_variance) ** -0.5).astype(np.float32)
        return lambda everywhere, seen: (
            (np.take(everywhere, candidates, axis=1) - seen @ foretold) * scale
        )


def _own_parts(whitened: _Whitened) -> _Parts:
    """What each sensor reads that the others' readings do not foretell."""
    directions = whitened.matrix.T / np.sqrt(np.sum(whitened.matrix**2, axis=1))
    return lambda _everywhere, seen: seen @ directions
