"""Row generation, for an objective whose integer program has too many rows to write out.

The program is solved with some of the rows, which gives a bound. Those that its answer violates are then added.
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


class RowGeneration:
    """It keeps the rows that one count or budget needed, for the next."""

    def __init__(self) -> None:
        self._relaxations: dict[Objective, ObjectiveRelaxation | None] = {}
        self._lock = threading.Lock()

    def needed_by(
        self, objective: Objective, limits: Limits
    ) -> dict[Objective, ObjectiveRelaxation]:
        """The relaxations of those in a question that have one."""
        involved = [objective, *(requirement.objective for requirement in limits.requirements)]
        with self._lock:
            self._relaxations |= {
                it: it.relaxation() for it in involved if it not in self._relaxations
            }
            return {it: relaxation for it in involved if (relaxation := self._relaxations[it])}

    def solve(
        self, solve: Solve, objective: Objective, limits: Limits, clock: Clock, start: Solution
    ) -> Solution:
        relaxations, best, bound = self.needed_by(objective, limits), start.layout, start.bound
        own, tried = relaxations.get(objective), limits.fixed if best is None else best
        self._tighten(relaxations, tried)
        while not clock.out:
            relaxed = replace(
                limits, requirements=tuple(_relaxed(it, relaxations) for it in limits.requirements)
            )
            found = solve(
                own.objective if own else objective,
                relaxed,
                clock,
                None if best is None else Solution(best),
            )
            if found.bound is not None:
                proved = own.converted(found.bound) if own else found.bound
                bound = max(
                    proved, proved if bound is None else bound, key=lambda it: objective.sign * it
                )
            if found.layout is None:
                return Solution(None, proven=found.proven, out_of_time=found.out_of_time)
            is_better = (
                best is None
                or objective.loss(found.layout[None])[0] < objective.loss(best[None])[0]
            )
            if is_better and limits.admits(found.layout):
                best = found.layout
            is_exact = all(it.is_exact_at(whole, found.layout) for whole, it in relaxations.items())
            if found.proven and is_exact and best is not None:
                return Solution(best, objective.value(best), proven=True)
            if not self._tighten(relaxations, found.layout):
                break
        if best is None:
            return Solution(None, out_of_time=clock.out)
        value = objective.value(best)
        is_closed = bound is not None and objective.sign * (value - bound) <= ROUNDING * abs(value)
        return Solution(best, value if is_closed else bound, is_closed)

    def _tighten(self, relaxations: dict[Objective, ObjectiveRelaxation], layout: Indices) -> bool:
        with self._lock:
            return sum(relaxation.tighten(layout) for relaxation in relaxations.values()) > 0


def _relaxed(
    requirement: Requirement, relaxations: dict[Objective, ObjectiveRelaxation]
) -> Requirement:
    relaxation = relaxations.get(requirement.objective)
    if relaxation is None:
        return requirement
    return Requirement(
        relaxation.objective, relaxation.converted(requirement.limit), requirement.text
    )
