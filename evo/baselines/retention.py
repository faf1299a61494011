"""Xu's three ways to choose which existing sensors stay. Greedy placement then adds the rest."""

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

_ANNEALING_ROUNDS = 1000  # as in the paper
_COOLING = 0.993  # each round, which leaves a thousandth of the temperature after the last


def keep_and_place(
    problem: Problem,
    limits: Limits,
    existing: Indices,
    staying: int,
    how: str,
    rng: Generator,
    clock: Clock,
) -> Solution:
    """`staying` of the `existing` locations are kept. A sensor that is let go may be placed where it was."""
    objective, fixed = problem.primary, limits.fixed
    optional = existing[limits.is_free[existing]]
    wanted = max(staying - len(np.intersect1d(existing, fixed)), 0)
    kept = as_layout([*fixed, *rng.permutation(optional)[:wanted]])
    if how == "greedy":
        among = np.isin(np.arange(len(limits.allowed)), [*fixed, *optional])
        chosen = greedy_layout(
            problem, objective, Limits(len(kept), len(kept), fixed, among), clock
        )
        kept = kept if chosen is None else as_layout(chosen)
    elif how == "annealing" and 0 < wanted < len(optional):
        kept = _anneal(objective, kept, optional, rng, clock)
    try:
        layout = greedy_layout(problem, objective, replace(limits, fixed=kept), clock)
        return Solution(layout, out_of_time=layout is None and clock.overdue)
    except InfeasibleError:
        return Solution(None)


def _anneal(
    objective: Objective, kept: Indices, optional: Indices, rng: Generator, clock: Clock
) -> Indices:
    """Exchanges a kept sensor for one let go. The first temperature is the mean worth of a kept sensor."""
    key, nothing = objective.minimised(kept[None])[0], objective.minimised(kept[None, :0])[0]
    best, least, temperature = kept, key, abs(nothing - key) / len(kept) or 1.0
    for _ in range(_ANNEALING_ROUNDS):
        if clock.out:
            break
        leaving, joining = (
            rng.choice(np.intersect1d(kept, optional)),
            rng.choice(np.setdiff1d(optional, kept)),
        )
        trial = as_layout([*kept[kept != leaving], joining])
        trial_key = objective.minimised(trial[None])[0]
        if trial_key <= key or rng.random() < math.exp((key - trial_key) / temperature):
            kept, key = trial, trial_key
            if key < least:
                best, least = kept, key
        temperature *= _COOLING
    return best
