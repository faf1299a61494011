"""The pricing step of column generation: from a bound on a working set of locations to reduced costs for all of them.

Perfect sensors are bounded by multipliers, and imperfect ones by tangents. Either gives a plane under the mean loss.
Each kind of pricing has the `unreduced` losses, on which layouts are scored, and the `losses` from which working sets
are drawn. `about` gives a rough plane from which to choose the first set, and `relax` one from the set's relaxation.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evo.baselines.ilp.imperfect.cutting_planes import TangentMix, rounds
from evo.baselines.ilp.mean.relaxation import has_stalled, relaxation_about
from evo.baselines.ilp.reductions import granularity, reduced, undominated
from evo.baselines.lagrangian_bound import Bound, BoundingPlane, bound_at
from operators.greedy.lazy import gains_of
from operators.local_search.swap_search import SwapSearch
from problems.chromosome import mask_of
from problems.limits import Limits
from problems.objectives.condensing import condense
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.compute.clock import Clock

_NEARLY_RELAXED = (
    0.1  # of the gap; a relaxation that has less than this to gain is not taken further
)

_WORTH_A_WORKING_SET = (
    500_000  # detections. On fewer, a pass over all costs no more than making the set
)


def is_worth_a_working_set(losses: Losses) -> bool:
    """It pays sooner here than in the evolutionary search, since a relaxation makes dozens of passes."""
    return len(losses.value) > _WORTH_A_WORKING_SET


class WorkingSet:
    """Some locations of a table, numbered from 0."""

    def __init__(self, whole: Losses, kept: Mask) -> None:
        self.condensed = condense(whole, kept, only_gains=True)
        self.losses, self.sites = self.condensed.of(whole), self.condensed.sites

    @cached_property
    def search(self) -> SwapSearch:
        return SwapSearch([self.losses])

    def has_a_layout_within(self, limits: Limits) -> bool:
        """It has the fixed locations. With no budget or quota, any others will do."""
        has_enough = not limits.caps and limits.allowed[self.sites].sum() >= limits.most
        return bool(has_enough or np.isin(limits.example, self.sites).all())

    def inward(self, layout: Indices) -> Indices:
        return self.condensed.local(np.intersect1d(layout, self.sites))


class StoppingRule(NamedTuple):
    """How far a relaxation on the working set is taken."""

    layout: Indices  # the best in the set
    loss: float  # the least that is known
    bound: float  # that would settle the question
    rules_out_enough: Callable[[Bound], bool]


class Relaxed(NamedTuple):
    plane: BoundingPlane  # for the whole table's free locations, with the fixed ones in place
    bound: float  # that it gives on the working set
    fractions: Floats  # (sites,)


class MultiplierPricing:
    """The fixed sensors' work is taken off the losses."""

    def __init__(self, losses: Losses, limits: Limits) -> None:
        self._free, is_sizeable = limits.free, is_worth_a_working_set(losses)
        self.unreduced = self.losses = (
            losses.capped(losses.under(limits.fixed)) if len(limits.fixed) else losses
        )
        if (
            self.losses.is_binary and not limits.caps and is_sizeable
        ):  # few locations survive dominance
            self.losses = reduced(self.losses, undominated(self.losses, limits.is_free))
        self.step = 0.0 if is_sizeable else granularity(self.losses, losses.weight)

    def about(self, layout: Indices) -> BoundingPlane:
        return self._plane((self.losses.under(layout) + self.losses.under(layout, 2)) / 2)

    def relax(
        self, working: WorkingSet, limits: Limits, rule: StoppingRule, clock: Clock
    ) -> Relaxed:
        relaxation = relaxation_about(working.losses, limits, rule.layout)
        bounds, best = [-math.inf], relaxation.multipliers
        for multipliers in relaxation.rounds(clock):
            bound = bound_at(working.losses, multipliers, limits.free, limits)
            bounds.append(bound.value)
            best = multipliers if bounds[-1] == max(bounds) else best
            if (
                rule.rules_out_enough(bound)
                or bound.value > rule.bound
                or has_stalled(bounds, rule.loss)
            ):
                break
        lifted = working.condensed.lifted(best, working.losses, self.losses)
        return Relaxed(self._plane(lifted), max(bounds), relaxation.fractions)

    def _plane(self, multipliers: Floats) -> BoundingPlane:
        gains = gains_of(self.losses, multipliers, self._free)
        return BoundingPlane(self.losses.mean(multipliers), gains / self.losses.total_weight)


class TangentPricing:
    """Nothing is taken off for a fixed sensor, and no location is dominated, since any sensor may need a stand-in."""

    step = 0.0

    def __init__(self, losses: Losses, limits: Limits) -> None:
        self._limits, self.unreduced, self.losses = limits, losses, reduced(losses, limits.allowed)

    def about(self, layout: Indices) -> BoundingPlane:
        """Halfway between the layout and no sensors, so that locations beside its own count too."""
        points = np.outer([1.0, 0.0], mask_of(layout, self.losses.locations))
        return self._plane(
            TangentMix(
                np.zeros(len(self.losses.missed), np.int32), points, np.array([[0.8], [0.2]])
            )
        )

    def relax(
        self, working: WorkingSet, limits: Limits, rule: StoppingRule, clock: Clock
    ) -> Relaxed:
        last = None
        for last in rounds(working.losses, limits, rule.layout, clock):
            if last.bound > rule.bound or last.upper_bound - last.bound <= _NEARLY_RELAXED * (
                rule.loss - last.bound
            ):
                break
        if last is None:
            return Relaxed(
                self.about(working.sites[rule.layout]), -math.inf, np.zeros(len(working.sites))
            )
        mix = last.mix.lifted(working.condensed.row, working.sites, self.losses.locations)
        return Relaxed(self._plane(mix), last.bound, last.fractions)

    def _plane(self, mix: TangentMix) -> BoundingPlane:
        start, gains = mix.plane(self.losses)
        return BoundingPlane(start - gains[self._limits.fixed].sum(), gains[self._limits.free])
