"""The full ensemble of BWSN 2: every junction, every five minutes of the first day. It needs about 21 GB."""

from collections.abc import Iterator
from pathlib import Path

import evo
from experiments.bench.measurement import Measurement
from experiments.bench.processes import apart, peak_gigabytes
from experiments.bench.tables import BATTLE
from experiments.reproductions.public_data import Data
from problems.support.compute.timing import timed
from problems.water.network import open_network
from problems.water.scenarios.build import build_table
from problems.water.scenarios.options import ScenarioOptions


def _measured(path: Path) -> list[Measurement]:
    options = ScenarioOptions.of(start_every="5min", **BATTLE)
    table, simulating = timed(lambda: build_table(open_network(path), options, cached=False))
    result, solving = timed(lambda: evo.solve(table, sensors=20, time_limit="10min"))
    best, size = result.best, f"BWSN 2, {table.scenario_count:,} scenarios"
    found = f"{best.values['penalised-time']:.2f} min in {solving:.3g} s, {'proven' if best.proven else 'NOT proven'}"
    gap = 0.0 if best.proven else best.gap or 1.0
    return [
        Measurement(
            f"{size}: simulation", f"{table.detection_count:,} detections", "", simulating, "s"
        ),
        Measurement("The same, 20 sensors: gap", found, "", 100 * gap, "%", 0, at_most=True),
        Measurement("The same, from the file to the proof", "", "", simulating + solving, "s"),
        Measurement("The same, peak memory", "", "", peak_gigabytes(), "GB"),
    ]


def measure(data: Data) -> Iterator[Measurement]:
    yield from apart(_measured, data["BWSN_Network_2.inp"].resolve())
