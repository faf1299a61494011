"""How a layout, and the optimum beside it, hold up on scenarios that they were not chosen for."""

from dataclasses import replace

import numpy as np

from evo.baselines.ilp.exact import ExactSolver
from evo.jobs.source import state_review
from evo.options import EvaluateOptions
from evo.results.shapes import Holdout, Scores
from evo.results.solution import Solution
from evo.settings import Settings
from problems.chromosome import as_layout
from problems.limits import Limits
from problems.objectives.catalogue import Catalogue
from problems.problem import Problem
from problems.statement.builder import state_problem
from problems.statement.options import ProblemOptions
from problems.support.compute.arrays import Indices
from problems.support.compute.clock import Clock
from problems.support.messages.errors import InfeasibleError, InputError
from problems.support.sizes import check_scenarios
from problems.water.network import Network
from problems.water.scenarios.build import build_table
from problems.water.scenarios.options import ScenarioOptions


def comparable_optimum(
    problem: Problem, solver: ExactSolver, layout: Indices, clock: Clock
) -> Solution:
    """At the same cost if there are costs, and otherwise at the same count."""
    limits, costs = _with_same_removals(problem, layout).sized(len(layout)), problem.catalogue.costs
    if costs is not None:
        caps = limits.caps[: -1 if problem.budgets else None]
        limits = replace(
            limits,
            least=0,
            most=len(costs),
            caps=(*caps, limits.budget_cap(costs, costs[layout].sum())),
        )
    try:
        limits = limits.tightened()
    except InfeasibleError:
        return Solution(None)
    return (
        solver.solve(problem.primary, limits, clock)
        if problem.primary.has_exact_form
        else Solution(None)
    )


def _with_same_removals(problem: Problem, layout: Indices) -> Limits:
    """Return limits under which a rival keeps and removes the same existing sensors as the layout."""
    limits, present = problem.limits, problem.catalogue.present
    if not problem.catalogue.removed:
        return limits
    fixed = as_layout(np.union1d(limits.fixed, np.intersect1d(present, layout)))
    allowed = limits.allowed.copy()
    allowed[present] = np.isin(present, fixed)
    return replace(limits, fixed=fixed, allowed=allowed)


def restated(problem: Problem, catalogue: Catalogue, settings: Settings) -> Problem:
    """The same objectives and limits on other scenarios."""
    names = [objective.name for objective in problem.objectives]
    return state_problem(catalogue, settings[ProblemOptions], names, only_scoring=True)


def _value(problem: Problem, found: Solution) -> float | None:
    return None if found.layout is None else problem.primary.value(found.layout)


def _scores(problem: Problem, given: Indices, optimised: Solution) -> Scores:
    scenarios = problem.table.scenario_count
    return {
        "scenarios": scenarios,
        "given": problem.primary.value(given),
        "optimised": _value(problem, optimised),
    }


def holdout_check(
    problem: Problem, settings: Settings, layout: Indices, clock: Clock, seconds: float
) -> Holdout:
    """Optimises on some scenarios and scores on the rest, beside the rest's own optimum."""
    options, count = settings[EvaluateOptions], problem.table.scenario_count
    held = round((options.holdout or 0) * count)
    parts = np.split(np.random.default_rng(options.seed).permutation(count), [held])
    if not all(problem.table.scenarios.weight[part].any() for part in parts):
        raise InputError(
            f"--holdout {options.holdout:g} of {count:,} scenarios leaves one side with none."
        )
    test, train = (
        restated(problem, problem.catalogue.select(np.sort(part)), settings) for part in parts
    )
    trained, hindsight = (
        comparable_optimum(it, ExactSolver(it), layout, clock.within(seconds))
        for it in (train, test)
    )
    return {
        "training": _scores(train, layout, trained),
        "held-out": {**_scores(test, layout, trained), "hindsight": _value(test, hindsight)},
        "proven": trained.proven and hindsight.proven,
    }


def denser_problem(network: Network, problem: Problem, settings: Settings) -> Problem:
    """The same with more start times."""
    factor, options = (
        settings[EvaluateOptions].denser or 1,
        ScenarioOptions.among(problem.table.settings),
    )
    if "start-every" not in problem.table.settings:
        raise InputError("--denser needs contamination scenarios with regular start times.")
    denser = ScenarioOptions.among(
        {**problem.table.settings, "start-every": f"{options.start_every / factor:.15g}s"}
    )
    check_scenarios(problem.table.scenario_count * factor, "Use a smaller --denser.")
    if options.start_every % factor:
        raise InputError(
            f"--denser {factor} does not divide --start-every {options.start_every} into whole seconds."
        )
    return state_review(build_table(network, denser), settings)


def denser_check(dense: Problem, layout: Indices, optimum: Solution, clock: Clock) -> Scores:
    """Scores on more start times, beside the optimum of that larger table."""
    hindsight = comparable_optimum(dense, ExactSolver(dense), layout, clock)
    return {
        **_scores(dense, layout, optimum),
        "hindsight": _value(dense, hindsight),
        "proven": hindsight.proven,
    }
