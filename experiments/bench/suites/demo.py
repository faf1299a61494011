"""The whole demo, from the start of its process to the report, against one solve by Chama."""

from collections.abc import Iterator

from experiments.bench.commands import timed_command, whole_run
from experiments.bench.measurement import Measurement
from experiments.bench.suites.exact import chama_on_net3
from experiments.reproductions.public_data import Data


def measure(_data: Data) -> Iterator[Measurement]:
    """Yield the demo's time with cached kernels, and its time when it has to compile them."""
    _, chama_seconds = chama_on_net3()
    whole_run("Net3")  # This run compiles any kernels that are not yet cached.
    seconds = whole_run("Net3").seconds
    yield Measurement.speed_up("The whole demo", seconds, "one solve by Chama", chama_seconds, 1)

    first_run = timed_command("demo", compiled=False)
    yield Measurement("The demo's first run, which compiles", "", "", first_run.seconds, "s")
