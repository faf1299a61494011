"""The exact solver, against Chama and the textbook models."""

import math
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import evo
from evo.results.layout import Layout
from experiments.bench import solver_peers, tables
from experiments.bench.commands import baseline, timed_solve
from experiments.bench.measurement import Measurement
from experiments.bench.processes import apart, need, peak_gigabytes
from experiments.reproductions.public_data import Data
from problems.support.compute.timing import timed
from problems.support.messages.errors import WaterfrontError


@cache
def chama_on_net3() -> tuple[float, float]:
    need("chama")
    return apart(solver_peers.chama, tables.net3(), 10)


def _agree(what: str, ours: float, is_proven: bool, theirs: float) -> None:
    """A ratio means nothing unless both solved the same problem. Chama stops at HiGHS's usual gap of 0.01%."""
    if not is_proven or not math.isclose(ours, theirs, rel_tol=2e-4):
        raise WaterfrontError(
            f"{what}: we have {ours} (proven: {is_proven}) and the peer has {theirs}."
        )


def _optimum(layout: Layout) -> tuple[float, bool]:
    return layout.values[str(layout.objective)], layout.proven


def _whole_city(path: Path) -> tuple[Layout, int, float, float]:
    table = evo.simulate(path, **tables.BATTLE | {"start_every": "6h"})
    result, seconds = timed(lambda: evo.solve(table, sensors=20))
    return result.best, table.scenario_count, seconds, peak_gigabytes()


def _few_and_many_sensors() -> Iterator[Measurement]:
    """Beside an earlier release, if one is given."""
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        points = tables.write_p_median(Path(folder, "points.csv"), 800)
        for name, source, counts in (
            ("ky4", "ky4", (20, 150)),
            ("A p-median problem of 800 points", points, (10, 160)),
        ):
            for count in counts:
                what, ours = f"{name}, {count} sensors", timed_solve(source, count)
                if not baseline():
                    yield Measurement(
                        what, "proven" if ours.proven else "unproven", "", ours.seconds, "s"
                    )
                    continue
                peer = timed_solve(source, count, baseline())
                _agree(what, ours.value, ours.proven, peer.value)
                told = f"the earlier release: {peer.seconds:.3g} s"
                yield Measurement(
                    what, f"{ours.seconds:.3g} s", told, peer.seconds / ours.seconds, "×", 1
                )


def measure(data: Data) -> Iterator[Measurement]:
    net3, kentucky, sample = tables.net3(), tables.kentucky(data), tables.bwsn2_sample(data)
    evo.solve(net3, sensors=9)
    evo.solve(kentucky, sensors=6)  # these compile, if that is yet to be done
    evo.solve(sample, sensors=20, objective="likelihood")
    result, seconds = timed(lambda: evo.solve(net3, sensors=10))
    textbook = timed(lambda: solver_peers.textbook_impact(net3, 10))
    for name, (theirs, peer), target in (
        ("textbook model", textbook, 5),
        ("Chama", chama_on_net3(), 50),
    ):
        _agree("Net3", *_optimum(result.best), theirs)
        what, told = "Net3 optimum, 10 sensors", f"{name}: {peer:.3g} s"
        yield Measurement(what, f"{seconds:.3g} s", told, peer / seconds, "×", target)

    result, seconds = timed(lambda: evo.solve(sample, sensors=20))
    allowed = (
        30 * seconds + 5
    )  # beyond the target, so that a peer that only just fails cannot pass for slower
    theirs, peer = timed(lambda: apart(solver_peers.textbook_impact, sample, 20, seconds=allowed))
    _agree(
        "BWSN 2",
        *_optimum(result.best),
        result.best.values["penalised-time"] if theirs is None else theirs,
    )
    told = (
        f"textbook model: unfinished after {allowed:.3g} s"
        if theirs is None
        else f"textbook model: {peer:.3g} s"
    )
    what = f"BWSN 2 optimum, {sample.scenario_count:,} scenarios, 20 sensors"
    yield Measurement(what, f"{seconds:.3g} s", told, min(peer, allowed) / seconds, "×", 30)

    result, seconds = timed(lambda: evo.solve(kentucky, objective="detected"))
    covered, peer = timed(lambda: solver_peers.textbook_coverage(kentucky, range(1, 21)))
    for layout, theirs in zip(result.layouts, covered, strict=True):
        _agree("Kentucky", *_optimum(layout), theirs)
    yield Measurement(
        "Kentucky optima, 1 to 20 sensors",
        f"{seconds:.3g} s",
        f"textbook loop: {peer:.3g} s",
        peer / seconds,
        "×",
        3,
    )

    yield from _few_and_many_sensors()

    best, scenarios, seconds, gigabytes = apart(_whole_city, data["BWSN_Network_2.inp"].resolve())
    what = f"BWSN 2, {scenarios:,} scenarios, 20 sensors"
    ours = f"{best.values['penalised-time']:.2f} min in {seconds:.3g} s"
    yield Measurement(f"{what}: gap", ours, "", 100 * best.gap, "%", 0.01, at_most=True)
    yield Measurement(f"{what}: peak memory", "", "", gigabytes, "GB", 4, at_most=True)
