"""Runs a measurement in a process of its own, for a true peak of memory and so that libraries cannot clash."""

import multiprocessing
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir
from importlib.util import find_spec
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from problems.support.messages.errors import InputError, WaterfrontError


def need(*modules: str) -> None:
    for module in modules:
        if find_spec(module) is None:
            raise InputError(
                f'the peer "{module}" is missing. Install the bench extra: pip install ".[bench]".'
            )


def apart(job: Callable[..., Any], *arguments: Any, seconds: float | None = None) -> Any:
    """The job's answer, or None if it had none after `seconds`. It runs in an empty working directory."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        process = context.Process(target=_serve, args=(theirs, folder, job, arguments))
        process.start()
        theirs.close()
        try:
            ours.recv()  # the job's time starts once its process is ready
            return ours.recv() if ours.poll(seconds) else None
        except EOFError:
            raise WaterfrontError(f"the benchmark's process for {job.__name__} failed.") from None
        finally:
            process.kill()
            process.join()


def _serve(
    connection: Connection, folder: str, job: Callable[..., Any], arguments: tuple[Any, ...]
) -> None:
    os.dup2(2, 1)  # standard output is for the results
    with chdir(folder):
        connection.send("ready")
        connection.send(job(*arguments))


def peak_gigabytes() -> float:
    """Of this process. Linux's `ru_maxrss` would count the parent's peak too."""
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(peak[1]) * 1024 / 1e9
    if sys.platform == "win32":
        raise WaterfrontError("peak memory is not measured on Windows.")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
