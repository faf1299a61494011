"""Times commands and solves in a process of their own, in this release or in an earlier one."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from evo.result import Result
from problems.support.compute.timing import timed
from problems.support.messages.errors import WaterfrontError

BASELINE = "WATERFRONT_BASELINE"  # names a checkout of the release to compare with
# It uses only what every release has. The first turn compiles, and each has a table of its own to prepare.
_TIMED_SOLVE = """
import json, statistics, sys, time
import evo
seconds = []
for _ in range(4):
    table, began = evo.simulate(sys.argv[1]), time.perf_counter()
    best = evo.solve(table, sensors=int(sys.argv[2])).best
    seconds.append(time.perf_counter() - began)
print(json.dumps([statistics.median(seconds[1:]), best.values[best.objective], best.proven]))
"""


class Solved(NamedTuple):
    seconds: float
    value: float
    proven: bool


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    written: Result | None  # if the command wrote one to the folder `out`

    @property
    def result(self) -> Result:
        assert self.written is not None
        return self.written


def baseline() -> str | None:
    """The checkout of the release to compare with, if one is named."""
    named = os.environ.get(BASELINE)
    return str(Path(named).resolve()) if named else None


def _environment(cache: str, checkout: str | None) -> dict[str, str]:
    environment = (
        os.environ | {"WATERFRONT_CACHE": cache} | ({"PYTHONPATH": checkout} if checkout else {})
    )
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    return environment


def timed_solve(source: str | Path, sensors: int, checkout: str | None = None) -> Solved:
    """From the table to the proof, as the median of three."""
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        command = [sys.executable, "-P", "-c", _TIMED_SOLVE, str(source), str(sensors)]
        ended = subprocess.run(
            command, env=_environment(folder, checkout), capture_output=True, text=True, check=False
        )
    if ended.returncode:
        raise WaterfrontError(f"the benchmark's solve of {source} failed:\n{ended.stderr}")
    return Solved(*json.loads(ended.stdout))


def timed_command(
    *arguments: str | Path, checkout: str | None = None, compiled: bool = True
) -> Cost:
    """In an empty folder and with no cached table. Unless the kernels are to be `compiled`, with none of those."""
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        command = [
            sys.executable,
            "-P",
            "-c",
            "from experiments.cli.main import main; main()",
            *map(str, arguments),
        ]
        environment = _environment(folder, checkout) | (
            {} if compiled else {"NUMBA_CACHE_DIR": folder}
        )
        silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=folder, env=environment, **silent)  # type: ignore[call-overload]
        (_, status, usage), seconds = timed(lambda: os.wait4(process.pid, 0))
        process.returncode = status
        if status:
            raise WaterfrontError(
                f"the benchmark's command failed: waterfront {' '.join(map(str, arguments))}"
            )
        peak, out = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), Path(folder, "out")
        return Cost(seconds, peak / 1e9, Result.load(out) if out.exists() else None)


def whole_run(source: str | Path, *options: str, checkout: str | None = None) -> Cost:
    return timed_command("run", source, *options, "-o", "out", checkout=checkout)
