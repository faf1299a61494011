"""The whole demo, from the start of its process to the report, against one solve by Chama; and its first run."""

from collections.abc import Iterator

from experiments.bench.commands import baseline, timed_command, whole_run
from experiments.bench.measurement import Measurement
from experiments.bench.suites.exact import chama_on_net3
from experiments.reproductions.public_data import Data


def measure(_data: Data) -> Iterator[Measurement]:
    peer = chama_on_net3()[1]
    whole_run("Net3")  # compiles, if that is yet to be done
    seconds = whole_run("Net3").seconds
    yield Measurement(
        "The whole demo",
        f"{seconds:.3g} s",
        f"one solve by Chama: {peer:.3g} s",
        peer / seconds,
        "×",
        1,
    )
    what, first = (
        "The demo's first run, which compiles",
        timed_command("demo", compiled=False).seconds,
    )
    if earlier := baseline():
        peer = timed_command("demo", checkout=earlier, compiled=False).seconds
        yield Measurement(
            what, f"{first:.3g} s", f"the earlier release: {peer:.3g} s", peer / first, "×", 2
        )
    else:
        yield Measurement(what, "", "", first, "s")
