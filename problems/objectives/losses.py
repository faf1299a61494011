"""The one model behind coverage and every impact: a scenario loses what its best chosen location leaves it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from problems.objectives.alarms import AlarmChances, alarms_under
from problems.objectives.scoring import offer
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.compute.sparse import Pattern, Sparse, is_rising
from problems.support.compute.tolerance import plain
from problems.support.sizes import is_large
from problems.table import Impact


@dataclass(frozen=True, eq=False)
class Losses:
    pattern: Pattern  # the locations that detect each scenario
    value: Floats  # (detections,) the loss if that location is the scenario's best; no more than `missed`, unless capped
    missed: Floats  # (scenarios,) the loss if no chosen location detects it
    weight: Floats  # (scenarios,)
    reliability: Floats | None = (
        None  # (locations,) the chance that a sensor fires; None if all are perfect
    )

    @classmethod
    def of(
        cls, pattern: Pattern, impact: Impact, weight: Floats, reliability: Floats | None = None
    ) -> "Losses":
        """Weights are scaled to at most 1, so that equal ones add up without rounding.

        A large table's single-precision values are shared, not copied. Widen them before any arithmetic.
        """
        missed, value = np.array(impact.undetected, np.float64), np.asarray(impact.detected)
        if (
            value.dtype != np.float32
            or not is_large(len(value))
            or np.any(missed.astype(np.float32) != missed)
        ):
            value = np.asarray(value, np.float64)
        if value.max(initial=0) > missed.min():
            value = np.minimum(
                value, np.repeat(missed.astype(value.dtype), np.diff(pattern.offsets))
            )
        (weight,), _ = plain(weight)
        return cls(pattern, np.ascontiguousarray(value), missed, weight / weight.max(), reliability)

    @classmethod
    def of_rows(cls, rows: Sparse, missed: Floats, weight: Floats, locations: int) -> "Losses":
        return cls(Pattern(rows.offsets, rows.indices, locations), rows.value, missed, weight)

    @property
    def locations(self) -> int:
        return self.pattern.width

    @property
    def rows(self) -> Sparse:
        return Sparse(self.pattern.offsets, self.pattern.indices, self.value)

    @cached_property
    def columns(self) -> Sparse:
        return self.pattern.by_column(self.value, self.is_binary)

    @cached_property
    def is_binary(self) -> bool:
        """Whether every detection loses nothing."""
        return not self.value.any()

    @cached_property
    def is_sorted(self) -> bool:
        """Whether each scenario's detections are best first, as simulated ones are."""
        return self.is_binary or is_rising(self.pattern.offsets, self.value)

    @property
    def wide_value(self) -> Floats:
        return np.asarray(self.value, np.float64)

    @cached_property
    def total_weight(self) -> float:
        return float(self.weight.sum())

    def mean(self, per_scenario: Floats | Mask) -> float:
        return float(np.sum(self.weight * per_scenario)) / self.total_weight

    def under(self, layout: Indices, rank: int = 1) -> Floats:
        """(scenarios,) each one's loss, by its `rank`-th best sensor. With imperfect sensors it is an expectation."""
        if self.reliability is not None:
            alarms = self.alarms(layout)
            return alarms.summed(alarms.chance * alarms.loss) + alarms.silence * self.missed
        best = np.tile(self.missed, (rank, 1))
        offer(self.columns, np.ascontiguousarray(layout, np.int32), best)
        return best[-1]

    def alarms(self, layout: Indices) -> AlarmChances:
        reliability = np.ones(self.locations) if self.reliability is None else self.reliability
        return alarms_under(
            self.columns, self.missed, reliability, np.ascontiguousarray(layout, np.int32)
        )

    def mapped(self, value: Floats, missed: Floats) -> "Losses":
        """The same detections and weights, with other losses."""
        return replace(self, value=value, missed=missed)

    def capped(self, missed: Floats) -> "Losses":
        """With other losses for undetected scenarios, and no copy of the values. One that is higher counts as missed.

        It suits `under`, gains and the reductions, which all allow for that.
        """
        return self._sharing_columns(replace(self, missed=missed))

    def reweighted(self, weight: Floats) -> "Losses":
        return self._sharing_columns(replace(self, weight=weight))

    def _sharing_columns(self, other: "Losses") -> "Losses":
        vars(other).update(columns=self.columns, is_binary=self.is_binary, is_sorted=self.is_sorted)
        return other

    def on(self, pattern: Pattern) -> "Losses":
        """The same at the entries of another table of these scenarios. Detections that it lacks are lost."""
        if pattern.indices is self.pattern.indices:
            return self
        saved = (
            self.rows._replace(value=self.missed[self.rows.owners()] - self.value)
            .matrix(self.locations)
            .copy()
        )
        scenario = Sparse(pattern.offsets, pattern.indices, self.missed).owners()
        there = saved[scenario, pattern.indices] if len(scenario) else 0.0
        return replace(self, pattern=pattern, value=self.missed[scenario] - there)

    def in_plain_unit(self) -> tuple["Losses", float]:
        """The same numbers whatever power of ten the user's unit is, and what one of them is in that unit."""
        (value, missed), unit = plain(self.value, self.missed)
        return self.mapped(value, missed), unit

    def exceeding(self, level: float) -> "Losses":
        """A loss of 1 for each scenario that counts and whose loss is above `level`."""
        return Losses(
            self.pattern,
            1.0 * (self.value > np.float64(level)),
            1.0 * (self.missed > level),
            1.0 * (self.weight > 0),
        )
