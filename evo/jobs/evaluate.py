"""Scores given layouts, and reviews each beside the optimum of the same count or cost."""

from evo import inspection
from evo.found import Found
from evo.jobs.fresh import fresh_check, fresh_problems
from evo.jobs.robustness import comparable_optimum, denser_check, denser_problem, holdout_check
from evo.jobs.source import network_behind, problem_settings
from evo.jobs.verify import verify
from evo.layout import Layout, relative_gap
from evo.options import EvaluateOptions
from evo.reference.exact import ExactSolver
from evo.result import Result
from evo.settings import Settings
from evo.shapes import Optimum, Review
from problems.problem import Problem
from problems.sites import Sites
from problems.source import Source
from problems.support import progress
from problems.support.arrays import Indices
from problems.support.clock import Clock
from problems.support.errors import InputError
from problems.support.notices import gathering
from problems.tables.formats import is_table
from problems.tables.options import TableOptions


def evaluate(source: Source, problem: Problem, settings: Settings) -> Result:
    """The result's layouts are the given ones, in their order. The optima are in its review."""
    options = settings[EvaluateOptions]
    if not options.layout:
        raise InputError("--layout is needed: IDs with commas between them, or a file of IDs.")
    with gathering() as notices:
        listed = [names for it in options.layout for names in Sites(problem.table).layouts(it, "layout")]
    given = [problem.layout_of(names) for names in listed]
    notices += [
        f"Layout {number} breaks the limits on sites, cost or required levels. It is scored all the same."
        for number, layout in enumerate(given)
        if not problem.limits.sized(len(layout)).admits(layout)
    ]
    result = Result.of(
        "evaluate",
        problem,
        problem_settings(settings, problem),
        [Layout.of(problem, "given", Found(it)) for it in given],
        notices,
    )
    if options.verify:
        result.verification = verify(
            network_behind(source, settings, problem.table, "--verify"), problem, given, options
        )
    dense = None
    if options.denser:
        dense = denser_problem(network_behind(source, settings, problem.table, "--denser"), problem, settings)
    fresh = _fresh(source, problem, settings, result.notices)
    solves = 1 + 2 * bool(options.holdout) + bool(options.denser) + bool(fresh)
    solver, shares = ExactSolver(problem), len(given) * solves
    reviews = [_review(problem, at, layout) for at, layout in enumerate(given)]  # which Ctrl-C ends at once
    with Clock(options.time_limit).stopping_at_interrupt() as clock, progress.stage("Reviewing", len(given)) as advance:
        for review, layout in zip(reviews, given, strict=True):
            seconds = options.time_limit / shares
            optimum = (
                Found(None)
                if options.no_references
                else comparable_optimum(problem, solver, layout, clock.within(seconds))
            )
            review["optimum"] = _beside(problem, layout, optimum)
            review["holdout"] = holdout_check(problem, settings, layout, clock, seconds) if options.holdout else None
            review["denser"] = denser_check(dense, layout, optimum, clock.within(seconds)) if dense else None
            if fresh:
                review["fresh"] = fresh_check(fresh, layout, None if options.no_references else clock.within(seconds))
            result.review.append(review)
            advance(1)
    result.interrupted = clock.interrupted
    return result


def _fresh(source: Source, problem: Problem, settings: Settings, notices: list[str]) -> list[Problem]:
    """Other realisations of the demand, if the table is over some."""
    if problem.table.scenarios.realisation is None:
        return []
    if is_table(source) and settings[TableOptions].network is None:
        notices.append("To score on fresh realisations of the demand too, name the .inp file with --network.")
    elif problem.catalogue.others:
        notices.append("Nothing is scored on fresh realisations, since the tables of --with cannot be simulated again.")
    else:
        return fresh_problems(network_behind(source, settings, problem.table, "--demand-noise"), problem, settings)
    return []


def _review(problem: Problem, number: int, layout: Indices) -> Review:
    return {
        "layout": number,
        "objective": problem.headline.name,
        "impact": inspection.shown_impact(problem).name,
        "distribution": inspection.distribution(problem, layout),
        "sensors": inspection.contributions(problem, layout),
        "installation-order": inspection.installation_order(problem, problem.headline, layout),
        "optimum": None,
        "holdout": None,
        "denser": None,
    }


def _beside(problem: Problem, layout: Indices, optimum: Found) -> Optimum | None:
    if optimum.layout is None:
        return None
    headline = problem.headline
    return {
        "same": "count" if problem.catalogue.costs is None else "cost",
        "layout": Layout.of(problem, "exact", optimum, headline.name).to_json(),
        "shortfall": relative_gap(headline.value(layout), headline.value(optimum.layout)),
        "distribution": inspection.distribution(problem, optimum.layout),
        "scenarios": inspection.scenario_by_scenario(problem, layout, optimum.layout),
    }
