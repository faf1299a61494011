"""The full ensemble of BWSN 2: an injection at every junction, every five minutes for a day.

This suite needs about 21 GB of memory.
"""

from collections.abc import Iterator
from pathlib import Path

import evo
from experiments.bench.measurement import Measurement
from experiments.bench.processes import in_own_process, peak_gigabytes
from experiments.bench.tables import BATTLE
from experiments.reproductions.public_data import Data
from problems.support.compute.timing import timed
from problems.water.network import open_network
from problems.water.scenarios.build import build_table
from problems.water.scenarios.options import ScenarioOptions


def measure(data: Data) -> Iterator[Measurement]:
    """Yield the time and memory needed to simulate the ensemble and prove an optimum on it."""
    yield from in_own_process(_simulate_and_solve, data["BWSN_Network_2.inp"].resolve())


def _simulate_and_solve(path: Path) -> list[Measurement]:
    options = ScenarioOptions.of(start_every="5min", **BATTLE)
    table, simulation_time = timed(lambda: build_table(open_network(path), options, cached=False))
    result, solve_time = timed(lambda: evo.solve(table, sensors=20, time_limit="10min"))

    best = result.best
    if best.proven:
        status = "proven"
        gap = 0.0
    else:
        status = "NOT proven"
        gap = best.gap or 1.0
    optimum = f"{best.values['penalised-time']:.2f} min in {solve_time:.3g} s, {status}"
    simulation = f"BWSN 2, {table.scenario_count:,} scenarios: simulation"
    total_time = simulation_time + solve_time
    return [
        Measurement(simulation, f"{table.detection_count:,} detections", "", simulation_time, "s"),
        Measurement("The same, 20 sensors: gap", optimum, "", 100 * gap, "%", 0, at_most=True),
        Measurement("The same, from the file to the proof", "", "", total_time, "s"),
        Measurement("The same, peak memory", "", "", peak_gigabytes(), "GB"),
    ]
