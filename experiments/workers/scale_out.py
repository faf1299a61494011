"""The choice of where work runs: in this process, in local processes, or on a Dask cluster.

The results are the same wherever the work runs.
"""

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

# On Windows, Python can wait for at most this many processes.
_MOST_ON_WINDOWS = 61
# A worker exits with this status if the user's script has no main guard. Any number would do that
# Python does not use itself.
_STATUS_WITHOUT_GUARD = 87
# Python exits with this status after a traceback.
_STATUS_OF_EXCEPTION = 1

# In a worker process, this holds the "shared" value, or the "error" that prevented loading it.
_worker_state: dict[str, object] = {}


def table_for(source: Source, settings: Settings) -> ImpactTable:
    """Return the impact table of a source, simulating it on a cluster if one is named.

    Local worker processes are never used for this, because threads simulate faster.
    """
    if settings[ClusterOptions].scheduler is None:
        return obtain_table(source, settings)
    if is_table(source):
        table = obtain_table(source, settings)
        if CompareOptions in settings.groups or TuneOptions in settings.groups:
            # The searches of a comparison or a study still run on the cluster.
            return table
        notice = ignored_options(
            ["scheduler"], "the cluster only simulates, and the source is a finished table"
        )
        return replace(table, notices=(*table.notices, notice))
    with workers_for(settings) as workers:
        return obtain_table(source, settings, workers)


@contextmanager
def workers_for(settings: Settings) -> Iterator[Workers]:
    """Provide the cluster that the settings name, or else local processes, for the block."""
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
    """Provide local worker processes, and stop them when the block ends."""
    workers = _LocalProcesses()
    try:
        yield workers
    finally:
        workers.close()


class _LocalProcesses:
    """Workers in a pool of local processes.

    The pool is reused while `shared` stays the same, so that the workers keep whatever they have
    derived from it.
    """

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._shared: object = None

    def map(
        self, job: Callable[[Shared, Item], Answer], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Answer]:
        """Yield `job(shared, item)` for each item, in the order of the items."""
        if thread_count() == 1:
            yield from map(partial(job, shared), items)
            return
        if self._pool is None or shared is not self._shared:
            self.close()
            self._pool = _new_pool(shared)
            self._shared = shared
        # The pool adds its processes to this mapping when `submit` starts them.
        processes = self._pool._processes
        try:
            with _ctrl_c_postponed():
                futures = deque(self._pool.submit(_run_job, job, item) for item in items)
            while futures:
                yield futures.popleft().result()
        except BrokenProcessPool:
            # Shutting down waits until every process has an exit status.
            self._pool.shutdown()
            exit_statuses = [process.exitcode for process in processes.values()]
            raise _broken_pool_error(exit_statuses) from None

    def close(self) -> None:
        """Terminate the worker processes, which makes any waiting jobs fail.

        The jobs are not cancelled first, because Python 3.11 would then print a traceback.
        """
        if self._pool:
            running = list((self._pool._processes or {}).values())
            self._pool.shutdown(wait=False)
            for process in running:
                process.terminate()


def exit_if_in_starting_worker() -> None:
    """End this process if it is a worker that is still importing the user's script.

    Such a worker gets here only if the script has no main guard. The worker's exit status lets the
    parent explain that.
    """
    # The module `multiprocessing` uses this attribute for the same test.
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        os._exit(_STATUS_WITHOUT_GUARD)


def _broken_pool_error(exit_statuses: Sequence[int | None]) -> WaterfrontError:
    """Return the error that explains why the workers exited.

    A missing main guard is an `InputError`, which frees the output folder for the corrected script.
    """
    if _STATUS_WITHOUT_GUARD in exit_statuses:
        return InputError(
            "each worker process imports your script, and so started the same work again. "
            'Put the call under `if __name__ == "__main__":`, or pass workers=1.'
        )
    if _STATUS_OF_EXCEPTION in exit_statuses:
        return WaterfrontError(
            "a worker process could not start, for the reason printed above. Each worker imports "
            "your script, so the script must be a file and keep its work under "
            '`if __name__ == "__main__":`. Otherwise, pass workers=1.'
        )
    return WaterfrontError("a worker process died, perhaps short of memory. Try fewer --workers.")


def _new_pool(shared: object) -> ProcessPoolExecutor:
    """Start a pool whose workers read `shared` and the plug-ins from shared memory.

    Ordinary arguments would go through a pipe. The parent would then wait for each worker in turn
    to import the user's script, and would wait for ever if the worker died while doing so.
    """
    context = multiprocessing.get_context("spawn")
    packed = pickle.dumps((list(plugins.loaded.values()), pickle.dumps(shared)))
    memory = context.RawArray(ctypes.c_char, len(packed))
    memory.raw = packed
    return ProcessPoolExecutor(_pool_size(), context, _start_worker, (memory,))


@contextmanager
def _ctrl_c_postponed() -> Iterator[None]:
    """Keep Ctrl-C from processes that start in the block, since each would print a traceback.

    The processes inherit a signal mask, which protects them while they import their libraries.
    This process receives the Ctrl-C when the block ends, so that no worker is left half started.
    Windows has no signal masks, so there the block is not protected.
    """
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    previous_handler = signal.signal(signal.SIGINT, lambda number, _frame: received.append(number))
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)
        signal.signal(signal.SIGINT, previous_handler or signal.SIG_DFL)
        if received:
            signal.raise_signal(signal.SIGINT)


def _pool_size() -> int:
    if sys.platform == "win32":
        return min(thread_count(), _MOST_ON_WINDOWS)
    return thread_count()


def _start_worker(memory: Any) -> None:
    """Set up a new worker process from the shared memory that `_new_pool` filled."""
    # The parent decides what Ctrl-C means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    user_plugins, pickled_shared = pickle.loads(memory.raw)
    try:
        # The shared value may refer to the plug-ins, so they are loaded first.
        plugins.load_all(user_plugins)
        _worker_state["shared"] = pickle.loads(pickled_shared)
    except (AttributeError, ImportError) as error:
        # Raising here would only break the pool. The first job raises the error in the parent.
        _worker_state["error"] = WaterfrontError(
            f"a worker process cannot load your own code ({error}). Define objectives and "
            'operators at the top level of a file, above `if __name__ == "__main__":`, '
            "or pass workers=1."
        )
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Wait for the parent process to end, and then end this worker so that it is not orphaned."""
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _run_job(job: Callable[[Any, Item], Answer], item: Item) -> Answer:
    """Run one job in a worker process, on a single thread."""
    error = _worker_state.get("error")
    if isinstance(error, WaterfrontError):
        raise error
    with using_threads(1):
        return job(_worker_state["shared"], item)
