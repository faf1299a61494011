"""The rules for which of a result's bounds hold for which layout, and the gaps that follow."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from evo.baselines.incumbent import RESOLUTION
from evo.results.layout import Layout, relative_gap
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.compute.tolerance import ROUNDING


def is_bounded_by(problem: Problem, layout: Layout, baseline: Layout) -> bool:
    """Return whether a baseline's bound holds for all layouts of this one's count, budget or cost.

    A bound for more sensors holds for fewer only if a sensor can always be added, and never makes
    the objective worse.
    """
    if baseline.budget is not None:
        spent = layout.values["cost"] if layout.budget is None else layout.budget
        return spent <= baseline.budget * (1 + 2 * ROUNDING)
    objective = problem.catalogue[str(baseline.objective)]
    if objective.is_price:
        # A price is minimised over all the counts at once.
        return True
    if layout.values["count"] == baseline.values["count"]:
        return True
    has_fewer_sensors = layout.values["count"] < baseline.values["count"]
    return has_fewer_sensors and objective.is_monotone and problem.limits.can_always_grow


def best_bound(
    problem: Problem, objective: Objective, layout: Layout, others: Iterable[Layout]
) -> float | None:
    """Return the tightest bound on an objective, among those of `others` that hold for a layout.

    A bound that assumes a level of another objective is not used.
    """
    baselines = _unconditional(other for other in others if other.objective == objective.name)
    bounds = [baseline.bound for baseline in baselines if is_bounded_by(problem, layout, baseline)]
    return _tightest(objective, bounds)


def gap_to(objective: Objective, value: float, bound: float | None) -> float | None:
    """Return the relative gap between a value and a bound, which is exactly 0 if it is closed."""
    if bound is not None and objective.sign * (value - bound) <= RESOLUTION * abs(value):
        return 0.0
    return relative_gap(value, bound)


def bounded(layout: Layout, objective: Objective, bounds: Iterable[float | None]) -> Layout:
    """Return the layout with the tightest of its own bound and `bounds`, and the resulting gap."""
    value = layout.values[objective.name]
    bound = _tightest(objective, [layout.bound, *bounds])
    gap = gap_to(objective, value, bound)
    if gap == 0:
        return replace(layout, bound=value, gap=gap, proven=True)
    return replace(layout, bound=bound, gap=gap, proven=False)


def with_best_bounds(problem: Problem, layouts: Sequence[Layout]) -> list[Layout]:
    """Give each layout that optimises one objective the tightest bound that any of them provides.

    A greedy layout that equals a proven optimum thereby becomes proven too.
    """

    def tightened(layout: Layout) -> Layout:
        if layout.objective is None or layout.proven:
            return layout
        objective = problem.catalogue[layout.objective]
        return bounded(layout, objective, [best_bound(problem, objective, layout, layouts)])

    return [tightened(layout) for layout in layouts]


def _unconditional(baselines: Iterable[Layout]) -> Iterator[Layout]:
    """Yield the baselines whose bounds assume nothing about any other objective.

    On an exact front, that is true only of the first point at each count or budget.
    """
    cases_seen = set()
    for baseline in baselines:
        case = baseline.values["count"] if baseline.budget is None else baseline.budget
        if "at-least" not in baseline.details:
            yield baseline
        elif case not in cases_seen:
            cases_seen.add(case)
            yield baseline


def _tightest(objective: Objective, bounds: Iterable[float | None]) -> float | None:
    known = [bound for bound in bounds if bound is not None]
    return max(known, key=lambda bound: objective.sign * bound, default=None)
