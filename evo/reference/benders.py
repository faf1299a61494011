"""Benders cuts for a mean loss. The master keeps only the location variables, and one variable for each group."""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from evo.reference.highs import SMALLEST
from problems.objectives.losses import Losses
from problems.support.arrays import Floats, Indices
from problems.support.compiled import leaf
from problems.support.sparse import Sparse

_GROUPS = 200


class Cuts:
    def __init__(self, losses: Losses, sites: Indices, scale: float) -> None:
        """`losses` has rows best first, at `sites` only. A group's variable is its weighted loss times `scale`."""
        self.groups = min(_GROUPS, len(losses.missed))
        self._group = (np.arange(len(losses.missed)) * self.groups // len(losses.missed)).astype(np.int32)
        self._rows = losses.rows._replace(indices=np.searchsorted(sites, losses.rows.indices).astype(np.int32))
        self._missed, self._weight, self._sites = losses.missed, losses.weight * scale, len(sites)

    def thresholds(self, fractions: Floats) -> Floats:
        """(scenarios,) the loss at which each one's locations, best first, add up to a whole sensor."""
        thresholds = self._missed.copy()
        _critical_losses(self._rows, fractions, thresholds)
        return thresholds

    def at(self, thresholds: Floats, first_column: int) -> tuple[csr_array, np.ndarray]:
        """One cut for each group, `rows @ variables >= sides`, whose own variables start at `first_column`."""
        slopes = np.zeros((self.groups, self._sites))
        _add_slopes(self._rows, self._weight, self._group, thresholds, slopes)
        slopes[(slopes > 0) & (slopes < SMALLEST)] = SMALLEST  # which only weakens the cut
        own = eye_array(self.groups, first_column + self.groups - self._sites, k=first_column - self._sites)
        return hstack([csr_array(slopes), own], format="csr"), np.bincount(self._group, self._weight * thresholds)


@leaf
def _critical_losses(rows: Sparse, fractions: Floats, thresholds: Floats) -> None:
    for scenario in range(len(thresholds)):
        held = 0.0
        for at in range(rows.offsets[scenario], rows.offsets[scenario + 1]):
            held += fractions[rows.indices[at]]
            if held >= 1 - 1e-9:
                thresholds[scenario] = rows.value[at]
                break


@leaf
def _add_slopes(rows: Sparse, weight: Floats, group: Indices, thresholds: Floats, slopes: Floats) -> None:
    for scenario in range(len(thresholds)):
        for at in range(rows.offsets[scenario], rows.offsets[scenario + 1]):
            if rows.value[at] >= thresholds[scenario]:
                break
            slopes[group[scenario], rows.indices[at]] += weight[scenario] * (thresholds[scenario] - rows.value[at])
