"""A bound along the whole front, which no layout can cross, and the optima that touch it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from evo.reference.blends import Blends
from evo.reference.highs import SolverFailure
from evo.reference.standing import PRECISION, Goal, Standing
from evo.reference.working_set import PricedSolver
from operators.construction import grow_by_mean
from operators.lazy_greedy import gains_beside
from problems.layouts import as_layout
from problems.limits import Limits
from problems.objectives.objective import ScenarioObjective
from problems.problem import Case
from problems.support import progress
from problems.support.arrays import Floats, Indices
from problems.support.clock import Clock
from problems.support.compiled import in_threads, thread_count

_MOST_ENUMERATED = 20_000_000  # prefixes × detections
_FEW_CASES = 2  # for which each optimum is proven, even if that takes branching
_SAFETY = 1e-9  # of the worst loss, so that rounding never puts a layout beyond the envelope


class _Effort(NamedTuple):
    detections: float  # on tables of up to this many
    solves: int
    gap: float  # at which each stops


_EFFORTS = (_Effort(1e5, 100, 0.0), _Effort(4e6, 48, 0.002), _Effort(math.inf, 18, 0.004))


class Touch(NamedTuple):
    """The best layout for one blend in one case."""

    case: Case
    rate: float
    standing: Standing


class Edge(NamedTuple):
    """In one case, as losses: with at most each level of `along`, no layout has less of `up` than `least`."""

    case: Case
    levels: Floats
    least: Floats


def envelope(
    blends: Blends, cases: Sequence[Case], floors: Sequence[Mapping[str, float]], clock: Clock
) -> tuple[list[Edge], list[Touch]]:
    """`floors` has, for each case, the known bounds on the loss of `along` and of the mean of `up` over all scenarios.

    Each blend is solved for some of the cases. Its prices then bound the others as well.
    """
    cases = [case._replace(limits=replace(case.limits, requirements=())) for case in cases]
    effort = next(it for it in _EFFORTS if len(blends.up.losses.value) <= it.detections)
    each = min(len(cases), max(round(math.sqrt(effort.solves / 2)), 1))
    rates = np.unique(blends.rates(min(effort.solves // each, 24)))

    def sweep(turn: int) -> tuple[list[float], list[Touch]]:
        share = clock.share(1 / math.ceil((len(rates) - turn) / thread_count()))
        swept = _sweep(blends, float(rates[turn]), cases, _staggered(len(cases), each, turn), effort.gap, share)
        advance(1)
        return swept

    with progress.stage("Bounding the front", len(rates)) as advance:
        swept = list(in_threads(sweep, range(len(rates))))
    touches, edges = [touch for _, found in swept for touch in found], []
    for at, (case, floor) in enumerate(zip(cases, floors, strict=True)):
        own = [touch.standing.layout for touch in touches if touch.case is case]
        levels = _levels(blends.along, floor.get("along", 0.0), [it for it in own if it is not None])
        least = [
            blends.least(rate, bounds[at] * (1 - PRECISION), levels)
            for rate, (bounds, _) in zip(rates, swept, strict=True)
        ]
        least += [np.zeros(len(levels)), _from_the_mean(blends, floor.get("up", 0.0) * (1 - PRECISION), levels)]
        least += _enumerated(blends, case.limits, levels, clock)
        eased = np.max(least, axis=0) - _SAFETY * blends.up.losses.missed.max()
        edges.append(Edge(case, levels, np.maximum(eased, 0)))
    return edges, touches


def _staggered(cases: int, each: int, turn: int) -> list[int]:
    """Cases that lie closer together among the small ones, and differ from one blend to the next."""
    places = (np.arange(each) + (turn * 0.618 + 0.5) % 1) / each
    return list(range(cases)) if each == cases else np.unique((cases * places**1.2).astype(int)).tolist()


def _sweep(
    blends: Blends, rate: float, cases: Sequence[Case], chosen: Sequence[int], gap: float, clock: Clock
) -> tuple[list[float], list[Touch]]:
    """A bound on one blend in every case, and its optimum in the chosen ones."""
    if clock.out:
        return [0.0] * len(cases), []
    branches = not gap and len(cases) <= _FEW_CASES
    losses, widest = blends.losses(rate), cases[chosen[-1]].limits
    solver, greedy, unguarded = (
        PricedSolver(losses, widest, branches),
        grow_by_mean(losses, widest),
        losses.mean(losses.missed),
    )
    goal, solved = Goal(enough=lambda loss: gap * min(loss, unguarded - loss)), dict[int, Standing]()
    for done, at in enumerate(chosen):
        if not clock.out:
            limits = cases[at].limits
            try:
                solved[at] = solver.solve(
                    limits, clock.share(1 / (len(chosen) - done)), [greedy[: limits.most]], goal=goal
                )
            except SolverFailure:  # its prices still hold
                continue
    bounds = [max(solver.bound_for(case.limits), solved.get(at, Standing()).bound) for at, case in enumerate(cases)]
    return bounds, [Touch(cases[at], rate, standing) for at, standing in solved.items()]


def _levels(along: ScenarioObjective, floor: float, touching: Sequence[Indices]) -> Floats:
    """Falling losses, closest together near the best that is possible, where the front is steepest."""
    worst = along.losses.mean(along.losses.missed)
    shares = np.append(np.linspace(1, 0.1, 46)[1:], np.linspace(0.1, 0, 101))
    touched = [along.loss(layout[None])[0] for layout in touching]
    levels = np.unique([*(floor + (worst - floor) * shares), *touched])[::-1]
    return levels[levels < worst]


def _from_the_mean(blends: Blends, floor: float, levels: Floats) -> Floats:
    """The plain mean is the blend whose cap is the horizon, or else the one that gives `along` no weight."""
    return blends.least(float(blends.up.losses.missed.max()) if blends.up.is_over_detected else 0.0, floor, levels)


def _enumerated(blends: Blends, limits: Limits, levels: Floats, clock: Clock) -> list[Floats]:
    """The true front, where there are few enough layouts of one count to score them all."""
    picks, detections = limits.most - len(limits.fixed), len(blends.up.losses.value)
    if limits.least != limits.most or picks < 1 or clock.out:
        return []
    if picks > 1 and math.comb(len(limits.free), picks - 1) * (detections + 30_000) > _MOST_ENUMERATED:
        return []
    along, up = np.concatenate(list(_every_pair_of_losses(blends, limits, picks)), axis=1)
    order = np.argsort(along, kind="stable")
    reached = np.searchsorted(along[order], levels + _SAFETY * blends.along.losses.missed.max(), side="right")
    best_so_far = np.minimum.accumulate(up[order])
    return [best_so_far[np.maximum(reached - 1, 0)]]


def _every_pair_of_losses(blends: Blends, limits: Limits, picks: int) -> Iterator[Floats]:
    """(2, layouts) in batches. A batch has all the layouts that differ only in their last location."""
    for places in combinations(range(len(limits.free) - 1), picks - 1):
        prefix, last = (
            as_layout([*limits.fixed, *limits.free[list(places)]]),
            limits.free[max(places, default=-1) + 1 :],
        )
        saved = []
        for losses in (blends.along.losses, blends.up.losses):
            already = losses.mean(losses.missed - losses.under(prefix))
            saved.append(already + gains_beside(losses, prefix, last) / losses.total_weight)
        along, up = (it.losses.mean(it.losses.missed) for it in (blends.along, blends.up))
        per = np.where(saved[0] > 0, saved[0], np.inf) if blends.up.is_over_detected else 1.0
        yield np.array([along - saved[0], up - saved[1] / per])
