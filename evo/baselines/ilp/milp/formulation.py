"""The variables and constraints that express losses in the integer program.

Each function adds columns and rows to a model, and returns a linear expression in its variables.
The model's first columns must be the variables y, which say whether each of the `sites` holds a
sensor. The notation is that of `integer_program`.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from evo.baselines.ilp.highs import HighsModel
from evo.baselines.ilp.reductions import location_codes
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices, Offsets


class Affine(NamedTuple):
    """A vector of linear expressions, `constant + matrix @ variables`.

    Variables that were added to the model after the matrix was made have a coefficient of zero.
    """

    constant: Floats
    matrix: csr_array

    @classmethod
    def of(cls, constant: Any, rows: Any, columns: Any, values: Any, width: int) -> "Affine":
        """Build expressions in `width` variables from the coordinates and values of their terms.

        `constant` has one entry for each expression. The next three arguments are broadcast.
        """
        constant = np.atleast_1d(constant).astype(np.float64)
        rows, columns, values = np.broadcast_arrays(rows, columns, np.asarray(values, np.float64))
        matrix = coo_array((values, (rows, columns)), shape=(len(constant), width))
        return cls(constant, matrix.tocsr())

    @classmethod
    def weighted_sum_of(cls, columns: Any, weights: Any, width: int) -> "Affine":
        """Build a single expression, which is a weighted sum of some of `width` variables."""
        return cls.of(0, 0, columns, weights, width)

    def plus(self, other: "Affine") -> "Affine":
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        return Affine(self.constant + other.constant, self._widened(width) + other._widened(width))

    def times(self, factor: float) -> "Affine":
        return Affine(self.constant * factor, self.matrix * factor)

    def summed(self, weight: Floats) -> "Affine":
        """Return the weighted sum of the expressions, as a single expression."""
        return Affine(np.array([weight @ self.constant]), csr_array(weight[None]) @ self.matrix)

    def keep_at_most(self, model: HighsModel, most: Any) -> None:
        """Add the constraints that each expression is at most `most`."""
        model.add_rows(self.matrix, upper=most - self.constant)

    def _widened(self, width: int) -> csr_array:
        matrix = self.matrix
        return csr_array((matrix.data, matrix.indices, matrix.indptr), (len(self.constant), width))


def scenario_losses(model: HighsModel, losses: Losses, sites: Indices, rank: int = 1) -> Affine:
    """Return an expression for each scenario that is at least its loss, and equal when minimised.

    This form replaces the assignment variables of the p-median program. Let a scenario's distinct
    losses, or levels, be d₁ < d₂ < ... < m, and let S_k be the set of locations that lose at most
    d_k. The scenario's loss rises from one level to the next unless S_k holds a sensor:

        loss = d₁ + Σ_k (d_(k+1) − d_k) × unmet[S_k]
        unmet[S] ≥ 1 − Σ_(j in S) y[j],   0 ≤ unmet[S] ≤ 1

    All the scenarios that have the same set share its variable. With a `rank` above 1, the loss is
    that of the `rank`-th best sensor, so a set is unmet unless it holds that many sensors.

    `losses` must have detections only at `sites`, sorted by increasing loss within each scenario.
    """
    offsets, location, value = losses.rows
    scenario = losses.rows.owners()
    detectable = np.flatnonzero(np.diff(offsets))

    # A level ends at each detection that is followed by a higher loss. Its set consists of the
    # scenario's detections up to and including that one.
    next_loss = np.append(value[1:], 0.0)[: len(value)]
    next_loss[offsets[detectable + 1] - 1] = losses.missed[detectable]
    level_ends = np.flatnonzero(next_loss > value)
    row_starts = offsets[scenario[level_ends]]
    # Equal sets are recognised by a 64-bit hash alone. Among a million distinct sets, the chance
    # that any two collide is below one in ten million.
    running_hash = np.concatenate([[0], np.cumsum(location_codes(losses.locations)[location])])
    set_hashes = running_hash[level_ends + 1] - running_hash[row_starts]

    column = np.searchsorted(sites, location)
    unmet = _add_unmet_variables(model, column, row_starts, level_ends, set_hashes, rank)

    lowest_level = losses.missed.copy()
    lowest_level[detectable] = value[offsets[detectable]]
    rise = (next_loss - value)[level_ends]
    return Affine.of(lowest_level, scenario[level_ends], unmet, rise, model.columns)


def _add_unmet_variables(
    model: HighsModel,
    column: Offsets,
    row_starts: Offsets,
    level_ends: Offsets,
    set_hashes: Offsets,
    rank: int,
) -> Indices:
    """Add a variable and a constraint for each distinct set, and return each level's variable.

    `column` gives the variable y of each detection. The next three arrays have an entry for each
    level: the first detection of its set, the last one, and a hash of the set.

    A set that extends the set of the previous level gets a shorter constraint, which is chained to
    that level: `unmet[S_k] ≥ unmet[S_(k−1)] − Σ y[j]`, with the sum over the new members only. Any
    other set gets `rank × unmet[S] ≥ rank − Σ y[j]`, with the sum over all its members.
    """
    # Each distinct set is described by the first level at which it occurs.
    _, level, set_of_level = np.unique(set_hashes, return_index=True, return_inverse=True)
    set_count = len(level)
    sets = np.arange(set_count)
    unmet = model.add_columns(0, 1, set_count, integer=rank > 1)

    # A set is chained if the level before it belongs to the same scenario. The very first level has
    # none before it, so its `previous_end` is meaningless and is not used.
    previous_end = level_ends[level - 1]
    is_chained = (level > 0) & (previous_end >= row_starts[level]) & (rank == 1)
    chained = np.flatnonzero(is_chained)
    previous_unmet = unmet[set_of_level[level[chained] - 1]]

    # `members` lists the detections in the sums, with one consecutive range for each set.
    begin = np.where(is_chained, previous_end + 1, row_starts[level])
    sizes = level_ends[level] + 1 - begin
    position_of_range = np.cumsum(sizes) - sizes
    members = np.arange(sizes.sum()) + np.repeat(begin - position_of_range, sizes)

    # Each set gives one row, with every term on the left. The three parts below are its terms in y,
    # in the set's own variable, and in the variable of the set before.
    #   chained:  −Σ y[j] − unmet[S] + unmet[previous S] ≤ 0
    #   others:   −Σ y[j] − rank × unmet[S] + rank ≤ 0
    rows = np.concatenate([np.repeat(sets, sizes), sets, chained])
    columns = np.concatenate([column[members], unmet, previous_unmet])
    values = np.repeat([-1.0, -rank, 1.0], [len(members), set_count, len(chained)])
    constant = np.where(is_chained, 0, rank)
    Affine.of(constant, rows, columns, values, model.columns).keep_at_most(model, 0)
    return unmet[set_of_level]


def worst_of(model: HighsModel, losses: Affine) -> Affine:
    """Return a new variable that is at least as large as each of the scenarios' `losses`."""
    (worst,) = model.add_columns(0, np.inf, 1)
    count = len(losses.constant)
    minus_worst = Affine.of(np.zeros(count), np.arange(count), worst, -1, model.columns)
    losses.plus(minus_worst).keep_at_most(model, 0)
    return Affine.weighted_sum_of([worst], 1, model.columns)


def tail_mean_of(
    model: HighsModel,
    scaled_losses: Affine,
    row_scale: Floats,
    excess_weight: Floats,
    highest_threshold: float,
) -> Affine:
    """Return the CVaR in the form of Rockafellar and Uryasev, for a threshold that is a variable.

        CVaR = threshold + Σ_s excess_weight[s] × excess[s]
        excess[s] ≥ row_scale[s] × (loss[s] − threshold),   excess[s] ≥ 0

    `scaled_losses` holds each scenario's loss, already multiplied by its `row_scale`.
    """
    count = len(row_scale)
    (threshold,) = model.add_columns(0, highest_threshold, 1)
    excess = model.add_columns(0, np.inf, count)
    minus_excess_and_threshold = Affine.of(
        constant=np.zeros(count),
        rows=np.tile(np.arange(count), 2),
        columns=np.append(excess, np.full(count, threshold)),
        values=-np.append(np.ones(count), row_scale),
        width=model.columns,
    )
    scaled_losses.plus(minus_excess_and_threshold).keep_at_most(model, 0)
    columns = np.append(excess, threshold)
    return Affine.weighted_sum_of(columns, np.append(excess_weight, 1), model.columns)


def exactly_missed(model: HighsModel, losses: Losses, sites: Indices) -> Affine:
    """Return a new variable for each scenario, which is 1 if no sensor detects it and otherwise 0.

    Unlike the variables of `scenario_losses`, these are constrained from both sides. They are
    therefore exact even where the program would gain from missing a scenario.
    """
    scenario = losses.rows.owners()
    column = np.searchsorted(sites, losses.rows.indices)
    scenario_count = len(losses.missed)
    scenarios = np.arange(scenario_count)
    missed = model.add_columns(0, 1, scenario_count)

    # For each scenario: 1 − Σ y[j] − missed[s] ≤ 0, with the sum over the locations that detect it.
    Affine.of(
        constant=np.ones(scenario_count),
        rows=np.append(scenario, scenarios),
        columns=np.append(column, missed),
        values=-1,
        width=model.columns,
    ).keep_at_most(model, 0)

    # For each detection: y[j] + missed[s] ≤ 1.
    Affine.of(
        constant=np.zeros(len(scenario)),
        rows=np.tile(np.arange(len(scenario)), 2),
        columns=np.append(column, missed[scenario]),
        values=1,
        width=model.columns,
    ).keep_at_most(model, 1)
    return Affine.of(np.zeros(scenario_count), scenarios, missed, 1, model.columns)
