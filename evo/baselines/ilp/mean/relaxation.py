"""The search for good Lagrange multipliers, by an augmented Lagrangian method with Newton steps.

The best multipliers solve the dual of the linear relaxation of the p-median problem. That
relaxation puts a fraction y[j] of a sensor at each location. In the notation of
`evo.baselines.lagrangian_bound`, the loss of scenario s under a fractional layout is

    max over λ ≤ m[s] of   λ − Σ_j y[j] × max(λ − d[s, j], 0)

This is piecewise linear in y. We smooth it by subtracting the proximal term (λ − c[s])² / (2 t[s]),
which keeps the multiplier near a centre c[s]. The best λ is then a continuous function of y. The
limits on the count and on prices enter as quadratic penalties, with dual variables of their own.

Each round minimises the smoothed problem over y ≥ 0. Few locations hold a fraction, so Newton's
method does that quickly. The centres then move to the new multipliers, and t grows.

Multipliers that are found in this way stay central, which gives large reduced costs. Nothing in
this module needs to be exact for a proof to hold, since any multipliers give a valid bound.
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

# t[s] is the proximal step times m[s]. A whole sensor moves a multiplier by that much.
_FIRST_PROXIMAL_STEP = 1.0
# The step grows by this factor in each round. Newton's method fails if it grows much faster.
_STEP_GROWTH = 3.0
# After this many rounds the proximal term is a thousandth of what it was, and no longer matters.
_MOST_ROUNDS = 7
# This limit is only a safeguard, since a round ends when a Newton step brings no improvement.
_MOST_NEWTON_STEPS = 30
# A Newton step is not taken if it predicts a relative decrease of less than this.
_LEAST_DECREASE = 1e-6
# This share of a sensor's typical gain is added to the diagonal of the Hessian. It keeps the
# Hessian positive definite when two locations are identical.
_DAMPING = 1e-3
# At most this many locations go from no fraction to a positive one in one Newton step.
_MOST_ENTERING = 24
# After this many trials of the line search, the step is too short to matter.
_MOST_BACKTRACKS = 7
# Sensors count as many if they exceed this share of the free locations, clipped to this range.
_MANY_SENSORS_SHARE = 0.05
_MANY_SENSORS = (25, 55)
# If a round closes less than this share of the gap, the rest is taken to be the integrality gap.
_STALLED = 0.05


class _SmoothedPoint(NamedTuple):
    """The smoothed problem, evaluated at one fractional layout.

    Attributes:
        fractions: The fractional layout, with shape (locations,).
        value: The value of the smoothed problem.
        multipliers: The best multiplier of each scenario, with shape (scenarios,).
        is_interior: A (scenarios,) mask of the multipliers that lie strictly between two losses.
            Only those change with the fractions.
        gains: The gain of each location at those multipliers, with shape (locations,).
        cap_duals: The dual variable of the count, followed by that of each budget or quota.
        upper_duals: The dual variable of each limit y[j] ≤ 1, with shape (locations,).
    """

    fractions: Floats
    value: float
    multipliers: Floats
    is_interior: Mask
    gains: Floats
    cap_duals: Floats
    upper_duals: Floats


class AugmentedLagrangian:
    """Improves Lagrange multipliers and a fractional layout together, round by round.

    Each scenario's detections in `losses` must be sorted by increasing loss.

    Attributes:
        is_open: A (locations,) mask of the locations that may take a fraction of a sensor. The
            caller may rule out more of them between rounds.
        multipliers: The latest multipliers, with shape (scenarios,). They are the centres of the
            next round, and never exceed `losses.missed`.
        fractions: The latest fractional layout, with shape (locations,).
    """

    def __init__(
        self, losses: Losses, limits: Limits, multipliers: Floats, fractions: Floats
    ) -> None:
        self._losses = losses
        self._weight_share = losses.weight / losses.total_weight
        self.is_open = limits.is_free.copy()
        self.multipliers = multipliers
        self.fractions = np.where(self.is_open, fractions, 0.0)
        self._proximal_step = _FIRST_PROXIMAL_STEP

        # The limits are `prices @ fractions ≤ capacity`, with a first row for the count. Each row
        # is scaled so that its largest price is 1.
        prices = np.vstack([np.ones(losses.locations), limits.prices[:, :-1]])
        prices = np.where(self.is_open, prices, 0.0)
        capacity = np.append(limits.most - len(limits.fixed), limits.slack(limits.fixed))
        row_scale = np.where(prices.any(axis=1), abs(prices).max(axis=1), 1.0)
        self._prices = prices / row_scale[:, None]
        self._capacity = capacity / row_scale
        self._cap_duals: Floats = np.zeros(len(capacity))
        self._upper_duals: Floats = np.zeros(losses.locations)

        # The typical gain of one sensor sets the scale of the penalties and of the damping.
        occupied = np.flatnonzero(self.fractions)
        total_gain = losses.mean(losses.missed - losses.under(occupied))
        total_gain = total_gain or losses.mean(losses.missed) or 1.0
        self._gain_per_sensor = total_gain / max(len(occupied), 1)

    def rounds(self, clock: Clock) -> Iterator[Floats]:
        """Yield the multipliers after each round, until they have converged or time is up."""
        for _ in range(_MOST_ROUNDS):
            point = self._minimise_smoothed_problem(clock)
            if clock.out:
                return
            self.multipliers = point.multipliers
            self.fractions = point.fractions
            self._cap_duals = point.cap_duals
            self._upper_duals = point.upper_duals
            self._proximal_step *= _STEP_GROWTH
            yield self.multipliers

    @property
    def _penalty(self) -> float:
        """The weight of the quadratic penalties for breaking a limit."""
        return self._proximal_step * self._gain_per_sensor

    @cached_property
    def _needs_upper_limits(self) -> bool:
        """Whether y[j] ≤ 1 must be enforced. Only a negative price rewards a larger fraction."""
        return bool(self._prices.min() < 0)

    def _minimise_smoothed_problem(self, clock: Clock) -> _SmoothedPoint:
        point = self._evaluate(np.where(self.is_open, self.fractions, 0.0))
        for _ in range(_MOST_NEWTON_STEPS):
            if clock.out:
                break
            improved = self._newton_step(point)
            if improved is None:
                break
            point = improved
        return point

    def _evaluate(self, fractions: Floats) -> _SmoothedPoint:
        multipliers, is_interior, gains, value = _smoothed_multipliers(
            self._losses.rows,
            self._losses.missed,
            self._weight_share,
            self.multipliers,
            self._proximal_step,
            fractions,
        )
        overspending = self._prices @ fractions - self._capacity
        cap_duals = np.maximum(self._cap_duals + self._penalty * overspending, 0)
        upper_duals = self._upper_duals
        if self._needs_upper_limits:
            upper_duals = np.maximum(upper_duals + self._penalty * (fractions - 1), 0)
        value += (np.sum(cap_duals**2) + np.sum(upper_duals**2)) / (2 * self._penalty)
        return _SmoothedPoint(
            fractions, value, multipliers, is_interior, gains, cap_duals, upper_duals
        )

    def _newton_step(self, point: _SmoothedPoint) -> _SmoothedPoint | None:
        """Return a point with a lower value, or None if a Newton step does not find one."""
        gradient = point.cap_duals @ self._prices + point.upper_duals - point.gains

        # The step changes the locations that hold a fraction, and the most attractive other ones.
        attractive = np.flatnonzero(self.is_open & (point.fractions == 0) & (gradient < 0))
        entering = attractive[np.argsort(gradient[attractive], kind="stable")[:_MOST_ENTERING]]
        active = np.union1d(np.flatnonzero(point.fractions), entering).astype(np.int32)

        hessian = self._hessian(point, active)
        gradient_at_zero = gradient[active] - hessian @ point.fractions[active]
        target = _minimise_quadratic(hessian, gradient_at_zero)
        if target is None:
            return None
        step = np.zeros(len(gradient))
        step[active] = target - point.fractions[active]
        predicted_decrease = float(-gradient[active] @ step[active])
        if predicted_decrease > _LEAST_DECREASE * abs(point.value) / self._proximal_step:
            return self._line_search(point, step, predicted_decrease)
        return None

    def _line_search(
        self, point: _SmoothedPoint, step: Floats, predicted_decrease: float
    ) -> _SmoothedPoint | None:
        """Shorten a step until it lowers the value. Return None if it becomes too short."""
        length = 1.0
        for _ in range(_MOST_BACKTRACKS):
            trial = self._evaluate(np.maximum(point.fractions + length * step, 0))
            if trial.value < point.value:
                return trial
            # Move to the minimum of the parabola that fits both values and the initial slope.
            predicted = predicted_decrease * length
            shortening = predicted / (2 * (trial.value - point.value + predicted))
            length *= max(shortening, 0.1)
        return None

    def _hessian(self, point: _SmoothedPoint, active: Indices) -> Floats:
        """Return the (active, active) Hessian of the smoothed problem, with some damping."""
        losses = self._losses
        curvature = self._weight_share * losses.missed * self._proximal_step
        curvature = np.where(point.is_interior, curvature, 0.0)
        from_scenarios = _scenario_hessian(
            losses.rows, point.multipliers, curvature, active, losses.locations
        )

        is_nearly_spent = self._prices @ point.fractions > self._capacity - 1e-6
        binding_prices = self._prices[(point.cap_duals > 0) | is_nearly_spent][:, active]
        from_caps = self._penalty * binding_prices.T @ binding_prices

        from_upper_limits = np.where(point.upper_duals[active] > 0, self._penalty, 0.0)
        diagonal = _DAMPING * self._gain_per_sensor + from_upper_limits
        return from_scenarios + from_caps + np.diag(diagonal)


def relaxation_about(
    losses: Losses, limits: Limits, layout: Indices
) -> AugmentedLagrangian | VolumeAlgorithm:
    """Return the method of finding multipliers that suits a layout's size, started at that layout.

    Each multiplier starts halfway between the losses of the scenario's best and second-best
    sensors. If the layout solved the relaxation, the best multiplier would lie between those two.
    """
    multipliers = (losses.under(layout) + losses.under(layout, 2)) / 2
    fractions = as_fractions(layout, losses.locations)
    if has_many_sensors(losses, len(layout), limits):
        return VolumeAlgorithm(losses, limits, multipliers, fractions)
    return AugmentedLagrangian(losses, limits, multipliers, fractions)


def has_many_sensors(losses: Losses, sensors: int, limits: Limits) -> bool:
    """Return whether subgradient steps are quicker than Newton steps for this number of sensors.

    The answer is always no for sensors that may fail, which the subgradient method cannot handle.
    """
    many = np.clip(_MANY_SENSORS_SHARE * len(limits.free), *_MANY_SENSORS)
    return losses.reliability is None and sensors - len(limits.fixed) > many


def has_stalled(bounds: Sequence[float], loss: float) -> bool:
    """Return whether the last round closed little of the gap to the incumbent's `loss`.

    `bounds` has the bound from before the first round, followed by the bound after each round.
    """
    if len(bounds) <= 2:
        return False
    change = abs(bounds[-1] - bounds[-2])
    gap = loss - bounds[-1]
    return change < _STALLED * min(gap, abs(bounds[-1]))


def _minimise_quadratic(hessian: Floats, gradient: Floats) -> Floats | None:
    """Return the x ≥ 0 that minimises `x @ hessian @ x / 2 + gradient @ x`, or None on failure.

    The Cholesky factor of the Hessian turns this into a non-negative least-squares problem.
    """
    if not len(gradient) or not (np.isfinite(hessian).all() and np.isfinite(gradient).all()):
        return None
    try:
        scale = hessian.max()
        factor = cholesky(hessian / scale, check_finite=False)
        right_side = solve_triangular(factor, -gradient / scale, trans="T", check_finite=False)
        return nnls(factor, right_side)[0]
    except (LinAlgError, RuntimeError):
        return None


# The kernels below cast their indices to unsigned types, which spares numba a check for negative
# indices at every array access.


@kernel
def _smoothed_multipliers(
    rows: Sparse,
    missed: Floats,
    weight_share: Floats,
    centres: Floats,
    proximal_step: float,
    fractions: Floats,
) -> tuple[Floats, Mask, Floats, float]:
    """Maximise each scenario's smoothed term over its multiplier, at a fractional layout.

    Return the multipliers, whether each is interior, the gains of the locations, and the value
    without the penalties. An interior multiplier satisfies λ = c + t × (1 − Σ y[j]), where the sum
    is over the locations that lose less than λ.
    """
    multipliers = np.empty(len(missed))
    is_interior = np.empty(len(missed), np.bool_)
    gains = np.zeros(len(fractions))
    value = 0.0
    for row in range(len(missed)):
        begin, end = np.uint64(rows.offsets[row]), np.uint64(rows.offsets[row + 1])
        scaled_step = proximal_step * missed[row]

        # Add locations to the sum in order of loss, until the stationary point is below the next.
        stationary = centres[row] + scaled_step
        last_counted_loss = 0.0
        stop = begin
        while stop < end and rows.value[stop] < stationary:
            fraction = fractions[np.uint32(rows.indices[stop])]
            if fraction > 0:
                stationary = stationary - scaled_step * fraction
                last_counted_loss = rows.value[stop]
            stop += np.uint64(1)
        multiplier = min(max(stationary, last_counted_loss), missed[row])
        multipliers[row] = multiplier
        is_interior[row] = last_counted_loss < stationary < missed[row]

        if scaled_step:
            proximal_term = (multiplier - centres[row]) ** 2 / (2 * scaled_step)
            value += weight_share[row] * (multiplier - proximal_term)
        if multiplier > 0:
            for entry in range(begin, stop):
                gain = max(multiplier - rows.value[entry], 0.0)
                gains[np.uint32(rows.indices[entry])] += weight_share[row] * gain
    return multipliers, is_interior, gains, value - np.sum(gains * fractions)


@kernel
def _scenario_hessian(
    rows: Sparse, multipliers: Floats, curvature: Floats, active: Indices, locations: int
) -> Floats:
    """Return the (active, active) rates at which one location's fraction lowers another's gain.

    Each scenario adds its `curvature` for every pair of locations that lose less than its
    multiplier.
    """
    position_in_active = np.full(locations, -1, np.int32)
    for position in range(len(active)):
        position_in_active[active[position]] = position
    below_multiplier = np.empty(len(active) + 1, np.int32)
    # Each pair is added once, and the diagonal at half its value. The transpose supplies the rest.
    half = np.zeros((len(active), len(active)))
    for row in range(len(curvature)):
        if curvature[row] > 0:
            count = 0
            entry = np.uint64(rows.offsets[row])
            while entry < rows.offsets[row + 1] and rows.value[entry] < multipliers[row]:
                # An inactive location is overwritten by the next one. Adding the comparison avoids
                # a branch that the processor could not predict.
                below_multiplier[count] = position_in_active[np.uint32(rows.indices[entry])]
                count += below_multiplier[count] >= 0
                entry += np.uint64(1)
            for first in range(count):
                hessian_row = half[below_multiplier[first]]
                hessian_row[below_multiplier[first]] += curvature[row] / 2
                for second in range(first):
                    hessian_row[np.uint32(below_multiplier[second])] += curvature[row]
    return half + half.T
