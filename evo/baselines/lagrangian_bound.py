"""Lagrangian lower bounds on a mean loss, and the reduced costs that go with them.

The rule that each scenario is credited to exactly one sensor is relaxed, with a Lagrange multiplier for each scenario.
Whatever the multipliers, a layout's total loss is at least their weighted sum less what each of its locations
would, alone, take off them. With the multipliers at a layout's own losses this is the submodular bound; the
best multipliers give the bound of the linear relaxation.
"""

from typing import NamedTuple

import numpy as np

from operators.greedy.lazy import gains_beside, gains_of
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices

_NOISE = (
    1e-12  # of the sums that a bound is the difference of, since rounding must never prove anything
)


class Bound(NamedTuple):
    """Arrays go with the candidates that were priced. All is in units of mean loss."""

    value: float
    taken: Floats  # how much of each the relaxation takes
    reduced_cost: Floats  # by how much the bound rises for layouts that hold it


class BoundingPlane(NamedTuple):
    """No layout's mean loss is below `start` less the gains of its locations."""

    start: float
    gains: Floats


def bound_at(losses: Losses, multipliers: Floats, candidates: Indices, limits: Limits) -> Bound:
    """For layouts of the fixed locations and some candidates. No multiplier may exceed the fixed ones' loss."""
    gains = gains_of(losses, multipliers, candidates) / losses.total_weight
    return bound_from(losses.mean(multipliers), gains, candidates, limits)


def bound_from(start: float, gains: Floats, candidates: Indices, limits: Limits) -> Bound:
    """The same from the multipliers' mean, and what each candidate would take off it."""
    gain = _most_of(gains, candidates, limits)
    return gain._replace(value=start - gain.value - _NOISE * (start + abs(gain.value)))


def most_gain(losses: Losses, layout: Indices, candidates: Indices, limits: Limits) -> Bound:
    """The most that candidates within the limits could take off a layout's mean loss."""
    return _most_of(
        gains_beside(losses, layout, candidates) / losses.total_weight, candidates, limits
    )


def _most_of(gains: Floats, candidates: Indices, limits: Limits) -> Bound:
    room, slacks = limits.most - len(limits.fixed), limits.slack(limits.fixed)
    choices = [
        _within_cap(gains, room, cap.prices[candidates], slack)
        for cap, slack in zip(limits.caps, slacks, strict=True)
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
