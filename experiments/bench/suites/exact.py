"""The exact solver, against Chama and the textbook models."""

import math
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from statistics import median

import evo
from evo.results.layout import Layout
from experiments.bench import solver_peers, tables
from experiments.bench.measurement import Measurement
from experiments.bench.processes import in_own_process, peak_gigabytes, require_peer
from experiments.reproductions.public_data import Data
from problems.support.compute.timing import timed
from problems.support.messages.errors import WaterfrontError
from problems.table import ImpactTable


def measure(data: Data) -> Iterator[Measurement]:
    """Yield the time from the table to the proof, on problems of several sizes and kinds."""
    net3 = tables.net3()
    kentucky = tables.kentucky(data)
    sample = tables.bwsn2_sample(data)

    # These solves compile any kernels that are not yet cached.
    evo.solve(net3, sensors=9)
    evo.solve(kentucky, sensors=6)
    evo.solve(sample, sensors=20, objective="likelihood")

    yield from _net3(net3)
    yield _city_sample(sample)
    yield _kentucky(kentucky)
    yield from _few_and_many_sensors()
    yield from in_own_process(_whole_city, data["BWSN_Network_2.inp"].resolve())


@cache
def chama_on_net3() -> tuple[float, float]:
    """Return Chama's optimum for ten sensors on Net3, and the seconds that Chama took."""
    require_peer("chama")
    return in_own_process(solver_peers.chama, tables.net3(), 10)


def _check_agreement(name: str, layout: Layout, peer_optimum: float) -> None:
    """Raise an error unless the layout is proven optimal and the peer found the same optimum.

    A ratio of times means nothing unless both solved the same problem. The tolerance allows for
    Chama, which stops at HiGHS's default gap of 0.01%.
    """
    optimum = layout.values[str(layout.objective)]
    if not layout.proven or not math.isclose(optimum, peer_optimum, rel_tol=2e-4):
        raise WaterfrontError(
            f"{name}: we have {optimum} (proven: {layout.proven}) and the peer has {peer_optimum}."
        )


def _net3(table: ImpactTable) -> Iterator[Measurement]:
    what = "Net3 optimum, 10 sensors"
    result, seconds = timed(lambda: evo.solve(table, sensors=10))

    optimum, peer_seconds = timed(lambda: solver_peers.textbook_impact(table, 10))
    _check_agreement("Net3", result.best, optimum)
    yield Measurement.speed_up(what, seconds, "textbook model", peer_seconds, 5)

    optimum, peer_seconds = chama_on_net3()
    _check_agreement("Net3", result.best, optimum)
    yield Measurement.speed_up(what, seconds, "Chama", peer_seconds, 50)


def _city_sample(table: ImpactTable) -> Measurement:
    """Compare with the textbook model, which is stopped once the target has clearly been met."""
    target = 30
    result, seconds = timed(lambda: evo.solve(table, sensors=20))

    # The margin keeps a peer that is only just too slow from appearing slower than it is.
    time_limit = target * seconds + 5
    optimum, peer_seconds = timed(
        lambda: in_own_process(solver_peers.textbook_impact, table, 20, seconds=time_limit)
    )
    if optimum is None:
        peer = f"textbook model: unfinished after {time_limit:.3g} s"
        # Without the peer's optimum, only our own proof can be checked.
        optimum = result.best.values["penalised-time"]
    else:
        peer = f"textbook model: {peer_seconds:.3g} s"
    _check_agreement("BWSN 2", result.best, optimum)

    what = f"BWSN 2 optimum, {table.scenario_count:,} scenarios, 20 sensors"
    ratio = min(peer_seconds, time_limit) / seconds
    return Measurement(what, f"{seconds:.3g} s", peer, ratio, "×", target)


def _kentucky(table: ImpactTable) -> Measurement:
    result, seconds = timed(lambda: evo.solve(table, objective="detected"))
    optima, peer_seconds = timed(lambda: solver_peers.textbook_coverage(table, range(1, 21)))
    for layout, optimum in zip(result.layouts, optima, strict=True):
        _check_agreement("Kentucky", layout, optimum)
    what = "Kentucky optima, 1 to 20 sensors"
    return Measurement.speed_up(what, seconds, "textbook loop", peer_seconds, 3)


def _few_and_many_sensors() -> Iterator[Measurement]:
    for sensors in (20, 150):
        yield _solve_time("ky4", "ky4", sensors)
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        points = tables.write_p_median(Path(folder, "points.csv"), 800)
        for sensors in (10, 160):
            yield _solve_time("A p-median problem of 800 points", points, sensors)


def _solve_time(name: str, source: str | Path, sensors: int) -> Measurement:
    """Measure the median time of three solves, after one that compiles the kernels."""
    times = []
    for _ in range(4):
        # Each solve gets a new table, so that it cannot reuse what an earlier one prepared.
        table = evo.simulate(source)
        result, seconds = timed(partial(evo.solve, table, sensors=sensors))
        times.append(seconds)
    status = "proven" if result.best.proven else "unproven"
    return Measurement(f"{name}, {sensors} sensors", status, "", median(times[1:]), "s")


def _whole_city(path: Path) -> list[Measurement]:
    table = evo.simulate(path, **tables.BATTLE | {"start_every": "6h"})
    result, seconds = timed(lambda: evo.solve(table, sensors=20))
    best = result.best
    gap = 1.0 if best.gap is None else best.gap
    what = f"BWSN 2, {table.scenario_count:,} scenarios, 20 sensors"
    ours = f"{best.values['penalised-time']:.2f} min in {seconds:.3g} s"
    return [
        Measurement(f"{what}: gap", ours, "", 100 * gap, "%", 0.01, at_most=True),
        Measurement(f"{what}: peak memory", "", "", peak_gigabytes(), "GB", 4, at_most=True),
    ]
