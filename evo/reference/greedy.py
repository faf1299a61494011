"""The greedy reference, with a bound wherever the objective is submodular."""

import numpy as np

from evo.reference.found import Found
from evo.reference.lagrangian import bound_at
from evo.reference.mean import PRECISION
from operators.construction import greedy_layout
from problems.limits import Limits
from problems.objectives.objective import Objective, ScenarioObjective
from problems.problem import Problem


def solve_greedy(problem: Problem, objective: Objective, limits: Limits) -> Found:
    layout = greedy_layout(problem, objective, limits)
    if layout is None or not (isinstance(objective, ScenarioObjective) and objective.is_plain_mean):
        return Found(layout)
    losses, layout = objective.losses, np.sort(layout)
    each = losses.under(layout)
    everywhere = limits.everywhere
    floor = problem.derived(("floor", objective, everywhere.tobytes()), lambda: losses.mean(losses.under(everywhere)))
    loss, bound = losses.mean(each), max(bound_at(losses, each, limits.free, limits).value, floor)
    picks = limits.most - len(limits.fixed)
    if picks and not limits.caps and not limits.requirements:
        # Nemhauser, Wolsey and Fisher: k greedy picks gain at least 1 - (1 - 1/k)^k of what any k can.
        start = losses.mean(losses.under(limits.fixed))
        bound = max(bound, start - (start - loss) / (1 - (1 - 1 / picks) ** picks))
    proven = loss - bound <= PRECISION * loss
    return Found(layout, objective.from_loss(loss if proven else bound), proven)
