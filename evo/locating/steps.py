"""The step at each reading: the mean of a window of readings before it, less the mean of one from it on."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Offsets

_FEWEST_READINGS = 3  # in a window, however seldom the loggers read


class Windows(NamedTuple):
    """Of the step at each reading but the first."""

    first: Offsets  # (steps,) the first reading before it
    onset: Offsets  # (steps,) the first reading from it on
    end: Offsets  # (steps,) one past the last

    @classmethod
    def of(cls, seconds: Floats, length: float) -> "Windows":
        """A window stops at a gap that is longer than itself."""
        spacing = float(np.median(np.diff(seconds)))
        length, onset = (
            max(length, _FEWEST_READINGS * spacing) - spacing / 2,
            np.arange(1, len(seconds)),
        )
        first = np.searchsorted(seconds, seconds[onset - 1] - length)
        return cls(first, onset, np.searchsorted(seconds, seconds[onset] + length, side="right"))

    def sides(self, step: int) -> tuple[slice, slice]:
        return slice(self.first[step], self.onset[step]), slice(self.onset[step], self.end[step])

    def around(self, step: int) -> Offsets:
        """The steps within its windows, itself among them."""
        return np.arange(self.first[step], self.end[step] - 1)

    @property
    def variance(self) -> Floats:
        """(steps,) of independent noise, as a share of that in the difference of two readings."""
        return (1 / (self.onset - self.first) + 1 / (self.end - self.onset)) / 2

    def drops(self, values: Floats) -> Floats:
        """(steps, sensors) of values that have no gaps."""
        total = np.cumsum(np.vstack([np.zeros(values.shape[1]), values]), axis=0)
        before = (total[self.onset] - total[self.first]) / (self.onset - self.first)[:, None]
        after = (total[self.end] - total[self.onset]) / (self.end - self.onset)[:, None]
        return before - after

    def peaks(self, strength: Floats, most: int) -> list[int]:
        """The strongest steps, of which none is within the windows of a stronger one."""
        found = list[int]()
        for step in np.argsort(-strength, kind="stable").tolist():
            if len(found) < most and not any(
                self.first[it] < self.onset[step] < self.end[it] for it in found
            ):
                found.append(step)
            elif len(found) == most:
                break
        return found
