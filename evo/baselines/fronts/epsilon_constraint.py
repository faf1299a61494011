"""The exact front of two mean objectives, by the epsilon-constraint method."""

from dataclasses import replace

from evo.baselines.ilp.exact import ExactSolver
from evo.baselines.ilp.reductions import granularity
from evo.baselines.incumbent import RESOLUTION
from evo.results.solution import Solution
from problems.limits import Limits, Requirement
from problems.objectives.objective import Objective, ScenarioObjective, over_scenarios
from problems.support.compute.clock import Clock
from problems.support.compute.tolerance import ROUNDING
from problems.support.messages import progress
from problems.support.messages.errors import InputError


def exact_front(
    solver: ExactSolver, constrained: Objective, optimised: Objective, limits: Limits, clock: Clock
) -> tuple[list[Solution], bool]:
    """Optimise one objective repeatedly, while requiring ever better values of the other.

    Return the points of the front, and whether they are proven to be the whole front. Each point's
    bound holds among the layouts that are at least as good in the `constrained` objective. The
    bound of the first point holds among all layouts.
    """
    if not (constrained.is_plain_mean and optimised.is_plain_mean):
        raise InputError(
            "an exact front needs two mean objectives, such as likelihood,penalised-time."
        )
    (constrained,) = over_scenarios([constrained])

    # The front ends at the optimum of the constrained objective. That layout meets every level.
    end = solver.solve(constrained, limits, clock.share(0.25))
    if end.layout is None:
        return [], end.proven
    misses_nothing = constrained.maximise and constrained.loss(end.layout[None])[0] == 0
    last_level = Requirement(
        constrained, constrained.value(end.layout), "", needs_all=misses_nothing
    )
    step = constrained.whole * granularity(constrained.losses, constrained.losses.weight)

    points: list[Solution] = []
    is_complete = end.proven
    level = None
    current_limits = limits
    start = None
    with progress.stage("Exact front") as advance:
        while True:
            point = solver.solve(optimised, current_limits, clock.share(0.5), start)
            if point.layout is None:
                # Time ran out before any layout was found.
                point = Solution(end.layout, point.bound)
            point = _append_point(points, point, optimised)
            assert point.layout is not None
            is_complete &= point.proven
            advance(1)
            if level is last_level or not last_level.violation(point.layout[None])[0]:
                return points, is_complete

            if clock.out:
                is_complete = False
                level = last_level
            else:
                level = _next_level(constrained, constrained.value(point.layout), step, last_level)
            current_limits = replace(limits, requirements=(*limits.requirements, level))
            start = Solution(end.layout, point.bound)


def _append_point(points: list[Solution], point: Solution, optimised: Objective) -> Solution:
    """Append a point to the front in place of those that it dominates, and return it as stored.

    The new point is better than all the earlier ones in the constrained objective. It therefore
    dominates those that are no better in the `optimised` objective.
    """

    def minimised_value(solution: Solution) -> float:
        assert solution.layout is not None
        return optimised.sign * optimised.value(solution.layout)

    value = minimised_value(point)
    while points and value <= minimised_value(points[-1]) + ROUNDING * abs(value):
        dominated = points.pop()
        if not points and not dominated.proven:
            # The new point becomes the first, whose bound must hold among all layouts.
            point = Solution(point.layout, dominated.bound)
    points.append(point)
    return point


def _next_level(
    objective: ScenarioObjective, reached: float, step: float, last_level: Requirement
) -> Requirement:
    """Return the weakest requirement that excludes the value `reached`, or else the last level.

    The new level is beyond a requirement's tolerance for rounding. The same point therefore cannot
    be found again, and the method terminates.
    """
    if not reached:
        resolution = 0.5 * _smallest_share(objective)
    elif objective.maximise:
        resolution = RESOLUTION * min(reached, objective.whole - reached)
    else:
        resolution = RESOLUTION * reached
    improvement = max(0.95 * step, resolution, 4 * ROUNDING * reached)
    level = reached - objective.sign * improvement
    if objective.sign * (level - last_level.level) <= 0:
        return last_level
    return Requirement(objective, level, "")


def _smallest_share(objective: ScenarioObjective) -> float:
    """Return the value of a share when only the scenario with the least weight is detected."""
    weight = objective.losses.weight
    return objective.whole * weight[weight > 0].min() / objective.losses.total_weight
