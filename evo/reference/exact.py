"""The exact reference: the best layout found, a bound, and whether the gap between them is closed."""

import math
from dataclasses import replace

import numpy as np

from evo.clock import Clock
from evo.reference.found import Found
from evo.reference.greedy import solve_greedy
from evo.reference.mean import PRECISION, MeanSolver, Standing
from evo.reference.model import Model
from evo.reference.risk import least_tail, least_worst
from problems.arrays import Indices
from problems.errors import InfeasibleError, InputError
from problems.layouts import pack
from problems.limits import Limits, Requirement
from problems.objectives.objective import Objective, ScenarioObjective, SiteObjective
from problems.objectives.statistics import WORST
from problems.problem import Problem


def has_exact_form(objective: Objective) -> bool:
    if isinstance(objective, ScenarioObjective):
        return not objective.statistic.detected_only
    return isinstance(objective, SiteObjective)


class ExactSolver:
    """Keeps what it learns from one count or budget for the next."""

    def __init__(self, problem: Problem, gap: float = 0.0) -> None:
        """It stops at a relative `gap`, and then calls the answer proven only if the gap is closed all the same."""
        self._problem, self._gap = problem, gap
        self._means: dict[Objective, MeanSolver] = {}

    def solve(self, objective: Objective, limits: Limits, clock: Clock, earlier: Found | None = None) -> Found:
        """`earlier` is an unfinished answer to the same question, which the new one is no worse than."""
        if not has_exact_form(objective):
            raise InputError(f'"{objective.name}" has no exact form. Use --method greedy or exhaustive, or `run`.')
        start = earlier or solve_greedy(self._problem, objective, limits)
        if start.proven and start.layout is not None and not limits.caps and limits.least == limits.most:
            return start
        if isinstance(objective, SiteObjective):
            best = self._cheapest(objective, limits, clock, start.layout)
            return Found(best.layout, best.bound, best.closed)
        assert isinstance(objective, ScenarioObjective)
        best = Standing(start.layout, math.inf if start.layout is None else objective.loss(start.layout[None])[0])
        if not clock.out:
            best = self._least_loss(objective, limits, clock, best)
        if start.bound is not None:
            best.bound = min(max(best.bound, objective.to_loss(start.bound)), best.loss)
        layout = best.layout if best.layout is None else _without_idle_sensors(objective, limits, best.layout)
        return Found(layout, objective.from_loss(best.bound), best.closed)

    def settles(self, objective: Objective, found: Found | None) -> bool:
        """Whether more time would bring nothing that was asked for."""
        if found is None or found.proven or found.layout is None or found.bound is None:
            return found is not None and found.proven
        value = objective.value(found.layout)
        return abs(value - found.bound) <= self._gap * abs(value)

    def _mean(self, objective: ScenarioObjective) -> MeanSolver:
        if objective not in self._means:
            self._means[objective] = MeanSolver(objective.losses, self._problem.limits)
        return self._means[objective]

    def _least_loss(self, objective: ScenarioObjective, limits: Limits, clock: Clock, start: Standing) -> Standing:
        starts = [] if start.layout is None else [start.layout]
        if objective.is_plain_mean:
            gap = self._gap  # of the value, which is 1 − loss where it is maximised
            return self._mean(objective).solve(
                limits, clock, starts, absolute=gap * objective.maximise, relative=gap * objective.sign
            )
        if objective.statistic.rank > 1:
            return _by_one_model(objective, limits, clock, start)
        if objective.statistic.kind != WORST:
            return least_tail(objective, limits, clock, start.layout)
        best = least_worst(objective, limits, clock, start.layout)
        if objective.name == "worst-missed" and best.layout is not None:  # then cover the most criticality
            held = replace(limits, requirements=(*limits.requirements, Requirement(objective, best.loss, "")))
            best.layout = self._mean(objective.mean).solve(held, clock, [best.layout]).layout
            best.loss = objective.loss(pack([best.layout if best.layout is not None else limits.fixed]))[0]
        return best

    def _cheapest(self, objective: SiteObjective, limits: Limits, clock: Clock, start: Indices | None) -> Standing:
        floor = (
            objective.base + objective.prices[limits.fixed].sum() + np.minimum(objective.prices[limits.free], 0).sum()
        )
        best = Standing(start, math.inf if start is None else objective.value(start), floor)
        aims = [requirement.objective for requirement in limits.requirements]
        if (
            objective.name != "count"
            or not aims
            or not (isinstance(aims[0], ScenarioObjective) and aims[0].is_plain_mean)
        ):
            return _by_one_model(objective, limits, clock, best)
        # Bisection over the count, since a mean problem is far easier than a model with that mean as a constraint.
        aim, (first, *others) = aims[0], limits.requirements
        cutoff = aim.to_loss(first.level) * (1 + 1e-10) + 1e-13
        best.bound = max(floor, limits.least)
        while not best.closed and best.bound <= limits.most and not clock.out:
            count = int(best.bound + min(best.loss, limits.most + 1)) // 2
            within = replace(limits, most=count, requirements=tuple(others))
            try:
                within.example  # noqa: B018
            except InfeasibleError:
                best.bound = count + 1
                continue
            reached = self._mean(aim).solve(within, clock, cutoff=cutoff, absolute=math.inf)
            if reached.layout is not None:
                best.layout, best.loss = reached.layout, len(reached.layout)
            elif reached.closed:
                best.bound = count + 1
        best.bound = math.inf if best.bound > limits.most else best.bound
        return best


def _by_one_model(objective: Objective, limits: Limits, clock: Clock, best: Standing) -> Standing:
    measure = objective.loss if isinstance(objective, ScenarioObjective) else objective.score
    model = Model(limits, limits.allowed)
    model.minimise(objective, abs(best.loss) if best.layout is not None else 1.0)
    cutoff = best.loss - 10 * PRECISION * abs(best.loss) if best.layout is not None else math.inf
    if model.is_decomposed:
        best.bound = max(best.bound, min(model.relax(clock, cutoff, np.zeros(len(limits.allowed))).bound, cutoff))
    answer = model.solve(clock, cutoff)
    for layout in answer.layouts:
        if (loss := measure(layout[None])[0]) < best.loss:
            best.layout, best.loss = layout, loss
    best.bound = best.loss if answer.finished else min(max(best.bound, answer.bound), best.loss)
    return best


def _without_idle_sensors(objective: Objective, limits: Limits, layout: Indices) -> Indices:
    """Where the count is free, a sensor that changes nothing is not worth its price."""
    key = objective.key(layout[None])[0]
    for location in layout[limits.is_free[layout]]:
        fewer = layout[layout != location]
        if len(fewer) >= limits.least and objective.key(fewer[None])[0] <= key and limits.admits(fewer):
            layout = fewer
    return layout
