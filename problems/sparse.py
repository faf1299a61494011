"""Ragged rows of indices with a value for each."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from problems.arrays import Floats, Indices, Offsets
from problems.compiled import kernel


class Sparse(NamedTuple):
    """Rows are scenarios and `indices` holds locations, or the other way round."""

    offsets: Offsets
    indices: Indices
    value: Floats

    def owners(self) -> Indices:
        """(entries,) the row of each."""
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), np.diff(self.offsets))

    def transposed(self, columns: int) -> "Sparse":
        flipped = self.matrix(columns).tocsc()
        return Sparse(flipped.indptr.astype(np.int64), flipped.indices.astype(np.int32, copy=False), flipped.data)

    def matrix(self, columns: int) -> csr_array:
        offsets = self.offsets.astype(np.int32) if len(self.indices) < 2**31 else self.offsets
        return csr_array((self.value, self.indices, offsets), shape=(len(offsets) - 1, columns))


@kernel
def rising_order(offsets: Offsets, key: Floats) -> Offsets:
    """(entries,) a stable permutation that sorts each row by `key`; empty if every row is sorted already."""
    order = np.zeros(0, np.int64)
    for row in range(len(offsets) - 1):
        begin, end = offsets[row], offsets[row + 1]
        for at in range(begin + 1, end):
            if key[at] < key[at - 1]:
                if len(order) == 0:
                    order = np.arange(len(key))
                order[begin:end] = begin + np.argsort(key[begin:end], kind="mergesort")
                break
    return order
