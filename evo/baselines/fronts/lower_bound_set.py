"""A lower-bound set (Ehrgott and Gandibleux, 2007): a curve along the front that no layout can cross.

Results call it the `envelope`. It is made of the bounds of several scalarisations, whose optima touch it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from evo.baselines.fronts.scalarisations import Scalarisations
from evo.baselines.ilp.highs import SolverFailure
from evo.baselines.ilp.mean.column_generation import ColumnGeneration
from evo.baselines.ilp.mean.p_median import PMedianSolver
from evo.baselines.incumbent import PRECISION, GapTolerance, Incumbent
from operators.greedy.construction import grow_by_mean
from operators.greedy.lazy import gains_beside
from problems.chromosome import as_layout
from problems.limits import Limits
from problems.objectives.objective import ScenarioObjective
from problems.problem import Case
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock
from problems.support.compute.compiled import in_threads, thread_count
from problems.support.messages import progress

_MOST_ENUMERATED = 20_000_000  # prefixes × detections
_FEW_CASES = 2  # for which each optimum is proven, even if that takes branching
_SAFETY = 1e-9  # of the worst loss, so that rounding never puts a layout beyond the bound


class _Effort(NamedTuple):
    detections: float  # on tables of up to this many
    solves: int
    gap: float  # at which each stops


# A solve costs about as much as the table is large, so these keep the whole set to a part of the search's own time.
_EFFORTS = (_Effort(1e5, 100, 0.0), _Effort(4e6, 48, 0.002), _Effort(math.inf, 18, 0.004))


class ScalarisedOptimum(NamedTuple):
    """The best layout for one scalarisation in one case."""

    case: Case
    rate: float
    incumbent: Incumbent


class BoundCurve(NamedTuple):
    """In one case, as losses: with at most each level of `along`, no layout has less of `up` than `least`."""

    case: Case
    levels: Floats
    least: Floats


def envelope(
    family: Scalarisations,
    cases: Sequence[Case],
    floors: Sequence[Mapping[str, float]],
    clock: Clock,
) -> tuple[list[BoundCurve], list[ScalarisedOptimum]]:
    """`floors` has, for each case, the known bounds on the loss of `along` and of the mean of `up` over all scenarios.

    Each scalarisation is solved for some of the cases. Its prices then bound the others as well.
    """
    cases = [case._replace(limits=replace(case.limits, requirements=())) for case in cases]
    effort = next(it for it in _EFFORTS if len(family.up.losses.value) <= it.detections)
    each = min(len(cases), max(round(math.sqrt(effort.solves / 2)), 1))
    rates = np.unique(family.rates(min(effort.solves // each, 24)))

    def sweep(turn: int) -> tuple[list[float], list[ScalarisedOptimum]]:
        share = clock.share(1 / math.ceil((len(rates) - turn) / thread_count()))
        swept = _sweep(
            family, float(rates[turn]), cases, _staggered(len(cases), each, turn), effort.gap, share
        )
        advance(1)
        return swept

    with progress.stage("Bounding the front", len(rates)) as advance:
        swept = list(in_threads(sweep, range(len(rates))))
    optima = [optimum for _, found in swept for optimum in found]
    curves = []
    for at, (case, floor) in enumerate(zip(cases, floors, strict=True)):
        bound_by_rate = {
            float(rate): bounds[at] for rate, (bounds, _) in zip(rates, swept, strict=True)
        }
        touching = [
            it.incumbent.layout
            for it in optima
            if it.case is case and it.incumbent.layout is not None
        ]
        levels = _levels(family.along, floor.get("along", 0.0), touching)
        least = _least_at(family, levels, bound_by_rate, floor.get("up", 0.0))
        least = np.max([least, *_enumerated(family, case.limits, levels, clock)], axis=0)
        curves.append(
            BoundCurve(case, levels, np.maximum(least - _SAFETY * family.up.losses.missed.max(), 0))
        )
    return curves, optima


def _least_at(
    family: Scalarisations,
    levels: Floats,
    bound_by_rate: Mapping[float, float],
    bound_on_mean: float,
) -> Floats:
    """(levels,) the highest of the curves that the bounds imply.

    The plain mean is a scalarisation too: the one whose cap is the horizon, or else that gives `along` no weight.
    """
    up = family.up
    rate_of_mean = float(up.losses.missed.max()) if up.is_over_detected else 0.0
    bounds = [*bound_by_rate.items(), (rate_of_mean, bound_on_mean)]
    return np.max(
        [family.least(rate, bound * (1 - PRECISION), levels) for rate, bound in bounds], axis=0
    )


def _staggered(cases: int, each: int, turn: int) -> list[int]:
    """Cases that lie closer together among the small ones, and differ from one scalarisation to the next."""
    places = (
        np.arange(each) + (turn * 0.618 + 0.5) % 1
    ) / each  # steps of the golden ratio never bunch up
    return (
        list(range(cases))
        if each == cases
        else np.unique((cases * places**1.2).astype(int)).tolist()
    )


def _sweep(
    family: Scalarisations,
    rate: float,
    cases: Sequence[Case],
    chosen: Sequence[int],
    gap: float,
    clock: Clock,
) -> tuple[list[float], list[ScalarisedOptimum]]:
    """A bound on one scalarisation in every case, and its optimum in the chosen ones."""
    if clock.out:
        return [0.0] * len(cases), []
    branches = not gap and len(cases) <= _FEW_CASES
    losses, widest = family.losses(rate), cases[chosen[-1]].limits
    method = ColumnGeneration(losses, widest, branches)
    solver, greedy, unguarded = (
        PMedianSolver(method),
        grow_by_mean(losses, widest),
        losses.mean(losses.missed),
    )
    goal, solved = (
        GapTolerance(enough=lambda loss: gap * min(loss, unguarded - loss)),
        dict[int, Incumbent](),
    )
    for done, at in enumerate(chosen):
        if not clock.out:
            limits = cases[at].limits
            try:
                solved[at] = solver.solve(
                    limits,
                    clock.share(1 / (len(chosen) - done)),
                    [greedy[: limits.most]],
                    goal=goal,
                )
            except SolverFailure:  # its prices still hold
                continue
    bounds = [
        max(method.bound_for(case.limits), solved.get(at, Incumbent()).bound)
        for at, case in enumerate(cases)
    ]
    return bounds, [
        ScalarisedOptimum(cases[at], rate, incumbent) for at, incumbent in solved.items()
    ]


def _levels(along: ScenarioObjective, floor: float, touching: Sequence[Indices]) -> Floats:
    """Falling losses, closest together near the best that is possible, where the front is steepest."""
    worst = along.losses.mean(along.losses.missed)
    shares = np.append(np.linspace(1, 0.1, 46)[1:], np.linspace(0.1, 0, 101))
    touched = [along.loss(layout[None])[0] for layout in touching]
    levels = np.unique([*(floor + (worst - floor) * shares), *touched])[::-1]
    return levels[levels < worst]


def _enumerated(
    family: Scalarisations, limits: Limits, levels: Floats, clock: Clock
) -> list[Floats]:
    """The true front, where there are few enough layouts of one count to score them all."""
    picks, detections = limits.most - len(limits.fixed), len(family.up.losses.value)
    if limits.least != limits.most or picks < 1 or clock.out:
        return []
    if (
        picks > 1
        and math.comb(len(limits.free), picks - 1) * (detections + 30_000) > _MOST_ENUMERATED
    ):
        return []
    along, up = np.concatenate(list(_every_pair_of_losses(family, limits, picks)), axis=1)
    order = np.argsort(along, kind="stable")
    reached = np.searchsorted(
        along[order], levels + _SAFETY * family.along.losses.missed.max(), side="right"
    )
    best_so_far = np.minimum.accumulate(up[order])
    return [best_so_far[np.maximum(reached - 1, 0)]]


def _every_pair_of_losses(family: Scalarisations, limits: Limits, picks: int) -> Iterator[Floats]:
    """(2, layouts) in batches. A batch has all the layouts that differ only in their last location."""
    for places in combinations(range(len(limits.free) - 1), picks - 1):
        prefix = as_layout([*limits.fixed, *limits.free[list(places)]])
        last = limits.free[max(places, default=-1) + 1 :]
        saved = []
        for losses in (family.along.losses, family.up.losses):
            already = losses.mean(losses.missed - losses.under(prefix))
            saved.append(already + gains_beside(losses, prefix, last) / losses.total_weight)
        along, up = (it.losses.mean(it.losses.missed) for it in (family.along, family.up))
        per = np.where(saved[0] > 0, saved[0], np.inf) if family.up.is_over_detected else 1.0
        yield np.array([along - saved[0], up - saved[1] / per])
