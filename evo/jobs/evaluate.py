"""Scores given layouts, and reviews each beside the optimum of the same count or cost."""

from evo.analysis import inspection
from evo.baselines.ilp.exact import ExactSolver
from evo.jobs.out_of_sample import out_of_sample_check, out_of_sample_problems
from evo.jobs.plans import given_layouts
from evo.jobs.robustness import comparable_optimum, denser_check, denser_problem, holdout_check
from evo.jobs.source import network_behind, problem_settings
from evo.jobs.verify import verify
from evo.options import EvaluateOptions
from evo.result import Result
from evo.results.layout import Layout, relative_gap
from evo.results.shapes import Optimum, Review
from evo.results.solution import Solution
from evo.settings import Settings
from problems.io.tables.formats import is_table
from problems.io.tables.options import TableOptions
from problems.problem import Problem
from problems.statement.source import Source
from problems.support.compute.arrays import Indices
from problems.support.compute.clock import Clock
from problems.support.messages import progress
from problems.support.messages.notices import gathering, notify


def evaluate(source: Source, problem: Problem, settings: Settings) -> Result:
    """The result's layouts are the given ones, in their order. The optima are in its review."""
    options = settings[EvaluateOptions]
    with gathering() as notices:
        given = given_layouts(problem, settings)
    notices += [
        f"Layout {number} breaks the limits on sites, cost or required levels. It is scored all the same."
        for number, layout in enumerate(given)
        if not problem.limits.sized(len(layout)).admits(layout)
    ]
    result = Result.of(
        "evaluate",
        problem,
        problem_settings(settings, problem),
        [Layout.of(problem, "given", Solution(it)) for it in given],
        notices,
    )
    if options.verify:
        result.verification = verify(
            network_behind(source, settings, problem.table, "--verify"), problem, given, options
        )
    dense = None
    if options.denser:
        dense = denser_problem(
            network_behind(source, settings, problem.table, "--denser"), problem, settings
        )
    with gathering() as notices:
        fresh = _fresh(source, problem, settings)
    result.notices += notices
    solves = 1 + 2 * bool(options.holdout) + bool(options.denser) + bool(fresh)
    solver, shares = ExactSolver(problem), len(given) * solves
    reviews = [
        _review(problem, at, layout) for at, layout in enumerate(given)
    ]  # which Ctrl-C ends at once
    with (
        Clock(options.time_limit).stopping_at_interrupt() as clock,
        progress.stage("Reviewing", len(given)) as advance,
    ):
        for review, layout in zip(reviews, given, strict=True):
            seconds = options.time_limit / shares
            optimum = (
                Solution(None)
                if options.no_references
                else comparable_optimum(problem, solver, layout, clock.within(seconds))
            )
            review["optimum"] = _beside(problem, layout, optimum)
            review["holdout"] = (
                holdout_check(problem, settings, layout, clock, seconds)
                if options.holdout
                else None
            )
            review["denser"] = (
                denser_check(dense, layout, optimum, clock.within(seconds)) if dense else None
            )
            if fresh:
                review["fresh"] = out_of_sample_check(
                    fresh, layout, None if options.no_references else clock.within(seconds)
                )
            result.review.append(review)
            advance(1)
    result.interrupted = clock.interrupted
    return result


def _fresh(source: Source, problem: Problem, settings: Settings) -> list[Problem]:
    """Other realisations of the demand, if the table is over some."""
    if problem.table.scenarios.realisation is None:
        return []
    if is_table(source) and settings[TableOptions].network is None:
        notify(
            "To score on fresh realisations of the demand too, name the .inp file with --network."
        )
    elif problem.catalogue.others:
        notify(
            "Nothing is scored on fresh realisations, since the tables of --with cannot be simulated again."
        )
    else:
        return out_of_sample_problems(
            network_behind(source, settings, problem.table, "--demand-noise"), problem, settings
        )
    return []


def _review(problem: Problem, number: int, layout: Indices) -> Review:
    return {
        "layout": number,
        "objective": problem.primary.name,
        "impact": inspection.shown_measure(problem).name,
        "distribution": inspection.distribution(problem, layout),
        "sensors": inspection.contributions(problem, layout),
        "installation-order": inspection.installation_order(problem, problem.primary, layout),
        "optimum": None,
        "holdout": None,
        "denser": None,
    }


def _beside(problem: Problem, layout: Indices, optimum: Solution) -> Optimum | None:
    if optimum.layout is None:
        return None
    primary = problem.primary
    return {
        "same": "count" if problem.catalogue.costs is None else "cost",
        "layout": Layout.of(problem, "exact", optimum, primary.name).to_json(),
        "shortfall": relative_gap(primary.value(layout), primary.value(optimum.layout)),
        "distribution": inspection.distribution(problem, optimum.layout),
        "scenarios": inspection.scenario_by_scenario(problem, layout, optimum.layout),
    }
