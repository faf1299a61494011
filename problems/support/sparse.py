"""Ragged rows of indices with a value for each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from problems.support.arrays import Floats, Indices, Offsets
from problems.support.compiled import kernel
from problems.support.errors import TooLargeError
from problems.support.sizes import MAX_DETECTIONS


class Sparse(NamedTuple):
    """Rows are scenarios and `indices` holds locations, or the other way round."""

    offsets: Offsets
    indices: Indices
    value: Floats

    def owners(self) -> Indices:
        """(entries,) the row of each."""
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), np.diff(self.offsets))

    def matrix(self, columns: int) -> csr_array:
        offsets = self.offsets.astype(np.int32) if len(self.indices) < 2**31 else self.offsets
        return csr_array((self.value, self.indices, offsets), shape=(len(offsets) - 1, columns))


class Columns(NamedTuple):
    """The entries of some rows, by column."""

    offsets: Offsets  # (columns + 1,)
    row: Indices  # (entries,) rising within each column
    entry: Indices  # (entries,) its place in the rows


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where the entries are. All the losses of one table share it, and so are transposed only once."""

    offsets: Offsets
    indices: Indices
    width: int

    @cached_property
    def columns(self) -> Columns:
        if len(self.indices) > MAX_DETECTIONS:
            raise TooLargeError(
                f"a table of over {MAX_DETECTIONS:,} detections cannot be optimised. Use fewer scenarios."
            )
        entries: Any = np.arange(len(self.indices), dtype=np.int32)
        flipped = Sparse(self.offsets, self.indices, entries).matrix(self.width).tocsc()
        return Columns(flipped.indptr.astype(np.int64), flipped.indices.astype(np.int32, copy=False), flipped.data)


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
