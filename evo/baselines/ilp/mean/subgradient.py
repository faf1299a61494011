"""The search for good Lagrange multipliers when there are many sensors, by the volume algorithm.

The volume algorithm (Barahona and Anbil, 2000) is a subgradient method that also averages the
solutions of the Lagrangian problem into a fractional layout. A Newton step (see `relaxation`) costs
the cube of the number of sensors, whereas a subgradient step costs one pass over the locations that
are still open.
"""

from collections.abc import Iterator

import numpy as np

from evo.baselines.lagrangian_bound import bound_from
from operators.greedy.lazy import gains_by_row, gains_of
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock
from problems.support.compute.compiled import kernel
from problems.support.compute.sparse import Sparse

_STEPS_PER_ROUND = 40
_MOST_ROUNDS = 10
# The length of a step is a factor times Polyak's step. The search ends below the smallest factor.
_FIRST_FACTOR = 0.5
_LARGEST_FACTOR = 2.0
_SMALLEST_FACTOR = 2e-3
# The factor grows after a successful step whose subgradient still points the same way.
_GROWTH = 1.2
# The factor shrinks each time that this many steps in a row have failed to raise the bound.
_SHRINKAGE = 0.6
_PATIENCE = 5
# These are the weights of the past in the running averages: at a factor of 0, and at factors from
# `_FIRST_FACTOR` upwards. The weight is interpolated between them.
_MEMORY = (0.9, 0.5)


class VolumeAlgorithm:
    """Improves Lagrange multipliers by subgradient steps. It is used like `AugmentedLagrangian`.

    Each scenario's detections in `losses` must be sorted by increasing loss. The initial
    `fractions` must be a whole layout, whose loss is the target value in Polyak's step.

    Attributes:
        is_open: A (locations,) mask of the locations that may take a fraction of a sensor. The
            caller may rule out more of them between rounds.
        multipliers: The best multipliers so far, with shape (scenarios,).
        fractions: The running average of the Lagrangian solutions, with shape (locations,).
    """

    def __init__(
        self, losses: Losses, limits: Limits, multipliers: Floats, fractions: Floats
    ) -> None:
        self._losses = losses
        self._limits = limits
        self.is_open = limits.is_free.copy()
        self.multipliers = multipliers
        self.fractions = np.where(self.is_open, fractions, 0.0)
        self._target = losses.mean(losses.under(np.flatnonzero(fractions)))
        self._step_factor = _FIRST_FACTOR
        self._failures = 0
        self._bound, self._direction, _ = self._evaluate(multipliers)

    def rounds(self, clock: Clock) -> Iterator[Floats]:
        """Yield the multipliers after each round, until they have converged or time is up."""
        for _ in range(_MOST_ROUNDS):
            for _ in range(_STEPS_PER_ROUND):
                if clock.out:
                    return
                self._step()
            yield self.multipliers
            if self._step_factor < _SMALLEST_FACTOR:
                return

    def _evaluate(self, multipliers: Floats) -> tuple[float, Floats, Floats]:
        """Return the Lagrangian bound, its subgradient, and the fractions that attain it."""
        losses = self._losses
        candidates = np.flatnonzero(self.is_open).astype(np.int32)
        if 2 * len(candidates) > losses.locations:
            # One pass over the whole table is quicker than visiting most of its columns.
            gains = gains_by_row(losses, multipliers)[candidates]
        else:
            gains = gains_of(losses, multipliers, candidates)
        gains /= losses.total_weight
        bound = bound_from(losses.mean(multipliers), gains, candidates, self._limits)
        taken = np.zeros(len(self.is_open))
        taken[candidates] = bound.taken
        subgradient = _subgradient(losses.columns, multipliers, candidates, bound.taken)
        return bound.value, subgradient, taken

    def _step(self) -> None:
        """Try one step along the averaged direction, and keep it if it raises the bound."""
        losses = self._losses
        is_blocked = (self.multipliers >= losses.missed) & (self._direction > 0)
        direction = np.where(is_blocked, 0.0, self._direction)
        gap = max(self._target - self._bound, 0)
        squared_norm = losses.mean(direction**2) or np.inf
        length = self._step_factor * gap / squared_norm
        trial = np.clip(self.multipliers + length * direction, 0, losses.missed)
        bound, subgradient, taken = self._evaluate(trial)

        memory = float(np.interp(self._step_factor, (0, _FIRST_FACTOR), _MEMORY))
        self._direction = memory * self._direction + (1 - memory) * subgradient
        self.fractions = memory * self.fractions + (1 - memory) * taken

        if bound > self._bound:
            self.multipliers = trial
            self._bound = bound
            self._failures = 0
            if losses.mean(subgradient * direction) > 0:
                self._step_factor = min(self._step_factor * _GROWTH, _LARGEST_FACTOR)
        else:
            self._failures += 1
            if self._failures % _PATIENCE == 0:
                self._step_factor *= _SHRINKAGE


@kernel
def _subgradient(columns: Sparse, multipliers: Floats, locations: Indices, taken: Floats) -> Floats:
    """Return each scenario's violation of the relaxed constraint, with shape (scenarios,).

    This is 1 less the number of sensors to which the scenario is assigned. It is assigned to each
    of the `locations` that loses less than its multiplier, by the fraction that is `taken`.
    """
    violation = np.ones(len(multipliers))
    for position in range(len(locations)):
        if taken[position] > 0:
            # Unsigned indices spare numba a check for negative ones, and multiplying by the
            # comparison avoids a branch that the processor could not predict.
            begin = np.uint64(columns.offsets[locations[position]])
            end = np.uint64(columns.offsets[locations[position] + 1])
            for entry in range(begin, end):
                scenario = np.uint32(columns.indices[entry])
                is_assigned = columns.value[entry] < multipliers[scenario]
                violation[scenario] -= taken[position] * is_assigned
    return violation
