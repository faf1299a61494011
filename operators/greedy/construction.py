"""Greedy construction of a layout, for any objective and under every limit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from operators.greedy.lazy import divisors, gains_of, greedy_from
from problems.chromosome import pack, unpack
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, over_scenarios, over_sites
from problems.objectives.scoring import MEAN
from problems.problem import Problem
from problems.repair import repair
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock
from problems.support.compute.tolerance import ROUNDING, first_best

_MOST_WORK = 30_000_000  # candidates × scenarios scored in one step of a greedy that cannot be lazy
_FEWEST_CANDIDATES = 50  # however many scenarios there are, so that a step still has a real choice
_SHORTLIST = 6  # candidates that are scored in full, of those whose gains an objective estimates
_BATCH = 64  # layouts that are scored between two looks at the clock
_SAME_CHANGE = 1e-9  # a change is a difference, so it has fewer sound digits than a score


def greedy_layout(
    problem: Problem, objective: Objective, limits: Limits, clock: Clock
) -> Indices | None:
    """None if no greedy rule meets the requirements, or the clock is overdue before a slow one is done.

    Under a budget the better of two rules wins: most gain, and most gain for the price.
    """
    try:
        return _best_of_rules(problem, objective, limits, clock)
    except _OverdueError:
        return None


class _OverdueError(Exception):
    """Half a layout is not greedy's answer."""


def _best_of_rules(
    problem: Problem, objective: Objective, limits: Limits, clock: Clock
) -> Indices | None:
    prices: list[Floats | None] = [
        None,
        *(cap.prices for cap in limits.caps if cap.prices.min() >= 0 and cap.group is None),
    ]
    prices += [it.prices for it in over_sites([objective]) if it.prices.min() >= 0]
    built = []
    if not objective.is_price:
        nested = not limits.caps and limits.least == limits.most
        built = [
            _prefix(problem, objective, limits, clock)
            if nested
            else _grow(objective, limits, it, clock)
            for it in (prices[:1] if nested else prices)
        ]
    if not built or not limits.admit(pack(built)).all():
        built += [_stepwise(objective, limits, it, clock, meet_first=True) for it in prices]
    batch = pack([repair(limits, layout, np.random.default_rng(0)) for layout in built])
    batch = batch[limits.admit(batch)]
    return unpack(batch[first_best(objective.ranking(batch))]) if len(batch) else None


def _prefix(problem: Problem, objective: Objective, limits: Limits, clock: Clock) -> Indices:
    """With no cap, the layouts of successive counts are nested, so each goes on from the one before."""
    key = "greedy", objective, limits.fixed.tobytes(), limits.allowed.tobytes()
    known = problem.derived(key, lambda: [limits.fixed])
    if len(known[-1]) < limits.most:
        is_lazy = objective.is_plain_mean  # then only its first step is slow
        count = (
            max(limits.most, min(problem.limits.most, 2 * limits.most + 20))
            if is_lazy
            else limits.most
        )
        known.append(_grow(objective, replace(limits.sized(count), fixed=known[-1]), None, clock))
    return known[-1][: limits.most]


def _grow(objective: Objective, limits: Limits, prices: Floats | None, clock: Clock) -> Indices:
    """Locations in the order chosen."""
    if objective.is_plain_mean:
        return grow_by_mean(objective.losses_used[0], limits, prices)
    return _stepwise(objective, limits, prices, clock, meet_first=False)


def _unfinished(limits: Limits, layout: Indices) -> bool:
    return len(layout) < limits.least or bool(np.any(limits.slack(layout) < 0))


def grow_by_mean(losses: Losses, limits: Limits, prices: Floats | None = None) -> Indices:
    """Locations in the order chosen. Requirements play no part."""
    layout, greedy = limits.fixed, greedy_from(losses, limits.fixed)
    while True:
        candidates = np.flatnonzero(limits.addable(layout)).astype(np.int32)
        at_once = (
            1
            if limits.caps
            else (limits.least if len(layout) < limits.least else limits.most) - len(layout)
        )
        taken = greedy.take(candidates, at_once, prices, must=_unfinished(limits, layout))
        if not len(taken):
            return layout
        layout = np.concatenate([layout, taken])


def _stepwise(
    objective: Objective, limits: Limits, prices: Floats | None, clock: Clock, meet_first: bool
) -> Indices:
    """Scores every addition in full. If it must `meet_first`, it works on the requirements until they hold."""
    layout = limits.fixed
    while True:
        short = meet_first and limits.violations(layout[None])[0] > 0
        objectives = (
            [requirement.objective for requirement in limits.requirements] if short else [objective]
        )
        candidates = np.flatnonzero(limits.addable(layout)).astype(np.int32)
        if objectives[0].estimates_gains and len(candidates) > _SHORTLIST:
            gains = objectives[0].gains(layout, candidates) / (
                1 if prices is None else divisors(prices)[candidates]
            )
            candidates = np.sort(
                candidates[np.argsort(-gains.round(12), kind="stable")[:_SHORTLIST]]
            )
        elif objectives[0].losses_used:
            candidates = _promising(objectives[0], layout, candidates)
        if not len(candidates):
            return layout
        batch = np.column_stack(
            [np.tile(layout, (len(candidates) + 1, 1)), np.append(candidates, -1)]
        ).astype(np.int32)
        measures: list[Callable[[Indices], Floats]] = [limits.violations] if meet_first else []
        measures += [objective.minimised for objective in objectives]
        measures += [
            objective.mean.minimised
            for objective in over_scenarios(objectives)
            if not objective.is_plain_mean
        ]
        scores = np.hstack(
            [
                _measured(measures, batch[at : at + _BATCH], clock)
                for at in range(0, len(batch), _BATCH)
            ]
        )
        changes, present = scores[:, :-1] - scores[:, -1:], scores[:, -1:]
        changes[abs(changes) <= ROUNDING * abs(present)] = 0
        best = first_best(
            changes / (1 if prices is None else divisors(prices)[candidates]), _SAME_CHANGE
        )
        if not (
            short or _unfinished(limits, layout) or tuple(changes[:, best]) < (0,) * len(changes)
        ):
            return layout
        layout = np.append(layout, candidates[best])


def _measured(measures: list[Callable[[Indices], Floats]], batch: Indices, clock: Clock) -> Floats:
    if clock.overdue:
        raise _OverdueError
    return np.array([measure(batch) for measure in measures])


def _promising(objective: Objective, layout: Indices, candidates: Indices) -> Indices:
    """On a large table, only those that do most for the scenarios that now fare worst."""
    (losses,) = objective.losses_used
    most = max(_MOST_WORK // len(losses.missed), _FEWEST_CANDIDATES)
    if len(candidates) <= most:
        return candidates
    loss = losses.under(layout, objective.statistic.rank)
    cut = 0 if objective.statistic.kind == MEAN else np.quantile(loss, 0.9) * 0.999
    gains = gains_of(losses, np.where(loss >= cut, loss, 0.0), candidates)
    return np.sort(candidates[np.argsort(-gains, kind="stable")[:most]])
