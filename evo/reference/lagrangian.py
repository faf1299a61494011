"""Lower bounds on a mean loss, from a threshold for each scenario.

Whatever the thresholds, a layout's total loss is at least their weighted sum less what each of its locations
would, alone, take off them. With the thresholds at a layout's own losses this is the submodular bound; the
best thresholds give the bound of the linear relaxation.
"""

from typing import NamedTuple

import numpy as np

from operators.lazy_greedy import gains_of
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.support.arrays import Floats, Indices
from problems.support.compiled import leaf
from problems.support.sparse import Sparse

_NOISE = 1e-12  # of the sums that a bound is the difference of, since rounding must never prove anything


class Bound(NamedTuple):
    """Arrays go with the candidates that were priced. All is in units of mean loss."""

    value: float
    taken: Floats  # how much of each the relaxation takes
    penalty: Floats  # by how much the bound rises for layouts that hold it


def bound_at(losses: Losses, thresholds: Floats, candidates: Indices, limits: Limits) -> Bound:
    """For layouts of the fixed locations and some candidates. No threshold may exceed the fixed ones' loss."""
    gain, start = most_gain(losses, thresholds, candidates, limits), losses.mean(thresholds)
    return gain._replace(value=start - gain.value - _NOISE * (start + abs(gain.value)))


def most_gain(losses: Losses, thresholds: Floats, candidates: Indices, limits: Limits) -> Bound:
    """The most that candidates within the limits could take off the thresholds' mean."""
    gains = gains_of(losses, thresholds, candidates) / losses.total_weight
    room, slacks = limits.most - len(limits.fixed), limits.slack(limits.fixed)
    choices = [
        _within_cap(gains, room, cap.prices[candidates], slack) for cap, slack in zip(limits.caps, slacks, strict=True)
    ]
    return min(choices, key=lambda choice: choice.value) if choices else _largest(gains, room)


def _largest(gains: Floats, room: int) -> Bound:
    """The most that `room` of the gains add up to."""
    room = min(room, len(gains))
    top = np.argpartition(-gains, room - 1)[:room] if room else np.zeros(0, int)
    taken = np.zeros(len(gains))
    taken[top] = gains[top] > 0
    marginal = max(float(gains[top].min(initial=np.inf)), 0.0)
    return Bound(float(np.sum(gains * taken)), taken, np.maximum(marginal - gains, 0))


def _within_cap(gains: Floats, room: int, prices: Floats, slack: float) -> Bound:
    """The same under one cap, whose rate of exchange is found by intersecting the best choices on either side."""

    def at(rate: float) -> tuple[Bound, float, float]:
        choice = _largest(gains - rate * prices, room)
        noise = _NOISE * rate * (abs(slack) + float(abs(prices) @ choice.taken))
        return (
            choice._replace(value=choice.value + rate * slack + noise),
            float(gains @ choice.taken),
            float(prices @ choice.taken),
        )

    choice, rich_gain, rich_spend = rich = at(0.0)
    if rich_spend <= slack or not gains.any():
        return choice
    frugal = at(2 * room * gains.max() / abs(prices[prices != 0]).min(initial=np.inf))
    if frugal[2] > slack:
        return choice
    for _ in range(30):
        (_, frugal_gain, frugal_spend), (_, rich_gain, rich_spend) = frugal, rich
        rate = max((rich_gain - frugal_gain) / (rich_spend - frugal_spend), 0.0)
        choice, gain, spend = middle = at(rate)
        if gain - rate * spend <= rich_gain - rate * rich_spend + _NOISE * rich_gain:
            break
        rich, frugal = (middle, frugal) if spend > slack else (rich, middle)
    mix = (slack - frugal[2]) / (rich[2] - frugal[2])
    return choice._replace(taken=mix * rich[0].taken + (1 - mix) * frugal[0].taken)


class Ascent:
    """Raises the bound by the volume algorithm, a subgradient method that also averages a fractional layout."""

    def __init__(self, losses: Losses, thresholds: Floats) -> None:
        self._losses = losses
        self.thresholds = thresholds
        self.fractions = np.zeros(losses.locations)
        self._value, self._stride, self._failures = -np.inf, 0.5, 0
        self._heading = np.zeros(len(thresholds))

    @property
    def stalled(self) -> bool:
        return self._stride < 2e-3

    def step(self, target: float, candidates: Indices, limits: Limits) -> Bound:
        """The bound at a new point, which is kept if it is the best yet. `target` is a little above the optimum."""
        losses, first = self._losses, not self._heading.any()
        heading = np.where((self.thresholds >= losses.missed) & (self._heading > 0), 0.0, self._heading)
        length = 0.0 if first else self._stride * max(target - self._value, 0) / (losses.mean(heading**2) or np.inf)
        trial = np.clip(self.thresholds + length * heading, 0, losses.missed)
        bound = bound_at(losses, trial, candidates, limits)
        slope, held = np.ones(len(trial)), np.flatnonzero(bound.taken)
        _subtract_witnesses(losses.columns, trial, candidates[held], bound.taken[held], slope)
        memory = 0.0 if first else 0.9 - 0.4 * min(self._stride / 0.5, 1)  # short strides need a steadier heading
        self._heading = memory * self._heading + (1 - memory) * slope
        self.fractions *= memory
        self.fractions[candidates] += (1 - memory) * bound.taken
        if bound.value > self._value:
            self.thresholds, self._value, self._failures = trial, bound.value, 0
            self._stride = min(self._stride * (1.2 if losses.mean(slope * heading) > 0 else 1), 2.0)
        else:
            self._failures += 1
            self._stride *= 0.6 if self._failures % 5 == 0 else 1
        return bound


@leaf
def _subtract_witnesses(columns: Sparse, thresholds: Floats, locations: Indices, taken: Floats, slope: Floats) -> None:
    for which in range(len(locations)):
        for at in range(columns.offsets[locations[which]], columns.offsets[locations[which] + 1]):
            slope[columns.indices[at]] -= taken[which] * (columns.value[at] < thresholds[columns.indices[at]])
