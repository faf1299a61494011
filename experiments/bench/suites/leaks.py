"""Placing loggers to locate leaks: beside an even spread, and on L-Town beside the loggers of the BattLeDIM contest."""

from collections.abc import Iterator
from pathlib import Path

import evo
from experiments.bench.commands import whole_run
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data

# As they head the columns of the contest's data (Vrachimis and others, 2022; CC BY 4.0).
_CONTEST = (
    "n1,n4,n31,n54,n105,n114,n163,n188,n215,n229,n288,n296,n332,n342,n410,n415,n429,n458,n469,n495,n506,n516,n519,"
    "n549,n613,n636,n644,n679,n722,n726,n740,n752,n769"
)
_LEAKS = ("--scenarios", "leak", "--burst-times", "12h")


def _located(result: evo.Result, method: str, most: int) -> float:
    """Per cent, by the method's largest layout of at most that size. A front leaves out a count that adds nothing."""
    within = [layout for layout in result.by(method) if len(layout.sensors) <= most]
    return 100 * max(within, key=lambda layout: len(layout.sensors)).values["located"]


def measure(data: Data) -> Iterator[Measurement]:
    town = data["L-TOWN.inp"].resolve()
    contest = (
        100
        * evo.evaluate(town, scenarios="leak", burst_times="12h", layout=_CONTEST).best.values[
            "located"
        ]
    )
    whole_run("Net1", *_LEAKS, "--sensors", "2", "--generations", "2")  # which compiles
    networks: dict[str, tuple[str | Path, str]] = {
        "L-Town": (town, "20-33"),
        "BWSN 1": (data["BWSN_Network_1.inp"].resolve(), "5-10"),
        "ky2": (data["ky2.inp"].resolve(), "20-33"),
        "Net6": ("Net6", "20-33"),
    }
    for name, (source, counts) in networks.items():
        run = whole_run(source, *_LEAKS, "--sensors", counts)
        most = int(counts.partition("-")[2])
        ours, greedy, spread = (
            _located(run.result, method, most) for method in ("nsga2", "greedy", "spread")
        )
        peer = f"an even spread: {spread:.1f}%; greedy: {greedy:.1f}%"
        yield Measurement(
            f"{name}, located by {most}", f"{ours:.1f}%", peer, ours - spread, "points", 0
        )
        yield Measurement(
            f"{name}, the whole run",
            f"{run.seconds:.0f} s",
            "",
            run.gigabytes,
            "GB",
            4,
            at_most=True,
        )
        if source == town:
            fewer, peer = _located(run.result, "nsga2", 25), f"the contest's 33: {contest:.1f}%"
            yield Measurement(
                f"{name}, located by 25", f"{fewer:.1f}%", peer, fewer - contest, "points", 0
            )
