"""What to make of a set of layouts: how close the search came to the bounds, and which layout to suggest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evo.bounds import best_bound, gap_to, is_bounded_by
from evo.indicators import knee
from evo.result import Layout
from problems.problem import Problem


def certify(problem: Problem, front: Sequence[Layout], exact: Sequence[Layout]) -> list[dict[str, Any]]:
    """At each count or budget, the search's best beside the exact solver's bound."""
    rows = []
    for reference in exact:
        objective = problem.catalogue[str(reference.objective)]
        values = [layout.values[objective.name] for layout in front if is_bounded_by(problem, layout, reference)]
        best = min(values, key=lambda value: objective.sign * value, default=None)
        rows.append(
            {
                "objective": objective.name,
                "count": reference.values["count"],
                "budget": reference.budget,
                "search": best,
                "bound": reference.bound,
                "gap": None if best is None else gap_to(objective, best, reference.bound),
                "bound-is-optimum": reference.proven,
            }
        )
    return rows


def suggest(problem: Problem, layouts: Sequence[Layout]) -> dict[str, Any]:
    """Judged by the headline objective, which is never `time`, so a sensor at a dead end cannot win."""
    headline, names = problem.headline, [objective.name for objective in problem.objectives]
    keys = np.array(
        [[it.sign * layout.values[it.name] for it in (headline, *problem.objectives)] for layout in layouts]
    )
    ranked = np.lexsort(keys.T[::-1])
    axis = next(
        (name for name in ("change-cost", "moved", "cost") if name in names), "cost" if problem.budgets else "count"
    )
    effort = np.array([layout.values[axis] for layout in layouts])
    what, spending = headline.label.lower(), problem.catalogue[axis].label.lower()
    steps = [ranked[np.argmax(effort[ranked] == level)] for level in np.unique(effort)]
    steps = [at for place, at in enumerate(steps) if keys[at, 0] < keys[steps[:place], 0].min(initial=np.inf)]
    curved = (axis in names or len(problem.budgets) > 1 or not problem.budgets) and axis != headline.name
    if curved and len(steps) > 2:
        chosen = steps[knee(effort[steps], keys[steps, 0])]
        rule = f"at the knee of the curve of {what} against {spending}, where further gains start to come slowly"
    elif len(problem.anchors) > 1 and not any(name.startswith("time") for name in names):
        spread = np.ptp(keys[:, 1:], axis=0)
        chosen = np.argmin(
            np.linalg.norm((keys[:, 1:] - keys[:, 1:].min(axis=0)) / np.where(spread, spread, 1), axis=1)
        )
        rule = f"the layout closest to the best of {' and '.join(names)} at once, each scaled by its range"
    else:
        chosen, rule = ranked[0], f"the layout that is best on {what}"
    layout = layouts[chosen]
    bound = best_bound(problem, headline, layout, layouts)
    return {
        "layout": int(chosen),
        "sensors": list(layout.sensors),
        "rule": rule,
        "objective": headline.name,
        "bound": bound,
        "gap": gap_to(headline, layout.values[headline.name], bound),
    }
