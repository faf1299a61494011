"""Whole default runs, each from the start of its process to the report, beside an earlier release if one is given."""

from collections.abc import Iterable, Iterator

from experiments.bench.commands import Cost, baseline, whole_run
from experiments.bench.measurement import Measurement
from experiments.bench.tables import junctions
from experiments.reproductions.public_data import Data

_TURNS = 3  # of each release, in alternation, since one run can be a tenth slower than the next


def _median(runs: Iterable[Cost]) -> Cost:
    return sorted(runs, key=lambda run: run.seconds)[_TURNS // 2]


def measure(data: Data) -> Iterator[Measurement]:
    earlier, city = baseline(), data["BWSN_Network_2.inp"].resolve()
    some = ",".join(junctions(data)[::10])
    checkouts = dict.fromkeys([None, earlier])
    for checkout in checkouts:  # these compile, if that is yet to be done
        whole_run("Net3", "--generations", "3", checkout=checkout)
        whole_run("Net6", "--generations", "5", "--sensors", "2", checkout=checkout)
    for name, source, target in (
        ("Net3", "Net3", 1.0),
        ("Net6", "Net6", 1.0),
        ("BWSN 2", city, 1.3),
    ):
        turns = [{it: whole_run(source, checkout=it) for it in checkouts} for _ in range(_TURNS)]
        ours = _median(turn[None] for turn in turns)
        if earlier:
            peer = _median(turn[earlier] for turn in turns).seconds
            told = f"the earlier release: {peer:.3g} s"
            yield Measurement(
                f"{name}, the whole run",
                f"{ours.seconds:.3g} s",
                told,
                peer / ours.seconds,
                "×",
                target,
            )
        else:
            yield Measurement(f"{name}, the whole run", "", "", ours.seconds, "s")
        gaps = [1.0 if row["gap"] is None else row["gap"] for row in ours.result.certificate]
        proven = f"{sum(it.proven for it in ours.result.by('exact'))} of {len(gaps)} proven"
        yield Measurement(
            f"{name}: the search's largest gap at an end",
            proven,
            "",
            100 * max(gaps),
            "%",
            0.05,
            True,
        )
    yield Measurement("BWSN 2, peak memory", "", "", ours.gigabytes, "GB", 3, at_most=True)
    tenth = whole_run(city, "--sources", some)
    for what, part, whole, unit in (
        ("time", tenth[0], ours[0], "s"),
        ("memory", tenth[1], ours[1], "GB"),
    ):
        told, peer_told = (
            f"BWSN 2, {what} for ten times the scenarios",
            f"every tenth junction: {part:.3g} {unit}",
        )
        yield Measurement(
            told, f"{whole:.3g} {unit}", peer_told, whole / part, "×", 11, at_most=True
        )
