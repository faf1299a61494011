"""Xu's incremental placement: keep a layout, move at most K1 of its sensors, and add K2."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evo.analysis.advice import suggest
from evo.analysis.bounds import bounded
from evo.analysis.indicators import knee
from evo.baselines.enumeration import refuse_if_endless, solve_exhaustive
from evo.baselines.ilp.exact import ExactSolver
from evo.baselines.retention import keep_and_place
from evo.jobs.existing import gone_from_model
from evo.jobs.solve import no_layout
from evo.jobs.source import problem_settings, search_options
from evo.options import AdviceOptions, RedeployOptions
from evo.result import Result
from evo.results.layout import Layout
from evo.results.shapes import Changes
from evo.results.solution import Solution
from evo.search_options import SearchOptions
from evo.settings import Settings
from problems.limits import Limits
from problems.problem import Case, Problem
from problems.support.compute.clock import Clock
from problems.support.messages import progress
from problems.support.messages.errors import InfeasibleError
from problems.support.messages.notices import gathering, notify
from problems.support.messages.wording import counted

_CURVE_SECONDS = 60  # for the whole curve, which is only advice beside the answer


def redeploy(problem: Problem, settings: Settings) -> Result:
    """The result's layouts keep to K1. The curve, in its `redeployment`, goes on to moving every sensor."""
    options = settings[RedeployOptions]
    existing, evolution = problem.catalogue.existing, None
    with Clock(options.time_limit).stopping_at_interrupt() as clock, gathering() as told:
        if options.method == "nsga2":
            from evo.algorithms.driver import evolve, layouts_found
            from evo.jobs.run import record_search

            evolution = evolve(problem, search_options(settings, problem), clock)
            layouts = layouts_found(evolution, settings[SearchOptions].algorithm)
            if not layouts:
                raise no_layout(
                    problem, options.method, Case(problem.limits), Solution(None), clock
                )
            curve = _curve_of_front(problem, layouts)
        else:
            curve = _curve(problem, settings, clock)
            layouts = [curve[min(options.move, len(existing))]]
    for layout in [*layouts, *curve.values()]:
        layout.details.update({**_changes(existing, layout)})
    result = Result.of("redeploy", problem, problem_settings(settings, problem), layouts, told)
    result.suggested, result.interrupted = (
        suggest(problem, layouts, settings[AdviceOptions]),
        clock.interrupted,
    )
    if evolution:
        record_search(result, evolution)
    primary, moves = problem.primary, sorted(curve)
    losses = np.array([primary.sign * curve[move].values[primary.name] for move in moves])
    result.redeployment = {
        "existing": list(existing),
        "missing": gone_from_model(problem.catalogue),
        "before": Layout.of(problem, "given", Solution(problem.catalogue.present)).to_json(),
        **_changes(existing, result.best),
        "curve": [{"move": move, "layout": curve[move].to_json()} for move in moves],
        "knee": moves[knee(np.array(moves, float), losses)],
    }
    result.redeployment["before"]["values"].update(moved=0, added=0)
    return result


def _changes(existing: Sequence[str], layout: Layout) -> Changes:
    return {
        "keep": [name for name in existing if name in layout.sensors],
        "remove": [name for name in existing if name not in layout.sensors],
        "install": [name for name in layout.sensors if name not in existing],
    }


def _curve_of_front(problem: Problem, front: list[Layout]) -> dict[int, Layout]:
    primary, moves = problem.primary, [int(layout.values["moved"]) for layout in front]
    return {
        move: min(
            (it for it in front if it.values["moved"] <= move),
            key=lambda it: primary.sign * it.values[primary.name],
        )
        for move in range(min(moves), max(moves) + 1)
    }


def _curve(problem: Problem, settings: Settings, clock: Clock) -> dict[int, Layout]:
    """The layout at each K1 that has one, the one asked for first."""
    options, objective, now = (
        settings[RedeployOptions],
        problem.primary,
        len(problem.catalogue.existing),
    )
    solver, asked = ExactSolver(problem), min(options.move, now)

    def answer(move: int, method: str, clock: Clock) -> Solution:
        moved, *others = problem.limits.caps
        limits: Limits = replace(
            problem.limits, caps=(moved._replace(most=move - now), *others)
        ).tightened()
        if method == "exact":
            return solver.solve(objective, limits, clock)
        if method == "exhaustive":
            refuse_if_endless(objective, [limits])
            return solve_exhaustive(objective, limits, clock)
        rng = np.random.default_rng(settings[SearchOptions].seed)
        return keep_and_place(
            problem, limits, problem.catalogue.present, now - move, method, rng, clock
        )

    found = answer(asked, options.method, clock.share(0.5))
    if found.layout is None:
        raise no_layout(problem, options.method, Case(problem.limits), found, clock)
    curve = {asked: Layout.of(problem, options.method, found, objective.name)}
    method = "exact" if options.method == "exhaustive" else options.method
    moves = [move for move in range(now + 1) if move != asked]
    clock = clock if options.time_limit else clock.within(_CURVE_SECONDS)
    with progress.stage("Curve over sensors moved", len(moves)) as advance:
        for done, move in enumerate(moves):
            if clock.overdue:
                notify(
                    f"Time ran out, so the curve over sensors moved lacks {counted(len(moves) - done, 'point')}."
                )
                break
            with suppress(InfeasibleError):
                found = answer(move, method, clock.share(1 / (len(moves) - done)))
                if found.layout is not None:
                    curve[move] = Layout.of(problem, method, found, objective.name)
            advance(1)
    for move, layout in curve.items():  # a bound with more moves allowed holds with fewer
        curve[move] = bounded(
            layout, objective, [curve[more].bound for more in curve if more >= move]
        )
    return curve
