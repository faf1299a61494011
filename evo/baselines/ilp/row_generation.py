"""Row generation, for an objective whose integer program has too many rows to write out.

A test cover, for example, has a row for every pair of scenarios. The objective supplies a
relaxation that has only some of the rows. The optimum of the relaxation is a bound. The rows that
its layout violates are then added, until the relaxation is exact for that layout.
"""

import threading
from collections.abc import Callable
from dataclasses import replace

from evo.results.solution import Solution
from problems.limits import Limits, Requirement
from problems.objectives.objective import Objective, ObjectiveRelaxation
from problems.support.compute.arrays import Indices
from problems.support.compute.clock import Clock
from problems.support.compute.tolerance import ROUNDING

Solve = Callable[[Objective, Limits, Clock, Solution | None], Solution]
Relaxations = dict[Objective, ObjectiveRelaxation]


class RowGeneration:
    """Solves by row generation, and keeps the rows from one count or budget for the next."""

    def __init__(self) -> None:
        self._relaxations: dict[Objective, ObjectiveRelaxation | None] = {}
        # The threads of a sweep share the relaxations.
        self._lock = threading.Lock()

    def relaxations_for(self, objective: Objective, limits: Limits) -> Relaxations:
        """Return the relaxations of the objective and the required objectives that have one."""
        required = [requirement.objective for requirement in limits.requirements]
        relaxations = {}
        with self._lock:
            for involved in [objective, *required]:
                if involved not in self._relaxations:
                    self._relaxations[involved] = involved.relaxation()
                if relaxation := self._relaxations[involved]:
                    relaxations[involved] = relaxation
        return relaxations

    def solve(
        self, solve: Solve, objective: Objective, limits: Limits, clock: Clock, start: Solution
    ) -> Solution:
        """Optimise the objective by calling `solve` on ever tighter relaxations."""
        relaxations = self.relaxations_for(objective, limits)
        best = start.layout
        bound = start.bound
        self._add_violated_rows(relaxations, limits.fixed if best is None else best)

        while not clock.out:
            relaxed = _solve_relaxed(solve, objective, limits, relaxations, clock, best)
            bound = _tighter(objective, relaxed.bound, bound)
            layout = relaxed.layout
            if layout is None:
                return Solution(None, proven=relaxed.proven, out_of_time=relaxed.out_of_time)
            if _is_better(objective, layout, best) and limits.admits(layout):
                best = layout
            is_exact = all(
                relaxation.is_exact_at(original, layout)
                for original, relaxation in relaxations.items()
            )
            if relaxed.proven and is_exact and best is not None:
                return Solution(best, objective.value(best), proven=True)
            if not self._add_violated_rows(relaxations, layout):
                break

        if best is None:
            return Solution(None, out_of_time=clock.out)
        value = objective.value(best)
        if bound is not None and objective.sign * (value - bound) <= ROUNDING * abs(value):
            return Solution(best, value, proven=True)
        return Solution(best, bound)

    def _add_violated_rows(self, relaxations: Relaxations, layout: Indices) -> bool:
        """Tighten every relaxation at a layout, and return whether any row was added."""
        with self._lock:
            was_tightened = [relaxation.tighten(layout) for relaxation in relaxations.values()]
        return any(was_tightened)


def _solve_relaxed(
    solve: Solve,
    objective: Objective,
    limits: Limits,
    relaxations: Relaxations,
    clock: Clock,
    start: Indices | None,
) -> Solution:
    """Solve with the rows so far. The bound is returned as a value of the original objective."""
    requirements = tuple(_relaxed(requirement, relaxations) for requirement in limits.requirements)
    limits = replace(limits, requirements=requirements)
    earlier = None if start is None else Solution(start)
    relaxation = relaxations.get(objective)
    if relaxation is None:
        return solve(objective, limits, clock, earlier)
    solution = solve(relaxation.objective, limits, clock, earlier)
    if solution.bound is None:
        return solution
    return solution._replace(bound=relaxation.converted(solution.bound))


def _relaxed(requirement: Requirement, relaxations: Relaxations) -> Requirement:
    """Return the requirement on the relaxation of its objective, if that objective has one."""
    relaxation = relaxations.get(requirement.objective)
    if relaxation is None:
        return requirement
    level = relaxation.converted(requirement.limit)
    return Requirement(relaxation.objective, level, requirement.text)


def _tighter(objective: Objective, first: float | None, second: float | None) -> float | None:
    known = [bound for bound in (first, second) if bound is not None]
    return max(known, key=lambda bound: objective.sign * bound, default=None)


def _is_better(objective: Objective, layout: Indices, best: Indices | None) -> bool:
    return best is None or objective.loss(layout[None])[0] < objective.loss(best[None])[0]
