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
    solver: ExactSolver, stepped: Objective, best: Objective, limits: Limits, clock: Clock
) -> tuple[list[Solution], bool]:
    """Optimises `best` while demanding ever more of `stepped`. Also says whether the front is known to be whole.

    Each point's bound holds among layouts that are at least as good in `stepped`, and the first's among all.
    """
    if not (stepped.is_plain_mean and best.is_plain_mean):
        raise InputError(
            "an exact front needs two mean objectives, such as likelihood,penalised-time."
        )
    (stepped,) = over_scenarios([stepped])
    end = solver.solve(stepped, limits, clock.share(0.25))
    if end.layout is None:
        return [], end.proven
    misses_nothing = stepped.maximise and stepped.loss(end.layout[None])[0] == 0
    last = Requirement(stepped, stepped.value(end.layout), "", needs_all=misses_nothing)
    step = stepped.whole * granularity(stepped.losses, stepped.losses.weight)
    points: list[Solution] = []
    values: list[float] = []  # of `best` at each point, as minimised
    demanded, start, whole = limits, None, end.proven
    with progress.stage("Exact front") as advance:
        while True:
            point = solver.solve(best, demanded, clock.share(0.5), start)
            if point.layout is None:  # out of time before any layout was met
                point = Solution(end.layout, point.bound)
            assert point.layout is not None
            value = best.sign * best.value(point.layout)
            while values and value <= values[-1] + ROUNDING * abs(value):
                beaten, _ = points.pop(), values.pop()
                point = point if points or beaten.proven else Solution(point.layout, beaten.bound)
            assert point.layout is not None
            points.append(point)
            values.append(value)
            whole &= point.proven
            advance(1)
            if demanded.requirements[-1:] == (last,) or not last.violation(point.layout[None])[0]:
                return points, whole
            whole &= not clock.out
            further = (
                last if clock.out else _next_level(stepped, stepped.value(point.layout), step, last)
            )
            demanded = replace(limits, requirements=(*limits.requirements, further))
            start = Solution(end.layout, point.bound)


def _next_level(
    stepped: ScenarioObjective, reached: float, step: float, last: Requirement
) -> Requirement:
    """A level that the point in hand does not meet, even with a requirement's room for rounding. So the front ends."""
    size = min(reached, stepped.whole - reached) if stepped.maximise else reached
    least = RESOLUTION * size if reached else 0.5 * _lightest(stepped)
    level = reached - stepped.sign * max(0.95 * step, least, 4 * ROUNDING * reached)
    return last if stepped.sign * (level - last.level) <= 0 else Requirement(stepped, level, "")


def _lightest(share: ScenarioObjective) -> float:
    weight = share.losses.weight
    return share.whole * weight[weight > 0].min() / share.losses.total_weight
