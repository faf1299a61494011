"""The one way that hot loops are compiled and spread over threads."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable
from threadpoolctl import threadpool_limits

from problems.support.compute.fingerprints import record_compiled_with
from problems.support.compute.kernel_cache import KernelCache, cache_for
from problems.support.compute.shared_state import SharedSetting
from problems.support.messages import progress

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Answer = TypeVar("Answer")
kernels: list[Any] = []  # every one that has been defined


def kernel(function: Function) -> Function:
    """Compiles on first use, caches on disk and releases the GIL."""
    return _compiled(function)


def leaf(function: Function) -> Function:
    """A kernel that makes no array. It skips reference counting, which is slow in inner loops."""
    return _compiled(function, _nrt=False)


def vectorised(function: Function) -> Function:
    """A kernel that never meets a NaN or an infinity, so that its maxima and roots can use the vector lanes."""
    return _compiled(function, fastmath={"nnan", "ninf", "nsz", "contract"})


def _compiled(function: Function, **options: Any) -> Function:
    options["no_cfunc_wrapper"] = True  # an entry point for C, which nothing calls
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    record_compiled_with(function, getattr(dispatcher, "targetoptions", {}).copy())
    dispatcher._cache = cache_for(function)  # in place of `cache=True`
    kernels.append(dispatcher)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """A leaf that only compiled code calls. It needs no entry point for Python, and so compiles much sooner."""
    return _jitable(function, error_model="numpy", _nrt=False, forceinline=True)


def summing(function: Function) -> Function:
    """A helper whose sums may be added up in any order, so that they use the processor's vector lanes."""
    return _jitable(function, error_model="numpy", _nrt=False, fastmath={"reassoc", "nsz"})


def _jitable(function: Function, **options: Any) -> Function:
    record_compiled_with(function, options.copy())
    return register_jitable(**options)(function)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """LLVM code for kernels to call, with the definition's arguments after the first."""
    # Its module may register types and operators with Numba, which no kernel refers to by name.
    defining_module = sys._getframe(1).f_code
    record_compiled_with(definition, defining_module)
    return numba.extending.intrinsic(definition)


_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_thread_count = ContextVar("thread_count", default=_CORES)
_one_blas_thread = SharedSetting(lambda: threadpool_limits(1, "blas"))


def thread_count() -> int:
    return _thread_count.get()


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Limits the threads (and local worker processes) used inside the block. None changes nothing.

    BLAS gets one. Our matrices are small, and its idle threads would spin on the cores that ours need.
    """
    token = _thread_count.set(count or thread_count())
    try:
        with _one_blas_thread.held():
            yield
    finally:
        _thread_count.reset(token)


def thread_pool(size: int) -> ThreadPoolExecutor:
    """Its threads inherit the caller's context: the limit on threads, and where notices go."""
    inherited = list(copy_context().items())

    def inherit() -> None:
        for variable, value in inherited:
            variable.set(value)

    return ThreadPoolExecutor(size, initializer=inherit)


def in_threads(job: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
    """`map` over threads, in order. Jobs that have not started are dropped if the caller stops or fails."""
    if thread_count() == 1 or len(items) == 1:
        yield from map(job, items)
        return
    pool = thread_pool(thread_count())
    try:
        yield from pool.map(job, items)
    finally:
        pool.shutdown(cancel_futures=True)


class _FirstCompilation(event.Listener):
    """Numba raises its compile event only when the disk cache has no copy."""

    said = False

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if dispatcher in kernels:
            self.say(is_kept=isinstance(dispatcher._cache, KernelCache))

    def say(self, is_kept: bool) -> None:
        if self.said:
            return
        self.said = True
        if is_kept:
            progress.note(
                "Compiling for this machine. This happens once; later runs start quickly."
            )
        else:
            progress.note(
                "Compiling for this run alone, as no cache can be written. WATERFRONT_CACHE names a place."
            )

    def on_end(self, _event: event.Event) -> None:
        pass


first_compilation = _FirstCompilation()
event.register("numba:compile", first_compilation)


class _CompilerTime(event.Listener):
    """Numba holds one lock while it compiles a kernel or loads it from the cache."""

    def __init__(self) -> None:
        self._lock, self._holders, self._since, self._before = threading.Lock(), 0, 0.0, 0.0

    def on_start(self, _event: event.Event) -> None:
        with self._lock:
            self._since = self._since if self._holders else time.monotonic()
            self._holders += 1

    def on_end(self, _event: event.Event) -> None:
        with self._lock:
            self._holders -= 1
            self._before += 0.0 if self._holders else time.monotonic() - self._since

    def seconds(self) -> float:
        """Spent so far, by all threads together."""
        with self._lock:
            return self._before + (time.monotonic() - self._since if self._holders else 0.0)


compiler_time = _CompilerTime()
event.register("numba:compiler_lock", compiler_time)
