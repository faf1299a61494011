"""A working set of locations, and how a bound that is raised on it carries over to the whole table.

Perfect sensors are bounded by thresholds, and imperfect ones by tangents. Either gives a plane under the mean loss.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from evo.reference.expected import ExpectedSolver
from evo.reference.lagrangian import Bound, Plane, bound_at
from evo.reference.mean import MeanSolver
from evo.reference.reductions import granularity, reduced, undominated
from evo.reference.relaxation import has_stalled, relaxation_about
from evo.reference.tangent_mix import Mix, rounds
from operators.lazy_greedy import gains_of
from operators.local_search import LocalSearch
from problems.limits import Limits
from problems.objectives.condensing import condense
from problems.objectives.losses import Losses
from problems.support.arrays import Floats, Indices, Mask
from problems.support.clock import Clock

_NEARLY_RELAXED = 0.1  # of the gap; a relaxation that has less than this to gain is not taken further


class WorkingSet:
    """Some locations of a table, numbered from 0."""

    def __init__(self, whole: Losses, kept: Mask) -> None:
        self.condensed = condense(whole, kept, only_gains=True)
        self.losses, self.sites = self.condensed.of(whole), self.condensed.sites

    @cached_property
    def search(self) -> LocalSearch:
        return LocalSearch([self.losses])

    def holds(self, locations: Indices) -> bool:
        return bool(np.isin(locations, self.sites).all())

    def inward(self, layout: Indices) -> Indices:
        return self.condensed.local(np.intersect1d(layout, self.sites))


class Aim(NamedTuple):
    """How far a relaxation on the working set is taken."""

    layout: Indices  # the best in the set
    loss: float  # the least that is known
    bound: float  # that would settle the question
    rules_out_enough: Callable[[Bound], bool]


class Relaxed(NamedTuple):
    plane: Plane  # for the whole table's free locations, with the fixed ones in place
    bound: float  # that it gives on the working set
    fractions: Floats  # (sites,)


class Pricing(Protocol):
    unreduced: Losses  # on which layouts are scored
    losses: Losses  # from which working sets are drawn
    step: float  # the least by which two layouts' losses can differ, if that is known

    def about(self, layout: Indices) -> Plane:
        """A rough plane, from which to choose the first set."""

    def relax(self, working: WorkingSet, limits: Limits, aim: Aim, clock: Clock) -> Relaxed:
        """`limits` are for the set."""

    def solver(self, losses: Losses, limits: Limits) -> MeanSolver | ExpectedSolver:
        """For the locations that the prices leave."""


class ByThresholds:
    """The fixed sensors' work is taken off the losses."""

    solver = MeanSolver

    def __init__(self, losses: Losses, limits: Limits, is_large: bool) -> None:
        self._free = limits.free
        self.unreduced = self.losses = losses.capped(losses.under(limits.fixed)) if len(limits.fixed) else losses
        if self.losses.is_binary and not limits.caps and is_large:  # few locations survive dominance
            self.losses = reduced(self.losses, undominated(self.losses, limits.is_free))
        self.step = 0.0 if is_large else granularity(self.losses, losses.weight)

    def about(self, layout: Indices) -> Plane:
        return self._plane((self.losses.under(layout) + self.losses.under(layout, 2)) / 2)

    def relax(self, working: WorkingSet, limits: Limits, aim: Aim, clock: Clock) -> Relaxed:
        relaxation = relaxation_about(working.losses, limits, aim.layout)
        bounds, best = [-math.inf], relaxation.thresholds
        for thresholds in relaxation.rounds(clock):
            bound = bound_at(working.losses, thresholds, limits.free, limits)
            bounds.append(bound.value)
            best = thresholds if bounds[-1] == max(bounds) else best
            if aim.rules_out_enough(bound) or bound.value > aim.bound or has_stalled(bounds, aim.loss):
                break
        lifted = working.condensed.lifted(best, working.losses, self.losses)
        return Relaxed(self._plane(lifted), max(bounds), relaxation.fractions)

    def _plane(self, thresholds: Floats) -> Plane:
        gains = gains_of(self.losses, thresholds, self._free)
        return Plane(self.losses.mean(thresholds), gains / self.losses.total_weight)


class ByTangents:
    """Nothing is taken off for a fixed sensor, and no location is dominated, since any sensor may need a stand-in."""

    solver, step = ExpectedSolver, 0.0

    def __init__(self, losses: Losses, limits: Limits) -> None:
        self._limits, self.unreduced, self.losses = limits, losses, reduced(losses, limits.allowed)

    def about(self, layout: Indices) -> Plane:
        """Halfway between the layout and no sensors, so that locations beside its own count too."""
        points = np.outer([1.0, 0.0], np.isin(np.arange(self.losses.locations), layout))
        return self._plane(Mix(np.zeros(len(self.losses.missed), np.int32), points, np.array([[0.8], [0.2]])))

    def relax(self, working: WorkingSet, limits: Limits, aim: Aim, clock: Clock) -> Relaxed:
        last = None
        for last in rounds(working.losses, limits, aim.layout, clock):
            if last.bound > aim.bound or last.reach - last.bound <= _NEARLY_RELAXED * (aim.loss - last.bound):
                break
        if last is None:
            return Relaxed(self.about(working.sites[aim.layout]), -math.inf, np.zeros(len(working.sites)))
        mix = last.mix.lifted(working.condensed.row, working.sites, self.losses.locations)
        return Relaxed(self._plane(mix), last.bound, last.fractions)

    def _plane(self, mix: Mix) -> Plane:
        start, gains = mix.plane(self.losses)
        return Plane(start - gains[self._limits.fixed].sum(), gains[self._limits.free])
