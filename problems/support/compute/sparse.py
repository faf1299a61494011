"""Sparse matrices in compressed rows, in a form that compiled kernels can use.

The kernels here and elsewhere cast their indices to unsigned integers. That is only for speed: it
spares Numba the check for a negative index on every access.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from problems.support.compute.arrays import Floats, Indices, Mask, Offsets, offsets_of
from problems.support.compute.compiled import helper, in_threads, kernel, leaf
from problems.support.messages.errors import TooLargeError
from problems.support.sizes import MAX_DETECTIONS, is_large

# A span of rows with this many entries is worth a thread of its own.
_ENTRIES_PER_SPAN = 500_000
# Each span needs a count for every column, so their number is limited.
_MOST_SPANS = 64
# Up to this share of the entries are found sooner by sorting their columns than by a full pass.
_WORTH_SORTING = 0.12
# With this many entries, `Pattern.columns` takes another gigabyte. A larger table cannot spare it.
_MOST_INDEXED = 250_000_000
# Transposing can store each entry's row, its position in the rows, or its value.
_ROW, _ENTRY, _VALUE = range(3)
_NO_VALUES = np.zeros(0, np.int32)


class Sparse(NamedTuple):
    """A matrix whose row `r` has the entries from `offsets[r]` up to `offsets[r + 1]`.

    Usually the rows are scenarios and `indices` holds locations, or the other way round.
    """

    offsets: Offsets
    indices: Indices
    value: Floats

    def owners(self) -> Indices:
        """Return the row of each entry."""
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), np.diff(self.offsets))

    def matrix(self, columns: int) -> csr_array:
        """Return a SciPy matrix that shares the indices and the values."""
        offsets = self.offsets
        if len(self.indices) < 2**31:
            # With wider offsets, SciPy would make a wider copy of the indices too.
            offsets = offsets.astype(np.int32)
        return csr_array((self.value, self.indices, offsets), shape=(len(offsets) - 1, columns))


class Columns(NamedTuple):
    """The entries of a matrix in compressed rows, indexed by column.

    Attributes:
        offsets: Column `c` has the entries from `offsets[c]` up to `offsets[c + 1]`.
        row: The row of each entry, in ascending order within each column.
        entry: The position of each entry in the compressed rows.
    """

    offsets: Offsets
    row: Indices
    entry: Indices


@dataclass(frozen=True, eq=False)
class Pattern:
    """The positions of the entries of a sparse matrix with `width` columns, without their values.

    All the losses of one table share a pattern, so it has to be transposed only once.
    """

    offsets: Offsets
    indices: Indices
    width: int

    @cached_property
    def columns(self) -> Columns:
        """The entries, indexed by column."""
        offsets, rows = self._offsets_and_rows
        return Columns(offsets, rows, self._transposed(_NO_VALUES, np.int32, _ENTRY))

    def by_column(self, value: Floats, is_zero: bool) -> Sparse:
        """Return the transpose of the matrix that has these values.

        If `is_zero` says that all the values are zero, they are shared instead of being moved.
        """
        offsets, rows = self._offsets_and_rows
        if is_zero:
            return Sparse(offsets, rows, value)
        return Sparse(offsets, rows, self._transposed(value, value.dtype, _VALUE))

    def entries_in(self, kept: Mask) -> Callable[[slice], Indices]:
        """Return a function that finds the entries in the `kept` columns of a span of rows.

        The function returns the positions of those entries, in ascending order. For a few columns
        of a large table, it needs no pass over the rows.
        """
        offsets = self.offsets
        few_entries = self._entries_of_few_columns(kept)

        def find(span: slice) -> Indices:
            if few_entries is None:
                return _entries_in(self.indices, kept, offsets[span.start], offsets[span.stop])
            bounds = offsets[[span.start, span.stop]].astype(np.int32)
            begin, end = few_entries.searchsorted(bounds)
            return few_entries[begin:end]

        return find

    def _entries_of_few_columns(self, kept: Mask) -> Indices | None:
        """Return the sorted entries of the `kept` columns, or None if a full pass is quicker."""
        size = len(self.indices)
        if not is_large(size) or size > _MOST_INDEXED:
            return None
        begins, ends = self._span_starts[0][kept], self._span_starts[-1][kept]
        if not 0 < np.sum(ends - begins) <= _WORTH_SORTING * size:
            return None
        columns = [self.columns.entry[begin:end] for begin, end in zip(begins, ends, strict=True)]
        return np.sort(np.concatenate(columns))

    @cached_property
    def _span_starts(self) -> Offsets:
        """The position in the transpose at which each span of rows starts to fill each column.

        The shape is (spans + 1, columns), and the last row holds the ends of the columns. With
        these positions, each span can be transposed in a thread of its own.
        """
        if len(self.indices) > MAX_DETECTIONS:
            raise TooLargeError(
                f"a table of over {MAX_DETECTIONS:,} detections cannot be optimised. "
                "Use fewer scenarios."
            )

        def count_columns(span: slice) -> Offsets:
            entries = slice(self.offsets[span.start], self.offsets[span.stop])
            return _tally(self.indices[entries], self.width)

        counts = in_threads(count_columns, row_spans(self.offsets))
        within_column = np.cumsum([np.zeros(self.width, np.int64), *counts], axis=0)
        return offsets_of(within_column[-1])[:-1] + within_column

    @cached_property
    def _offsets_and_rows(self) -> tuple[Offsets, Indices]:
        """The offsets and the indices of the transpose."""
        return np.append(0, self._span_starts[-1]), self._transposed(_NO_VALUES, np.int32, _ROW)

    def _transposed(self, value: Any, dtype: Any, content: int) -> Any:
        """Return each entry's `_ROW`, `_ENTRY` or `_VALUE`, in the order of the columns."""
        positions = self._span_starts.copy()
        transposed = np.empty(len(self.indices), dtype)
        rows = Sparse(self.offsets, self.indices, value)
        spans = row_spans(self.offsets)

        def fill(number: int) -> None:
            span = spans[number]
            _transpose(rows, span.start, span.stop, content, positions[number], transposed)

        list(in_threads(fill, range(len(spans))))
        return transposed


def row_spans(offsets: Offsets) -> list[slice]:
    """Split the rows into spans with about equally many entries, for threads to share.

    A small table is a single span.
    """
    count = min(max(int(offsets[-1]) // _ENTRIES_PER_SPAN, 1), _MOST_SPANS)
    inner_edges = np.searchsorted(offsets, np.linspace(0, offsets[-1], count + 1)[1:-1])
    edges = [0, *inner_edges.tolist(), len(offsets) - 1]
    return [slice(begin, end) for begin, end in pairwise(edges)]


@kernel
def _tally(indices: Indices, width: int) -> Offsets:
    """Return how often each index from 0 up to `width` occurs."""
    counts = np.zeros(width, np.int64)
    for index in indices:
        counts[np.uint32(index)] += 1
    return counts


@kernel
def _entries_in(indices: Indices, kept: Mask, begin: int, end: int) -> Indices:
    """Return the entries from `begin` up to `end` that are in a kept column."""
    found = np.empty(end - begin + 1, np.int32)
    count = 0
    for entry in range(np.uint64(begin), np.uint64(end)):
        # Every entry is written, and is overwritten unless it is kept. That avoids a branch.
        found[np.uint64(count)] = entry
        count += kept[np.uint32(indices[entry])]
    return found[:count]


@leaf
def _transpose(
    rows: Sparse, begin: int, end: int, content: int, positions: Offsets, transposed: Any
) -> None:
    """Copy the rows from `begin` up to `end` to their columns, advancing each column's position."""
    for row in range(begin, end):
        for entry in range(np.uint64(rows.offsets[row]), np.uint64(rows.offsets[row + 1])):
            column = np.uint32(rows.indices[entry])
            position = np.uint64(positions[column])
            positions[column] += 1
            if content == _VALUE:
                transposed[position] = rows.value[entry]
            else:
                transposed[position] = row if content == _ROW else np.int64(entry)


def rising_order(offsets: Offsets, key: Floats) -> Offsets:
    """Return the permutation of the entries that sorts each row stably by `key`.

    The result is empty if every row is sorted already.
    """
    if is_rising(offsets, key):
        return np.zeros(0, np.int64)
    order = np.arange(len(key))
    _merge_sort_rows(offsets, key, order, np.empty(np.diff(offsets).max(), np.int64))
    return order


@leaf
def is_rising(offsets: Offsets, key: Floats) -> bool:
    """Return whether every row is sorted by `key`."""
    for row in range(len(offsets) - 1):
        for entry in range(offsets[row] + 1, offsets[row + 1]):
            if key[entry] < key[entry - 1]:
                return False
    return True


@leaf
def _merge_sort_rows(offsets: Offsets, key: Floats, order: Offsets, spare: Offsets) -> None:
    """Sort each row of `order` by `key`, with a bottom-up merge sort.

    NumPy's own sort would take seconds to compile.
    """
    for row in range(len(offsets) - 1):
        end = offsets[row + 1]
        width = 1
        while offsets[row] + width < end:
            for middle in range(offsets[row] + width, end, 2 * width):
                if key[order[middle]] < key[order[middle - 1]]:
                    _merge(key, order, spare, middle, width, min(middle + width, end))
            width *= 2


@helper
def _merge(key: Floats, order: Offsets, spare: Offsets, middle: int, width: int, end: int) -> None:
    """Merge the sorted run of `width` entries before `middle` with the run from there to `end`."""
    for left in range(width):
        spare[left] = order[middle - width + left]
    left = 0
    right = middle
    target = middle - width
    while left < width:
        if right < end and key[order[right]] < key[spare[left]]:
            order[target] = order[right]
            right += 1
        else:
            order[target] = spare[left]
            left += 1
        target += 1
