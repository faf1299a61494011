"""Branch and bound on the relaxation, for a gap that a few dozen branches can close. HiGHS takes on wider ones."""

import heapq
from collections.abc import Callable
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from evo.reference.lagrangian import bound_at
from evo.reference.relaxation import Relaxation
from evo.reference.standing import Standing
from problems.layouts import as_layout
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.support.arrays import Floats, Indices, Mask
from problems.support.clock import Clock

_MOST_BRANCHES = 60
_ROUNDS = 2


class _Branch(NamedTuple):
    bound: float
    number: int  # breaks ties
    fixed: Indices
    open: Mask  # (locations,) those that it may still take
    thresholds: Floats
    fractions: Floats


def branch_and_bound(
    losses: Losses, limits: Limits, root: Relaxation, standing: Standing, offer: Callable[[Indices], None], clock: Clock
) -> None:
    """Raises the standing's bound. `offer` is given sets of locations that may make good layouts."""
    numbers = count(1)
    start = _Branch(standing.bound, 0, limits.fixed, root.open, root.thresholds, root.fractions)
    branches = [_bounded(losses, _within(limits, start.fixed, start.open), start, standing, clock)]
    for _ in range(_MOST_BRANCHES):
        standing.raise_bound(min(branches[0].bound, standing.loss) if branches else standing.loss)
        if standing.settled or clock.out:
            return
        parent = heapq.heappop(branches)
        for fixed, open_ in _split(parent):
            if len(fixed) <= limits.most:
                within = _within(limits, fixed, open_)
                child = _bounded(losses, within, parent._replace(number=next(numbers)), standing, clock)
                if child.bound <= standing.bar:
                    offer(np.append(fixed, np.flatnonzero(child.fractions > 0.5)))
                    heapq.heappush(branches, child)


def _within(limits: Limits, fixed: Indices, open_: Mask) -> Limits:
    return replace(limits, fixed=fixed, allowed=open_ | np.isin(np.arange(len(open_)), fixed))


def _split(parent: _Branch) -> list[tuple[Indices, Mask]]:
    site = int(np.argmin(np.where(parent.open, abs(parent.fractions - 0.6), np.inf)))
    rest = parent.open & (np.arange(len(parent.open)) != site)
    return [(as_layout([*parent.fixed, site]), rest), (parent.fixed, rest)]


def _bounded(losses: Losses, limits: Limits, parent: _Branch, standing: Standing, clock: Clock) -> _Branch:
    losses = losses.capped(losses.under(limits.fixed))
    relaxation = Relaxation(losses, limits, np.minimum(parent.thresholds, losses.missed), parent.fractions)
    best = parent.bound
    for thresholds in islice(relaxation.rounds(clock), _ROUNDS):
        alive = np.flatnonzero(relaxation.open).astype(np.int32)
        bound = bound_at(losses, thresholds, alive, limits)
        relaxation.open[alive] = bound.value + bound.penalty <= standing.bar
        best = max(best, bound.value)
        if best > standing.bar:
            break
    return _Branch(best, parent.number, limits.fixed, relaxation.open, relaxation.thresholds, relaxation.fractions)
