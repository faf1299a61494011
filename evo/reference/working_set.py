"""The exact optimum of a mean loss on a large table, most of whose locations never matter.

Bounds are raised on a small working set of locations. They are then carried over to the whole table, and one
pass prices every location: that makes the bound valid for all, and shows which to admit next. In the end the prices
rule out all but a few hundred, on which the problem is solved as a small one.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from evo.reference.expected import ExpectedSolver
from evo.reference.lagrangian import Bound, Plane, bound_from
from evo.reference.mean import MeanSolver
from evo.reference.pricing import Aim, ByTangents, ByThresholds, Pricing, Relaxed, WorkingSet
from evo.reference.standing import PROOF, Goal, Standing
from operators.construction import grow_by_mean
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.repair import repair
from problems.support.arrays import Indices
from problems.support.clock import Clock

LARGE = 500_000  # detections, from which a working set pays
_KEPT = 150  # of the locations in the set, at each renewal
_FRESH = 80  # others that it then admits
_MOST_PRICINGS = 12
_FEW = 200  # locations, on which the rest of the proof is quick


class PricedSolver:
    """Serves a sweep, as MeanSolver does. The working set and the last layout carry over from one solve to the next."""

    def __init__(self, losses: Losses, limits: Limits, branches: bool = True) -> None:
        """`limits` gives the fixed and forbidden sites, which every solve must share.

        Unless it `branches`, a solve ends with the bound of the relaxation, whether or not that closes the gap.
        """
        self.branches = branches
        self.pricing: Pricing = (
            ByThresholds(losses, limits, len(losses.value) > LARGE)
            if losses.reliability is None
            else ByTangents(losses, limits)
        )
        self.working: WorkingSet | None = None
        self.planes: list[Plane] = []  # for the free locations
        self._last: list[Indices] = []

    def solve(
        self,
        limits: Limits,
        clock: Clock,
        starts: Iterable[Indices] = (),
        cutoff: float = math.inf,
        goal: Goal = PROOF,
    ) -> Standing:
        """Only layouts below `cutoff` count. `limits` has no requirements."""
        attempt = _Attempt(self, limits, clock, Standing(loss=cutoff, goal=goal, step=self.pricing.step))
        attempt.run([*(list(starts) or [grow_by_mean(self.pricing.losses, limits)]), *self._last])
        self._last = [] if attempt.standing.layout is None else [attempt.standing.layout]
        return attempt.standing

    def bound_for(self, limits: Limits) -> float:
        """What the pricings so far show about another count or budget."""
        return max((bound_from(*plane, limits.free, limits).value for plane in self.planes), default=0.0)


Solver = MeanSolver | PricedSolver | ExpectedSolver


def mean_solver(losses: Losses, limits: Limits) -> Solver:
    """The one that suits a table, for solves that have no requirements unless `limits` has."""
    if len(losses.value) > LARGE and not limits.requirements:
        return PricedSolver(losses, limits)
    return MeanSolver(losses, limits) if losses.reliability is None else ExpectedSolver(losses, limits)


class _Attempt:
    def __init__(self, solver: PricedSolver, limits: Limits, clock: Clock, standing: Standing) -> None:
        self._solver, self._pricing, self._limits, self._clock = solver, solver.pricing, limits, clock
        self.standing, self._rng = standing, np.random.default_rng(0)
        # A bound on the layouts that hold each location.
        self._floor = np.where(limits.is_free & limits.affordable, 0.0, np.inf)
        self._best, self._least = limits.example, math.inf  # whatever the cutoff and the requirements say

    @property
    def _alive(self) -> Indices:
        return np.flatnonzero(self._floor <= min(self.standing.bar, np.finfo(float).max)).astype(np.int32)

    @property
    def _done(self) -> bool:
        return self.standing.settled or self._clock.out

    def run(self, starts: list[Indices]) -> None:
        starts = [repair(self._limits, start, self._rng) for start in starts]
        for start in starts:
            self._offer(start)
        solver, needed = self._solver, np.concatenate([self._limits.example, self._best])
        if solver.working is None and len(self._limits.free) <= _KEPT + _FRESH:
            solver.working = self._working_set(self._limits.everywhere)
        elif solver.working is None:
            self._renew(self._price(self._pricing.about(self._best)))
        elif not solver.working.holds(self._limits.example):
            solver.working = self._working_set(np.append(solver.working.sites, needed))
        for _ in range(_MOST_PRICINGS):
            if self._done:
                return
            plane, on_set, _ = self._relax(starts)
            priced, starts = self._price(plane), []
            shortfall = on_set - priced.bound
            if self._done or self._is_down_to(len(self._alive), _FEW) or shortfall <= 0.1 * (self._least - on_set):
                break
            self._renew(priced)
        if solver.branches and not self._done:
            self._finish()

    def _is_down_to(self, left: int, few: int) -> bool:
        return self._solver.branches and left <= few

    def _offer(self, layout: Indices) -> None:
        loss = self._pricing.unreduced.mean(self._pricing.unreduced.under(layout))
        if loss < self._least:
            self._best, self._least = layout, loss
        if self.standing.would_take(loss) and self._limits.admits(layout):
            self.standing.take(layout, loss)

    def _price(self, plane: Plane) -> "_Prices":
        free = self._limits.free
        self._solver.planes.append(plane)
        bound = bound_from(*plane, free, self._limits)
        self._floor[free] = np.maximum(self._floor[free], bound.value + bound.penalty)
        self.standing.raise_bound(bound.value)
        best_first = free[np.lexsort((-plane.gains, bound.penalty))]
        return _Prices(bound.value, best_first[self._limits.affordable[best_first]])

    def _renew(self, priced: "_Prices") -> None:
        """The set's own locations are ranked apart, since the plane was fitted to hold their gains down."""
        old = self._solver.working
        tried = priced.best_first[np.isin(priced.best_first, old.sites if old else [])][:_KEPT]
        fresh = priced.best_first[~np.isin(priced.best_first, tried)][:_FRESH]
        self._solver.working = self._working_set(np.concatenate([tried, fresh, self._best]))

    def _working_set(self, locations: Indices) -> WorkingSet:
        losses = self._pricing.losses
        return WorkingSet(losses, np.isin(np.arange(losses.locations), np.append(locations, self._limits.example)))

    def _relax(self, starts: list[Indices]) -> Relaxed:
        working = self._solver.working
        assert working is not None
        limits, losses = self._limits.at(working.sites), working.losses

        def improve(start: Indices) -> Indices:
            start, search = repair(limits, start, self._rng), working.search
            found, _ = search.descend(start, search.direction(np.ones(1)), limits, self._rng)
            self._offer(working.sites[found])
            return found

        found = [improve(working.inward(start)) for start in starts or [self._best]]
        best, standing = min(found, key=lambda it: losses.mean(losses.under(it))), self.standing
        aim = Aim(best, self._least, standing.bar - standing.allowance, self._rules_out_enough)
        relaxed = self._pricing.relax(working, limits, aim, self._clock)
        if relaxed.bound <= standing.bar:
            improve(np.argsort(-relaxed.fractions, kind="stable")[: limits.most - len(limits.fixed)])
        return relaxed

    def _rules_out_enough(self, bound: Bound) -> bool:
        return self._is_down_to(int(np.sum(bound.value + bound.penalty <= self.standing.bar)), _FEW // 2)

    def _finish(self) -> None:
        """A layout with any other location is no better than the one in hand."""
        standing, whole = self.standing, self._limits
        kept = np.append(self._alive, self._best if standing.layout is None else standing.layout)
        working = self._working_set(kept)
        limits = whole.at(working.sites)
        starts, cutoff = (
            ([], standing.loss) if standing.layout is None else ([working.inward(standing.layout)], math.inf)
        )
        small = self._pricing.solver(working.losses, limits).solve(limits, self._clock, starts, cutoff, standing.goal)
        if small.layout is not None:
            self._offer(working.sites[small.layout])
        standing.raise_bound(standing.loss if small.closed else min(small.bound, standing.bar))


class _Prices(NamedTuple):
    bound: float
    best_first: Indices  # the locations that can be chosen
