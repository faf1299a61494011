"""Benders cuts for a mean loss.

The master problem keeps only the location variables y, and one variable for the loss of each group
of scenarios. For any Lagrange multipliers λ, the inequality of `evo.baselines.lagrangian_bound`
gives a cut, in which the sums over s run over one group:

    loss of the group + Σ_j (Σ_s w[s] × max(λ[s] − d[s, j], 0)) × y[j] ≥ Σ_s w[s] × λ[s]

The multipliers are chosen to make the cut tight at a given layout. For sensors that may fail, the
cuts are the tangent planes of `imperfect.tangents`.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from evo.baselines.ilp.highs import SMALLEST_COEFFICIENT
from evo.baselines.ilp.imperfect.tangents import consecutive_groups, tangents
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.compiled import leaf
from problems.support.compute.sparse import Sparse

# A cut for every scenario would swamp the master problem, so the scenarios form this many groups.
_GROUPS = 200
# Slopes that are too small for HiGHS are raised, unless they are below this value. Behind a sensor
# that never fails, every slope is nearly zero, and HiGHS cannot scale the model if all are raised.
_NEGLIGIBLE_SLOPE = 1e-14


class BendersCuts:
    """Generates the cuts for one mean loss.

    Args:
        losses: The table. It must have detections only at `sites`, sorted by increasing loss
            within each scenario.
        sites: The location of each of the model's first columns, in increasing order.
        scale: The factor by which a group's variable exceeds the group's weighted loss.
    """

    def __init__(self, losses: Losses, sites: Indices, scale: float) -> None:
        scenario_count = len(losses.missed)
        self.groups = min(_GROUPS, scenario_count)
        self._group_of_scenario = consecutive_groups(scenario_count, self.groups)
        # In this copy of the table, the locations are numbered by their columns in the model.
        columns = np.searchsorted(sites, losses.rows.indices).astype(np.int32)
        rows = losses.rows._replace(indices=columns)
        self._losses = Losses.of_rows(rows, losses.missed, losses.weight * scale, len(sites))
        if losses.reliability is not None:
            self._losses = replace(self._losses, reliability=losses.reliability[sites])

    def tight_at(self, fractions: Floats, first_column: int) -> tuple[csr_array, Floats]:
        """Return one cut for each group, which is tight at a whole or fractional layout (sites,).

        The cuts are `rows @ variables ≥ intercepts`, and the result is `(rows, intercepts)`. The
        groups' variables are consecutive columns that start at `first_column`.
        """
        losses = self._losses
        if losses.reliability is None:
            intercepts, slopes = self._lagrangian_cuts(fractions)
        else:
            intercepts, slopes = tangents(losses, fractions, self._group_of_scenario, self.groups)
        # Raising a slope only weakens the cut.
        is_too_small = (slopes > _NEGLIGIBLE_SLOPE) & (slopes < SMALLEST_COEFFICIENT)
        slopes[is_too_small] = SMALLEST_COEFFICIENT

        columns_between = first_column - losses.locations
        group_columns = eye_array(self.groups, columns_between + self.groups, k=columns_between)
        return hstack([csr_array(slopes), group_columns], format="csr"), intercepts

    def _lagrangian_cuts(self, fractions: Floats) -> tuple[Floats, Floats]:
        """Return the intercepts (groups,) and the slopes (groups, sites) for perfect sensors."""
        losses = self._losses
        multipliers = losses.missed.copy()
        _critical_losses(losses.rows, fractions, multipliers)
        slopes = np.zeros((self.groups, losses.locations))
        _add_slopes(losses.rows, losses.weight, self._group_of_scenario, multipliers, slopes)
        intercepts = np.bincount(self._group_of_scenario, losses.weight * multipliers)
        return intercepts.astype(np.float64), slopes


@leaf
def _critical_losses(rows: Sparse, fractions: Floats, multipliers: Floats) -> None:
    """Set each multiplier to the loss at which the scenario's best fractions add up to a sensor.

    The multiplier is left unchanged if all the scenario's fractions add up to less than 1.
    """
    for scenario in range(len(multipliers)):
        sensors = 0.0
        for entry in range(rows.offsets[scenario], rows.offsets[scenario + 1]):
            sensors += fractions[rows.indices[entry]]
            if sensors >= 1 - 1e-9:
                multipliers[scenario] = rows.value[entry]
                break


@leaf
def _add_slopes(
    rows: Sparse, weight: Floats, group: Indices, multipliers: Floats, slopes: Floats
) -> None:
    """Add each location's weighted gain in each scenario to the slopes of the scenario's group."""
    for scenario in range(len(multipliers)):
        for entry in range(rows.offsets[scenario], rows.offsets[scenario + 1]):
            if rows.value[entry] >= multipliers[scenario]:
                break
            gain = multipliers[scenario] - rows.value[entry]
            slopes[group[scenario], rows.indices[entry]] += weight[scenario] * gain
