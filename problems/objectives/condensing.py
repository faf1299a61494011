"""A table cut down to a few locations, with like scenarios merged.

Scenarios that rank those locations in the same order are won by the same sensor in any layout. So one row with their
weighted mean losses stands for them all, in every mean.
"""

from typing import NamedTuple

import numpy as np

from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets, offsets_of
from problems.support.compute.compiled import helper, in_threads, kernel, leaf
from problems.support.compute.sparse import Pattern, Sparse, row_spans

_GAPS = (1750, 701, 301, 132, 57, 23, 10, 4, 1)  # Ciura's, for Shell's sort


class Condensed(NamedTuple):
    sites: Indices  # the locations that are kept, rising; the pattern numbers them from 0
    pattern: Pattern  # merged rows, best first
    row: Indices  # (scenarios,) that each went into
    offsets: Offsets  # (scenarios + 1,) into `entry`
    entry: Indices  # each scenario's own detections at the sites, in the order of its row

    def of(self, losses: Losses) -> Losses:
        """Any losses of the same table, but only binary ones if it was ranked by such.

        Their means are unchanged if they `rank_alike`.
        """
        weight, share = self._shares(losses.weight)
        value, missed = (
            np.zeros(len(self.pattern.indices)),
            self.means(losses.missed, losses.weight),
        )
        if not losses.is_binary:
            _add_rows(
                self.offsets, self.entry, losses.value, share, self.pattern.offsets[self.row], value
            )
        value = np.minimum(value, np.repeat(missed, np.diff(self.pattern.offsets)))
        reliability = None if losses.reliability is None else losses.reliability[self.sites]
        return Losses(self.pattern, value, missed, weight, reliability)

    def means(self, each: Floats, weight: Floats) -> Floats:
        """(rows,) of something that each scenario has."""
        if np.ptp(each) == 0:  # then no rounding may blur it
            return np.full(len(self.pattern.offsets) - 1, each[0])
        return np.bincount(self.row, self._shares(weight)[1] * each).astype(np.float64)

    def lifted(self, levels: Floats, merged: Losses, losses: Losses) -> Floats:
        """(scenarios,) a level for each, which lies between the same two sites as its row's does.

        What each site takes off these levels is then what it takes off the rows'.
        """
        lifted = np.empty(len(self.row))
        _lift(
            self.row,
            self.offsets,
            self.entry,
            losses.value,
            losses.missed,
            merged.rows,
            merged.missed,
            levels,
            lifted,
        )
        return lifted

    def _shares(self, weight: Floats) -> tuple[Floats, Floats]:
        """The weight of each row, and each scenario's share of its own."""
        summed = np.bincount(self.row, weight).astype(np.float64)
        return summed, np.divide(
            weight, summed[self.row], out=np.zeros(len(weight)), where=weight > 0
        )

    def ranks_alike(self, losses: Losses) -> bool:
        return losses.is_binary or _rise(self.offsets, self.entry, losses.value)

    def local(self, layouts: Indices) -> Indices:
        """Layouts of the sites in the pattern's numbering. Padding stays."""
        return np.where(layouts < 0, layouts, np.searchsorted(self.sites, layouts)).astype(np.int32)


def condense(order: Losses, kept: Mask, only_gains: bool = False) -> Condensed:
    """Ranks by the losses of `order`. `only_gains` also drops detections that are no better than none."""
    sites, rows = np.flatnonzero(kept).astype(np.int32), order.rows
    ceiling = order.missed if only_gains else np.full(len(order.missed), np.inf)
    at_sites, spans = order.pattern.entries_in(kept), row_spans(rows.offsets)
    parts = list(
        in_threads(
            lambda it: _ranked(rows, at_sites(it), ceiling, it.start, it.stop, order.is_binary),
            spans,
        )
    )
    sizes, codes, entry = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    _, first, row = np.unique(codes, return_index=True, return_inverse=True)
    by_appearance = np.argsort(first)  # neighbouring scenarios are alike, which is kind to caches
    first, row, offsets = (
        first[by_appearance],
        np.argsort(by_appearance)[row].astype(np.int32),
        offsets_of(sizes),
    )
    merged = offsets_of(sizes[first])
    location = rows.indices[
        entry[np.arange(merged[-1]) + np.repeat(offsets[first] - merged[:-1], sizes[first])]
    ]
    number = (np.cumsum(kept) - 1).astype(np.int32)
    return Condensed(sites, Pattern(merged, number[location], len(sites)), row, offsets, entry)


@kernel
def _ranked(
    rows: Sparse, at_sites: Indices, ceiling: Floats, begin: int, end: int, is_binary: bool
) -> tuple[Offsets, Offsets, Indices]:
    """For some scenarios: how many entries each keeps, a hash of their locations' order, and the entries.

    Where every detection is as good as another, only the set of locations counts, and nothing needs sorting.
    """
    sizes, codes = np.zeros(end - begin, np.int64), np.zeros(end - begin, np.int64)
    entry, size, met = np.empty(len(at_sites) + 1, np.int32), 0, np.uint64(0)
    for scenario in range(begin, end):
        start = size
        while met < len(at_sites) and at_sites[met] < rows.offsets[scenario + 1]:
            entry[np.uint64(size)] = at_sites[met]
            size += rows.value[np.uint32(at_sites[met])] < ceiling[scenario]
            met += np.uint64(1)
        if not is_binary:
            _sort(entry[start:size], rows)
        code = 0
        for at in range(start, size):
            place = 0 if is_binary else at - start
            mixed = (rows.indices[np.uint32(entry[at])] + 1 + (place << 32)) * 0x2545F4914F6CDD1D
            mixed = (mixed ^ (mixed >> 32)) * 0x5851F42D4C957F2D
            code += (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D
        sizes[scenario - begin], codes[scenario - begin] = size - start, code
    return sizes, codes, entry[:size].copy()


@helper
def _sort(entry: Indices, rows: Sparse) -> None:
    """By loss and then location, in place. Rows are short, and mostly in order already."""
    for gap in _GAPS:
        for turn in range(gap, len(entry) if gap == 1 or len(entry) > 8 * gap else 0):
            moving, at = entry[turn], turn
            value, location = rows.value[moving], rows.indices[moving]
            while at >= gap:
                before = entry[at - gap]
                if rows.value[before] < value or (
                    rows.value[before] == value and rows.indices[before] < location
                ):
                    break
                entry[at] = before
                at -= gap
            entry[at] = moving


@leaf
def _add_rows(
    offsets: Offsets, entry: Indices, value: Floats, share: Floats, into: Offsets, merged: Floats
) -> None:
    for scenario in range(len(share)):
        shift = into[scenario] - offsets[scenario]
        for at in range(offsets[scenario], offsets[scenario + 1]):
            merged[np.uint64(at + shift)] += (
                share[scenario] * value[np.uint32(entry[np.uint64(at)])]
            )


@leaf
def _rise(offsets: Offsets, entry: Indices, value: Floats) -> bool:
    for scenario in range(len(offsets) - 1):
        for at in range(offsets[scenario] + 1, offsets[scenario + 1]):
            if value[entry[at]] < value[entry[at - 1]]:
                return False
    return True


@leaf
def _lift(
    row: Indices,
    offsets: Offsets,
    entry: Indices,
    value: Floats,
    missed: Floats,
    merged: Sparse,
    merged_missed: Floats,
    levels: Floats,
    lifted: Floats,
) -> None:
    for scenario in range(len(row)):
        level, own = levels[row[scenario]], entry[offsets[scenario] : offsets[scenario + 1]]
        means, below = (
            merged.value[merged.offsets[row[scenario]] : merged.offsets[row[scenario] + 1]],
            0,
        )
        while below < len(own) and means[below] < level:
            below += 1
        low, own_low = (
            (means[below - 1], np.float64(value[own[below - 1]])) if below else (0.0, 0.0)
        )
        high = means[below] if below < len(own) else merged_missed[row[scenario]]
        own_high = np.float64(value[own[below]]) if below < len(own) else missed[scenario]
        lifted[scenario] = own_low + (own_high - own_low) * (
            min((level - low) / (high - low), 1.0) if high > low else 0.0
        )
