"""Objectives as linear expressions over a model whose first columns say which sites hold a sensor."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from evo.baselines.ilp.highs import HighsModel
from evo.baselines.ilp.reductions import location_codes
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices


class Affine(NamedTuple):
    """Values `constant + matrix @ variables`, one for each row. Later columns have no part in them."""

    constant: Floats
    matrix: csr_array

    @classmethod
    def of(cls, constant: Any, rows: Any, columns: Any, values: Any, width: int) -> "Affine":
        constant = np.atleast_1d(constant).astype(np.float64)
        rows, columns, values = np.broadcast_arrays(rows, columns, np.asarray(values, np.float64))
        return cls(
            constant, coo_array((values, (rows, columns)), shape=(len(constant), width)).tocsr()
        )

    def widened(self, width: int) -> csr_array:
        return csr_array(
            (self.matrix.data, self.matrix.indices, self.matrix.indptr), (len(self.constant), width)
        )

    def plus(self, other: "Affine") -> "Affine":
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        return Affine(self.constant + other.constant, self.widened(width) + other.widened(width))

    def times(self, factor: float) -> "Affine":
        return Affine(self.constant * factor, self.matrix * factor)

    def summed(self, weight: Floats) -> "Affine":
        return Affine(np.array([weight @ self.constant]), csr_array(weight[None]) @ self.matrix)

    def keep_at_most(self, linear: HighsModel, most: Any) -> None:
        linear.add_rows(self.matrix, upper=most - self.constant)


def scenario_losses(linear: HighsModel, losses: Losses, sites: Indices, rank: int = 1) -> Affine:
    """Each scenario's loss, or more. `losses` has rows best first, at `sites` only.

    A scenario's loss climbs from one level to the next unless some location up to that level is chosen. Each such
    set of locations gets one variable, which all the scenarios that have that set share.
    """
    offsets, location, value = losses.rows
    scenario, column = losses.rows.owners(), np.searchsorted(sites, location)
    following = np.append(value[1:], 0.0)[: len(value)]
    filled = np.flatnonzero(np.diff(offsets))
    following[offsets[filled + 1] - 1] = losses.missed[filled]
    ends = np.flatnonzero(following > value)  # the last entry of each level
    running = np.concatenate([[0], np.cumsum(location_codes(losses.locations)[location])])
    _, first, shared = np.unique(
        running[ends + 1] - running[offsets[scenario[ends]]], return_index=True, return_inverse=True
    )
    unmet = linear.add_columns(0, 1, len(first), integer=rank > 1)
    row_start, count = offsets[scenario[ends[first]]], len(first)
    chained = (first > 0) & (ends[first - 1] >= row_start) & (rank == 1)
    begin = np.where(chained, ends[first - 1] + 1, row_start)
    sizes = ends[first] + 1 - begin
    members = np.arange(sizes.sum()) + np.repeat(begin - (np.cumsum(sizes) - sizes), sizes)
    # A set is unmet if the set before it is, and none of its new members is chosen.
    rows = np.concatenate(
        [np.repeat(np.arange(count), sizes), np.arange(count), np.flatnonzero(chained)]
    )
    columns = np.concatenate([column[members], unmet, unmet[shared[first[chained] - 1]]])
    values = np.concatenate(
        [np.full(len(members), -1.0), np.full(count, -rank), np.ones(chained.sum())]
    )
    Affine.of(np.where(chained, 0, rank), rows, columns, values, linear.columns).keep_at_most(
        linear, 0
    )
    least = losses.missed.copy()
    least[filled] = value[offsets[filled]]
    return Affine.of(
        least, scenario[ends], unmet[shared], (following - value)[ends], linear.columns
    )


def worst_of(linear: HighsModel, each: Affine) -> Affine:
    (worst,) = linear.add_columns(0, np.inf, 1)
    rows = np.arange(len(each.constant))
    each.plus(Affine.of(0 * rows, rows, worst, -1, linear.columns)).keep_at_most(linear, 0)
    return Affine.of(0, 0, [worst], 1, linear.columns)


def tail_mean_of(
    linear: HighsModel, each: Affine, size: Floats, part: Floats, most: float
) -> Affine:
    """Rockafellar and Uryasev's form: a threshold of at most `most`, plus each scenario's `part` of its excess over it.

    `each` holds the scenarios' losses times their `size`.
    """
    (threshold,), excess = linear.add_columns(0, most, 1), linear.add_columns(0, np.inf, len(size))
    rows, columns = np.arange(len(size)), np.append(excess, np.full(len(size), threshold))
    below = Affine.of(
        0 * rows, np.tile(rows, 2), columns, -np.append(np.ones(len(size)), size), linear.columns
    )
    each.plus(below).keep_at_most(linear, 0)
    return Affine.of(0, 0, np.append(excess, threshold), np.append(part, 1), linear.columns)


def exactly_missed(linear: HighsModel, detects: Losses, sites: Indices) -> Affine:
    """1 for each scenario that no chosen site detects, and 0 for the others."""
    scenario, column = detects.rows.owners(), np.searchsorted(sites, detects.rows.indices)
    missed = linear.add_columns(0, 1, len(detects.missed))
    rows, entries, width = np.arange(len(missed)), np.arange(len(scenario)), linear.columns
    Affine.of(
        1 + 0 * rows, np.append(scenario, rows), np.append(column, missed), -1, width
    ).keep_at_most(linear, 0)
    Affine.of(
        0 * entries, np.tile(entries, 2), np.append(column, missed[scenario]), 1, width
    ).keep_at_most(linear, 1)
    return Affine.of(0 * rows, rows, missed, 1, width)
