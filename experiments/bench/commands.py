"""Timing of a whole `waterfront` command, from the start of its process to its end."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from evo.result import Result
from problems.support.compute.timing import timed
from problems.support.messages.errors import WaterfrontError

# The flag -P keeps the working directory off the import path.
_PROGRAM = (sys.executable, "-P", "-c", "from experiments.cli.main import main; main()")


class TimedCommand(NamedTuple):
    """The time and peak memory of a command, and the result that it wrote to `out`, if any."""

    seconds: float
    gigabytes: float
    written: Result | None

    @property
    def result(self) -> Result:
        """Return the result of a command that is known to have written one."""
        assert self.written is not None
        return self.written


def timed_command(*arguments: str | Path, compiled: bool = True) -> TimedCommand:
    """Run a command in an empty folder, with no cached table, and measure it.

    If `compiled` is false, the command has no cached kernels either, as on its first ever run.
    """
    words = [str(argument) for argument in arguments]
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        environment = os.environ | {"WATERFRONT_CACHE": folder}
        # An installed package has its bytecode, so compiling the source must not be timed.
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        if not compiled:
            environment["NUMBA_CACHE_DIR"] = folder
        process = subprocess.Popen(
            [*_PROGRAM, *words],
            cwd=folder,
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        # Unlike `Popen.wait`, `os.wait4` also reports the resources that the process used.
        (_, status, usage), seconds = timed(lambda: os.wait4(process.pid, 0))
        process.returncode = status
        if status:
            raise WaterfrontError(f"the benchmark's command failed: waterfront {' '.join(words)}")

        peak_bytes = usage.ru_maxrss
        if sys.platform != "darwin":
            peak_bytes *= 1024  # Linux counts in kibibytes.
        output = Path(folder, "out")
        written = Result.load(output) if output.exists() else None
        return TimedCommand(seconds, peak_bytes / 1e9, written)


def whole_run(source: str | Path, *options: str) -> TimedCommand:
    """Measure `waterfront run`, including the writing of its result and its report."""
    return timed_command("run", source, *options, "-o", "out")
