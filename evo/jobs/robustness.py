"""How a layout, and the optimum beside it, hold up on scenarios that they were not chosen for."""

from dataclasses import replace
from typing import Any

import numpy as np

from evo.clock import Clock
from evo.jobs.source import state
from evo.options import EvaluateOptions
from evo.reference.exact import ExactSolver, has_exact_form
from evo.reference.found import Found
from evo.settings import Settings
from problems.arrays import Indices
from problems.errors import InfeasibleError, InputError
from problems.network.model import Network
from problems.problem import Problem, budget_cap
from problems.problem_options import ProblemOptions
from problems.scenarios.build import build_table
from problems.scenarios.options import ScenarioOptions
from problems.statement import state_problem


def comparable_optimum(problem: Problem, solver: ExactSolver, layout: Indices, clock: Clock) -> Found:
    """At the same cost if there are costs, and otherwise at the same count."""
    limits, costs = problem.limits.sized(len(layout)), problem.catalogue.costs
    if costs is not None:
        caps = limits.caps[: -1 if problem.budgets else None]
        limits = replace(limits, least=0, most=len(costs), caps=(*caps, budget_cap(costs, costs[layout].sum())))
    try:
        limits = limits.tightened()
    except InfeasibleError:
        return Found(None)
    return solver.solve(problem.headline, limits, clock) if has_exact_form(problem.headline) else Found(None)


def _scores(problem: Problem, layouts: dict[str, Indices | None]) -> dict[str, Any]:
    values = {name: None if layout is None else problem.headline.value(layout) for name, layout in layouts.items()}
    return {"scenarios": problem.table.scenario_count, **values}


def holdout_check(
    problem: Problem, settings: Settings, layout: Indices, clock: Clock, seconds: float
) -> dict[str, Any]:
    """Optimises on some scenarios and scores on the rest, beside the rest's own optimum."""
    options, count = settings[EvaluateOptions], problem.table.scenario_count
    held = round((options.holdout or 0) * count)
    parts = np.split(np.random.default_rng(options.seed).permutation(count), [held])
    if not all(problem.table.scenarios.weight[part].any() for part in parts):
        raise InputError(f"--holdout {options.holdout:g} of {count:,} scenarios leaves one side with none.")
    names = [objective.name for objective in problem.objectives]
    test, train = (
        state_problem(problem.catalogue.select(np.sort(part)), settings[ProblemOptions], names) for part in parts
    )
    trained, hindsight = (
        comparable_optimum(it, ExactSolver(it), layout, clock.within(seconds)) for it in (train, test)
    )
    return {
        "training": _scores(train, {"given": layout, "optimised": trained.layout}),
        "held-out": _scores(test, {"given": layout, "optimised": trained.layout, "hindsight": hindsight.layout}),
        "proven": trained.proven and hindsight.proven,
    }


def denser_check(
    network: Network,
    problem: Problem,
    settings: Settings,
    layout: Indices,
    optimum: Found,
    clock: Clock,
    seconds: float,
) -> dict[str, Any]:
    """Scores on more start times, beside the optimum of that larger table."""
    factor, options = settings[EvaluateOptions].denser or 1, ScenarioOptions.among(problem.table.settings)
    if "start-every" not in problem.table.settings:
        raise InputError("--denser needs contamination scenarios with regular start times.")
    denser = ScenarioOptions.among({**problem.table.settings, "start-every": f"{options.start_every / factor:.15g}s"})
    dense = state(build_table(network, denser), settings, front=False)
    hindsight = comparable_optimum(dense, ExactSolver(dense), layout, clock.within(seconds))
    scores = _scores(dense, {"given": layout, "optimised": optimum.layout, "hindsight": hindsight.layout})
    return {**scores, "proven": hindsight.proven}
