"""Contamination scenarios a second, against EPANET 2.3 and WNTR."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from experiments.bench import simulator_peers
from experiments.bench.measurement import Measurement
from experiments.bench.processes import apart, need, peak_gigabytes
from experiments.bench.tables import BATTLE, junctions
from experiments.reproductions.public_data import Data
from problems.network.model import open_network
from problems.scenarios.build import build_table
from problems.scenarios.options import ScenarioOptions
from problems.support.timing import timed


class Cost(NamedTuple):
    scenarios: int
    detections: int
    seconds: float
    gigabytes: float


def _simulate(path: Path, options: ScenarioOptions) -> Cost:
    table, seconds = timed(lambda: build_table(open_network(path), options, cached=False))
    return Cost(table.scenario_count, table.detection_count, seconds, peak_gigabytes())


def our_cost(path: Path, **options: Any) -> Cost:
    """From the file to the table, in a fresh process, with hydraulics and tracing included."""
    build_table(open_network("Net1"), ScenarioOptions(), cached=False)  # compiles, if that is yet to be done
    return apart(_simulate, path.resolve(), ScenarioOptions.of(**BATTLE, **options))


def _events(names: list[str], count: int, every: int) -> list[simulator_peers.Event]:
    rng = np.random.default_rng(1)
    return [(str(name), every * int(rng.integers(86400 // every))) for name in rng.choice(names, count)]


def _ratio(what: str, ours: Cost, peer: str, each: float, target: float | None) -> Measurement:
    told = f"{what}, {ours.scenarios:,} scenarios"
    return Measurement(
        told,
        f"{ours.seconds:.3g} s",
        f"{peer}: {1000 * each:,.1f} ms each",
        each * ours.scenarios / ours.seconds,
        "×",
        target,
    )


def measure(data: Data) -> Iterator[Measurement]:
    need("epanet")
    small, large = data["BWSN_Network_1.inp"].resolve(), data["BWSN_Network_2.inp"].resolve()
    ours = our_cost(small, sources="all", start_every="5min", horizon="96h")
    events = _events(list(open_network(small).map.nodes), 300, 300)
    yield _ratio("BWSN 1", ours, "EPANET 2.3", apart(simulator_peers.epanet23, str(small), 96 * 3600, events), 150)
    sources = junctions(data)
    ours, events = our_cost(large, start_every="1h"), _events(sources, 40, 3600)
    yield _ratio("BWSN 2", ours, "EPANET 2.3", apart(simulator_peers.epanet23, str(large), 48 * 3600, events), 1000)
    yield _ratio("BWSN 2", ours, "WNTR", apart(simulator_peers.wntr_simulator, str(large), 48 * 3600, events[:2]), None)
    yield Measurement(
        "BWSN 2, peak memory", f"{ours.detections:,} detections", "", ours.gigabytes, "GB", 4, at_most=True
    )
    tenth = our_cost(large, start_every="1h", sources=sources[::10])
    for what, part, whole, unit in (
        ("time", tenth.seconds, ours.seconds, "s"),
        ("memory", tenth.gigabytes, ours.gigabytes, "GB"),
    ):
        told = f"BWSN 2, {what} for ten times the scenarios"
        yield Measurement(
            told, f"{whole:.3g} {unit}", f"every tenth junction: {part:.3g} {unit}", whole / part, "×", 11, at_most=True
        )
