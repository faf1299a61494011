"""Benders cuts for a mean loss. The master keeps only the location variables, and one variable for each group."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from evo.baselines.ilp.highs import SMALLEST
from evo.baselines.ilp.imperfect.tangents import tangents
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.compiled import leaf
from problems.support.compute.sparse import Sparse

_GROUPS = (
    200  # of scenarios, with one cut each. A cut for every scenario would swamp the master problem
)
# Behind a sensor that never fails, every slope is all but zero. Raised, they are so many that HiGHS cannot scale them.
_NEGLIGIBLE = 1e-14


class BendersCuts:
    def __init__(self, losses: Losses, sites: Indices, scale: float) -> None:
        """`losses` has rows best first, at `sites` only. A group's variable is its weighted loss times `scale`."""
        self.groups = min(_GROUPS, len(losses.missed))
        self._group = (np.arange(len(losses.missed)) * self.groups // len(losses.missed)).astype(
            np.int32
        )
        self._rows = losses.rows._replace(
            indices=np.searchsorted(sites, losses.rows.indices).astype(np.int32)
        )
        self._missed, self._weight, self._sites = losses.missed, losses.weight * scale, len(sites)
        reliability = None if losses.reliability is None else losses.reliability[sites]
        self._losses = replace(
            Losses.of_rows(self._rows, self._missed, self._weight, len(sites)),
            reliability=reliability,
        )

    def at(self, fractions: Floats, first_column: int) -> tuple[csr_array, np.ndarray]:
        """One cut for each group, `rows @ variables >= sides`, whose own variables start at `first_column`.

        They are tight at a layout, whole or fractional.
        """
        if self._losses.reliability is None:
            sides, slopes = self._at_multipliers(fractions)
        else:
            sides, slopes = tangents(self._losses, fractions, self._group, self.groups)
        slopes[(slopes > _NEGLIGIBLE) & (slopes < SMALLEST)] = (
            SMALLEST  # which only weakens the cut
        )
        own = eye_array(
            self.groups, first_column + self.groups - self._sites, k=first_column - self._sites
        )
        return hstack([csr_array(slopes), own], format="csr"), sides

    def _at_multipliers(self, fractions: Floats) -> tuple[Floats, Floats]:
        """A scenario's multiplier is the loss at which its locations, best first, add up to a whole sensor."""
        multipliers, slopes = self._missed.copy(), np.zeros((self.groups, self._sites))
        _critical_losses(self._rows, fractions, multipliers)
        _add_slopes(self._rows, self._weight, self._group, multipliers, slopes)
        return np.bincount(self._group, self._weight * multipliers).astype(np.float64), slopes


@leaf
def _critical_losses(rows: Sparse, fractions: Floats, multipliers: Floats) -> None:
    for scenario in range(len(multipliers)):
        held = 0.0
        for at in range(rows.offsets[scenario], rows.offsets[scenario + 1]):
            held += fractions[rows.indices[at]]
            if held >= 1 - 1e-9:
                multipliers[scenario] = rows.value[at]
                break


@leaf
def _add_slopes(
    rows: Sparse, weight: Floats, group: Indices, multipliers: Floats, slopes: Floats
) -> None:
    for scenario in range(len(multipliers)):
        for at in range(rows.offsets[scenario], rows.offsets[scenario + 1]):
            if rows.value[at] >= multipliers[scenario]:
                break
            slopes[group[scenario], rows.indices[at]] += weight[scenario] * (
                multipliers[scenario] - rows.value[at]
            )
