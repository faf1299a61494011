"""Compiles kernels into the disk cache on all cores, before a job needs them.

Numba compiles one at a time in a process, so each core gets a process. Whatever they fail to do is done on first use.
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
from problems.support.compute.kernel_cache import would_keep
from problems.support.messages import progress

_MOST_PROCESSES = 8  # since the largest module takes about that share of the whole


class Wanted(NamedTuple):
    kernel: str  # with its module
    arguments: list[Any]  # their types, as `signatures.spelt` has them

    @property
    def signature(self) -> tuple[Any, ...]:
        return tuple(map(type_from_json, self.arguments))


def compile_ahead(wanted: Iterable[Wanted]) -> None:
    """A module's kernels go to one process, since they share helpers."""
    by_module: dict[str, list[Wanted]] = {}
    for it in wanted:
        if would_keep(imported(it.kernel), it.signature):
            by_module.setdefault(it.kernel.rpartition(".")[0], []).append(it)
    count = min(thread_count(), len(by_module), _MOST_PROCESSES)
    if count < 2 or not Path(sys.executable or "").name.lower().startswith(
        "python"
    ):  # as it is not inside QGIS
        return
    size = {name: _size_of(name) for name in by_module}
    waiting = deque(sorted(by_module, key=size.__getitem__, reverse=True))
    first_compilation.say(is_kept=True)
    with (
        progress.stage("Compiling", sum(size.values())) as advance,
        suppress(OSError),
        ExitStack() as stack,
    ):

        def feed(process: subprocess.Popen[str]) -> None:
            assert process.stdin and process.stdout
            with suppress(IndexError):  # when nothing is waiting
                while True:
                    module = waiting.popleft()
                    print(json.dumps(by_module[module]), file=process.stdin, flush=True)
                    if not process.stdout.readline():
                        return
                    advance(size[module])

        processes = [stack.enter_context(_compiler()) for _ in range(count)]
        feeders = stack.enter_context(thread_pool(count))
        for process in processes:  # at Ctrl-C too, which frees the threads that wait for them
            stack.callback(process.kill)
        list(feeders.map(feed, processes))


def _size_of(module: str) -> int:
    """Return the size of a module's file, as a guide to how long its kernels take to compile."""
    try:
        return Path(sys.modules[module].__file__ or "").stat().st_size
    except OSError:  # The module is inside an archive.
        return 1


def _compiler() -> subprocess.Popen[str]:
    folders = [entry for entry in sys.path if isinstance(entry, str)]  # `import` ignores the rest
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )


def _serve() -> None:
    """Each line of the input is a list to compile, and is answered by a line."""
    gc.disable()  # which would take a tenth of the time, and free little
    for line in sys.stdin:
        for wanted in (Wanted(*fields) for fields in json.loads(line)):
            imported(wanted.kernel).compile(wanted.signature)
        print(flush=True)


def type_to_json(kind: Any) -> Any:
    """Of a Numba type. An array's layout (C, F or any) comes after it, and then whether it is read-only."""
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim}d {kind.layout}{'' if kind.mutable else ' read-only'}"
    if not hasattr(kind, "types"):
        return str(kind)
    fields, named = (
        [type_to_json(field) for field in kind.types],
        getattr(kind, "instance_class", None),
    )
    return {f"{named.__module__}.{named.__name__}": fields} if named else fields


def type_from_json(spelling: Any) -> Any:
    if isinstance(spelling, list):
        return types.BaseTuple.from_types([type_from_json(field) for field in spelling])
    if isinstance(spelling, dict):
        ((name, fields),) = spelling.items()
        return types.BaseTuple.from_types(
            [type_from_json(field) for field in fields], imported(name)
        )
    name, *of_array = spelling.split()
    scalar = types.boolean if name == "bool" else getattr(types, name)
    if not of_array:
        return scalar
    dimensions, layout, *read_only = of_array
    return types.Array(scalar, int(dimensions.removesuffix("d")), layout, readonly=bool(read_only))


def imported(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


if __name__ == "__main__":
    _serve()
