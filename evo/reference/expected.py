"""The exact optimum of an expected mean loss, when sensors may fail.

Greedy construction and swap search give a good layout. A few passes of averaged tangents give a first bound. With the
same tangents as cuts, the linear relaxation then rules out most locations, and HiGHS closes what is left of the gap.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from evo.reference.lagrangian import bound_from
from evo.reference.model import Model, settle
from evo.reference.reductions import reduced
from evo.reference.standing import PROOF, Goal, Standing
from evo.reference.tangents import tangents
from operators.construction import grow_by_mean
from operators.local_search import LocalSearch
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.objectives.objective import ScenarioObjective
from problems.repair import repair
from problems.support.arrays import Floats, Indices, Mask
from problems.support.clock import Clock

_PASSES = 6
_PATIENCE = 10
_FAINT = 0.02  # a smaller fraction of a sensor is left out of a pass, which it would only slow


class ExpectedSolver:
    """Serves a sweep, as MeanSolver does."""

    def __init__(self, losses: Losses, limits: Limits) -> None:
        self.losses, self._unit = reduced(losses, limits.allowed).in_plain_unit()
        self.search = LocalSearch([self.losses])
        self._last: list[Indices] = []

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
        standing = Standing(loss=cutoff / self._unit, goal=goal.in_units_of(self._unit))
        _Attempt(self, limits, clock, standing).run(
            [*(list(starts) or [grow_by_mean(self.losses, limits)]), *self._last]
        )
        self._last = [] if standing.layout is None else [standing.layout]
        return standing.times(self._unit)


class _Attempt:
    def __init__(self, solver: ExpectedSolver, limits: Limits, clock: Clock, standing: Standing) -> None:
        self._solver, self._losses, self._limits, self._clock = solver, solver.losses, limits, clock
        self._standing, self._rng = standing, np.random.default_rng(0)
        # A bound on the layouts that hold each location.
        self._floor = np.where(limits.affordable, 0.0, np.inf)

    @property
    def _alive(self) -> Mask:
        return self._floor <= min(self._standing.bar, np.finfo(float).max)

    @property
    def _done(self) -> bool:
        return self._standing.settled or self._clock.out

    def run(self, starts: list[Indices]) -> None:
        best = min(map(self._improved, starts), key=self._loss)
        fractions = self._passes(np.isin(np.arange(len(self._floor)), best).astype(np.float64))
        if not self._done:
            fractions = self._relax(fractions)
        if not self._done:
            self._improved(np.argsort(-fractions, kind="stable")[: len(best)])
        if not self._done:
            self._settle(fractions)

    def _loss(self, layout: Indices) -> float:
        return self._solver.losses.mean(self._solver.losses.under(layout))

    def _offer(self, layout: Indices) -> None:
        if self._standing.would_take(loss := self._loss(layout)) and self._limits.admits(layout):
            self._standing.take(layout, loss)

    def _improved(self, locations: Indices) -> Indices:
        layout, search = repair(self._limits, locations, self._rng), self._solver.search
        self._offer(layout)
        if not self._clock.out:
            layout, _ = search.descend(layout, search.direction(np.ones(1)), self._limits, self._rng, _PATIENCE)
            self._offer(layout)
        return layout

    def _passes(self, fractions: Floats) -> Floats:
        """Frank and Wolfe's method. Any mean of its planes is a bound too, and a far steadier one than the last."""
        side, gains = 0.0, np.zeros(len(fractions))
        for turn in range(_PASSES):
            if self._done:
                break
            (new_side, new_gains), stride = self._plane(fractions), 2 / (turn + 2)
            side, gains = side + stride * (new_side - side), gains + stride * (new_gains - gains)
            self._rule_out(side, gains)
            fractions = fractions + 2 / (turn + 6) * (self._rule_out(new_side, new_gains) - fractions)
        return fractions

    def _plane(self, fractions: Floats) -> tuple[float, Floats]:
        losses = self._losses
        (side,), (gains,) = tangents(
            losses, fractions * (fractions > _FAINT), np.zeros(len(losses.missed), np.int32), 1
        )
        return side / losses.total_weight, gains / losses.total_weight

    def _rule_out(self, side: float, gains: Floats) -> Floats:
        """By one plane. It gives the fractional layout that is lowest on it."""
        limits = self._limits
        alive = np.flatnonzero(self._alive & limits.is_free).astype(np.int32)
        bound = bound_from(side - gains[limits.fixed].sum(), gains[alive], alive, limits)
        self._floor[alive] = np.maximum(self._floor[alive], bound.value + bound.penalty)
        self._standing.raise_bound(bound.value)
        lowest = np.zeros(len(gains))
        lowest[alive], lowest[limits.fixed] = bound.taken, 1
        return lowest

    def _model(self, fractions: Floats) -> Model:
        standing = self._standing
        model = Model(
            ScenarioObjective(name="", label="", losses=self._losses), self._limits, self._alive, standing.loss
        )
        model.cut_at(fractions)
        if standing.layout is not None:
            model.cut_at(np.isin(np.arange(len(fractions)), standing.layout).astype(np.float64))
        return model

    def _relax(self, fractions: Floats) -> Floats:
        standing, model = self._standing, self._model(fractions)
        relaxation = model.relax(self._clock, standing.bar, fractions)
        if not model.is_coarse_for(standing.loss):
            self._floor = np.maximum(self._floor, relaxation.bound + relaxation.penalty)
            standing.raise_bound(relaxation.bound)
        return relaxation.fractions

    def _settle(self, fractions: Floats) -> None:
        model = self._model(fractions)
        model.relax(self._clock, self._standing.bar, fractions)
        settle(self._standing, model, partial(self._model, fractions), self._offer, self._clock)
