"""The integer program for one objective under all the limits, written out or decomposed as its size demands."""

import math
from typing import NamedTuple

import numpy as np

from evo.clock import Clock
from evo.reference.benders import Cuts
from evo.reference.formulation import Affine, exactly_missed, scenario_losses, tail_mean_of, worst_of
from evo.reference.highs import Linear, Outcome
from evo.reference.reductions import reduced
from problems.arrays import Floats, Indices, Mask
from problems.limits import Limits, Requirement
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ScenarioObjective, SiteObjective
from problems.objectives.statistics import CVAR, MEAN, WORST, Statistic
from problems.sparse import Sparse

DIRECT_DETECTIONS = 60_000  # a mean over more than these is decomposed
_SCALE = 1e4  # of a typical total loss, so that HiGHS's absolute tolerances are far below any real difference


class Answer(NamedTuple):
    layouts: list[Indices]  # those met that keep every limit
    bound: float  # on the expression; infinite if no layout is below the cutoff
    finished: bool


class Relaxation(NamedTuple):
    bound: float
    fractions: Floats  # (locations,)
    penalty: Floats  # (locations,) by how much the bound rises for layouts that hold each


class Model:
    def __init__(self, limits: Limits, usable: Mask) -> None:
        """Only the `usable` locations, and the fixed ones, may be chosen."""
        self._limits, self._linear = limits, Linear()
        self._usable = usable & limits.is_free
        self._usable[limits.fixed] = True
        self._sites = np.flatnonzero(self._usable).astype(np.int32)
        self._decomposed: list[tuple[Cuts, int]] = []
        self._aim, self._scale = 0.0, 1.0
        self._linear.add_columns(~limits.is_free[self._sites], 1, len(self._sites), integer=True)
        self._linear.add_columns(0, 0, 1, integer=True)  # HiGHS takes a model with no column for solved
        self._linear.add_rows(np.ones((1, len(self._sites))), limits.least, limits.most)
        for cap in limits.caps:
            size = abs(cap.prices).max() or 1.0
            self._linear.add_rows(cap.prices[None, self._sites] / size, upper=cap.ceiling / size)
        for requirement in limits.requirements:
            self._require(requirement)

    def minimise(self, objective: Objective, typical: float) -> None:
        """Sets the aim: the objective's loss, or its total price. `typical` is about the size of the optimum."""
        self._scale = _SCALE / (typical or 1.0)
        if isinstance(objective, SiteObjective):
            total = Affine.of(
                objective.base, 0, np.arange(len(self._sites)), objective.prices[self._sites], len(self._sites)
            )
            total = total.times(self._scale)
        else:
            assert isinstance(objective, ScenarioObjective)
            total = self._expression(objective.losses, objective.statistic, self._scale)
        self._aim = float(total.constant[0])
        self._linear.set_costs(total.matrix.toarray()[0])

    @property
    def is_decomposed(self) -> bool:
        return bool(self._decomposed)

    def cut_at(self, fractions: Floats) -> None:
        """Adds the cuts that are tight at a layout, whole or fractional (locations,), as a head start."""
        for cuts, first in self._decomposed:
            self._linear.add_rows(*cuts.at(cuts.thresholds(fractions[self._sites]), first))

    def relax(self, clock: Clock, cutoff: float, centre: Floats) -> Relaxation:
        """Solves the linear relaxation, cutting between its solution and a `centre` (locations,) that follows it."""
        locations, sites = len(self._usable), self._sites
        best, centre = Relaxation(-math.inf, centre, np.zeros(locations)), centre[sites]
        while True:
            outcome = self._linear.relax(clock)
            if not outcome.points or outcome.reduced_costs is None:
                return best._replace(bound=max(best.bound, outcome.bound))
            point, (fractions, penalty) = outcome.points[0], np.zeros((2, locations))
            fractions[sites], penalty[sites] = point[: len(sites)], np.maximum(outcome.reduced_costs[: len(sites)], 0)
            best = Relaxation(self._unscaled(outcome.bound), fractions, penalty / self._scale)
            centre = (centre + point[: len(sites)]) / 2
            if best.bound > cutoff or not (self._separate(point, centre) or self._separate(point, point)):
                return best

    def solve(self, clock: Clock, cutoff: float = math.inf, allowance: float = 0.0) -> Answer:
        """Seeks the best layout below `cutoff`, to within `allowance`."""
        layouts, bound = [], -math.inf
        while True:
            outcome: Outcome = self._linear.solve(clock, cutoff * self._scale - self._aim, allowance * self._scale)
            bound, settled = max(bound, self._unscaled(outcome.bound)), True
            for point in outcome.points:
                chosen = point[: len(self._sites)] > 0.5
                admitted = self._limits.admits(self._sites[chosen])
                layouts += [self._sites[chosen]] if admitted else []
                cut = outcome.finished and self._separate(point, chosen.astype(np.float64))
                if outcome.finished and not admitted:  # a requirement with no linear form, or a near miss
                    self._linear.add_rows(np.where(chosen, 1.0, -1.0)[None], upper=chosen.sum() - 1)
                settled = admitted and not cut
            if not outcome.finished or settled or bound == math.inf:
                return Answer(layouts, bound, outcome.finished)

    def _unscaled(self, bound: float) -> float:
        return (bound + self._aim) / self._scale

    def _separate(self, point: Floats, at: Floats) -> bool:
        """Adds the cuts that are tight `at` a layout and that `point` violates. Returns whether there were any."""
        added = False
        for cuts, first in self._decomposed:
            rows, sides = cuts.at(cuts.thresholds(np.ascontiguousarray(at[: len(self._sites)])), first)
            violated = sides - rows @ point[: rows.shape[1]] > 2e-6
            if violated.any():
                self._linear.add_rows(rows[violated], sides[violated])
                added = True
        return added

    def _expression(self, losses: Losses, statistic: Statistic, scale: float) -> Affine:
        """`scale` times the statistic, or more."""
        linear, losses = (
            self._linear,
            reduced(losses, self._usable, self._limits.fixed if statistic.rank == 1 else None),
        )
        share = losses.weight / losses.total_weight
        if statistic.kind == MEAN and statistic.rank == 1 and len(losses.value) > DIRECT_DETECTIONS:
            cuts = Cuts(losses, self._sites, scale / losses.total_weight)
            groups = linear.add_columns(0, np.inf, cuts.groups)
            self._decomposed.append((cuts, int(groups[0])))
            return Affine.of(0, 0, groups, 1, linear.columns)
        each = scenario_losses(linear, losses, self._sites, statistic.rank).times(scale)
        if statistic.kind == CVAR:
            return tail_mean_of(linear, each, share, statistic.tail)
        return worst_of(linear, each) if statistic.kind == WORST else each.summed(share)

    def _require(self, requirement: Requirement) -> None:
        """A requirement that has no linear form is left to `solve`, which rules out its violators one by one."""
        objective = requirement.objective
        if not isinstance(objective, ScenarioObjective):
            return
        losses, statistic = objective.losses, objective.statistic
        level = objective.to_loss(requirement.level) + 1e-9 * abs(objective.to_loss(requirement.level))
        scale = _SCALE / (level if level > 0 else losses.missed.max() or 1.0)
        if statistic.detected_only:
            if statistic.kind == MEAN:
                self._require_time(losses, level, scale)
        elif statistic.kind == WORST:
            over = reduced(losses.exceeding(level + 1e-12), self._usable)
            counts = Sparse(
                over.rows.offsets, np.searchsorted(self._sites, over.rows.indices), np.ones(len(over.rows.indices))
            )
            self._linear.add_rows(counts.matrix(len(self._sites)), over.missed * statistic.rank)
        else:
            self._expression(losses, statistic, scale).keep_at_most(self._linear, level * scale)

    def _require_time(self, losses: Losses, level: float, scale: float) -> None:
        """A mean over the detected scenarios is at most `level` if their excesses over it add up to nothing."""
        share = losses.weight / losses.total_weight
        detects = losses.rows.matrix(losses.locations)[:, self._sites]
        rows = Sparse(detects.indptr.astype(np.int64), self._sites[detects.indices], detects.data)
        missed = exactly_missed(self._linear, Losses.of_rows(rows, losses.missed, share, losses.locations), self._sites)
        # Any penalty at or above a scenario's latest detection will do. The least gives the tightest relaxation.
        penalty = np.full(len(share), level)
        np.maximum.at(penalty, rows.owners(), rows.value)
        penalised = self._expression(losses.mapped(losses.value, penalty), Statistic(), scale)
        penalised.plus(missed.summed(share * (level - penalty) * scale)).keep_at_most(self._linear, level * scale)
        if level < losses.missed.max():  # detecting nothing scores the horizon
            missed.summed(1.0 * (share > 0)).keep_at_most(self._linear, np.sum(share > 0) - 1)
