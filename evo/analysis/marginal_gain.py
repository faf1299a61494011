"""How many sensors are worth buying: as many as each gain a set share of what sensors can gain at all.

Both that share and the price of a sensor are fixed by the problem, so the answer does not move with the range of
counts or budgets that was asked for, unless that range leaves it out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evo.results.layout import Layout
from evo.results.shapes import ValueRange
from problems.objectives.objective import over_sites
from problems.problem import Problem
from problems.support.messages.wording import counted, device_for, figure, percent

_ROUNDING = 1e-9  # of the whole gain


class Worthwhile(NamedTuple):
    step: int  # its place on the curve
    rule: str
    caveats: list[str]


def last_worthwhile_step(
    problem: Problem, curve: Sequence[Layout], axis: str, reach: ValueRange, min_gain: float
) -> Worthwhile:
    """The layout with the most gain left after `min_gain` is charged for each sensor's worth of effort.

    Args:
        problem: Its primary objective is what is gained.
        curve: The best layout at each level of effort, rising, where it beats all those before it.
        axis: The objective that measures effort.
        reach: The primary objective with no sensors and with one everywhere, which must differ.
        min_gain: The share of that difference which a sensor must gain.
    """
    primary, unit = problem.primary, _one_sensor(problem, axis)
    values = np.array([layout.values[primary.name] for layout in curve])
    gained = (values - reach["none"]) / (reach["everywhere"] - reach["none"])
    effort = np.array([layout.values[axis] for layout in curve]) / unit
    net = np.where(gained > 0, gained - min_gain * effort, -np.inf)
    step = int(np.flatnonzero(net >= net.max() - _ROUNDING)[-1])
    spending = f"spending for as long as each {figure(unit)} (the median price of a site)"
    devices = f"{device_for(problem.table.kind)}s"
    doing = {
        "count": f"adding {devices} for as long as each",
        "moved": f"moving {devices} for as long as each move",
    }
    rule = (
        f"chosen by {doing.get(axis, spending)} gains at least {percent(min_gain)} of all that {devices} could gain "
        f"on {primary.label.lower()} (--min-gain)"
    )
    is_last, left_to_gain = step == len(curve) - 1, 1 - gained[-1]
    caveats = []
    if (
        is_last
        and left_to_gain >= max(min_gain, _ROUNDING)
        and _is_at_the_limit(problem, curve[-1], axis, unit)
    ):
        caveats.append(
            f"{_what_limits(problem, axis)} cuts the curve off here, so more may still be worth it."
        )
    if len(owned := problem.catalogue.owned) and np.isclose(
        primary.value(owned), reach["everywhere"], _ROUNDING, 0
    ):
        enough = f"Further {devices} add nothing to {primary.label.lower()}: the owned ones already reach the best."
        return Worthwhile(step, rule, [enough])
    if step == 0 and axis == "count" and problem.limits.least > len(problem.limits.fixed) + 1:
        caveats.append("The range starts here, so fewer may be enough.")
    elif step == 0 and axis == "count" and _first_falls_short(problem, curve[0], reach, min_gain):
        caveats.append("Even the first new one gains less than that.")
    if left_to_gain <= _ROUNDING:
        caveats.append(_saturated(problem, curve[-1], axis))
    return Worthwhile(step, rule, caveats)


def _one_sensor(problem: Problem, axis: str) -> float:
    """The median effort of one sensor that is not there yet, or 1 if none takes any."""
    (objective,) = over_sites([problem.catalogue[axis]])
    prices = objective.prices[problem.limits.free]
    paid = prices[prices > 0] if (prices > 0).any() else -prices[prices < 0]
    return float(np.median(paid)) if len(paid) else 1.0


def _is_at_the_limit(problem: Problem, last: Layout, axis: str, unit: float) -> bool:
    """Whether the limits leave no room for one more sensor's worth. Otherwise more was tried, and gained nothing."""
    if axis in ("moved", "change-cost"):
        return last.values["moved"] < len(problem.catalogue.existing)
    budget_is_spent = bool(problem.budgets) and last.values["cost"] + unit > problem.budgets[-1]
    return budget_is_spent or len(last.sensors) >= problem.limits.most


def _what_limits(problem: Problem, axis: str) -> str:
    return (
        "--move"
        if axis in ("moved", "change-cost")
        else "The budget"
        if problem.budgets
        else "The range"
    )


def _first_falls_short(problem: Problem, first: Layout, reach: ValueRange, min_gain: float) -> bool:
    fixed = problem.limits.fixed
    gain = abs(first.values[problem.primary.name] - problem.primary.value(fixed))
    return len(first.sensors) > len(fixed) and gain < min_gain * abs(
        reach["everywhere"] - reach["none"]
    )


def _saturated(problem: Problem, last: Layout, axis: str) -> str:
    device, owned = device_for(problem.table.kind), len(problem.catalogue.owned)
    size = counted(len(last.sensors) - owned, f"new {device}" if owned else device)
    cost = f" costing {figure(last.values[axis])}" if axis == "cost" else ""
    return f"Beyond {size}{cost}, further {device}s add nothing to {problem.primary.label.lower()}."
