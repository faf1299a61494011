"""Branch and bound on the relaxation, for a gap that a few dozen branches can close. HiGHS takes on wider ones."""

import heapq
from collections.abc import Callable
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from evo.baselines.ilp.mean.relaxation import AugmentedLagrangian
from evo.baselines.ilp.mean.subgradient import VolumeAlgorithm
from evo.baselines.incumbent import Incumbent
from evo.baselines.lagrangian_bound import bound_at
from problems.chromosome import as_layout, mask_of
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.compute.clock import Clock

_MOST_BRANCHES = 60  # after which HiGHS, with its cuts and presolve, is the better bet
_ROUNDS = 2  # of the relaxation at each node, which starts from its parent's multipliers


class _Branch(NamedTuple):
    bound: float
    number: int  # breaks ties
    fixed: Indices
    open: Mask  # (locations,) those that it may still take
    multipliers: Floats
    fractions: Floats


def branch_and_bound(
    losses: Losses,
    limits: Limits,
    root: AugmentedLagrangian | VolumeAlgorithm,
    incumbent: Incumbent,
    offer: Callable[[Indices], object],
    clock: Clock,
) -> None:
    """Raises the incumbent's bound. `offer` is given sets of locations that may make good layouts."""
    numbers = count(1)
    start = _Branch(incumbent.bound, 0, limits.fixed, root.open, root.multipliers, root.fractions)
    branches = [_bounded(losses, _within(limits, start.fixed, start.open), start, incumbent, clock)]
    for _ in range(_MOST_BRANCHES):
        incumbent.raise_bound(
            min(branches[0].bound, incumbent.loss) if branches else incumbent.loss
        )
        if incumbent.settled or clock.out:
            return
        parent = heapq.heappop(branches)
        for fixed, open_ in _split(parent):
            if len(fixed) <= limits.most:
                within = _within(limits, fixed, open_)
                child = _bounded(
                    losses, within, parent._replace(number=next(numbers)), incumbent, clock
                )
                if child.bound <= incumbent.cutoff:
                    offer(np.append(fixed, np.flatnonzero(child.fractions > 0.5)))
                    heapq.heappush(branches, child)


def _within(limits: Limits, fixed: Indices, open_: Mask) -> Limits:
    return replace(limits, fixed=fixed, allowed=open_ | mask_of(fixed, len(open_)))


def _split(parent: _Branch) -> list[tuple[Indices, Mask]]:
    site = int(np.argmin(np.where(parent.open, abs(parent.fractions - 0.6), np.inf)))
    rest = parent.open & (np.arange(len(parent.open)) != site)
    return [(as_layout([*parent.fixed, site]), rest), (parent.fixed, rest)]


def _bounded(
    losses: Losses, limits: Limits, parent: _Branch, incumbent: Incumbent, clock: Clock
) -> _Branch:
    losses = losses.capped(losses.under(limits.fixed))
    relaxation = AugmentedLagrangian(
        losses, limits, np.minimum(parent.multipliers, losses.missed), parent.fractions
    )
    best = parent.bound
    for multipliers in islice(relaxation.rounds(clock), _ROUNDS):
        alive = np.flatnonzero(relaxation.open).astype(np.int32)
        bound = bound_at(losses, multipliers, alive, limits)
        relaxation.open[alive] = bound.value + bound.reduced_cost <= incumbent.cutoff
        best = max(best, bound.value)
        if best > incumbent.cutoff:
            break
    return _Branch(
        best,
        parent.number,
        limits.fixed,
        relaxation.open,
        relaxation.multipliers,
        relaxation.fractions,
    )
