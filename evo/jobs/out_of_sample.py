"""How a layout holds up under demands that no table was built on, beside each realisation's own optimum."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evo.baselines.ilp.exact import ExactSolver
from evo.jobs.robustness import comparable_optimum, restated
from evo.results.shapes import Distribution, OutOfSample, Realisation
from evo.results.solution import Solution
from evo.settings import Settings
from problems.problem import Problem
from problems.support.compute.arrays import Indices
from problems.support.compute.clock import Clock
from problems.support.messages.errors import InputError
from problems.water.network import Network
from problems.water.scenarios.build import build_table
from problems.water.scenarios.options import ScenarioOptions


def out_of_sample_problems(network: Network, problem: Problem, settings: Settings) -> list[Problem]:
    """As many as the problem's table has realisations, with the same weights."""
    table = problem.table
    out_of_sample = build_table(network, ScenarioOptions.among(table.settings), out_of_sample=True)
    if table.scenarios.realisation is None or not np.array_equal(
        out_of_sample.scenarios.start, table.scenarios.start
    ):
        raise InputError(
            f"{network.name} no longer gives the scenarios of this table. Simulate it again."
        )
    whole = replace(
        problem.catalogue,
        table=replace(
            table,
            offsets=out_of_sample.offsets,
            location=out_of_sample.location,
            impacts=out_of_sample.impacts,
        ),
    )
    parts = (
        np.flatnonzero(table.scenarios.realisation == number)
        for number in np.unique(table.scenarios.realisation)
    )
    return [
        restated(problem, whole.select(part), settings)
        for part in parts
        if table.scenarios.weight[part].any()
    ]


def out_of_sample_check(
    problems: Sequence[Problem], layout: Indices, clock: Clock | None
) -> OutOfSample:
    """With no clock, no optimum is sought."""
    rows = []
    for done, problem in enumerate(problems):
        share = clock.share(1 / (len(problems) - done)) if clock else None
        optimum = (
            comparable_optimum(problem, ExactSolver(problem), layout, share)
            if share
            else Solution(None)
        )
        rows.append(_scored(problem, layout, optimum))
    regrets = [row["regret"] for row in rows if row["regret"] is not None]
    spread = _spread([row["given"] for row in rows])
    return {"realisations": rows, "spread": spread, "regret": _spread(regrets) if regrets else None}


def _scored(problem: Problem, layout: Indices, optimum: Solution) -> Realisation:
    """The regret is negative only if the layout breaks a limit, or time ran out on the optimum."""
    primary = problem.primary
    given, best = (
        primary.value(layout),
        None if optimum.layout is None else primary.value(optimum.layout),
    )
    regret = None if best is None else primary.sign * (given - best) + 0.0
    return {"given": given, "optimum": best, "proven": bool(optimum.proven), "regret": regret}


def _spread(values: Sequence[float]) -> Distribution:
    least, median, most = np.quantile(values, [0, 0.5, 1]).tolist()
    deviation = float(np.std(values, ddof=len(values) > 1))
    return {
        "least": least,
        "median": median,
        "most": most,
        "mean": float(np.mean(values)),
        "deviation": deviation,
    }
