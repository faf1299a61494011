"""Check how a layout performs on scenarios that it was not chosen for.

There are three checks: on held-out scenarios, on denser start times, and on new realisations of the
demand. Each compares the layout with the optimum of the same count or cost.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evo.baselines.ilp.exact import ExactSolver
from evo.jobs.source import state_review
from evo.options import EvaluateOptions
from evo.results.shapes import Distribution, Holdout, OutOfSample, Realisation, Scores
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
    """Return the optimum at the layout's cost, or at its count if the problem has no costs."""
    limits = _with_same_removals(problem, layout).sized(len(layout))
    costs = problem.catalogue.costs
    if costs is not None:
        caps = limits.caps
        if problem.budgets:
            caps = caps[:-1]  # The last cap is the budget, which the layout's own cost replaces.
        caps = (*caps, limits.budget_cap(costs, costs[layout].sum()))
        limits = replace(limits, least=0, most=len(costs), caps=caps)
    try:
        limits = limits.tightened()
    except InfeasibleError:
        return Solution(None)
    if not problem.primary.has_exact_form:
        return Solution(None)
    return solver.solve(problem.primary, limits, clock)


def _with_same_removals(problem: Problem, layout: Indices) -> Limits:
    """Return limits that keep and remove the same existing sensors as the layout does."""
    limits = problem.limits
    if not problem.catalogue.removed:
        return limits
    present = problem.catalogue.present
    fixed = as_layout(np.union1d(limits.fixed, np.intersect1d(present, layout)))
    allowed = limits.allowed.copy()
    allowed[present] = np.isin(present, fixed)
    return replace(limits, fixed=fixed, allowed=allowed)


def _on_other_scenarios(problem: Problem, catalogue: Catalogue, settings: Settings) -> Problem:
    """Return a problem with the same objectives and limits, on the scenarios of `catalogue`."""
    names = [objective.name for objective in problem.objectives]
    return state_problem(catalogue, settings[ProblemOptions], names, only_scoring=True)


def _value(problem: Problem, solution: Solution) -> float | None:
    if solution.layout is None:
        return None
    return problem.primary.value(solution.layout)


def _scores(problem: Problem, given: Indices, optimised: Solution) -> Scores:
    return {
        "scenarios": problem.table.scenario_count,
        "given": problem.primary.value(given),
        "optimised": _value(problem, optimised),
    }


def holdout_check(
    problem: Problem, settings: Settings, layout: Indices, clock: Clock, seconds: float
) -> Holdout:
    """Optimise on a random part of the scenarios, and score that optimum on the rest.

    The optimum of the held-out scenarios is reported too. Each solve may take `seconds`.
    """
    options = settings[EvaluateOptions]
    count = problem.table.scenario_count
    held_out_count = round((options.holdout or 0) * count)
    shuffled = np.random.default_rng(options.seed).permutation(count)
    held_out = np.sort(shuffled[:held_out_count])
    training = np.sort(shuffled[held_out_count:])
    weight = problem.table.scenarios.weight
    if not weight[held_out].any() or not weight[training].any():
        raise InputError(
            f"--holdout {options.holdout:g} of {count:,} scenarios leaves one side with none."
        )
    test = _on_other_scenarios(problem, problem.catalogue.select(held_out), settings)
    train = _on_other_scenarios(problem, problem.catalogue.select(training), settings)
    trained = comparable_optimum(train, ExactSolver(train), layout, clock.within(seconds))
    hindsight = comparable_optimum(test, ExactSolver(test), layout, clock.within(seconds))
    return {
        "training": _scores(train, layout, trained),
        "held-out": {**_scores(test, layout, trained), "hindsight": _value(test, hindsight)},
        "proven": trained.proven and hindsight.proven,
    }


def denser_problem(network: Network, problem: Problem, settings: Settings) -> Problem:
    """Simulate `--denser` times as many start times, and return the same problem on them."""
    factor = settings[EvaluateOptions].denser or 1
    recorded = problem.table.settings
    start_every = ScenarioOptions.among(recorded).start_every
    if "start-every" not in recorded:
        raise InputError("--denser needs contamination scenarios with regular start times.")
    denser = ScenarioOptions.among({**recorded, "start-every": f"{start_every / factor:.15g}s"})
    check_scenarios(problem.table.scenario_count * factor, "Use a smaller --denser.")
    if start_every % factor:
        raise InputError(
            f"--denser {factor} does not divide --start-every {start_every} into whole seconds."
        )
    return state_review(build_table(network, denser), settings)


def denser_check(denser: Problem, layout: Indices, optimum: Solution, clock: Clock) -> Scores:
    """Score a layout and the original optimum on more start times, beside the optimum there."""
    hindsight = comparable_optimum(denser, ExactSolver(denser), layout, clock)
    return {
        **_scores(denser, layout, optimum),
        "hindsight": _value(denser, hindsight),
        "proven": hindsight.proven,
    }


def out_of_sample_problems(network: Network, problem: Problem, settings: Settings) -> list[Problem]:
    """Simulate new realisations of the demand, and return the same problem on each of them.

    There are as many as the problem's table has, and the scenarios keep their weights.
    """
    table = problem.table
    fresh = build_table(network, ScenarioOptions.among(table.settings), out_of_sample=True)
    realisation = table.scenarios.realisation
    if realisation is None or not np.array_equal(fresh.scenarios.start, table.scenarios.start):
        raise InputError(
            f"{network.name} no longer gives the scenarios of this table. Simulate it again."
        )
    with_fresh_detections = replace(
        table, offsets=fresh.offsets, location=fresh.location, impacts=fresh.impacts
    )
    catalogue = replace(problem.catalogue, table=with_fresh_detections)
    problems = []
    for number in np.unique(realisation):
        scenarios = np.flatnonzero(realisation == number)
        if table.scenarios.weight[scenarios].any():
            problems.append(_on_other_scenarios(problem, catalogue.select(scenarios), settings))
    return problems


def out_of_sample_check(
    problems: Sequence[Problem], layout: Indices, clock: Clock | None
) -> OutOfSample:
    """Score a layout on each realisation, and compare it with the optimum if a clock is given."""
    rows = []
    for done, problem in enumerate(problems):
        optimum = Solution(None)
        if clock is not None:
            time_share = clock.share(1 / (len(problems) - done))
            optimum = comparable_optimum(problem, ExactSolver(problem), layout, time_share)
        rows.append(_score_realisation(problem, layout, optimum))
    regrets = [row["regret"] for row in rows if row["regret"] is not None]
    return {
        "realisations": rows,
        "spread": _distribution([row["given"] for row in rows]),
        "regret": _distribution(regrets) if regrets else None,
    }


def _score_realisation(problem: Problem, layout: Indices, optimum: Solution) -> Realisation:
    """Return a layout's value on one realisation, and its regret against the optimum.

    The regret is negative only if the layout breaks a limit, or if the solver ran out of time.
    """
    given = problem.primary.value(layout)
    best = _value(problem, optimum)
    regret = None
    if best is not None:
        regret = problem.primary.sign * (given - best) + 0.0  # Adding zero turns -0.0 into 0.0.
    return {"given": given, "optimum": best, "proven": bool(optimum.proven), "regret": regret}


def _distribution(values: Sequence[float]) -> Distribution:
    least, median, most = np.quantile(values, [0, 0.5, 1]).tolist()
    deviation = 0.0
    if len(values) > 1:
        deviation = float(np.std(values, ddof=1))
    return {
        "least": least,
        "median": median,
        "most": most,
        "mean": float(np.mean(values)),
        "deviation": deviation,
    }
