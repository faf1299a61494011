"""Measures how long a job takes."""

import time
from collections.abc import Callable
from typing import TypeVar

Answer = TypeVar("Answer")


def timed(job: Callable[[], Answer]) -> tuple[Answer, float]:
    """Run a job, and return its answer and the wall-clock seconds that it took."""
    start = time.perf_counter()
    answer = job()
    return answer, time.perf_counter() - start


class Stopwatch:
    """Adds up the time that is spent inside its `with` blocks."""

    def __init__(self) -> None:
        self._seconds = self._started = 0.0

    def __enter__(self) -> None:
        self._started = time.perf_counter()

    def __exit__(self, *_error: object) -> None:
        self._seconds += time.perf_counter() - self._started

    def reset(self) -> float:
        """Return the seconds so far, and start again from zero."""
        seconds = self._seconds
        self._seconds = 0.0
        return seconds
