"""Which of a result's bounds hold for which layout, and the gap that the best of them leaves."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from evo.baselines.incumbent import RESOLUTION
from evo.results.layout import Layout, relative_gap
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.compute.tolerance import ROUNDING


def is_bounded_by(problem: Problem, layout: Layout, baseline: Layout) -> bool:
    """Whether a baseline's bound holds for every layout of this one's count, or within its budget or cost.

    A bound for more sensors holds for fewer only if sensors can always be added, and never do harm.
    """
    if baseline.budget is not None:
        spent = layout.values["cost"] if layout.budget is None else layout.budget
        return spent <= baseline.budget * (1 + 2 * ROUNDING)
    objective = problem.catalogue[str(baseline.objective)]
    if objective.is_price:  # sought over all counts
        return True
    fewer = layout.values["count"] < baseline.values["count"]
    return layout.values["count"] == baseline.values["count"] or (
        fewer and objective.is_monotone and problem.limits.can_always_grow
    )


def best_bound(
    problem: Problem, objective: Objective, layout: Layout, others: Iterable[Layout]
) -> float | None:
    """The tightest bound on an objective that holds for a layout, whatever else it achieves."""
    baselines = _unconditional(it for it in others if it.objective == objective.name)
    return _tightest(
        objective, (it.bound for it in baselines if is_bounded_by(problem, layout, it))
    )


def gap_to(objective: Objective, value: float, bound: float | None) -> float | None:
    """Zero if the gap is closed."""
    if bound is not None and objective.sign * (value - bound) <= RESOLUTION * abs(value):
        return 0.0
    return relative_gap(value, bound)


def bounded(layout: Layout, objective: Objective, bounds: Iterable[float | None]) -> Layout:
    """With the tightest of its own bound and these."""
    value, bound = layout.values[objective.name], _tightest(objective, [layout.bound, *bounds])
    gap = gap_to(objective, value, bound)
    return replace(layout, bound=value if gap == 0 else bound, gap=gap, proven=gap == 0)


def with_best_bounds(problem: Problem, layouts: Sequence[Layout]) -> list[Layout]:
    """Each layout that was sought for one objective, with the best bound that any of them holds for it."""

    def tightened(layout: Layout) -> Layout:
        if layout.objective is None or layout.proven:
            return layout
        objective = problem.catalogue[layout.objective]
        return bounded(layout, objective, [best_bound(problem, objective, layout, layouts)])

    return [tightened(layout) for layout in layouts]


def _unconditional(baselines: Iterable[Layout]) -> Iterator[Layout]:
    """The bound of a point on an exact front assumes a level of another objective, unless the point is the first."""
    fronts = set()
    for baseline in baselines:
        case = baseline.values["count"] if baseline.budget is None else baseline.budget
        if "at-least" not in baseline.details or case not in fronts:
            yield baseline
        if "at-least" in baseline.details:
            fronts.add(case)


def _tightest(objective: Objective, bounds: Iterable[float | None]) -> float | None:
    return max(
        (it for it in bounds if it is not None), key=lambda it: objective.sign * it, default=None
    )
