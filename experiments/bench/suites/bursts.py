"""The speed and the accuracy of burst simulation, against EPANET and a loop over WNTR."""

import ctypes
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from experiments.bench.commands import timed_command
from experiments.bench.measurement import Measurement
from experiments.bench.processes import in_own_process
from experiments.bench.simulator_peers import wntr_bursts
from experiments.reproductions.public_data import Data
from problems.network_map import JUNCTION
from problems.support.compute.compiled import in_threads, thread_count
from problems.support.compute.timing import timed
from problems.water.bursts.by_epanet import BurstModel, has_water
from problems.water.bursts.state import FrozenModel, Operation, operations_at
from problems.water.epanet.codes import PIPE
from problems.water.epanet.library import newer_library
from problems.water.network import Network, open_network
from problems.water.scenarios.build import build_table
from problems.water.scenarios.options import ScenarioOptions

# The peers are timed on a sample of this many bursts.
_WNTR_SAMPLE = 40
_EPANET_SAMPLE = 200
# This limits nodes × bursts in the check of one moment. Up to 1,000 nodes, every pipe is checked.
_CHECKED_NODE_BURSTS = 1_000_000
_CHECKED_TIMES = [3600 * hour for hour in (3, 9, 18)]
_OPTIONS = ScenarioOptions.of(scenarios="burst")
_FLAGS = ("--scenarios", "burst", "-o", "table.npz")


class _Agreement(NamedTuple):
    """Counts from a comparison of Waterfront's burst solver with EPANET."""

    bursts: int
    solved: int = 0  # Bursts that were not handed to EPANET.
    close: int = 0  # Solved bursts in which every pressure drop is close to EPANET's.
    shared_detections: int = 0
    all_detections: int = 0  # Detections by either program.


def measure(data: Data) -> Iterator[Measurement]:
    """Yield the speed on two large networks, and the agreement with EPANET on eleven."""
    city = data["BWSN_Network_2.inp"].resolve()
    # This compiles any kernels that are not yet cached.
    build_table(open_network("Net1"), _OPTIONS, cached=False)

    networks: dict[str, str | Path] = {"Net6": "Net6", "BWSN 2": city}
    for name, source in networks.items():
        yield _command_speed(name, source)
        yield _table_speed(name, source)
    yield from _scaling(city)

    files = [data[name] for name in ("ky2.inp", "CTOWN.inp", "L-TOWN.inp", "BWSN_Network_1.inp")]
    yield from _agreement(["Net1", "Net2", "Net3", "ky4", "ky10", *files, *networks.values()])
    yield from _against_wntr(data["ky2.inp"].resolve())


def _command_speed(name: str, source: str | Path) -> Measurement:
    """Compare the whole `simulate` command with the same command under `--engine epanet`."""
    epanet_flags = (*_FLAGS, "--engine", "epanet")
    timed_command("simulate", "Net1", *epanet_flags)  # This run fills the cache of kernels.
    seconds = median(timed_command("simulate", source, *_FLAGS).seconds for _ in range(3))
    peer_seconds = timed_command("simulate", source, *epanet_flags).seconds
    what = f"{name}, the whole command"
    return Measurement.speed_up(what, seconds, "--engine epanet", peer_seconds, 15)


def _table_speed(name: str, source: str | Path) -> Measurement:
    """Compare the time from the file to the table with that of EPANET with warm starts."""
    table, seconds = timed(lambda: build_table(open_network(source), _OPTIONS, cached=False))
    per_burst = _warm_start_seconds(open_network(source))
    peer_seconds = per_burst * table.scenario_count / thread_count()
    what = (
        f"{name}, {table.scenario_count:,} bursts from the file to the table "
        f"({table.fell_back} by EPANET)"
    )
    peer = f"EPANET with warm starts: {1000 * per_burst:.3g} ms each, taken to use every core"
    return Measurement(what, f"{seconds:.3g} s", peer, peer_seconds / seconds, "×")


def _warm_start_seconds(network: Network) -> float:
    """Return the seconds that EPANET needs for one burst at its quickest.

    Each burst is a demand at one end of its pipe, and is solved from the previous solution.
    """
    (operation,), _ = operations_at(network, [round(_OPTIONS.burst_times[0])])
    pipe_ends = network.map.ends[network.link_kind <= PIPE, 1]
    junction_ends = pipe_ends[network.map.node_kind[pipe_ends] == JUNCTION]
    sample = np.random.default_rng(1).choice(junction_ends, _EPANET_SAMPLE)
    nodes = (np.sort(sample) + 1).tolist()  # EPANET numbers its nodes from 1.

    with FrozenModel(network, operation) as model:
        model.start_cold()
        model.solve()
        flow = float(_OPTIONS.burst_flow) / model.units.flow

        def solve_bursts() -> None:
            for node in nodes:
                model.call("adddemand", node, flow, b"~burst~", b"")
                model.solve()
                last_demand = model.get("getnumdemands", node, kind=ctypes.c_int)
                model.call("deletedemand", node, last_demand)

        _, seconds = timed(solve_bursts)
    return seconds / len(nodes)


def _scaling(city: Path) -> Iterator[Measurement]:
    """Yield the peak memory, and how the time grows with the number of burst times."""
    once = timed_command("simulate", city, *_FLAGS)
    odd_hours = ",".join(f"{hour}h" for hour in range(1, 20, 2))
    tenfold = timed_command("simulate", city, *_FLAGS, "--burst-times", odd_hours)
    yield Measurement("BWSN 2, peak memory", "", "", once.gigabytes, "GB", 3, at_most=True)
    yield Measurement(
        what="BWSN 2, time for ten times of day",
        ours=f"{tenfold.seconds:.3g} s",
        peer=f"one: {once.seconds:.3g} s",
        value=tenfold.seconds / once.seconds,
        unit="×",
        target=11,
        at_most=True,
    )


def _percentage(what: str, part: int, whole: int, target: float | None = None) -> Measurement:
    return Measurement(what, f"{part:,} of {whole:,}", "", 100 * part / whole, "%", target)


def _agreement(sources: list[str | Path]) -> Iterator[Measurement]:
    """Compare with each installed version of EPANET, at several times of day.

    Only the bursts that Waterfront solves itself are compared, since EPANET solves the others.
    """
    versions = [False, True] if newer_library() else [False]
    moments = []
    for network in map(open_network, sources):
        for is_newer in versions:
            versioned = replace(network, deck=network.deck._replace(newer=is_newer))
            operations, _ = operations_at(versioned, _CHECKED_TIMES, True)
            moments += [(versioned, operation) for operation in operations]

    counts = list(in_threads(lambda moment: _compare_with_epanet(*moment), moments))
    total = _Agreement(*np.sum(counts, axis=0).tolist())

    what = f"{len(sources)} networks, {len(moments)} moments: bursts not handed to EPANET"
    yield _percentage(what, total.solved, total.bursts)
    what = "of those, every drop within 1 mm or 0.1% of EPANET's"
    yield _percentage(what, total.close, total.solved, 100)
    what = "detections shared with EPANET"
    yield _percentage(what, total.shared_detections, total.all_detections, 99.9)


def _compare_with_epanet(network: Network, operation: Operation) -> _Agreement:
    """Burst a sample of the pipes at one moment, with both programs."""
    flow = float(_OPTIONS.burst_flow)
    pipes = np.flatnonzero(network.link_kind <= PIPE)
    pipes = pipes[has_water(network, operation, pipes)]
    sample_size = _CHECKED_NODE_BURSTS // len(network.map.nodes)
    pipes = np.random.default_rng(operation.time).permutation(pipes)[:sample_size]
    if operation.engine is None:
        return _Agreement(bursts=len(pipes))

    drops, is_solved = operation.engine.solve(pipes, np.full(len(pipes), flow))
    our_drops = drops[is_solved]
    epanet_drops = np.full(our_drops.shape, np.nan)
    with BurstModel(network, operation) as model:
        for row, pipe in enumerate(pipes[is_solved]):
            if burst := model.burst(pipe, flow):
                epanet_drops[row] = burst.drops

    tolerance = np.maximum(1e-3, 1e-3 * abs(epanet_drops))
    is_close = np.all(abs(our_drops - epanet_drops) <= tolerance, axis=1)
    we_detect = our_drops > _OPTIONS.pressure_drop
    epanet_detects = epanet_drops > _OPTIONS.pressure_drop
    return _Agreement(
        bursts=len(pipes),
        solved=int(is_solved.sum()),
        close=int(is_close.sum()),
        shared_detections=int((we_detect & epanet_detects).sum()),
        all_detections=int((we_detect | epanet_detects).sum()),
    )


def _against_wntr(path: Path) -> Iterator[Measurement]:
    """Compare speed and detections with WNTR at time zero, where WNTR has the least to do."""
    options = ScenarioOptions.of(scenarios="burst", burst_times="0h")
    table, seconds = timed(lambda: build_table(open_network(path), options, cached=False))
    chosen = np.random.default_rng(1).choice(table.scenario_count, _WNTR_SAMPLE, replace=False)
    sample = table.select(chosen)
    pipes = [sample.scenarios.sources[source] for source in sample.scenarios.source]
    wntr_detections, per_burst = in_own_process(
        wntr_bursts, str(path), pipes, float(options.burst_flow), float(options.pressure_drop)
    )
    yield Measurement(
        what=f"ky2, {table.scenario_count:,} bursts",
        ours=f"{seconds:.3g} s",
        peer=f"WNTR: {1000 * per_burst:.0f} ms each",
        value=per_burst * table.scenario_count / seconds,
        unit="×",
        target=20,
    )

    shared = 0
    by_either = 0
    our_detections = np.split(sample.location, sample.offsets[1:-1])
    for locations, theirs in zip(our_detections, wntr_detections, strict=True):
        ours = {table.locations[location] for location in locations}
        shared += len(ours & theirs)
        by_either += len(ours | theirs)
    what = f"ky2, detections shared with WNTR on {_WNTR_SAMPLE} pipes"
    yield _percentage(what, shared, by_either, 99)
