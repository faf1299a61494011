"""Berry's evaluation phase, in which EPANET checks the values that the table predicts."""

from dataclasses import replace

import numpy as np

from evo.options import EvaluateOptions
from evo.results.layout import relative_gap
from evo.results.shapes import Agreement, Verification
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.compute.arrays import Indices
from problems.support.messages.errors import InputError
from problems.table import ImpactTable
from problems.water.network import Network
from problems.water.scenarios.burst import burst_again
from problems.water.scenarios.contamination.plan import simulate_again
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.sample import agreement

_SIMULATE_AGAIN = {"contamination": simulate_again, "burst": burst_again}

# EPANET simulates roughly this product of nodes, steps and scenarios in a minute on two cores.
_STATES_PER_MINUTE = 2e8

# A burst's two hydraulic solutions take EPANET as long as this many steps of water quality.
_STEPS_PER_BURST = 30

# At least this many scenarios are checked however slow EPANET is, since fewer would show nothing.
_MIN_SAMPLE = 8


def verify(
    network: Network, problem: Problem, layouts: list[Indices], options: EvaluateOptions
) -> Verification:
    """Simulate a sample of the scenarios in EPANET, and score the layouts on both tables."""
    table = problem.table
    if table.kind not in _SIMULATE_AGAIN:
        raise InputError(
            "--verify needs contamination or burst scenarios that Waterfront simulated."
        )
    scenario_options = ScenarioOptions.among(table.settings)
    rng = np.random.default_rng(options.seed)
    shuffled = rng.permutation(np.flatnonzero(table.scenarios.weight))
    sample = np.sort(shuffled[: _sample_size(table, scenario_options, options.sample)])
    predicted = replace(problem.catalogue.select(sample), others={})
    simulated = _SIMULATE_AGAIN[table.kind](network, scenario_options, table, sample)
    actual = replace(predicted, table=simulated)

    not_simulated = ("count", "cost", *problem.catalogue.others)
    names = [name for name in problem.reported if name.partition(":")[0] not in not_simulated]
    comparisons = [
        {name: _compare(predicted[name], actual[name], layout) for name in names}
        for layout in layouts
    ]
    same_time, detections, drop_difference = agreement(predicted.table, actual.table)
    return {
        "scenarios": len(sample),
        "of": table.scenario_count,
        "detections": detections,
        "same-time": same_time,
        "drop-difference": drop_difference,
        "layouts": comparisons,
    }


def _sample_size(table: ImpactTable, options: ScenarioOptions, requested: int | None) -> int:
    """Return how many scenarios to check. By default, they take EPANET about a minute."""
    if requested == 0:  # This is how `--sample all` is parsed.
        return table.scenario_count
    if requested is not None:
        return requested
    steps: float = _STEPS_PER_BURST
    if table.kind != "burst":
        steps = options.horizon / min(options.step, 300)
    affordable = int(_STATES_PER_MINUTE / (len(table.locations) * steps))
    return max(affordable, _MIN_SAMPLE)


def _compare(predicted: Objective, actual: Objective, layout: Indices) -> Agreement:
    by_table = predicted.value(layout)
    by_epanet = actual.value(layout)
    return {"table": by_table, "epanet": by_epanet, "difference": relative_gap(by_table, by_epanet)}
