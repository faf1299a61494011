"""The exact front of two mean objectives, by the epsilon-constraint method."""

from dataclasses import replace

from evo.clock import Clock
from evo.reference.exact import ExactSolver
from evo.reference.found import Found
from evo.reference.reductions import granularity
from problems import progress
from problems.errors import InputError
from problems.limits import Limits, Requirement
from problems.objectives.objective import Objective, ScenarioObjective

_LEAST_STEP = 1e-6  # relative, where the stepped objective has no step of its own


def exact_front(
    solver: ExactSolver, stepped: Objective, best: Objective, limits: Limits, clock: Clock
) -> tuple[list[Found], bool]:
    """Optimises `best` while demanding ever more of `stepped`. Also says whether the front is known to be whole.

    Each point's bound holds among layouts that are at least as good in `stepped`.
    """
    if not all(isinstance(it, ScenarioObjective) and it.is_plain_mean for it in (stepped, best)):
        raise InputError("an exact front needs two mean objectives, such as likelihood,penalised-time.")
    assert isinstance(stepped, ScenarioObjective)
    end = solver.solve(stepped, limits, clock.share(0.25))
    if end.layout is None:
        return [], end.proven
    last, step = stepped.loss(end.layout[None])[0], granularity(stepped.losses)
    points: list[Found] = []
    demanded, start, whole = limits, None, end.proven
    with progress.stage("Exact front") as advance:
        while True:
            point = solver.solve(best, demanded, clock.share(0.5), start)
            assert point.layout is not None
            while points and best.key(point.layout[None]) <= best.key(points[-1].layout[None]):  # type: ignore[index]
                points.pop()
            points.append(point)
            whole &= point.proven
            advance(1)
            loss = stepped.loss(point.layout[None])[0]
            if loss <= last * (1 + 1e-9):
                return points, whole
            level = last if clock.out else max(loss - max(step, _LEAST_STEP * loss), last)
            whole &= not clock.out
            demanded = replace(
                limits, requirements=(*limits.requirements, Requirement(stepped, stepped.from_loss(level), ""))
            )
            start = Found(end.layout, point.bound)
