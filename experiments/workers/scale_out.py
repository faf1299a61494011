"""Who does the work: this process, local processes, or a Dask cluster. The answers are the same."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from evo.jobs.source import obtain_table
from evo.settings import Settings
from experiments.options import ClusterOptions, CompareOptions, TuneOptions
from problems.io.tables.formats import is_table
from problems.statement.source import Source
from problems.support.compute.compiled import thread_count, using_threads
from problems.support.compute.workers import Answer, Item, Shared, Workers
from problems.support.files import plugins
from problems.support.messages.errors import InputError, WaterfrontError
from problems.support.messages.wording import ignored_options
from problems.table import ImpactTable

_MOST_ON_WINDOWS = 61  # processes that Python can wait for there
_STATUS_WITHOUT_GUARD = 87  # of a worker; any number that Python does not use itself would do
_STATUS_OF_EXCEPTION = 1  # with which Python exits after a traceback
_held: dict[str, object] = {}  # in a worker process


def table_for(source: Source, settings: Settings) -> ImpactTable:
    """Threads simulate faster than processes would, so workers are used only if there is a cluster."""
    if settings[ClusterOptions].scheduler is None:
        return obtain_table(source, settings)
    if is_table(source):
        table = obtain_table(source, settings)
        if CompareOptions in settings.groups or TuneOptions in settings.groups:
            return table  # their searches run on the cluster
        notice = ignored_options(
            ["scheduler"], "the cluster only simulates, and the source is a finished table"
        )
        return replace(table, notices=(*table.notices, notice))
    with workers_for(settings) as workers:
        return obtain_table(source, settings, workers)


@contextmanager
def workers_for(settings: Settings) -> Iterator[Workers]:
    address = settings[ClusterOptions].scheduler
    if address is not None:
        from experiments.workers.cluster import connected

        with connected(address) as cluster:
            yield cluster
    else:
        with local_workers() as local:
            yield local


@contextmanager
def local_workers() -> Iterator[Workers]:
    workers = _Processes()
    try:
        yield workers
    finally:
        workers.close()


class _Processes:
    """The pool lasts as long as `shared` stays the same, so that what workers derive from it is kept."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._shared: object = None

    def map(
        self, job: Callable[[Shared, Item], Answer], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Answer]:
        if thread_count() == 1:
            yield from map(partial(job, shared), items)
            return
        if self._pool is None or shared is not self._shared:
            self.close()
            self._pool, self._shared = _new_pool(shared), shared
        processes = self._pool._processes  # the pool fills this mapping as it starts them
        try:
            with _ctrl_c_postponed():  # `submit` starts the processes
                futures = deque(self._pool.submit(_work, job, item) for item in items)
            while futures:
                yield futures.popleft().result()
        except BrokenProcessPool:
            self._pool.shutdown()  # which waits until every process has its exit status
            raise _error_for([process.exitcode for process in processes.values()]) from None

    def close(self) -> None:
        """Waiting jobs fail with the workers. Were they cancelled first, Python 3.11 would print a traceback."""
        if self._pool:
            running = list((self._pool._processes or {}).values())
            self._pool.shutdown(wait=False)
            for process in running:
                process.terminate()


def exit_if_in_starting_worker() -> None:
    """End this process if it is a worker that is still importing the user's script.

    Such a worker gets here only if the script has no main guard. Its exit status lets the parent say so.
    """
    if getattr(
        multiprocessing.current_process(), "_inheriting", False
    ):  # multiprocessing's own test for this
        os._exit(_STATUS_WITHOUT_GUARD)


def _error_for(exit_statuses: Sequence[int | None]) -> WaterfrontError:
    """Explain a broken pool. An InputError frees the output folder for the corrected script."""
    if _STATUS_WITHOUT_GUARD in exit_statuses:
        return InputError(
            "each worker process imports your script, and so started the same work again. Put the call under "
            '`if __name__ == "__main__":`, or pass workers=1.'
        )
    if _STATUS_OF_EXCEPTION in exit_statuses:
        return WaterfrontError(
            "a worker process could not start, for the reason printed above. Each worker imports your script, so the "
            'script must be a file and keep its work under `if __name__ == "__main__":`. Otherwise, pass workers=1.'
        )
    return WaterfrontError("a worker process died, perhaps short of memory. Try fewer --workers.")


def _new_pool(shared: object) -> ProcessPoolExecutor:
    """Start a pool whose workers read `shared` and the plug-ins from shared memory.

    Ordinary arguments would go through a pipe. The parent would then wait for each worker in turn to import the user's
    script, and would wait for ever if the worker died while doing so.
    """
    context = multiprocessing.get_context("spawn")
    packed = pickle.dumps((list(plugins.loaded.values()), pickle.dumps(shared)))
    memory = context.RawArray(ctypes.c_char, len(packed))
    memory.raw = packed
    return ProcessPoolExecutor(_pool_size(), context, _start_worker, (memory,))


@contextmanager
def _ctrl_c_postponed() -> Iterator[None]:
    """Keep Ctrl-C from the processes that start inside the block, which would each print a traceback.

    They inherit a signal mask, and so are protected while they import their libraries. This process hears the Ctrl-C
    when the block ends, so that no worker is left half started. Windows has no signal masks.
    """
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    heard: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _frame: heard.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler or signal.SIG_DFL)
        if heard:
            signal.raise_signal(signal.SIGINT)


def _pool_size() -> int:
    return min(thread_count(), _MOST_ON_WINDOWS) if sys.platform == "win32" else thread_count()


def _start_worker(memory: Any) -> None:
    """What is shared may refer to the plug-ins, so it is unpacked after them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    own, shared = pickle.loads(memory.raw)
    try:
        plugins.load_all(own)
        _held["shared"] = pickle.loads(shared)
    except (AttributeError, ImportError) as error:
        _held["error"] = WaterfrontError(
            f"a worker process cannot load your own code ({error}). Define objectives and operators at the top level "
            'of a file, above `if __name__ == "__main__":`, or pass workers=1.'
        )
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _work(job: Callable[[Any, Item], Answer], item: Item) -> Answer:
    if isinstance(error := _held.get("error"), WaterfrontError):
        raise error
    with using_threads(1):
        return job(_held["shared"], item)
