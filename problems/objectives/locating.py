"""The objectives of a table of leaks. Users read them on fresh leaks, and searches see only the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from problems.chromosome import unpack
from problems.objectives.locator import Locator, Outcomes
from problems.objectives.objective import Objective
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.compiled import in_threads

_TIE_BREAK = (
    0.01  # of detection, beside locating: with one sensor or two, every layout locates alike
)
_FITS_FOR_AN_ENTRY = (
    4  # that take as long as reading one entry of a sparse table, which is the unit of work
)


@dataclass(frozen=True, eq=False, kw_only=True)
class _OverLeaks(Objective):
    locator: Locator
    weight: Floats  # (leaks,) adding up to 1
    estimates_gains = is_held_out = True

    @property
    def is_over_scenarios(self) -> bool:
        return True

    @property
    def call_work(self) -> int:
        return len(self.weight) * len(self.locator.leaks.distance) // _FITS_FOR_AN_ENTRY

    def each(self, outcomes: Outcomes) -> Floats:
        """(leaks,) what it is the mean of."""
        raise NotImplementedError

    def _smoothly(self, outcomes: Outcomes) -> Floats:
        """(leaks,) the same, or a stand-in that also rewards coming nearer."""
        return self.each(outcomes)

    def _outcomes(self, layouts: Indices, is_fresh: bool) -> list[Outcomes]:
        return list(
            in_threads(
                lambda layout: self.locator.outcomes(unpack(layout), is_fresh), list(layouts)
            )
        )

    def score(self, layouts: Indices) -> Floats:
        return np.array(
            [self.weight @ self.each(it) for it in self._outcomes(layouts, is_fresh=True)]
        )

    def outcomes(self, layout: Indices) -> tuple[Floats, Floats]:
        return self.each(self.locator.outcomes(layout, is_fresh=True)), self.weight

    def searched(self, layouts: Indices) -> Floats:
        return np.array(
            [self.weight @ self.each(it) for it in self._outcomes(layouts, is_fresh=False)]
        )

    def minimised(self, layouts: Indices) -> Floats:
        return self.sign * np.array(
            [self.weight @ self._smoothly(it) for it in self._outcomes(layouts, is_fresh=False)]
        )

    def ranking(self, layouts: Indices) -> list[Floats]:
        return [self.minimised(layouts)]

    def gains(self, layout: Indices, changed: Indices) -> Floats:
        located, detected = self.locator.gains(layout, changed, self.weight)
        return located + _TIE_BREAK * detected


@dataclass(frozen=True, eq=False, kw_only=True)
class LeakLocated(_OverLeaks):
    """The share of leaks for which the pipe that fits best is within the radius."""

    def each(self, outcomes: Outcomes) -> Floats:
        return 1.0 * (outcomes.error <= self.locator.radius)

    def _smoothly(self, outcomes: Outcomes) -> Floats:
        return (outcomes.closeness + _TIE_BREAK * outcomes.alarm) / (1 + _TIE_BREAK)


@dataclass(frozen=True, eq=False, kw_only=True)
class LocationError(_OverLeaks):
    """The mean distance from the pipe that fits best to the leak. If none fits, it is that of a pipe at random."""

    @cached_property
    def _at_random(self) -> Floats:
        leaks = self.locator.leaks
        return leaks.distance.mean(axis=1)[leaks.pipe]

    def each(self, outcomes: Outcomes) -> Floats:
        return np.where(np.isfinite(outcomes.error), outcomes.error, self._at_random)


@dataclass(frozen=True, eq=False, kw_only=True)
class LeakDetected(_OverLeaks):
    """The share of leaks that some pipe fits by more than noise would, all the sensors taken together."""

    def each(self, outcomes: Outcomes) -> Floats:
        return 1.0 * (outcomes.fit > self.locator.alarm_level)

    def _smoothly(self, outcomes: Outcomes) -> Floats:
        return outcomes.alarm

    def gains(self, layout: Indices, changed: Indices) -> Floats:
        _, detected = self.locator.gains(layout, changed, self.weight)
        return detected
