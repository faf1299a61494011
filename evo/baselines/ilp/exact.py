"""The exact baseline: the best layout found, a bound, and whether the gap between them is closed."""

import math
from dataclasses import replace

import numpy as np

from evo.baselines.greedy import solve_greedy
from evo.baselines.ilp.highs import SolverFailure
from evo.baselines.ilp.mean.column_generation import p_median_solver
from evo.baselines.ilp.mean.p_median import PMedianSolver
from evo.baselines.ilp.mean.relaxation import has_many_sensors
from evo.baselines.ilp.milp.integer_program import SensorPlacementMILP, settle
from evo.baselines.ilp.risk import least_tail, least_worst
from evo.baselines.ilp.row_generation import RowGeneration
from evo.baselines.incumbent import FINEST, RESOLUTION, GapTolerance, Incumbent
from evo.results.solution import Solution
from operators.greedy.construction import greedy_layout
from problems.chromosome import pack
from problems.limits import Limits, Requirement
from problems.objectives.objective import (
    Objective,
    ScenarioObjective,
    SiteObjective,
    over_scenarios,
    over_sites,
)
from problems.objectives.scoring import MEAN, WORST
from problems.problem import Problem
from problems.support.compute.arrays import Indices
from problems.support.compute.clock import Clock
from problems.support.compute.tolerance import ROUNDING, plain
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify


class ExactSolver:
    """Keeps what it learns from one count or budget for the next."""

    def __init__(self, problem: Problem, gap: float = 0.0) -> None:
        """It stops at a relative `gap`, and then calls the answer proven only if the gap is closed all the same."""
        self._problem, self._gap = problem, gap
        self._means: dict[tuple[Objective, bool, bool], PMedianSolver] = {}
        self._rows = RowGeneration()

    def solve(
        self, objective: Objective, limits: Limits, clock: Clock, earlier: Solution | None = None
    ) -> Solution:
        """`earlier` is an unfinished answer to the same question, which the new one is no worse than."""
        if not objective.has_exact_form:
            raise InputError(
                f'"{objective.name}" has no exact form. Use --method greedy or exhaustive, or `run`.'
            )
        start = earlier or solve_greedy(self._problem, objective, limits, clock)
        if start.out_of_time and not objective.is_price:  # greedy on the mean is always quick
            layout = greedy_layout(self._problem, objective.mean, limits, clock)
            start = Solution(layout, out_of_time=layout is None)
        if (
            start.proven
            and start.layout is not None
            and not limits.caps
            and limits.least == limits.most
        ):
            return start
        if self._rows.needed_by(objective, limits):
            return self._rows.solve(self.solve, objective, limits, clock, start)
        try:
            if isinstance(objective, ScenarioObjective):
                return self._best_value(objective, limits, clock, start)
            best = self._cheapest(over_sites([objective])[0], limits, clock, start.layout)
            return Solution(best.layout, best.bound, best.closed)
        except SolverFailure as failure:
            notify(f"{failure}, so one answer for {objective.name} is left unproven.")
            return start

    def settles(self, objective: Objective, found: Solution | None) -> bool:
        """Whether more time would bring nothing that was asked for."""
        if found is None or found.proven or found.layout is None or found.bound is None:
            return found is not None and found.proven
        value = objective.value(found.layout)
        return abs(value - found.bound) <= self._gap * abs(value)

    def _mean(self, objective: ScenarioObjective, limits: Limits, sensors: int) -> PMedianSolver:
        """For layouts of about that many `sensors`."""
        is_for_many = has_many_sensors(objective.losses, sensors, limits)
        key = objective, bool(limits.requirements), is_for_many
        if key not in self._means:
            shared = replace(self._problem.limits, requirements=limits.requirements)
            self._means[key] = p_median_solver(objective.losses, shared, is_for_many)
        return self._means[key]

    def _best_value(
        self, objective: ScenarioObjective, limits: Limits, clock: Clock, start: Solution
    ) -> Solution:
        best = Incumbent(
            start.layout,
            math.inf if start.layout is None else objective.loss(start.layout[None])[0],
        )
        if not clock.out:
            best = self._least_loss(objective, limits, clock, best)
        if best.layout is None:
            return Solution(
                None,
                objective.from_loss(best.bound),
                best.closed,
                out_of_time=clock.out and not best.closed,
            )
        layout = _without_idle_sensors(objective, limits, best.layout)
        finer = _within_reach(objective, layout) if best.closed else objective
        if finer is not objective:
            return self._best_value(finer, limits, clock, Solution(layout))
        bounds = [objective.from_loss(best.bound), *([] if start.bound is None else [start.bound])]
        bound, value = max(bounds, key=lambda it: objective.sign * it), objective.value(layout)
        proven = best.closed or objective.sign * (value - bound) <= ROUNDING * value
        return Solution(layout, value if proven else bound, proven)

    def _least_loss(
        self, objective: ScenarioObjective, limits: Limits, clock: Clock, start: Incumbent
    ) -> Incumbent:
        starts = [] if start.layout is None else [start.layout]
        goal = (
            GapTolerance(lambda loss: abs(min(loss, 1 - loss)))
            if objective.maximise
            else GapTolerance()
        )
        if objective.is_plain_mean:
            gap = self._gap  # of the value, which is 1 − loss where it is maximised
            goal = goal._replace(
                enough=lambda loss: gap * (1 - loss if objective.maximise else loss)
            )
            return self._mean(objective, limits, len(starts[0]) if starts else 0).solve(
                limits, clock, starts, goal=goal
            )
        if objective.statistic.rank > 1:
            return _by_one_model(objective, limits, clock, replace(start, goal=goal))
        if objective.statistic.kind != WORST:
            return least_tail(objective, limits, clock, start.layout, goal)
        best = least_worst(objective, limits, clock, start.layout)
        if (
            objective.name == "worst-missed" and best.layout is not None
        ):  # then cover the most criticality
            held = replace(
                limits, requirements=(*limits.requirements, Requirement(objective, best.loss, ""))
            )
            best.layout = (
                self._mean(objective.mean, held, len(best.layout))
                .solve(held, clock, [best.layout])
                .layout
            )
            best.loss = objective.loss(
                pack([best.layout if best.layout is not None else limits.fixed])
            )[0]
        return best

    def _cheapest(
        self, objective: SiteObjective, limits: Limits, clock: Clock, start: Indices | None
    ) -> Incumbent:
        (prices, base), unit = plain(objective.prices, np.array([objective.base]))
        priced = replace(objective, prices=prices, base=float(base[0]))
        floor = priced.base + prices[limits.fixed].sum() + np.minimum(prices[limits.free], 0).sum()
        best = Incumbent(start, math.inf if start is None else priced.value(start), floor)
        required = over_scenarios(it.objective for it in limits.requirements[:1])
        if objective.name == "count" and required and required[0].is_plain_mean:
            fewest = self._fewest(required[0], limits, clock, start)
            best.raise_bound(fewest.bound / unit)
            if fewest.layout is not None:
                best.take(fewest.layout, priced.value(fewest.layout))
            if fewest.closed:
                return fewest
        return _by_one_model(priced, limits, clock, best).times(unit)

    def _fewest(
        self, required: ScenarioObjective, limits: Limits, clock: Clock, start: Indices | None
    ) -> Incumbent:
        """Bisection over the count, since a mean problem is far easier than a model with that mean as a constraint.

        `required` is that of the first requirement. It gives up at a layout that misses the level by a hair.
        """
        (first, *others), losses = limits.requirements, required.losses
        least = min(
            float(values[values > 0].min(initial=np.inf))
            for values in (losses.value, losses.missed)
        )
        nothing = 0.5 * least * losses.weight[losses.weight > 0].min() / losses.total_weight
        cutoff = max(
            required.to_loss(first.limit) * (1 + 2 * RESOLUTION) + ROUNDING * required.maximise,
            nothing,
        )
        best = Incumbent(start, math.inf if start is None else len(start), limits.least)
        while not best.closed and best.bound <= limits.most and not clock.out:
            count = int(best.bound + min(best.loss, limits.most + 1)) // 2
            within = replace(limits, most=count, requirements=tuple(others))
            reached = Incumbent(bound=math.inf)
            if within.has_a_layout:
                reached = self._mean(required, within, count).solve(
                    within, clock, (), cutoff, GapTolerance(enough=lambda _loss: math.inf)
                )
            if reached.layout is not None and limits.admits(reached.layout):
                best.take(reached.layout, len(reached.layout))
            elif reached.layout is None and reached.closed:
                best.bound = count + 1
            else:
                break
        best.raise_bound(math.inf if best.bound > limits.most else best.bound)
        return best


def _by_one_model(objective: Objective, limits: Limits, clock: Clock, best: Incumbent) -> Incumbent:
    limits = replace(limits, caps=tuple(cap.in_plain_unit() for cap in limits.caps))

    def build() -> SensorPlacementMILP:
        model = SensorPlacementMILP(objective, limits, limits.allowed, best.loss)
        if model.is_decomposed:
            bound = model.relax(clock, best.cutoff, np.zeros(len(limits.allowed))).bound
            best.raise_bound(bound if best.layout is not None or bound == math.inf else best.bound)
        return model

    best.raise_bound(best.bound)
    if not best.closed and not clock.out:
        settle(
            best,
            build(),
            build,
            lambda layout: best.take(layout, objective.loss(layout[None])[0]),
            clock,
        )
    return best


def _within_reach(objective: ScenarioObjective, layout: Indices) -> ScenarioObjective:
    """A tiny share is proven only as finely as its loss, which is nearly 1, can be told.

    But that proof shows that no layout gains any scenario that is worth more than the optimum. Without those, the
    objective has the same value for every layout that keeps the limits, and a loss that is not nearly 1.
    """
    if not objective.maximise or objective.statistic.kind != MEAN or not objective.whole:
        return objective
    if objective.losses.reliability is not None:  # a layout may then gain a part of any scenario
        return objective
    losses, share = objective.losses, objective.value(layout) / objective.whole
    weight = np.where(losses.weight / losses.total_weight > share + 2 * FINEST, 0.0, losses.weight)
    if RESOLUTION * share >= FINEST or weight.sum() in (0, losses.total_weight):
        return objective
    whole = objective.whole * weight.sum() / losses.total_weight
    return replace(objective, losses=replace(losses, weight=weight), whole=whole)


def _without_idle_sensors(objective: Objective, limits: Limits, layout: Indices) -> Indices:
    """Where the count is free, a sensor that changes nothing is not worth its price."""
    key = objective.minimised(layout[None])[0]
    for location in layout[limits.is_free[layout]]:
        fewer = layout[layout != location]
        if (
            len(fewer) >= limits.least
            and objective.minimised(fewer[None])[0] <= key
            and limits.admits(fewer)
        ):
            layout = fewer
    return layout
