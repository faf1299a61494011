"""The linear relaxation of a mean problem with many sensors, by the volume algorithm (Barahona and Anbil, 2000).

It is a subgradient method that also averages a fractional layout. A Newton step costs the cube of the number of
sensors, while a subgradient step costs one pass over the locations that are still open.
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

_STEPS, _MOST_ROUNDS = 40, 10  # in a round; and of those
_FIRST_STRIDE, _LONGEST_STRIDE, _SHORTEST_STRIDE = 0.5, 2.0, 2e-3  # times Polyak's step
_LONGER, _SHORTER, _PATIENCE = (
    1.2,
    0.6,
    5,
)  # after a step that points on the same way; and after that many failures
_MEMORY = (
    0.9,
    0.5,
)  # the weight of the past in the direction, at the shortest stride and from the first one up


class VolumeAlgorithm:
    def __init__(
        self, losses: Losses, limits: Limits, multipliers: Floats, fractions: Floats
    ) -> None:
        """`losses` has rows best first. `fractions` is a layout, whose loss the steps aim at."""
        self._losses, self._limits = losses, limits
        self.open = limits.is_free.copy()  # the locations that may take a fraction
        self.multipliers, self.fractions = multipliers, fractions * self.open
        self._target = losses.mean(losses.under(np.flatnonzero(fractions)))
        self._stride, self._failures = _FIRST_STRIDE, 0
        self._value, self._direction, _ = self._at(multipliers)

    def rounds(self, clock: Clock) -> Iterator[Floats]:
        """Ever better multipliers. Between rounds, the caller may close locations."""
        for _ in range(_MOST_ROUNDS):
            for _ in range(_STEPS):
                if clock.out:
                    return
                self._step()
            yield self.multipliers
            if self._stride < _SHORTEST_STRIDE:
                return

    def _at(self, multipliers: Floats) -> tuple[float, Floats, Floats]:
        """The bound, its subgradient, and how much of each location gives it."""
        losses, candidates = self._losses, np.flatnonzero(self.open).astype(np.int32)
        are_most_open = 2 * len(candidates) > losses.locations
        gains = (
            gains_by_row(losses, multipliers)[candidates]
            if are_most_open
            else gains_of(losses, multipliers, candidates)
        )
        gains /= losses.total_weight
        bound, taken = (
            bound_from(losses.mean(multipliers), gains, candidates, self._limits),
            np.zeros(len(self.open)),
        )
        taken[candidates] = bound.taken
        return bound.value, _uncredited(losses.columns, multipliers, candidates, bound.taken), taken

    def _step(self) -> None:
        losses = self._losses
        direction = np.where(
            (self.multipliers >= losses.missed) & (self._direction > 0), 0.0, self._direction
        )
        length = (
            self._stride
            * max(self._target - self._value, 0)
            / (losses.mean(direction**2) or np.inf)
        )
        trial = np.clip(self.multipliers + length * direction, 0, losses.missed)
        value, subgradient, taken = self._at(trial)
        memory = float(np.interp(self._stride, (0, _FIRST_STRIDE), _MEMORY))
        self._direction = memory * self._direction + (1 - memory) * subgradient
        self.fractions = memory * self.fractions + (1 - memory) * taken
        if value > self._value:
            self.multipliers, self._value, self._failures = trial, value, 0
            if losses.mean(subgradient * direction) > 0:
                self._stride = min(self._stride * _LONGER, _LONGEST_STRIDE)
        else:
            self._failures += 1
            if self._failures % _PATIENCE == 0:
                self._stride *= _SHORTER


@kernel
def _uncredited(columns: Sparse, multipliers: Floats, locations: Indices, taken: Floats) -> Floats:
    """(scenarios,) 1 less the sensors that each is credited to, given how much of each location is `taken`."""
    left = np.ones(len(multipliers))
    for which in range(len(locations)):
        if taken[which] > 0:
            location = locations[which]
            for at in range(
                np.uint64(columns.offsets[location]), np.uint64(columns.offsets[location + 1])
            ):
                scenario = np.uint32(columns.indices[at])
                left[scenario] -= taken[which] * (columns.value[at] < multipliers[scenario])
    return left
