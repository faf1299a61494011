"""Compiles kernels into the disk cache on all cores, before a job needs them.

Numba compiles only one kernel at a time in a process, so each core gets a process of its own. The
processes are sent the names of the kernels and their argument types, as JSON. Any kernel that they
fail to compile is compiled on first use, as usual.
"""

import gc
import json
import os
import subprocess
import sys
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from numba import types

from problems.support.compute.compiled import first_compilation, thread_count, thread_pool
from problems.support.compute.kernel_cache import is_missing_from_cache
from problems.support.messages import progress

# More processes would not help, since the largest module takes about an eighth of the time.
_MOST_PROCESSES = 8


class Wanted(NamedTuple):
    """A kernel's name, including its module, and its argument types as from `type_to_json`."""

    kernel: str
    arguments: list[Any]

    @property
    def signature(self) -> tuple[Any, ...]:
        """The Numba types of the arguments."""
        return tuple(map(type_from_json, self.arguments))


def compile_ahead(wanted: Iterable[Wanted]) -> None:
    """Compile the kernels that are not yet in the cache, if several processes can share the work.

    All the kernels of a module go to the same process, since they share their helpers.
    """
    by_module: dict[str, list[Wanted]] = {}
    for request in wanted:
        if is_missing_from_cache(imported(request.kernel), request.signature):
            module = request.kernel.rpartition(".")[0]
            by_module.setdefault(module, []).append(request)
    process_count = min(thread_count(), len(by_module), _MOST_PROCESSES)
    # Inside a host program such as QGIS, `sys.executable` is not a Python interpreter.
    can_start_python = Path(sys.executable or "").name.lower().startswith("python")
    if process_count < 2 or not can_start_python:
        return
    first_compilation.announce(is_cached=True)
    with suppress(OSError):
        _compile_in_processes(by_module, process_count)


def _compile_in_processes(by_module: dict[str, list[Wanted]], process_count: int) -> None:
    """Hand out the modules, largest first, to whichever process is free."""
    sizes = {module: _size_of(module) for module in by_module}
    waiting = deque(sorted(by_module, key=sizes.__getitem__, reverse=True))
    with progress.stage("Compiling", sum(sizes.values())) as advance, ExitStack() as stack:

        def feed(process: subprocess.Popen[str]) -> None:
            assert process.stdin and process.stdout
            while True:
                try:
                    module = waiting.popleft()
                except IndexError:
                    return
                print(json.dumps(by_module[module]), file=process.stdin, flush=True)
                if not process.stdout.readline():
                    return
                advance(sizes[module])

        processes = [stack.enter_context(_start_compiler()) for _ in range(process_count)]
        feeders = stack.enter_context(thread_pool(process_count))
        # Killing the processes also frees the threads that wait for them, which matters at Ctrl-C.
        for process in processes:
            stack.callback(process.kill)
        list(feeders.map(feed, processes))


def _size_of(module: str) -> int:
    """Return the size of a module's file, as a guide to how long its kernels take to compile."""
    try:
        return Path(sys.modules[module].__file__ or "").stat().st_size
    except OSError:  # The module is inside an archive.
        return 1


def _start_compiler() -> subprocess.Popen[str]:
    """Start a process that runs `_serve`, with the same search path as this one."""
    # `import` ignores the entries that are not strings.
    folders = [entry for entry in sys.path if isinstance(entry, str)]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )


def _serve() -> None:
    """Compile the list of kernels on each line of the input, and answer with an empty line."""
    # The garbage collector would take a tenth of the time, and would free little.
    gc.disable()
    for line in sys.stdin:
        for fields in json.loads(line):
            wanted = Wanted(*fields)
            imported(wanted.kernel).compile(wanted.signature)
        print(flush=True)


def type_to_json(numba_type: Any) -> Any:
    """Describe a Numba type in a form that can be stored as JSON.

    A scalar is its name, such as "int64". An array is like "float64 2d C", which ends with its
    memory layout (C, F, or A for any), and then with "read-only" if it is. A tuple is a list of its
    fields' types, and a named tuple is a mapping from the name of its class to that list.
    """
    if isinstance(numba_type, types.Array):
        text = f"{numba_type.dtype} {numba_type.ndim}d {numba_type.layout}"
        return text if numba_type.mutable else f"{text} read-only"
    if not hasattr(numba_type, "types"):
        return str(numba_type)
    fields = [type_to_json(field) for field in numba_type.types]
    if named_tuple := getattr(numba_type, "instance_class", None):
        return {f"{named_tuple.__module__}.{named_tuple.__name__}": fields}
    return fields


def type_from_json(description: Any) -> Any:
    """Return the Numba type that `type_to_json` described."""
    if isinstance(description, list):
        return types.BaseTuple.from_types([type_from_json(field) for field in description])
    if isinstance(description, dict):
        ((name, fields),) = description.items()
        return types.BaseTuple.from_types(
            [type_from_json(field) for field in fields], imported(name)
        )
    name, *array_details = description.split()
    scalar = types.boolean if name == "bool" else getattr(types, name)
    if not array_details:
        return scalar
    dimensions, layout, *read_only = array_details
    return types.Array(scalar, int(dimensions.removesuffix("d")), layout, readonly=bool(read_only))


def imported(name: str) -> Any:
    """Import and return the object with this dotted name."""
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


if __name__ == "__main__":
    _serve()
