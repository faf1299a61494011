"""The windows of readings with which a step in the pressure is measured.

Each reading but the first is the onset of one candidate step. The step's drop is the mean of a
window of readings before the onset, minus the mean of a window that starts at the onset.
"""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Offsets

# A window spans at least this many readings, however seldom the loggers read.
_MIN_READINGS = 3


class Windows(NamedTuple):
    """The two windows of every candidate step, as indices of readings with shape (steps,)."""

    first: Offsets  # The first reading of the window before the step.
    onset: Offsets  # The first reading of the window after the step.
    end: Offsets  # One past the last reading of the window after the step.

    @classmethod
    def of(cls, seconds: Floats, length: float) -> "Windows":
        """Return windows of `length` seconds. A window stops at a gap that is longer than that."""
        spacing = float(np.median(np.diff(seconds)))
        span = max(length, _MIN_READINGS * spacing) - spacing / 2
        onset = np.arange(1, len(seconds))
        first = np.searchsorted(seconds, seconds[onset - 1] - span)
        end = np.searchsorted(seconds, seconds[onset] + span, side="right")
        return cls(first, onset, end)

    def sides(self, step: int) -> tuple[slice, slice]:
        """Return the window before a step and the window after it."""
        return slice(self.first[step], self.onset[step]), slice(self.onset[step], self.end[step])

    def around(self, step: int) -> Offsets:
        """Return the steps that lie within the windows of a step, including that step."""
        return np.arange(self.first[step], self.end[step] - 1)

    @property
    def variance(self) -> Floats:
        """The variance of each step under independent noise, relative to windows of one reading."""
        return (1 / (self.onset - self.first) + 1 / (self.end - self.onset)) / 2

    def drops(self, values: Floats) -> Floats:
        """Return the drops, with shape (steps, sensors), in a series of values without gaps."""
        total = np.cumsum(np.vstack([np.zeros(values.shape[1]), values]), axis=0)
        before = (total[self.onset] - total[self.first]) / (self.onset - self.first)[:, None]
        after = (total[self.end] - total[self.onset]) / (self.end - self.onset)[:, None]
        return before - after

    def peaks(self, strength: Floats, most: int) -> list[int]:
        """Return the strongest steps, skipping any that lies in the windows of a stronger peak."""
        peaks: list[int] = []
        for step in np.argsort(-strength, kind="stable").tolist():
            if len(peaks) == most:
                break
            if not any(self.first[peak] < self.onset[step] < self.end[peak] for peak in peaks):
                peaks.append(step)
        return peaks
