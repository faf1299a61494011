"""The whole demo, from the start of its process to the report, against one solve by Chama."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from experiments.bench.exact import chama_on_net3
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from problems.support.timing import timed


def _demo() -> None:
    """With no cached table."""
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        command = [sys.executable, "-c", "from experiments.cli.main import main; main()", "demo"]
        subprocess.run(
            command, cwd=folder, env=os.environ | {"WATERFRONT_CACHE": folder}, check=True, capture_output=True
        )


def measure(_data: Data) -> Iterator[Measurement]:
    peer = chama_on_net3()[1]
    _demo()  # compiles, if that is yet to be done
    seconds = timed(_demo)[1]
    yield Measurement("The whole demo", f"{seconds:.3g} s", f"one solve by Chama: {peer:.3g} s", peer / seconds, "×", 1)
