"""Sensors spread evenly along the pipes, with no regard to hydraulics: the rule of thumb for locating leaks."""

import numpy as np

from evo.results.solution import Solution
from problems.limits import Limits
from problems.problem import Problem
from problems.repair import repair
from problems.support.messages.errors import InputError


def solve_spread(problem: Problem, limits: Limits) -> Solution:
    """Farthest-first traversal (Gonzalez, 1985): each sensor goes by the pipe that is farthest from all so far."""
    leaks, network = problem.table.leaks, problem.table.network
    if leaks is None or network is None:
        raise InputError("--method spread needs --scenarios leak.")
    reach, layout = np.minimum(leaks.reach, 2 * leaks.distance.max() + 1), limits.fixed
    senses = leaks.signature.any(
        axis=(0, 1)
    )  # which a tank, a reservoir or a junction that is cut off does not
    nearest = np.full(len(reach), -1)  # the candidate that is nearest to each pipe
    while len(candidates := np.flatnonzero(limits.addable(layout) & senses)):
        is_stale = ~np.isin(nearest, candidates)
        nearest[is_stale] = candidates[np.argmin(reach[is_stale][:, candidates], axis=1)]
        from_layout = reach[:, layout].min(axis=1) if len(layout) else leaks.distance.max(axis=1)
        # A pipe that no further site is nearer to than a sensor is, gives no reason to go anywhere.
        gain = from_layout - reach[np.arange(len(reach)), nearest]
        layout = np.append(layout, nearest[np.argmax(gain)]).astype(np.int32)
    layout = repair(limits, np.sort(layout), np.random.default_rng(0))
    return Solution(layout if limits.admits(layout) else None)
