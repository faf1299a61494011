"""Bursts: beside an earlier release, EPANET with warm starts, and a loop over WNTR; and how far the drops agree."""

import ctypes
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from experiments.bench.commands import baseline, timed_command
from experiments.bench.measurement import Measurement
from experiments.bench.processes import apart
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

_SAMPLE = 40  # pipes, for a peer
_CHECKED_NODE_BURSTS = (
    1_000_000  # nodes × bursts that EPANET repeats at one moment: every pipe, up to 1,000 nodes
)
_HOURS = (3, 9, 18)
_OPTIONS = ScenarioOptions.of(scenarios="burst")
_SIMULATE = ("--scenarios", "burst", "-o", "table.npz")


def measure(data: Data) -> Iterator[Measurement]:
    large: dict[str, str | Path] = {"Net6": "Net6", "BWSN 2": data["BWSN_Network_2.inp"].resolve()}
    build_table(open_network("Net1"), _OPTIONS, cached=False)  # which compiles
    for name, source in large.items():
        yield from _speed(name, source)
    yield from _scale(large["BWSN 2"])
    files = ("ky2.inp", "CTOWN.inp", "L-TOWN.inp", "BWSN_Network_1.inp")
    yield from _agreement(
        ["Net1", "Net2", "Net3", "ky4", "ky10", *(data[file] for file in files), *large.values()]
    )
    yield from _beside_wntr(data)


def _speed(name: str, source: str | Path) -> Iterator[Measurement]:
    """Without an earlier release to compare with, `--engine epanet` stands in: it is that release's way."""
    earlier = baseline()
    peer_options = _SIMULATE if earlier else (*_SIMULATE, "--engine", "epanet")
    timed_command("simulate", "Net1", *peer_options, checkout=earlier)
    ours = float(
        np.median([timed_command("simulate", source, *_SIMULATE).seconds for _ in range(3)])
    )
    peer = timed_command("simulate", source, *peer_options, checkout=earlier).seconds
    told = f"{'the earlier release' if earlier else '--engine epanet'}: {peer:.3g} s"
    yield Measurement(f"{name}, the whole command", f"{ours:.3g} s", told, peer / ours, "×", 15)
    table, seconds = timed(lambda: build_table(open_network(source), _OPTIONS, cached=False))
    each = _warm_start_seconds(open_network(source))
    what = f"{name}, {table.scenario_count:,} bursts from the file to the table ({table.fell_back} by EPANET)"
    told = f"EPANET with warm starts: {1000 * each:.3g} ms each, taken to use every core"
    yield Measurement(
        what, f"{seconds:.3g} s", told, each * table.scenario_count / thread_count() / seconds, "×"
    )


def _warm_start_seconds(network: Network) -> float:
    """For each burst, at EPANET's quickest: one solve from the last solution, with the burst at an end of its pipe."""
    (operation,), _ = operations_at(network, [round(_OPTIONS.burst_times[0])])
    ends = network.map.ends[network.link_kind <= PIPE, 1]
    nodes = (
        np.sort(
            np.random.default_rng(1).choice(
                ends[network.map.node_kind[ends] == JUNCTION], 5 * _SAMPLE
            )
        )
        + 1
    )
    with FrozenModel(network, operation) as model:
        model.start_cold()
        model.solve()

        def burst_at(node: int) -> None:
            model.call(
                "adddemand", node, float(_OPTIONS.burst_flow) / model.units.flow, b"~burst~", b""
            )
            model.solve()
            model.call("deletedemand", node, model.get("getnumdemands", node, kind=ctypes.c_int))

        return timed(lambda: list(map(burst_at, nodes.tolist())))[1] / len(nodes)


def _scale(source: str | Path) -> Iterator[Measurement]:
    once = timed_command("simulate", source, *_SIMULATE)
    tenfold = timed_command(
        "simulate",
        source,
        *_SIMULATE,
        "--burst-times",
        ",".join(f"{2 * at + 1}h" for at in range(10)),
    )
    yield Measurement("BWSN 2, peak memory", "", "", once.gigabytes, "GB", 3, at_most=True)
    what, peer = "BWSN 2, time for ten times of day", f"one: {once.seconds:.3g} s"
    yield Measurement(
        what,
        f"{tenfold.seconds:.3g} s",
        peer,
        tenfold.seconds / once.seconds,
        "×",
        11,
        at_most=True,
    )


def _agreement(sources: list[str | Path]) -> Iterator[Measurement]:
    """Of the bursts that the engine solves itself. The others are EPANET's own."""
    moments = []
    for network in map(open_network, sources):
        for is_newer in (False, True) if newer_library() else (False,):
            versioned = replace(network, deck=network.deck._replace(newer=is_newer))
            moments += [
                (versioned, it)
                for it in operations_at(versioned, [3600 * h for h in _HOURS], True)[0]
            ]
    asked, solved, close, both, either = np.sum(
        list(in_threads(lambda it: _tally(*it), moments)), axis=0
    ).tolist()
    where = f"{len(sources)} networks, {len(moments)} moments"
    yield Measurement(
        f"{where}: bursts not handed to EPANET",
        f"{solved:,} of {asked:,}",
        "",
        100 * solved / asked,
        "%",
    )
    what = "of those, every drop within 1 mm or 0.1% of EPANET's"
    yield Measurement(what, f"{close:,} of {solved:,}", "", 100 * close / solved, "%", 100)
    yield Measurement(
        "detections shared with EPANET",
        f"{both:,} of {either:,}",
        "",
        100 * both / either,
        "%",
        99.9,
    )


def _tally(network: Network, operation: Operation) -> list[int]:
    pipes, flow = np.flatnonzero(network.link_kind <= PIPE), float(_OPTIONS.burst_flow)
    pipes = np.random.default_rng(operation.time).permutation(
        pipes[has_water(network, operation, pipes)]
    )
    pipes = pipes[: _CHECKED_NODE_BURSTS // len(network.map.nodes)]
    if operation.engine is None:
        return [len(pipes), 0, 0, 0, 0]
    drop, is_sound = operation.engine.solve(pipes, np.full(len(pipes), flow))
    with BurstModel(network, operation) as model:
        bursts = [model.burst(pipe, flow) for pipe in pipes[is_sound]]
    ours, theirs = (
        drop[is_sound],
        np.array([burst.drops if burst else np.nan * drop[0] for burst in bursts]),
    )
    is_close = np.all(abs(ours - theirs) <= np.maximum(1e-3, 1e-3 * abs(theirs)), axis=1)
    we_detect, it_detects = ours > _OPTIONS.pressure_drop, theirs > _OPTIONS.pressure_drop
    return [
        len(pipes),
        *(
            int(it.sum())
            for it in (is_sound, is_close, we_detect & it_detects, we_detect | it_detects)
        ),
    ]


def _beside_wntr(data: Data) -> Iterator[Measurement]:
    """At time zero, where WNTR has the least to do."""
    path, options = (
        data["ky2.inp"].resolve(),
        ScenarioOptions.of(scenarios="burst", burst_times="0h"),
    )
    table, seconds = timed(lambda: build_table(open_network(path), options, cached=False))
    sample = table.select(
        np.random.default_rng(1).choice(table.scenario_count, _SAMPLE, replace=False)
    )
    pipes = [sample.scenarios.sources[source] for source in sample.scenarios.source]
    theirs, each = apart(
        wntr_bursts, str(path), pipes, float(options.burst_flow), float(options.pressure_drop)
    )
    ours = [
        {table.locations[at] for at in row}
        for row in np.split(sample.location, sample.offsets[1:-1])
    ]
    both, either = (
        sum(len(join(a, b)) for a, b in zip(ours, theirs, strict=True))
        for join in (set.intersection, set.union)
    )
    peer = f"WNTR: {1000 * each:.0f} ms each"
    yield Measurement(
        f"ky2, {table.scenario_count:,} bursts",
        f"{seconds:.3g} s",
        peer,
        each * table.scenario_count / seconds,
        "×",
        20,
    )
    yield Measurement(
        f"ky2, detections shared with WNTR on {_SAMPLE} pipes",
        f"{both:,} of {either:,}",
        "",
        100 * both / either,
        "%",
        99,
    )
