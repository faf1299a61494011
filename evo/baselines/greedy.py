"""The greedy baseline, with a bound wherever the objective is submodular."""

import numpy as np

from evo.baselines.incumbent import RESOLUTION
from evo.baselines.lagrangian_bound import most_gain
from evo.results.solution import Solution
from operators.greedy.construction import greedy_layout
from problems.limits import Limits
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.compute.clock import Clock


def solve_greedy(problem: Problem, objective: Objective, limits: Limits, clock: Clock) -> Solution:
    layout = greedy_layout(problem, objective, limits, clock)
    if layout is None:
        return Solution(None, out_of_time=clock.overdue)
    if not objective.is_plain_mean:
        return Solution(layout)
    (losses,), layout = objective.losses_used, np.sort(layout)
    each, value = losses.under(layout), objective.value(layout)
    # Each of these is worked out as a gain, since a difference of two means would lose a small one to rounding.
    floor = problem.derived(
        ("floor", objective, limits.everywhere.tobytes()), lambda: losses.under(limits.everywhere)
    )
    gap = min(most_gain(losses, layout, limits.free, limits).value, losses.mean(each - floor))
    picks = limits.most - len(limits.fixed)
    if picks and not limits.caps and not limits.requirements:
        # Nemhauser, Wolsey and Fisher: k greedy picks gain at least 1 - (1 - 1/k)^k of what any k can.
        short = (1 - 1 / picks) ** picks
        gap = min(gap, losses.mean(losses.under(limits.fixed) - each) * short / (1 - short))
    gap *= objective.whole
    proven = gap <= RESOLUTION * min(value, objective.whole * losses.mean(each))
    return Solution(layout, value if proven else max(value - objective.sign * gap, 0.0), proven)
