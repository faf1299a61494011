"""A clock that combines time limits and Ctrl-C, so that a solver has only one thing to check."""

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from typing import TypeVar

from problems.support.compute.compiled import compiler_time, thread_pool

Answer = TypeVar("Answer")

# Work that completes an answer may go on for this many seconds after the time is up.
_OVERTIME = 2.0
# With this niceness, a thread gets a third of the processor time that the others get.
_BACKGROUND_NICENESS = 5


def _deadline(seconds: float | None) -> float:
    if seconds is None:
        return math.inf
    return time.monotonic() + seconds


class Clock:
    """The time that a job, or one part of a job, has left.

    A search stops when the clock is `out`. Quick work that completes an answer may go on until the
    clock is `overdue`. A clock without a number of seconds runs out only at Ctrl-C.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self._end = _deadline(seconds)
        self._stops: tuple[threading.Event, ...] = (threading.Event(),)
        # A clock for one part of a job is a copy, so this still refers to the whole job's clock.
        self._job_clock = self
        self._compiled_before = compiler_time.seconds()
        self._interrupted_at = math.inf

    def __deepcopy__(self, _memo: object) -> "Clock":
        """Return the clock itself, so that one Ctrl-C stops all the copies of an algorithm."""
        return self

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C, or an event given to `or_when`, has stopped the clock."""
        return any(stop.is_set() for stop in self._stops)

    @property
    def remaining(self) -> float:
        """The number of seconds left."""
        if self.interrupted:
            return 0.0
        return max(self._end - time.monotonic(), 0.0)

    @property
    def out(self) -> bool:
        """Whether the time is up, or the clock was interrupted."""
        return self.remaining == 0

    @property
    def overdue(self) -> bool:
        """Whether the overtime after the whole job's time limit, or after Ctrl-C, has passed."""
        return self._job_clock._seconds_until_overdue() <= 0

    def _seconds_until_overdue(self) -> float:
        # Time spent compiling is added, so that a first run gives every answer that later runs do.
        compiling = compiler_time.seconds() - self._compiled_before
        return min(self._end + compiling, self._interrupted_at) + _OVERTIME - time.monotonic()

    def overtime(self) -> "Clock":
        """Return a clock that runs out when this one becomes overdue."""
        return Clock(self._job_clock._seconds_until_overdue())

    def share(self, fraction: float) -> "Clock":
        """Return a clock that runs out after this fraction of the remaining time."""
        return self.within(self.remaining * min(fraction, 1.0))

    def within(self, seconds: float | None) -> "Clock":
        """Return a clock that runs out after `seconds`, or with this one if that is sooner."""
        part = copy(self)
        part._end = min(self._end, _deadline(seconds))
        return part

    def or_when(self, stop: threading.Event) -> "Clock":
        """Return a clock that also runs out as soon as an event is set."""
        part = copy(self)
        part._stops = (*self._stops, stop)
        return part

    @contextmanager
    def stopping_at_interrupt(self) -> Iterator["Clock"]:
        """Make Ctrl-C stop the clock inside the block. A second Ctrl-C raises as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield self
            return

        def stop(_signal: int, _frame: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self._job_clock._interrupted_at = time.monotonic()
            self._stops[0].set()

        previous = signal.signal(signal.SIGINT, stop)
        try:
            yield self
        finally:
            signal.signal(signal.SIGINT, previous)


@contextmanager
def in_background(job: Callable[[Clock], Answer], clock: Clock) -> Iterator[Callable[[], Answer]]:
    """Run a job in another thread, and yield a function that waits for its answer.

    Leaving the block stops the job's clock.
    """
    block_left = threading.Event()
    with thread_pool(1) as pool:
        pool.submit(_lower_priority)
        try:
            yield pool.submit(job, clock.or_when(block_left)).result
        finally:
            block_left.set()


def _lower_priority() -> None:
    """Lower the priority of the calling thread.

    A background job then mostly fills the gaps that the other work leaves, and the two end
    together. Only Linux keeps a priority for each thread, and passes it on to the threads that it
    starts.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_BACKGROUND_NICENESS)
