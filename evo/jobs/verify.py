"""Berry's evaluation phase: EPANET simulates the scenarios again, to check what the table predicts."""

from dataclasses import replace

import numpy as np

from evo.options import EvaluateOptions
from evo.results.layout import relative_gap
from evo.results.shapes import Agreement, Verification
from problems.problem import Problem
from problems.support.compute.arrays import Indices
from problems.support.messages.errors import InputError
from problems.water.network import Network
from problems.water.scenarios.burst import burst_again
from problems.water.scenarios.contamination.plan import simulate_again
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.sample import agreement

_STATES_A_MINUTE = 2e8  # nodes × steps × scenarios, roughly, for EPANET on two cores
_STEPS_LIKE_A_BURST = 30  # of water quality, which take EPANET as long as a burst's two solutions
_SIMULATE_AGAIN = {"contamination": simulate_again, "burst": burst_again}
_LEAST_SAMPLE = 8  # scenarios, however slow EPANET is, since fewer would show nothing


def verify(
    network: Network, problem: Problem, layouts: list[Indices], options: EvaluateOptions
) -> Verification:
    table = problem.table
    if table.kind not in _SIMULATE_AGAIN:
        raise InputError(
            "--verify needs contamination or burst scenarios that Waterfront simulated."
        )
    scenarios = ScenarioOptions.among(table.settings)
    steps = (
        _STEPS_LIKE_A_BURST
        if table.kind == "burst"
        else scenarios.horizon / min(scenarios.step, 300)
    )
    affordable = int(_STATES_A_MINUTE / (len(table.locations) * steps))
    size = (
        max(affordable, _LEAST_SAMPLE)
        if options.sample is None
        else options.sample or table.scenario_count
    )
    chosen = np.sort(
        np.random.default_rng(options.seed).permutation(np.flatnonzero(table.scenarios.weight))[
            :size
        ]
    )
    predicted = replace(problem.catalogue.select(chosen), others={})
    actual = replace(
        predicted, table=_SIMULATE_AGAIN[table.kind](network, scenarios, table, chosen)
    )
    names = [
        name
        for name in problem.reported
        if name.partition(":")[0] not in ("count", "cost", *problem.catalogue.others)
    ]
    compared: list[dict[str, Agreement]] = []
    for layout in layouts:
        pairs = {
            name: (predicted[name].value(layout), actual[name].value(layout)) for name in names
        }
        compared.append(
            {
                name: {"table": a, "epanet": b, "difference": relative_gap(a, b)}
                for name, (a, b) in pairs.items()
            }
        )
    same, detections, drop_difference = agreement(predicted.table, actual.table)
    return {
        "scenarios": len(chosen),
        "of": table.scenario_count,
        "detections": detections,
        "same-time": same,
        "drop-difference": drop_difference,
        "layouts": compared,
    }
