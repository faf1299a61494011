"""What spending more buys: the best layout at each count, cost or number of sensors moved."""

from typing import NamedTuple

import numpy as np

from evo.analysis.advice import improving_steps
from evo.result import Result


class Benefit(NamedTuple):
    effort: str  # the name of what is spent
    steps: list[int]  # layouts, by rising effort, each better than the one before


def primary_of(result: Result) -> str:
    """The one objective to judge by."""
    verdict = result.suggested or (result.review[0] if result.review else None)
    return (
        verdict["objective"]
        if verdict
        else result.problem.primary.name
        if result.problem
        else result.objectives[0]
    )


def benefit_of(result: Result) -> Benefit:
    """It has no steps where there is nothing to choose, or where the layouts were given."""
    primary, layouts = primary_of(result), result.layouts
    spends = result.settings.get("budget") or "cost" in result.objectives
    effort = "moved" if result.redeployment else "cost" if spends else "count"
    if result.suggested is None or effort == primary:
        return Benefit(effort, [])
    spent, value = (np.array([it.values[name] for it in layouts]) for name in (effort, primary))
    loss = -value if result.measures[primary]["maximise"] else value
    is_other = np.arange(len(layouts)) != result.suggested["layout"]
    is_unproven = np.array([not (it.proven and it.objective) for it in layouts])
    steps = improving_steps(np.lexsort((is_unproven, is_other, loss)).tolist(), spent, loss)
    return Benefit(effort, steps if len(steps) > 1 else [])
