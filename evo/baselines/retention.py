"""The redeployment heuristics of Xu and others.

They choose which existing sensors stay in one of three ways: at random, greedily or by simulated
annealing. Greedy placement then adds the remaining sensors.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from evo.results.solution import Solution
from operators.greedy.construction import greedy_layout
from problems.chromosome import as_layout
from problems.limits import Limits
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.compute.arrays import Indices
from problems.support.compute.clock import Clock
from problems.support.messages.errors import InfeasibleError

# The paper uses this number of rounds.
_ANNEALING_ROUNDS = 1000
# Each round multiplies the temperature by this factor, which leaves a thousandth of it at the end.
_COOLING = 0.993


def keep_and_place(
    problem: Problem,
    limits: Limits,
    existing: Indices,
    staying: int,
    how: str,
    rng: Generator,
    clock: Clock,
) -> Solution:
    """Keep `staying` of the `existing` sensors, and place the other sensors greedily.

    `how` is "greedy" or "annealing"; with any other value, the sensors to keep are drawn at random.
    A sensor that is not kept may be placed again where it was.
    """
    objective = problem.primary
    fixed = limits.fixed
    optional = existing[limits.is_free[existing]]
    optional_to_keep = max(staying - len(np.intersect1d(existing, fixed)), 0)

    kept = as_layout([*fixed, *rng.permutation(optional)[:optional_to_keep]])
    if how == "greedy":
        may_stay = np.isin(np.arange(len(limits.allowed)), [*fixed, *optional])
        among_existing = Limits(len(kept), len(kept), fixed, may_stay)
        chosen = greedy_layout(problem, objective, among_existing, clock)
        if chosen is not None:
            kept = as_layout(chosen)
    elif how == "annealing" and 0 < optional_to_keep < len(optional):
        kept = _anneal(objective, kept, optional, rng, clock)

    try:
        layout = greedy_layout(problem, objective, replace(limits, fixed=kept), clock)
    except InfeasibleError:
        return Solution(None)
    return Solution(layout, out_of_time=layout is None and clock.overdue)


def _anneal(
    objective: Objective, kept: Indices, optional: Indices, rng: Generator, clock: Clock
) -> Indices:
    """Return the best set of sensors to keep that simulated annealing finds.

    Each move exchanges a kept sensor for one that is not kept. The initial temperature is the mean
    gain of a kept sensor.
    """
    value = objective.minimised(kept[None])[0]
    value_without_sensors = objective.minimised(kept[None, :0])[0]
    temperature = abs(value_without_sensors - value) / len(kept) or 1.0
    best = kept
    best_value = value
    for _ in range(_ANNEALING_ROUNDS):
        if clock.out:
            break
        leaving = rng.choice(np.intersect1d(kept, optional))
        joining = rng.choice(np.setdiff1d(optional, kept))
        trial = as_layout([*kept[kept != leaving], joining])
        trial_value = objective.minimised(trial[None])[0]
        if trial_value <= value or rng.random() < math.exp((value - trial_value) / temperature):
            kept = trial
            value = trial_value
            if value < best_value:
                best = kept
                best_value = value
        temperature *= _COOLING
    return best
