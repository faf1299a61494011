"""One line of `waterfront bench`."""

from typing import NamedTuple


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
