"""Time one `waterfront` command in two checkouts, and print the medians, ratio and peak memory.

    python -m tools.compare_checkouts [--repeats N] BEFORE AFTER run Net3 --sensors 1-10

BEFORE and AFTER are folders with Waterfront's source. Both use this Python and its libraries.
Each checkout first runs the command once without being timed, which compiles its kernels. The two
then alternate, so that a busy period on the machine slows both.

Every run starts in an empty folder with an empty cache of tables, so name input files by their
absolute paths. Peak memory is that of the largest single process. Windows is not supported.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

# The flag -P keeps the working directory off the import path.
_PROGRAM = (sys.executable, "-P", "-c", "from experiments.cli.main import main; main()")


class ResourceUse(NamedTuple):
    """The elapsed time and the peak memory of one run."""

    seconds: float
    gigabytes: float


def run_once(checkout: Path, command: list[str]) -> ResourceUse:
    """Run the command with a checkout's source. If it fails, exit with its error message."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(checkout), "WATERFRONT_CACHE": cache}
        # An installed package has its bytecode, so compiling the source must not be timed.
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        error_log = Path(cache, "stderr.txt")
        with error_log.open("wb") as errors:
            start = time.perf_counter()
            process = subprocess.Popen(
                [*_PROGRAM, *command],
                cwd=folder,
                env=environment,
                stdout=subprocess.DEVNULL,
                stderr=errors,
            )
            # Unlike `Popen.wait`, `os.wait4` also reports the resources that the process used.
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"The command failed in {checkout}:\n{error_log.read_text(errors='replace')}")

    peak_bytes = usage.ru_maxrss
    if sys.platform != "darwin":
        peak_bytes *= 1024  # Linux counts in kibibytes.
    return ResourceUse(seconds, peak_bytes / 1e9)


def _print_summary(name: str, checkout: Path, runs: list[ResourceUse]) -> None:
    seconds = [run.seconds for run in runs]
    peak = max(run.gigabytes for run in runs)
    print(
        f"{name}: median {median(seconds):.3f} s ({min(seconds):.3f} to {max(seconds):.3f}), "
        f"peak memory {peak:.3f} GB, in {checkout}"
    )


def _checkout(text: str) -> Path:
    """Parse a checkout's path. Any other folder would silently time the installed package."""
    path = Path(text).resolve()
    if not (path / "experiments" / "cli" / "main.py").is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a checkout of Waterfront")
    return path


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--repeats", type=int, default=5, help="timed runs of each (default: 5)")
    parser.add_argument("before", type=_checkout, help="the checkout to compare with")
    parser.add_argument("after", type=_checkout, help="the checkout with the change")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="the arguments of waterfront")
    options = parser.parse_args(arguments)
    if not options.command:
        parser.error("name the command to time, such as: run Net3")
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    if sys.platform == "win32":
        parser.error("peak memory is not measured on Windows")

    run_once(options.before, options.command)
    run_once(options.after, options.command)
    before = []
    after = []
    for _ in range(options.repeats):
        before.append(run_once(options.before, options.command))
        after.append(run_once(options.after, options.command))

    _print_summary("Before", options.before, before)
    _print_summary("After", options.after, after)
    ratio = median(run.seconds for run in before) / median(run.seconds for run in after)
    print(f"Ratio of the medians, before to after: {ratio:.2f}")


if __name__ == "__main__":
    main()
