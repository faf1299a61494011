"""The exact optimum of a mean loss.

Greedy construction and swap search give a good layout. Lagrangian bounds then rule out most locations, and often
all. A few branches settle a small gap, and HiGHS a wide one, by Benders decomposition if that is still large.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from evo.reference.branching import branch_and_bound
from evo.reference.lagrangian import bound_at
from evo.reference.model import Model, settle
from evo.reference.reductions import granularity, reduced, undominated
from evo.reference.relaxation import has_stalled, relaxation_about
from evo.reference.standing import PROOF, Goal, Standing
from operators.construction import grow_by_mean
from operators.local_search import LocalSearch
from problems.limits import Limits
from problems.objectives.condensing import condense
from problems.objectives.losses import Losses
from problems.objectives.objective import ScenarioObjective
from problems.repair import repair
from problems.support.arrays import Floats, Indices, Mask
from problems.support.clock import Clock

_NEARLY = 0.06
_DOMINANCE_DETECTIONS = 2_000_000


class MeanSolver:
    """Serves a sweep: the reduced table and the last layout carry over from one solve to the next."""

    def __init__(self, losses: Losses, limits: Limits) -> None:
        """`limits` gives the fixed and forbidden sites, which every solve must share."""
        self.losses, self._unit = reduced(losses, limits.is_free, limits.fixed).in_plain_unit()
        self._step = granularity(self.losses, losses.weight)
        self._last: list[Indices] = []

    @cached_property
    def search(self) -> LocalSearch:
        return LocalSearch([self.losses])

    def solve(
        self,
        limits: Limits,
        clock: Clock,
        starts: Iterable[Indices] = (),
        cutoff: float = math.inf,
        goal: Goal = PROOF,
    ) -> Standing:
        """Only layouts below `cutoff` count."""
        limits = replace(limits, caps=tuple(cap.in_plain_unit() for cap in limits.caps))
        standing = Standing(loss=cutoff / self._unit, goal=goal.in_units_of(self._unit), step=self._step)
        attempt = _Attempt(self, limits, clock, standing)
        for start in starts:
            attempt.offer(start)
        if attempt.standing.layout is None:
            attempt.improve(grow_by_mean(self.losses, limits))
        for layout in [attempt.standing.layout, *self._last]:
            if layout is not None:
                attempt.improve(layout)
        attempt.run()
        self._last = [] if attempt.standing.layout is None else [attempt.standing.layout]
        return standing.times(self._unit)


class _Attempt:
    def __init__(self, solver: MeanSolver, limits: Limits, clock: Clock, standing: Standing) -> None:
        self._solver, self._losses, self._limits, self._clock = solver, solver.losses, limits, clock
        self.standing = standing
        self._rng = np.random.default_rng(0)
        # A bound on the layouts that hold each location.
        self._floor = np.where(limits.is_free & limits.affordable, 0.0, np.inf)
        self._tried: set[bytes] = set()

    @property
    def _alive(self) -> Mask:
        return self._floor <= min(self.standing.bar, np.finfo(float).max)

    @property
    def _done(self) -> bool:
        return self.standing.settled or self._clock.out

    @property
    def _is_plain(self) -> bool:
        """Whether only its detections tell one location from another, so that any can fill up a short layout."""
        return not self._limits.caps and not self._limits.requirements

    def offer(self, layout: Indices) -> None:
        loss = self._losses.mean(self._losses.under(layout))
        if self.standing.would_take(loss) and self._limits.admits(layout):
            self.standing.take(layout, loss)

    def improve(self, locations: Indices, patience: int = 0) -> None:
        """Offers a valid layout made from `locations`, and the best that swap search finds from it."""
        layout = repair(self._limits, locations, self._rng)
        self.offer(layout)
        if layout.tobytes() not in self._tried and not self._done:
            self._tried.add(layout.tobytes())
            search = self._solver.search
            self.offer(search.descend(layout, search.direction(np.ones(1)), self._limits, self._rng, patience)[0])

    def run(self) -> None:
        losses, standing = self._losses, self.standing
        best = self._limits.example if standing.layout is None else standing.layout
        relaxation = relaxation_about(losses, self._limits, best)
        bounds = [self._rule_out(relaxation.thresholds)]
        for thresholds in relaxation.rounds(self._clock) if not self._done else ():
            self._round(relaxation.fractions)
            bounds.append(self._rule_out(thresholds))
            if self._done or has_stalled(bounds, standing.loss):
                break
            relaxation.open = self._alive
        if not self._done and standing.layout is not None and self._is_nearly_closed(standing.layout):
            self._branch(standing.layout)
        if not self._done:
            self._settle(relaxation.fractions.clip(0, 1))

    def _is_nearly_closed(self, layout: Indices) -> bool:
        """Whether the gap is a small part of what one sensor saves. Branching knows nothing of requirements."""
        saved = (self._losses.mean(self._losses.missed) - self.standing.loss) / max(len(layout), 1)
        return not self._limits.requirements and self.standing.loss - self.standing.bound <= _NEARLY * saved

    def _branch(self, layout: Indices) -> None:
        """On a table of what is still alive, which is often far smaller."""
        self._drop_dominated()
        alive = self._alive
        kept = np.union1d(np.flatnonzero(alive), layout).astype(np.int32)
        condensed = condense(self._losses, np.isin(np.arange(len(alive)), kept))
        losses, limits = condensed.of(self._losses), self._limits.at(kept)
        root = relaxation_about(losses, limits, condensed.local(layout))
        root.open = alive[kept]
        branch_and_bound(losses, limits, root, self.standing, lambda it: self._offer_repaired(kept[it]), self._clock)

    def _offer_repaired(self, locations: Indices) -> None:
        self.offer(repair(self._limits, locations, self._rng))

    def _rule_out(self, thresholds: Floats) -> float:
        """Prices the locations that are still alive, and returns the bound."""
        alive = np.flatnonzero(self._alive).astype(np.int32)
        bound = bound_at(self._losses, thresholds, alive, self._limits)
        self._floor[alive] = np.maximum(self._floor[alive], bound.value + bound.penalty)
        self.standing.raise_bound(bound.value)
        return bound.value

    def _round(self, fractions: Floats, patience: int = 0) -> None:
        size = min(math.ceil(fractions[self._limits.free].sum() - 1e-6), self._limits.most - len(self._limits.fixed))
        self.improve(np.argsort(-fractions * self._limits.is_free, kind="stable")[:size].astype(np.int32), patience)

    def _settle(self, fractions: Floats) -> None:
        standing, model = self.standing, self._model(fractions)
        if model.is_decomposed:
            relaxation = model.relax(self._clock, standing.bar, fractions)
            fractions = relaxation.fractions
            self._round(fractions, patience=20)
            if not model.is_coarse_for(standing.loss):
                self._floor = np.maximum(self._floor, relaxation.bound + relaxation.penalty)
                standing.raise_bound(relaxation.bound)
            if self._done:
                return
            model = self._model(fractions)
            if model.is_decomposed:
                model.relax(self._clock, standing.bar, fractions)
        settle(standing, model, partial(self._model, fractions), self._offer_repaired, self._clock)

    def _drop_dominated(self) -> None:
        if self._is_plain and len((losses := reduced(self._losses, self._alive)).value) <= _DOMINANCE_DETECTIONS:
            self._floor[~undominated(losses, self._alive)] = np.inf

    def _model(self, fractions: Floats) -> Model:
        self._drop_dominated()
        usable = self._alive
        losses, limits = (
            reduced(self._losses, usable),
            replace(self._limits, least=0) if self._is_plain else self._limits,
        )
        model = Model(ScenarioObjective(name="", label="", losses=losses), limits, usable, self.standing.loss)
        model.cut_at(fractions)
        if self.standing.layout is not None:
            model.cut_at(np.isin(np.arange(len(usable)), self.standing.layout).astype(np.float64))
        return model
