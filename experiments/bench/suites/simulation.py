"""Contamination scenarios a second, against EPANET 2.3 and WNTR."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evo.keywords import SimulateKeywords
from experiments.bench import simulator_peers
from experiments.bench.measurement import Measurement
from experiments.bench.processes import apart, need, peak_gigabytes
from experiments.bench.tables import BATTLE, junctions
from experiments.reproductions.public_data import Data
from problems.support.compute.compiled import thread_count, using_threads
from problems.support.compute.timing import timed
from problems.water.network import open_network
from problems.water.scenarios.build import build_table
from problems.water.scenarios.contamination.verification import simulate_again
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.sample import agreement

_CHECKED = 200  # scenarios


class Cost(NamedTuple):
    scenarios: int
    detections: int
    seconds: float
    gigabytes: float


def _simulate(path: Path, options: ScenarioOptions, cores: int | None) -> Cost:
    with using_threads(cores):
        table, seconds = timed(lambda: build_table(open_network(path), options, cached=False))
    return Cost(table.scenario_count, table.detection_count, seconds, peak_gigabytes())


def our_cost(path: Path, cores: int | None = None, **options: Any) -> Cost:
    """From the file to the table, in a fresh process, with hydraulics and tracing included."""
    build_table(
        open_network("Net1"), ScenarioOptions(), cached=False
    )  # compiles, if that is yet to be done
    return apart(_simulate, path.resolve(), ScenarioOptions.of(**BATTLE, **options), cores)


def _events(names: list[str], count: int, every: int) -> list[simulator_peers.Event]:
    rng = np.random.default_rng(1)
    return [
        (str(name), every * int(rng.integers(86400 // every))) for name in rng.choice(names, count)
    ]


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


def _agreement(path: Path) -> Measurement:
    """On scenarios drawn from the table that is timed, each simulated again by EPANET 2.2."""
    network, options = open_network(path), ScenarioOptions.of(**BATTLE, start_every="1h")
    table = build_table(network, options, cached=False)
    chosen = np.sort(np.random.default_rng(1).choice(table.scenario_count, _CHECKED, replace=False))
    share, detections, _ = agreement(
        table.select(chosen), simulate_again(network, options, table, chosen)
    )
    what = f"BWSN 2, detections at EPANET's own time in {_CHECKED} scenarios"
    return Measurement(what, f"of {detections:,}", "", 100 * share, "%", 99.9)


def measure(data: Data) -> Iterator[Measurement]:
    need("epanet")
    small, large = data["BWSN_Network_1.inp"].resolve(), data["BWSN_Network_2.inp"].resolve()
    every_core = f"{thread_count()} cores against one"

    each = apart(
        simulator_peers.epanet23,
        str(small),
        96 * 3600,
        _events(list(open_network(small).map.nodes), 300, 300),
    )
    whole: SimulateKeywords = {"sources": "all", "start_every": "5min", "horizon": "96h"}
    yield _ratio("BWSN 1, one core each", our_cost(small, 1, **whole), "EPANET 2.3", each, None)
    yield _ratio(f"BWSN 1, {every_core}", our_cost(small, **whole), "EPANET 2.3", each, 150)

    sources = junctions(data)
    events = _events(sources, 40, 3600)
    each, ours = (
        apart(simulator_peers.epanet23, str(large), 48 * 3600, events),
        our_cost(large, start_every="1h"),
    )
    yield _ratio(
        "BWSN 2, one core each", our_cost(large, 1, start_every="1h"), "EPANET 2.3", each, None
    )
    yield _ratio(f"BWSN 2, {every_core}", ours, "EPANET 2.3", each, 1000)
    yield _agreement(large)
    yield _ratio(
        f"BWSN 2, {every_core}",
        ours,
        "WNTR",
        apart(simulator_peers.wntr_simulator, str(large), 48 * 3600, events[:2]),
        None,
    )
    yield Measurement(
        "BWSN 2, peak memory",
        f"{ours.detections:,} detections",
        "",
        ours.gigabytes,
        "GB",
        4,
        at_most=True,
    )
    tenth = our_cost(large, start_every="1h", sources=sources[::10])
    for what, part, full, unit in (
        ("time", tenth.seconds, ours.seconds, "s"),
        ("memory", tenth.gigabytes, ours.gigabytes, "GB"),
    ):
        told = f"BWSN 2, {what} for ten times the scenarios"
        yield Measurement(
            told,
            f"{full:.3g} {unit}",
            f"every tenth junction: {part:.3g} {unit}",
            full / part,
            "×",
            11,
            at_most=True,
        )
