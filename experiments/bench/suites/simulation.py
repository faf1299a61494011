"""The speed of contamination simulation, against EPANET 2.3 and WNTR."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evo.keywords import SimulateKeywords
from experiments.bench.measurement import Measurement
from experiments.bench.processes import in_own_process, peak_gigabytes, require_peer
from experiments.bench.simulator_peers import Event, epanet23, wntr_simulator
from experiments.bench.tables import BATTLE, junctions
from experiments.reproductions.public_data import Data
from problems.support.compute.compiled import thread_count, using_threads
from problems.support.compute.timing import timed
from problems.water.network import open_network
from problems.water.scenarios.build import build_table
from problems.water.scenarios.contamination.plan import simulate_again
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.sample import agreement

_CHECKED_SCENARIOS = 200
_HOUR = 3600
_DAY = 24 * _HOUR


class TimedSimulation(NamedTuple):
    """The size of a simulated table, and the time and peak memory that it took."""

    scenarios: int
    detections: int
    seconds: float
    gigabytes: float


def measure(data: Data) -> Iterator[Measurement]:
    """Yield the speed on both BWSN networks, and the accuracy and scaling on the larger."""
    require_peer("epanet")
    small = data["BWSN_Network_1.inp"].resolve()
    large = data["BWSN_Network_2.inp"].resolve()
    yield from _network_1(small)
    yield from _network_2(large, junctions(data))


def _network_1(path: Path) -> Iterator[Measurement]:
    events = _random_events(list(open_network(path).map.nodes), count=300, start_every=300)
    epanet_seconds = in_own_process(epanet23, str(path), 96 * _HOUR, events)

    ensemble: SimulateKeywords = {"sources": "all", "start_every": "5min", "horizon": "96h"}
    one_core = _timed_simulation(path, cores=1, **ensemble)
    yield _speed_up("BWSN 1, one core each", one_core, "EPANET 2.3", epanet_seconds)
    all_cores = _timed_simulation(path, **ensemble)
    what = f"BWSN 1, {thread_count()} cores against one"
    yield _speed_up(what, all_cores, "EPANET 2.3", epanet_seconds, target=150)


def _network_2(path: Path, sources: list[str]) -> Iterator[Measurement]:
    events = _random_events(sources, count=40, start_every=_HOUR)
    epanet_seconds = in_own_process(epanet23, str(path), 48 * _HOUR, events)

    whole = _timed_simulation(path, start_every="1h")
    one_core = _timed_simulation(path, cores=1, start_every="1h")
    yield _speed_up("BWSN 2, one core each", one_core, "EPANET 2.3", epanet_seconds)
    what = f"BWSN 2, {thread_count()} cores against one"
    yield _speed_up(what, whole, "EPANET 2.3", epanet_seconds, target=1000)
    yield _agreement(path)

    wntr_seconds = in_own_process(wntr_simulator, str(path), 48 * _HOUR, events[:2])
    yield _speed_up(what, whole, "WNTR", wntr_seconds)

    size = f"{whole.detections:,} detections"
    yield Measurement("BWSN 2, peak memory", size, "", whole.gigabytes, "GB", 4, at_most=True)
    tenth = _timed_simulation(path, start_every="1h", sources=sources[::10])
    yield Measurement.tenfold_growth("time", tenth.seconds, whole.seconds, "s")
    yield Measurement.tenfold_growth("memory", tenth.gigabytes, whole.gigabytes, "GB")


def _timed_simulation(path: Path, cores: int | None = None, **options: Any) -> TimedSimulation:
    """Measure the work from the file to the table, including hydraulics, in a new process."""
    # This compiles any kernels that are not yet cached.
    build_table(open_network("Net1"), ScenarioOptions(), cached=False)
    return in_own_process(_simulate, path, ScenarioOptions.of(**BATTLE, **options), cores)


def _simulate(path: Path, options: ScenarioOptions, cores: int | None) -> TimedSimulation:
    with using_threads(cores):
        table, seconds = timed(lambda: build_table(open_network(path), options, cached=False))
    return TimedSimulation(table.scenario_count, table.detection_count, seconds, peak_gigabytes())


def _random_events(nodes: list[str], count: int, start_every: int) -> list[Event]:
    """Draw injections that start on the first day, at a multiple of `start_every` seconds."""
    rng = np.random.default_rng(1)
    return [
        (str(node), start_every * int(rng.integers(_DAY // start_every)))
        for node in rng.choice(nodes, count)
    ]


def _speed_up(
    what: str, ours: TimedSimulation, peer: str, per_scenario: float, target: float | None = None
) -> Measurement:
    """Compare our time for a whole table with a peer's seconds for one scenario."""
    return Measurement(
        what=f"{what}, {ours.scenarios:,} scenarios",
        ours=f"{ours.seconds:.3g} s",
        peer=f"{peer}: {1000 * per_scenario:,.1f} ms each",
        value=per_scenario * ours.scenarios / ours.seconds,
        unit="×",
        target=target,
    )


def _agreement(path: Path) -> Measurement:
    """Check a random sample of the timed scenarios by simulating each again with EPANET 2.2."""
    network = open_network(path)
    options = ScenarioOptions.of(**BATTLE, start_every="1h")
    table = build_table(network, options, cached=False)
    rng = np.random.default_rng(1)
    chosen = np.sort(rng.choice(table.scenario_count, _CHECKED_SCENARIOS, replace=False))
    by_epanet = simulate_again(network, options, table, chosen)
    share, detections, _ = agreement(table.select(chosen), by_epanet)
    what = f"BWSN 2, detections at EPANET's own time in {_CHECKED_SCENARIOS} scenarios"
    return Measurement(what, f"of {detections:,}", "", 100 * share, "%", 99.9)
