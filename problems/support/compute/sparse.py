"""Ragged rows of indices with a value for each."""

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

_WORTH_A_THREAD = 500_000  # entries
_MOST_SPANS = 64  # each of which needs a count for every column
_WORTH_SORTING = 0.12  # of the entries. More than that are found sooner by a pass over all
_MOST_INDEXED = (
    250_000_000  # entries, whose `columns` take a gigabyte more. A larger table cannot spare that
)
_ROW, _ENTRY, _VALUE = range(3)
_NO_VALUES = np.zeros(0, np.int32)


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
        offsets, row = self._by_column
        return Columns(offsets, row, self._flipped(_NO_VALUES, np.int32, _ENTRY))

    def by_column(self, value: Floats, is_zero: bool) -> Sparse:
        """The entries with their values, column by column. Zeros need no moving, and take no memory."""
        offsets, row = self._by_column
        return Sparse(offsets, row, value if is_zero else self._flipped(value, value.dtype, _VALUE))

    def entries_in(self, kept: Mask) -> Callable[[slice], Indices]:
        """It gives, for any span of rows, the places of its entries in the `kept` columns, rising.

        A few columns of a large table need no pass over its rows.
        """
        offsets, size = self.offsets, len(self.indices)
        if is_large(size) and size <= _MOST_INDEXED:
            begins, ends = self._starts[0][kept], self._starts[-1][kept]
            if 0 < np.sum(ends - begins) <= _WORTH_SORTING * size:
                columns = [
                    self.columns.entry[begin:end] for begin, end in zip(begins, ends, strict=True)
                ]
                few = np.sort(np.concatenate(columns))
                return lambda span: few[
                    slice(*few.searchsorted(offsets[[span.start, span.stop]].astype(np.int32)))
                ]
        return lambda span: _entries_in(self.indices, kept, offsets[span.start], offsets[span.stop])

    @cached_property
    def _starts(self) -> Offsets:
        """(spans + 1, columns) where each span of rows starts to fill each column, and then where the columns end."""
        if len(self.indices) > MAX_DETECTIONS:
            raise TooLargeError(
                f"a table of over {MAX_DETECTIONS:,} detections cannot be optimised. Use fewer scenarios."
            )
        parts = [
            self.indices[self.offsets[span.start] : self.offsets[span.stop]]
            for span in row_spans(self.offsets)
        ]
        within = np.cumsum(
            [np.zeros(self.width, np.int64), *in_threads(lambda it: _tally(it, self.width), parts)],
            0,
        )
        return offsets_of(within[-1])[:-1] + within

    @cached_property
    def _by_column(self) -> tuple[Offsets, Indices]:
        return np.append(0, self._starts[-1]), self._flipped(_NO_VALUES, np.int32, _ROW)

    def _flipped(self, value: Any, kind: Any, what: int) -> Any:
        starts, flipped = self._starts.copy(), np.empty(len(self.indices), kind)
        rows, spans = Sparse(self.offsets, self.indices, value), row_spans(self.offsets)

        def fill(at: int) -> None:
            _flip(rows, spans[at].start, spans[at].stop, what, starts[at], flipped)

        list(in_threads(fill, range(len(spans))))
        return flipped


def row_spans(offsets: Offsets) -> list[slice]:
    """Runs of rows with about as many entries in each, for threads to share. A small table is one run."""
    count = min(max(int(offsets[-1]) // _WORTH_A_THREAD, 1), _MOST_SPANS)
    edges = [
        0,
        *np.searchsorted(offsets, np.linspace(0, offsets[-1], count + 1)[1:-1]).tolist(),
        len(offsets) - 1,
    ]
    return [slice(begin, end) for begin, end in pairwise(edges)]


@kernel
def _tally(indices: Indices, width: int) -> Offsets:
    counts = np.zeros(width, np.int64)
    for index in indices:
        counts[np.uint32(index)] += 1
    return counts


@kernel
def _entries_in(indices: Indices, kept: Mask, begin: int, end: int) -> Indices:
    entry, size = np.empty(end - begin + 1, np.int32), 0
    for at in range(np.uint64(begin), np.uint64(end)):
        entry[np.uint64(size)] = at
        size += kept[np.uint32(indices[at])]
    return entry[:size]


@leaf
def _flip(rows: Sparse, begin: int, end: int, what: int, places: Offsets, flipped: Any) -> None:
    for row in range(begin, end):
        for at in range(np.uint64(rows.offsets[row]), np.uint64(rows.offsets[row + 1])):
            column = np.uint32(rows.indices[at])
            place = np.uint64(places[column])
            places[column] += 1
            if what == _VALUE:
                flipped[place] = rows.value[at]
            else:
                flipped[place] = row if what == _ROW else np.int64(at)


def rising_order(offsets: Offsets, key: Floats) -> Offsets:
    """(entries,) a stable permutation that sorts each row by `key`; empty if every row is sorted already."""
    if is_rising(offsets, key):
        return np.zeros(0, np.int64)
    order = np.arange(len(key))
    _merge_sort_rows(offsets, key, order, np.empty(np.diff(offsets).max(), np.int64))
    return order


@leaf
def is_rising(offsets: Offsets, key: Floats) -> bool:
    """Whether every row is sorted by `key`."""
    for row in range(len(offsets) - 1):
        for at in range(offsets[row] + 1, offsets[row + 1]):
            if key[at] < key[at - 1]:
                return False
    return True


@leaf
def _merge_sort_rows(offsets: Offsets, key: Floats, order: Offsets, spare: Offsets) -> None:
    """Bottom up, and in place. NumPy's own sort would take seconds to compile."""
    for row in range(len(offsets) - 1):
        end, width = offsets[row + 1], 1
        while offsets[row] + width < end:
            for middle in range(offsets[row] + width, end, 2 * width):
                if key[order[middle]] < key[order[middle - 1]]:
                    _merge(key, order, spare, middle, width, min(middle + width, end))
            width *= 2


@helper
def _merge(key: Floats, order: Offsets, spare: Offsets, middle: int, width: int, end: int) -> None:
    """The sorted run of `width` entries before `middle`, with the one from there to `end`."""
    for at in range(width):
        spare[at] = order[middle - width + at]
    left, right, at = 0, middle, middle - width
    while left < width:
        if right < end and key[order[right]] < key[spare[left]]:
            order[at] = order[right]
            right += 1
        else:
            order[at] = spare[left]
            left += 1
        at += 1
