"""The one model behind coverage and every impact: a scenario loses what its best chosen location leaves it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from problems.objectives.statistics import offer
from problems.support.arrays import Floats, Indices, Mask
from problems.support.sparse import Pattern, Sparse
from problems.support.tolerance import plain
from problems.tables.table import Impact


@dataclass(frozen=True, eq=False)
class Losses:
    pattern: Pattern  # the locations that detect each scenario
    value: Floats  # (detections,) the loss if that location is the scenario's best; never more than `missed`
    missed: Floats  # (scenarios,) the loss if no chosen location detects it
    weight: Floats  # (scenarios,)

    @classmethod
    def of(cls, pattern: Pattern, impact: Impact, weight: Floats) -> "Losses":
        """Weights are scaled to at most 1, so that equal ones add up without rounding."""
        missed, value = np.array(impact.undetected, np.float64), np.asarray(impact.detected, np.float64)
        if value.max(initial=0) > missed.min():
            value = np.minimum(value, np.repeat(missed, np.diff(pattern.offsets)))
        (weight,), _ = plain(weight)
        return cls(pattern, np.ascontiguousarray(value), missed, weight / weight.max())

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
        offsets, scenario, entry = self.pattern.columns
        return Sparse(offsets, scenario, self.value[entry] if self.value.any() else self.value)

    @cached_property
    def total_weight(self) -> float:
        return float(self.weight.sum())

    def mean(self, per_scenario: Floats | Mask) -> float:
        return float(np.sum(self.weight * per_scenario)) / self.total_weight

    def under(self, layout: Indices, rank: int = 1) -> Floats:
        """(scenarios,) each one's loss, by its `rank`-th best sensor."""
        best = np.tile(self.missed, (rank, 1))
        offer(self.columns, np.ascontiguousarray(layout, np.int32), best)
        return best[-1]

    def mapped(self, value: Floats, missed: Floats) -> "Losses":
        """The same detections and weights, with other losses."""
        return replace(self, value=value, missed=missed)

    def in_plain_unit(self) -> tuple["Losses", float]:
        """The same numbers whatever power of ten the user's unit is, and what one of them is in that unit."""
        (value, missed), unit = plain(self.value, self.missed)
        return self.mapped(value, missed), unit

    def exceeding(self, level: float) -> "Losses":
        """A loss of 1 for each scenario that counts and whose loss is above `level`."""
        return Losses(self.pattern, 1.0 * (self.value > level), 1.0 * (self.missed > level), 1.0 * (self.weight > 0))
