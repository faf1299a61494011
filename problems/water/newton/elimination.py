"""Solves the sparse symmetric system of a Newton step by LDLᵀ factorisation, for several cases at once.

They all share the pattern, so the order of elimination and the place of every update are worked out beforehand.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array, tril
from scipy.sparse.linalg import splu

from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import helper
from problems.water.simd import add_to, load, store

_DOMINANCE = 1e-3  # of the stand-in matrix's diagonal: enough to factorise it, too little for its fill to underflow


class Factor(NamedTuple):
    """The pattern of L below its diagonal, by column. Unknowns are numbered in the order of elimination."""

    offsets: Offsets  # (unknowns + 1,)
    row: Indices  # (entries,) rising within each column
    updated: Indices  # the entry that each pair of one column's entries changes, column by column

    def entries(self, first: Indices, second: Indices) -> Indices:
        """Of the pairs of unknowns, which must be in the pattern."""
        size = len(self.offsets) - 1
        keys = np.repeat(np.arange(size), np.diff(self.offsets)) * size + self.row
        wanted = np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second)
        found = np.searchsorted(keys, wanted)
        assert np.array_equal(keys[found], wanted)
        return found.astype(np.int32)


def plan_elimination(size: int, pairs: Indices) -> tuple[Indices, Factor]:
    """Each unknown's place in a minimum-degree order, and the pattern that follows. `pairs` (any, 2) are coupled."""
    if not len(pairs):
        return np.arange(size, dtype=np.int32), Factor(
            np.zeros(size + 1, np.int64), *np.zeros((2, 0), np.int32)
        )
    own = np.arange(size)
    rows, columns = np.concatenate([pairs, pairs[:, ::-1], np.column_stack([own, own])]).T
    values = np.append(
        np.full(2 * len(pairs), -1.0), np.bincount(pairs.ravel(), minlength=size) + _DOMINANCE
    )
    stand_in = coo_array(
        (values, (rows.astype(np.int32), columns.astype(np.int32))), shape=(size, size)
    ).tocsc()
    factors = splu(
        stand_in, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, options={"SymmetricMode": True}
    )
    lower = csc_array(tril(factors.L, -1))
    lower.eliminate_zeros()
    lower.sort_indices()
    factor = Factor(
        lower.indptr.astype(np.int64), lower.indices.astype(np.int32), np.zeros(0, np.int32)
    )
    entry = np.arange(len(factor.row))
    later_in_column = np.repeat(factor.offsets[1:], np.diff(factor.offsets)) - entry - 1
    first = np.repeat(entry, later_in_column)
    second = (
        first
        + 1
        + np.arange(len(first))
        - np.repeat(np.cumsum(later_in_column) - later_in_column, later_in_column)
    )
    updated = factor.entries(factor.row[first], factor.row[second])
    return factors.perm_c.astype(np.int32), factor._replace(updated=updated)


@helper
def solve_in_place(factor: Factor, diagonal: Floats, below: Floats, vector: Floats) -> None:
    """`vector` goes from the right-hand side to the solution, and the matrix is used up. All have a row of lanes."""
    offsets, row, updated = factor
    size, update = len(offsets) - 1, np.uint64(0)
    for column in range(size):
        end = np.uint64(offsets[column + 1])
        inverse, own = 1.0 / load(diagonal, column), load(vector, column)
        for entry in range(np.uint64(offsets[column]), end):
            value = load(below, entry)
            multiplier = 0.0 - value * inverse
            add_to(diagonal, row[entry], multiplier * value)
            add_to(vector, row[entry], multiplier * own)
            for other in range(entry + np.uint64(1), end):
                add_to(below, updated[update], multiplier * load(below, other))
                update += np.uint64(1)
            store(below, entry, multiplier)
        store(vector, column, own * inverse)
    for column in range(size - 1, -1, -1):
        total = load(vector, column)
        for entry in range(np.uint64(offsets[column]), np.uint64(offsets[column + 1])):
            total += load(below, entry) * load(vector, row[entry])
        store(vector, column, total)
