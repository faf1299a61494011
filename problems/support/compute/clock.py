"""Time limits and Ctrl-C, as one thing for a solver to check."""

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

_OVERTIME = 2.0  # seconds
_GIVING_WAY = 5  # of niceness, at which a thread gets a third of the time of the others


class Clock:
    """When it is `out`, a search stops. Quick work that completes an answer may go on until it is `overdue`."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._stops: tuple[threading.Event, ...] = (threading.Event(),)
        self._whole = self  # the clock of the whole job, of whose time this one has a part
        self._compiled_before = compiler_time.seconds()
        self._interrupted_at = math.inf

    def __deepcopy__(self, _memo: object) -> "Clock":
        """Copies of an algorithm share its clock, so that one Ctrl-C stops them all."""
        return self

    @property
    def interrupted(self) -> bool:
        return any(stop.is_set() for stop in self._stops)

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(self._end - time.monotonic(), 0.0)

    @property
    def out(self) -> bool:
        return self.remaining == 0

    @property
    def overdue(self) -> bool:
        """Whether the whole job's time limit, or Ctrl-C, is more than a moment past."""
        return self._whole._seconds_until_overdue() <= 0

    def _seconds_until_overdue(self) -> float:
        """Time spent compiling is made good, so that a first run gives all the answers that a later one does."""
        compiling = compiler_time.seconds() - self._compiled_before
        return min(self._end + compiling, self._interrupted_at) + _OVERTIME - time.monotonic()

    def overtime(self) -> "Clock":
        """Runs out when this one is overdue."""
        return Clock(self._whole._seconds_until_overdue())

    def share(self, fraction: float) -> "Clock":
        """Runs out after that part of the time now left."""
        return self.within(self.remaining * min(fraction, 1.0))

    def within(self, seconds: float | None) -> "Clock":
        part = copy(self)
        part._end = min(self._end, math.inf if seconds is None else time.monotonic() + seconds)
        return part

    def or_when(self, stop: threading.Event) -> "Clock":
        part = copy(self)
        part._stops = (*self._stops, stop)
        return part

    @contextmanager
    def stopping_at_interrupt(self) -> Iterator["Clock"]:
        """Inside the block, Ctrl-C runs the clock out instead of raising. A second one raises."""
        if threading.current_thread() is not threading.main_thread():
            yield self
            return

        def stop(_signal: int, _frame: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self._whole._interrupted_at = time.monotonic()
            self._stops[0].set()

        previous = signal.signal(signal.SIGINT, stop)
        try:
            yield self
        finally:
            signal.signal(signal.SIGINT, previous)


@contextmanager
def in_background(job: Callable[[Clock], Answer], clock: Clock) -> Iterator[Callable[[], Answer]]:
    """Gives a function that waits for the job's answer. Leaving the block runs the job's clock out."""
    left = threading.Event()
    with thread_pool(1) as pool:
        pool.submit(_give_way)
        try:
            yield pool.submit(job, clock.or_when(left)).result
        finally:
            left.set()


def _give_way() -> None:
    """So that a background job mostly fills the gaps that the other work leaves, and the two end together.

    Only Linux keeps a priority for each thread, and hands it on to the threads that one starts.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_GIVING_WAY)
