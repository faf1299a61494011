"""Where money is what is spent, a suggestion is judged against the best layout that costs no more than it does."""

from dataclasses import replace

from evo.analysis.bounds import gap_to
from evo.baselines.ilp.exact import ExactSolver
from evo.result import Result
from evo.results.layout import Layout
from evo.results.shapes import kind_of
from evo.results.solution import Solution
from problems.problem import Problem
from problems.support.compute.clock import Clock
from problems.support.messages import progress

_SECONDS = 20  # for one further solve, which is a small part of what the baselines get


def judge_at_own_cost(result: Result, problem: Problem, clock: Clock) -> None:
    """If that best is another layout, it joins the result and is suggested instead."""
    suggested, primary, costs = result.suggested, problem.primary, problem.catalogue.costs
    spends = bool(problem.budgets) or "cost" in result.objectives
    if suggested is None or costs is None or not spends:
        return
    if primary.is_price or not primary.has_exact_form:
        return
    own = problem.layout_of(suggested["sensors"])
    spent, value = float(costs[own].sum()), primary.value(own)
    found = (
        Solution(own, suggested["bound"], True)
        if problem.budgets and suggested["gap"] == 0
        else None
    )
    if found is None:
        limits = replace(
            problem.limits, caps=(*problem.limits.caps, problem.limits.budget_cap(costs, spent))
        ).tightened()
        with progress.stage("Bounding the suggestion at its own cost"):
            start = Solution(own, suggested["bound"] if problem.budgets else None)
            found = ExactSolver(problem).solve(primary, limits, clock.within(_SECONDS), start)
    is_by_headline = kind_of(suggested) in (
        "gain",
        "knee",
    )  # any other rule weighs further objectives too
    if (
        is_by_headline
        and found.layout is not None
        and gap_to(primary, value, primary.value(found.layout))
    ):
        result.layouts.append(Layout.of(problem, "exact-at-cost", found, primary.name, spent))
        suggested["layout"], suggested["sensors"] = (
            len(result.layouts) - 1,
            list(result.layouts[-1].sensors),
        )
        value = primary.value(found.layout)
    suggested["same"], suggested["bound"], suggested["gap"] = (
        "cost",
        found.bound,
        gap_to(primary, value, found.bound),
    )
