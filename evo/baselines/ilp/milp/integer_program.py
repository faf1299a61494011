"""The integer program for one objective under all the limits, written out or decomposed as its size demands."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evo.baselines.ilp.highs import HighsModel
from evo.baselines.ilp.milp.expressions import ROOM, Expressions, Scaled
from evo.baselines.ilp.milp.formulation import Affine
from evo.baselines.incumbent import FINEST, Incumbent
from operators.greedy.lazy import gains_beside, gains_of
from problems.limits import Cap, Limits
from problems.objectives.objective import Objective, ScenarioObjective, SiteObjective, over_sites
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.compute.clock import Clock

_COST = 100.0  # times the objective, so that HiGHS's absolute tolerances are far below any difference that counts
_VIOLATED = 2e-6  # just over HiGHS's own tolerance on a row
_PRICE_DIGITS = (
    5  # that are kept, so that one step of price is well above HiGHS's tolerance on a row
)
_WHOLE = 1e-9  # a number of price steps that is this close to a whole one was meant to be whole
_COARSE = 10  # a model that was scaled for this many times the loss in hand proves nothing about it


class IntegerSolutions(NamedTuple):
    layouts: list[Indices]  # those met that keep every limit, best last
    bound: float  # on the loss, and no higher than the cutoff
    finished: bool


class RelaxedSolution(NamedTuple):
    bound: float
    fractions: Floats  # (locations,)
    reduced_cost: Floats  # (locations,) by how much the bound rises for layouts that hold each


class SensorPlacementMILP:
    def __init__(self, objective: Objective, limits: Limits, usable: Mask, ceiling: float) -> None:
        """Minimises the objective's loss or total price, over the `usable` locations and the fixed ones.

        Only layouts that lose at most `ceiling` are of interest.
        """
        self._objective, self._limits, self._linear = objective, limits, HighsModel()
        self._usable = usable & limits.affordable
        self._usable[limits.fixed] = True
        self._sites = np.flatnonzero(self._usable).astype(np.int32)
        self._linear.add_columns(~limits.is_free[self._sites], 1, len(self._sites), integer=True)
        self._linear.add_columns(
            0, 0, 1, integer=True
        )  # HiGHS takes a model with no column for solved
        self._linear.add_rows(np.ones((1, len(self._sites))), limits.least, limits.most)
        self._expressions = Expressions(self._linear, self._usable, limits.fixed)
        for cap in limits.caps:
            self._keep(cap)
        for requirement in limits.requirements:
            self._expressions.require(requirement)
        if isinstance(objective, ScenarioObjective):
            scaled = self._expressions.loss(objective.losses, objective.statistic, ceiling)
        else:
            scaled = self._total_price(over_sites([objective])[0], ceiling)
        self._linear.set_costs(_COST * scaled.expression.matrix.toarray()[0])
        self._unit = scaled.room / (ROOM * _COST)  # of loss, in one of HiGHS's objective
        self._offset = scaled.floor + scaled.room * float(scaled.expression.constant[0]) / ROOM
        self._room = scaled.room

    @property
    def is_decomposed(self) -> bool:
        return bool(self._expressions.decomposed)

    def is_coarse_for(self, loss: float) -> bool:
        return 0 < _COARSE * abs(loss) < self._room

    def cut_at(self, fractions: Floats) -> None:
        """Adds the cuts that are tight at a layout, whole or fractional (locations,), as a head start."""
        for cuts, first in self._expressions.decomposed:
            self._linear.add_rows(*cuts.at(fractions[self._sites], first))

    def relax(self, clock: Clock, cutoff: float, centre: Floats) -> RelaxedSolution:
        """Solves the linear relaxation, cutting between its solution and a `centre` (locations,) that follows it."""
        locations, sites = len(self._usable), self._sites
        best, centre, last = (
            RelaxedSolution(-math.inf, centre, np.zeros(locations)),
            centre[sites],
            None,
        )
        while True:
            outcome = self._linear.relax(clock)
            if not outcome.points or outcome.reduced_costs is None:
                return best._replace(bound=max(best.bound, outcome.bound))
            point, (fractions, reduced_cost) = outcome.points[0], np.zeros((2, locations))
            fractions[sites] = point[: len(sites)]
            reduced_cost[sites] = np.maximum(outcome.reduced_costs[: len(sites)], 0)
            best = RelaxedSolution(
                self._as_bound(outcome.bound), fractions, reduced_cost * self._unit
            )
            centre = (centre + point[: len(sites)]) / 2
            stuck, last = last is not None and np.array_equal(point, last), point
            if (
                best.bound > cutoff
                or stuck
                or not (self._separate(point, centre) or self._separate(point, point))
            ):
                return best

    def solve(self, clock: Clock, cutoff: float, allowance: float) -> IntegerSolutions:
        """Seeks the best layout below `cutoff`, to within `allowance`."""
        layouts, bound = [], -math.inf
        highest = (cutoff + 2 * self._solver_error - self._offset) / self._unit
        while True:
            outcome = self._linear.solve(clock, highest, allowance / self._unit)
            bound, settled = max(bound, self._as_bound(min(outcome.bound, highest))), True
            for point in outcome.points:
                chosen = point[: len(self._sites)] > 0.5
                admitted = self._limits.admits(self._sites[chosen])
                layouts += [self._sites[chosen]] if admitted else []
                cut = outcome.finished and self._separate(point, chosen.astype(np.float64))
                if (
                    outcome.finished and not admitted
                ):  # a requirement with no linear form, or a near miss
                    self._rule_out_violator(self._sites[chosen])
                settled = admitted and not cut
            if not outcome.finished or settled or outcome.bound == math.inf:
                return IntegerSolutions(layouts, bound, outcome.finished)

    def demand_better_than(self, layout: Indices, objective: Objective | None = None) -> None:
        """Rules out a layout, and those that plainly do no better on an objective: by default, the model's own."""
        objective = objective or self._objective
        chosen = np.isin(self._sites, layout)
        if isinstance(objective, ScenarioObjective) and objective.is_monotone:
            losses, rank, sites = objective.losses, objective.statistic.rank, self._sites
            gains = (
                gains_of(losses, losses.under(layout, rank), sites)
                if rank > 1
                else gains_beside(losses, layout, sites)
            )
            helpful = (gains > 0) & ~chosen
            self._linear.add_rows(1.0 * helpful[None], lower=1)
        else:
            self._linear.add_rows(np.where(chosen, 1.0, -1.0)[None], upper=len(layout) - 1)

    @property
    def _solver_error(self) -> float:
        """How far HiGHS's bounds may be too high."""
        return FINEST / 10 * (self._room + abs(self._offset))

    def _as_bound(self, objective_value: float) -> float:
        return self._offset + objective_value * self._unit - self._solver_error

    def _keep(self, cap: Cap) -> None:
        """In whole numbers, rounded in the layouts' favour, so that none is a hair from the edge."""
        prices = cap.prices[self._sites]
        size = abs(prices).max(initial=0) or abs(cap.ceiling) or 1.0
        price_step = 10.0 ** (math.floor(math.log10(size)) + 1 - _PRICE_DIGITS)
        price_steps, beyond_reach = (
            np.floor(prices / price_step + _WHOLE),
            (len(prices) + 1) * 10.0**_PRICE_DIGITS,
        )
        most = np.clip(
            cap.ceiling / price_step + _WHOLE * (len(prices) + 1), -beyond_reach, beyond_reach
        )
        self._linear.add_rows(price_steps[None], upper=np.floor(most))

    def _total_price(self, objective: SiteObjective, ceiling: float) -> Scaled:
        """Each site is charged for departing from its cheapest state."""
        prices = objective.prices[self._sites] * self._limits.is_free[self._sites]
        floor = (
            objective.base
            + objective.prices[self._limits.fixed].sum()
            + np.minimum(prices, 0).sum()
        )
        room = max(min(ceiling - floor, abs(prices).sum()), FINEST * abs(floor)) or 1.0
        charges = ROOM * np.clip(prices, -2 * room, 2 * room) / room
        total = Affine.of(
            -np.minimum(charges, 0).sum(), 0, np.arange(len(prices)), charges, len(prices)
        )
        return Scaled(total, floor, room)

    def _rule_out_violator(self, layout: Indices) -> None:
        limits, chosen = self._limits, np.isin(self._sites, layout)
        for cap, slack in zip(limits.caps, limits.slack(layout), strict=True):
            if slack < 0:  # so a sensor that costs must go, or one that saves must come
                prices = cap.prices[self._sites]
                dear, saving = chosen & (prices > 0), ~chosen & (prices < 0)
                self._linear.add_rows((1.0 * dear - saving)[None], upper=dear.sum() - 1)
        for requirement in limits.requirements:
            if requirement.violation(layout[None])[0]:
                self.demand_better_than(layout, requirement.objective)

    def _separate(self, point: Floats, at: Floats) -> bool:
        """Adds the cuts that are tight `at` a layout and that `point` violates. Returns whether there were any."""
        added = False
        for cuts, first in self._expressions.decomposed:
            rows, sides = cuts.at(np.ascontiguousarray(at[: len(self._sites)]), first)
            violated = sides - rows @ point[: rows.shape[1]] > _VIOLATED
            if violated.any():
                self._linear.add_rows(rows[violated], sides[violated])
                added = True
        return added


def settle(
    incumbent: Incumbent,
    model: SensorPlacementMILP,
    rebuild: Callable[[], SensorPlacementMILP],
    offer: Callable[[Indices], object],
    clock: Clock,
) -> None:
    """Solves until the gap is closed or time is up. Only HiGHS's bound can close a gap, never its word."""
    while not incumbent.settled and not clock.out:
        cutoff = min(incumbent.cutoff, incumbent.loss - incumbent.allowance)
        answer = model.solve(clock, cutoff, max(incumbent.step / 2, incumbent.allowance))
        for layout in answer.layouts:
            offer(layout)
        if (
            incumbent.layout is not None
            and model.is_coarse_for(incumbent.loss)
            and not incumbent.closed
        ):
            model = rebuild()
            continue
        incumbent.raise_bound(answer.bound)
        if not answer.finished:
            return
        if answer.layouts:  # HiGHS rates it a hair better than it is
            model.demand_better_than(answer.layouts[-1])
        elif not incumbent.settled:
            return
