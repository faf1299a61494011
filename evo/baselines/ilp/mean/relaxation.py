"""The linear relaxation of a mean problem, by an augmented Lagrangian method with Newton steps.

A proximal term ties each scenario's Lagrange multiplier to a centre, as a spring would, so the multiplier is a smooth
function of the fractional layout. Few locations hold a fraction, so Newton's method soon finds the best layout for that
smoothed problem. Then the centres move to the multipliers, and the term is weakened. Multipliers that are found in this
way stay central, which gives large reduced costs. They need not be optimal to give a true bound.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.optimize import nnls

from evo.baselines.ilp.mean.subgradient import VolumeAlgorithm
from problems.chromosome import as_fractions
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.compute.clock import Clock
from problems.support.compute.compiled import kernel
from problems.support.compute.sparse import Sparse

_FIRST_COMPLIANCE = 1.0  # at first, a whole sensor moves a multiplier by this many times the scenario's greatest loss
_WEAKENING = (
    3.0  # of the proximal term in each round. Much faster, and Newton's method loses its way
)
_MOST_ROUNDS = 7  # by when that term is a thousandth of what it was, and no longer matters
_NEWTON_STEPS = 30  # in a round; a guard, since a round ends when a step brings nothing
_SOLVED = 1e-6  # of the smoothed value: a step that promises less is not taken
_DAMPING = (
    1e-3  # of a sensor's worth. It keeps the Hessian positive definite where locations are twins
)
_ENTERING = 24  # locations that may gain a fraction in one step
_BACKTRACKS = 7  # of the line search, after which the step is too short to matter
_MANY_OF_THE_LOCATIONS, _MANY_SENSORS = 0.05, (25, 55)  # that share, but within that range
_STALLED = 0.05  # of the gap. If a round closes less, the rest is the relaxation's own gap


class _Point(NamedTuple):
    fractions: Floats  # (locations,)
    value: float  # of the smoothed problem
    multipliers: Floats  # (scenarios,)
    is_slack: Mask  # (scenarios,) whether the multiplier lies between two losses, and so moves with the fractions
    gains: Floats  # (locations,)
    cap_duals: Floats  # (limits,) the dual variable of the count, and of each budget or quota
    upper_duals: Floats  # (locations,) the same for holding at most one sensor


class AugmentedLagrangian:
    def __init__(
        self, losses: Losses, limits: Limits, multipliers: Floats, fractions: Floats
    ) -> None:
        """`losses` has rows best first. No multiplier will exceed its `missed`."""
        self._losses, self._share = losses, losses.weight / losses.total_weight
        self.open = limits.is_free.copy()  # the locations that may take a fraction
        prices = np.vstack([np.ones(losses.locations), limits.prices[:, :-1]]) * self.open
        size = np.where(prices.any(axis=1), abs(prices).max(axis=1), 1.0)
        self._prices = prices / size[:, None]
        self._room = np.append(limits.most - len(limits.fixed), limits.slack(limits.fixed)) / size
        self.multipliers, self.fractions = multipliers, fractions * self.open
        self._compliance = _FIRST_COMPLIANCE
        self._cap_duals: Floats = np.zeros(len(size))
        self._upper_duals: Floats = np.zeros(losses.locations)
        held = np.flatnonzero(self.fractions)
        saved = losses.mean(losses.missed - losses.under(held)) or losses.mean(losses.missed) or 1.0
        self._worth = saved / max(len(held), 1)  # of a sensor, roughly

    def rounds(self, clock: Clock) -> Iterator[Floats]:
        """Ever better multipliers. Between rounds, the caller may close locations."""
        for _ in range(_MOST_ROUNDS):
            point = self._at(self.fractions * self.open)
            for _ in range(_NEWTON_STEPS):
                if clock.out or (better := self._newton_step(point)) is None:
                    break
                point = better
            if clock.out:
                return
            self.multipliers, self.fractions = point.multipliers, point.fractions
            self._cap_duals = point.cap_duals
            self._upper_duals = point.upper_duals
            self._compliance = self._compliance * _WEAKENING
            yield self.multipliers

    @property
    def _stiffness(self) -> float:
        return self._compliance * self._worth

    def _at(self, fractions: Floats) -> _Point:
        losses = self._losses
        multipliers, is_slack, gains, value = _smoothed_multipliers(
            losses.rows, losses.missed, self._share, self.multipliers, self._compliance, fractions
        )
        cap_duals = np.maximum(
            self._cap_duals + self._stiffness * (self._prices @ fractions - self._room), 0
        )
        upper_duals = (
            np.maximum(self._upper_duals + self._stiffness * (fractions - 1), 0)
            if self._may_pile_up
            else self._upper_duals
        )
        value += (np.sum(cap_duals**2) + np.sum(upper_duals**2)) / (2 * self._stiffness)
        return _Point(fractions, value, multipliers, is_slack, gains, cap_duals, upper_duals)

    @cached_property
    def _may_pile_up(self) -> bool:
        """Only a negative price makes a second sensor at one location of any use."""
        return bool(self._prices.min() < 0)

    def _newton_step(self, point: _Point) -> _Point | None:
        """None if it brings nothing."""
        slope = point.cap_duals @ self._prices + point.upper_duals - point.gains
        outside = np.flatnonzero(self.open & (point.fractions == 0) & (slope < 0))
        entering = outside[np.argsort(slope[outside], kind="stable")[:_ENTERING]]
        moving = np.union1d(np.flatnonzero(point.fractions), entering).astype(np.int32)
        curvature = self._curvature(point, moving)
        target = _least_quadratic(curvature, slope[moving] - curvature @ point.fractions[moving])
        if target is None:
            return None
        step = np.zeros(len(slope))
        step[moving] = target - point.fractions[moving]
        promise, stride = -slope[moving] @ step[moving], 1.0
        for _ in range(
            _BACKTRACKS if promise > _SOLVED * abs(point.value) / self._compliance else 0
        ):
            trial = self._at(np.maximum(point.fractions + stride * step, 0))
            if trial.value < point.value:
                return trial
            lowest_of_parabola = (
                promise * stride / (2 * (trial.value - point.value + promise * stride))
            )
            stride *= max(lowest_of_parabola, 0.1)
        return None

    def _curvature(self, point: _Point, moving: Indices) -> Floats:
        losses = self._losses
        springs = self._share * losses.missed * self._compliance * point.is_slack
        is_binding = (point.cap_duals > 0) | (self._prices @ point.fractions > self._room - 1e-6)
        binding = self._prices[is_binding][:, moving]
        own = _DAMPING * self._worth + self._stiffness * (point.upper_duals[moving] > 0)
        shared = _scenario_hessian(
            losses.rows, point.multipliers, springs, moving, losses.locations
        )
        return shared + self._stiffness * binding.T @ binding + np.diag(own)


def relaxation_about(
    losses: Losses, limits: Limits, layout: Indices
) -> AugmentedLagrangian | VolumeAlgorithm:
    """Each multiplier starts between the scenario's two best sensors, where it would be were the layout optimal."""
    middle = (losses.under(layout) + losses.under(layout, 2)) / 2
    method = (
        VolumeAlgorithm if has_many_sensors(losses, len(layout), limits) else AugmentedLagrangian
    )
    return method(losses, limits, middle, as_fractions(layout, losses.locations))


def has_many_sensors(losses: Losses, sensors: int, limits: Limits) -> bool:
    """Whether subgradient steps are quicker than Newton's, for a layout of that size. It needs perfect sensors."""
    many = np.clip(_MANY_OF_THE_LOCATIONS * len(limits.free), *_MANY_SENSORS)
    return losses.reliability is None and sensors - len(limits.fixed) > many


def has_stalled(bounds: Sequence[float], loss: float) -> bool:
    """Whether the last round closed little of the gap. The first bound is from before any round."""
    return len(bounds) > 2 and abs(bounds[-1] - bounds[-2]) < _STALLED * min(
        loss - bounds[-1], abs(bounds[-1])
    )


def _least_quadratic(curvature: Floats, slope: Floats) -> Floats | None:
    """The least of `x · curvature · x / 2 + slope · x` with no x negative."""
    if not len(slope) or not (np.isfinite(curvature).all() and np.isfinite(slope).all()):
        return None
    try:
        scale = curvature.max()
        root = cholesky(curvature / scale, check_finite=False)
        return nnls(root, solve_triangular(root, -slope / scale, trans="T", check_finite=False))[0]
    except (LinAlgError, RuntimeError):
        return None


@kernel
def _smoothed_multipliers(
    rows: Sparse,
    missed: Floats,
    share: Floats,
    centres: Floats,
    compliance: float,
    fractions: Floats,
) -> tuple[Floats, Mask, Floats, float]:
    multipliers, is_slack, gains = (
        np.empty(len(missed)),
        np.empty(len(missed), np.bool_),
        np.zeros(len(fractions)),
    )
    value = 0.0
    for row in range(len(missed)):
        begin, at, end = (
            np.uint64(rows.offsets[row]),
            np.uint64(rows.offsets[row]),
            np.uint64(rows.offsets[row + 1]),
        )
        stretch = compliance * missed[row]
        pulled, passed = (
            centres[row] + stretch,
            0.0,
        )  # where the spring would put it, and the last loss with a fraction
        while at < end and rows.value[at] < pulled:
            fraction = fractions[np.uint32(rows.indices[at])]
            if fraction > 0:
                pulled, passed = pulled - stretch * fraction, rows.value[at]
            at += np.uint64(1)
        multiplier = min(max(pulled, passed), missed[row])
        multipliers[row], is_slack[row] = multiplier, passed < pulled < missed[row]
        value += (
            share[row] * (multiplier - (multiplier - centres[row]) ** 2 / (2 * stretch))
            if stretch
            else 0.0
        )
        for entry in range(begin, at if multiplier > 0 else begin):
            gains[np.uint32(rows.indices[entry])] += share[row] * max(
                multiplier - rows.value[entry], 0.0
            )
    return multipliers, is_slack, gains, value - np.sum(gains * fractions)


@kernel
def _scenario_hessian(
    rows: Sparse, multipliers: Floats, springs: Floats, moving: Indices, locations: int
) -> Floats:
    """(moving, moving) how a fraction at one location lowers the gain of another."""
    place, below = np.full(locations, -1, np.int32), np.empty(len(moving) + 1, np.int32)
    for turn in range(len(moving)):
        place[moving[turn]] = turn
    half = np.zeros((len(moving), len(moving)))
    for row in range(len(springs)):
        if springs[row] > 0:
            count, at = 0, np.uint64(rows.offsets[row])
            while at < rows.offsets[row + 1] and rows.value[at] < multipliers[row]:
                below[count] = place[np.uint32(rows.indices[at])]
                count += below[count] >= 0
                at += np.uint64(1)
            for first in range(count):
                line = half[below[first]]
                line[below[first]] += springs[row] / 2
                for second in range(first):
                    line[np.uint32(below[second])] += springs[row]
    return half + half.T
