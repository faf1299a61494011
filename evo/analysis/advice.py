"""What to make of a set of layouts: how close the search came to the bounds, and which layout to suggest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evo.analysis.bounds import best_bound, gap_to, is_bounded_by
from evo.analysis.indicators import knee
from evo.analysis.inspection import value_ranges
from evo.analysis.marginal_gain import last_worthwhile_step
from evo.options import AdviceOptions
from evo.results.layout import Layout
from evo.results.shapes import CertificateRow, Suggestion, SuggestionKind
from problems.problem import Problem
from problems.support.compute.arrays import Floats


def certify(
    problem: Problem, front: Sequence[Layout], exact: Sequence[Layout]
) -> list[CertificateRow]:
    """At each count or budget, the search's best beside the exact solver's bound."""
    rows: list[CertificateRow] = []
    alike: dict[tuple[float, float], list[Layout]] = {}  # to which the same bounds apply
    for layout in front:
        alike.setdefault(_spent(layout), []).append(layout)
    for baseline in exact:
        objective = problem.catalogue[str(baseline.objective)]
        bounded = (group for group in alike.values() if is_bounded_by(problem, group[0], baseline))
        values = [layout.values[objective.name] for group in bounded for layout in group]
        best = min(values, key=lambda value: objective.sign * value, default=None)
        rows.append(
            {
                "objective": objective.name,
                "count": baseline.values["count"],
                "budget": baseline.budget,
                "search": best,
                "bound": baseline.bound,
                "gap": None if best is None else gap_to(objective, best, baseline.bound),
                "bound-is-optimum": baseline.proven,
            }
        )
    return rows


def suggest(
    problem: Problem, layouts: Sequence[Layout], options: AdviceOptions
) -> Suggestion | None:
    """Judged by the primary objective, which is never `time`, so a sensor at a dead end cannot win.

    There is none if no layout detects anything.
    """
    if not any(layout.values["likelihood"] for layout in layouts):
        return None
    primary, (chosen, kind, rule, caveats) = (
        problem.primary,
        _choice(problem, layouts, options.min_gain),
    )
    layout = layouts[chosen]
    bound = best_bound(problem, primary, layout, layouts)
    loss = [primary.sign * it.values[primary.name] for it in layouts]
    best = min(
        range(len(layouts)),
        key=lambda at: (loss[at], at != chosen, _spent(layouts[at]), not layouts[at].proven),
    )
    return {
        "layout": chosen,
        "sensors": list(layout.sensors),
        "rule": rule,
        "kind": kind,
        "objective": primary.name,
        "bound": bound,
        "gap": gap_to(primary, layout.values[primary.name], bound),
        "same": "budget" if problem.budgets else "limits" if primary.is_price else "count",
        "further": None if best == chosen else best,
        "caveats": list(caveats),
    }


def _spent(layout: Layout) -> tuple[float, float]:
    return layout.values.get("cost", 0.0), layout.values["count"]


class _Choice(NamedTuple):
    layout: int
    kind: SuggestionKind
    rule: str
    caveats: Sequence[str] = ()


def _choice(problem: Problem, layouts: Sequence[Layout], min_gain: float) -> _Choice:
    primary, names = problem.primary, [objective.name for objective in problem.objectives]
    judged = (primary, *problem.objectives)
    points = np.array([[it.sign * layout.values[it.name] for it in judged] for layout in layouts])
    best_first, what = np.lexsort(points.T[::-1]).tolist(), primary.label.lower()
    if axis := _effort_axis(problem):
        effort = np.array([layout.values[axis] for layout in layouts])
        curve = improving_steps(best_first, effort, points[:, 0])
        reach = value_ranges(problem).get(primary.name)
        if reach and reach["none"] != reach["everywhere"] and len(set(effort)) > 1:
            step, rule, caveats = last_worthwhile_step(
                problem, [layouts[at] for at in curve], axis, reach, min_gain
            )
            return _Choice(curve[step], "gain", rule, caveats)
        if len(curve) > 2:  # a user's function of a layout, whose range is not known
            spending = problem.catalogue[axis].label.lower()
            rule = f"at the knee of the curve of {what} against {spending}, where further gains start to come slowly"
            caveat = "A knee moves with the range that is asked for."
            return _Choice(curve[knee(effort[curve], points[curve, 0])], "knee", rule, [caveat])
    if len(problem.extreme_objectives) > 1 and not any(
        objective.is_over_detected for objective in problem.objectives
    ):
        rule = f"the layout closest to the best of {' and '.join(names)} at once, each scaled by its range"
        return _Choice(_nearest_to_ideal(points[:, 1:]), "compromise", rule)
    return _Choice(best_first[0], "best", f"the layout that is best on {what}")


def _effort_axis(problem: Problem) -> str | None:
    """What is spent to gain on the primary objective, if the user left the amount open."""
    names = [objective.name for objective in problem.objectives if objective.is_price]
    asked = [name for name in ("change-cost", "moved", "cost") if name in names]
    axis = asked[0] if asked else "cost" if problem.budgets else "count"
    is_settled = len(problem.budgets) == 1 and axis not in names
    return None if is_settled or axis == problem.primary.name else axis


def improving_steps(best_first: Sequence[int], effort: Floats, loss: Floats) -> list[int]:
    """The best layout at each level of effort, where it beats those of all lower levels."""
    best_at = {effort[at]: at for at in reversed(best_first)}
    steps: list[int] = []
    for _, at in sorted(best_at.items()):
        if not steps or loss[at] < loss[steps[-1]]:
            steps.append(at)
    return steps


def _nearest_to_ideal(points: Floats) -> int:
    spread = np.ptp(points, axis=0)
    scaled = (points - points.min(axis=0)) / np.where(spread, spread, 1)
    return int(np.argmin(np.linalg.norm(scaled, axis=1)))
