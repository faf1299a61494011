"""The one model behind coverage and every impact: a scenario loses what its best chosen location leaves it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from problems.arrays import Floats, Indices, Mask
from problems.objectives.statistics import offer
from problems.sparse import Sparse
from problems.tables.table import Impact, ImpactTable


@dataclass(frozen=True, eq=False)
class Losses:
    rows: Sparse  # the loss if that location is the scenario's best; never more than `missed`
    missed: Floats  # (scenarios,) the loss if no chosen location detects it
    weight: Floats  # (scenarios,)
    locations: int

    @classmethod
    def of(cls, table: ImpactTable, impact: Impact, weight: Floats) -> "Losses":
        """Weights are scaled to at most 1, so that equal ones add up without rounding."""
        missed, value = np.array(impact.undetected, np.float64), np.array(impact.detected, np.float64)
        if value.max(initial=0) > missed.min():
            np.minimum(value, np.repeat(missed, np.diff(table.offsets)), out=value)
        return cls(Sparse(table.offsets, table.location, value), missed, weight / weight.max(), len(table.locations))

    @cached_property
    def columns(self) -> Sparse:
        return self.rows.transposed(self.locations)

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
        return Losses(self.rows._replace(value=value), missed, self.weight, self.locations)

    def exceeding(self, level: float) -> "Losses":
        """A loss of 1 for each scenario that counts and whose loss is above `level`."""
        over = self.mapped(1.0 * (self.rows.value > level), 1.0 * (self.missed > level))
        return replace(over, weight=1.0 * (self.weight > 0))
