"""Whole default runs, each timed from the start of its process to the report."""

from collections.abc import Iterator
from pathlib import Path

from experiments.bench.commands import TimedCommand, whole_run
from experiments.bench.measurement import Measurement
from experiments.bench.tables import junctions
from experiments.reproductions.public_data import Data

# One run can be a tenth slower than the next, so the median of several is reported.
_REPEATS = 3


def measure(data: Data) -> Iterator[Measurement]:
    """Yield the time and the quality of a run on three networks, and how the largest scales."""
    city = data["BWSN_Network_2.inp"].resolve()

    # These two runs compile any kernels that are not yet cached.
    whole_run("Net3", "--generations", "3")
    whole_run("Net6", "--generations", "5", "--sensors", "2")

    for name in ("Net3", "Net6"):
        yield from _time_and_gap(name, _median_run(name))
    whole = _median_run(city)
    yield from _time_and_gap("BWSN 2", whole)
    yield Measurement("BWSN 2, peak memory", "", "", whole.gigabytes, "GB", 3, at_most=True)

    tenth = whole_run(city, "--sources", ",".join(junctions(data)[::10]))
    yield Measurement.tenfold_growth("time", tenth.seconds, whole.seconds, "s")
    yield Measurement.tenfold_growth("memory", tenth.gigabytes, whole.gigabytes, "GB")


def _median_run(source: str | Path) -> TimedCommand:
    runs = [whole_run(source) for _ in range(_REPEATS)]
    runs.sort(key=lambda run: run.seconds)
    return runs[_REPEATS // 2]


def _time_and_gap(name: str, run: TimedCommand) -> Iterator[Measurement]:
    yield Measurement(f"{name}, the whole run", "", "", run.seconds, "s")

    # An unknown gap counts as 100%.
    gaps = [1.0 if row["gap"] is None else row["gap"] for row in run.result.certificate]
    proven = sum(layout.proven for layout in run.result.by("exact"))
    what = f"{name}: the search's largest gap at an end"
    ours = f"{proven} of {len(gaps)} proven"
    yield Measurement(what, ours, "", 100 * max(gaps), "%", 0.05, at_most=True)
