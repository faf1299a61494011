"""One line of `waterfront bench`."""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Answer = TypeVar("Answer")


class Measurement(NamedTuple):
    """A suite is a module with `measure(data: Data) -> Iterator[Measurement]`."""

    what: str  # "BWSN 1, 37,152 scenarios"
    ours: str  # "1.9 s"
    peer: str  # "EPANET 2.3: 14.1 ms a scenario"
    value: float  # the figure that is judged
    unit: str  # of `value` and `target`: "×", "%", "GB", "seeds"
    target: float | None = None
    at_most: bool = False  # whether the target is a ceiling rather than a floor

    @property
    def met(self) -> bool | None:
        if self.target is None:
            return None
        return bool(self.value <= self.target if self.at_most else self.value >= self.target)


def timed(job: Callable[[], Answer]) -> tuple[Answer, float]:
    """The job's answer, and the seconds that it took by the clock."""
    start = time.perf_counter()
    answer = job()
    return answer, time.perf_counter() - start
