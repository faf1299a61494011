"""Running a measurement in a process of its own.

A separate process has its own peak of memory, and its libraries cannot clash with ours.
"""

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


def require_peer(module: str) -> None:
    """Raise an `InputError` that says what to install, if a peer's module is missing."""
    if find_spec(module) is None:
        raise InputError(
            f'the peer "{module}" is missing. Install the bench extra: pip install ".[bench]".'
        )


def in_own_process(job: Callable[..., Any], *arguments: Any, seconds: float | None = None) -> Any:
    """Call a function in a new process, in an empty working directory, and return its result.

    If it has not finished after `seconds`, the process is killed and None is returned.
    """
    context = multiprocessing.get_context("spawn")
    connection, child_connection = context.Pipe()
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        process = context.Process(target=_serve, args=(child_connection, folder, job, arguments))
        process.start()
        child_connection.close()
        try:
            connection.recv()  # The time limit starts once the process says that it is ready.
            if not connection.poll(seconds):
                return None
            return connection.recv()
        except EOFError:
            raise WaterfrontError(f"the benchmark's process for {job.__name__} failed.") from None
        finally:
            process.kill()
            process.join()


def _serve(
    connection: Connection, folder: str, job: Callable[..., Any], arguments: tuple[Any, ...]
) -> None:
    # Whatever the job prints goes to standard error, because standard output is for the results.
    os.dup2(2, 1)
    with chdir(folder):
        connection.send("ready")
        connection.send(job(*arguments))


def peak_gigabytes() -> float:
    """Return the most memory that this process has held."""
    # On Linux, `ru_maxrss` would include the peak of the parent process.
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(peak[1]) * 1024 / 1e9
    if sys.platform == "win32":
        raise WaterfrontError("peak memory is not measured on Windows.")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
