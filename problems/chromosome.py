"""A layout is a sorted array of distinct locations. A batch of them is a matrix, padded on the right."""

from collections.abc import Iterable, Sequence

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Mask, Offsets

EMPTY = -1


def as_layout(locations: Iterable[int]) -> Indices:
    return np.array(sorted(set(locations)), np.int32)


def mask_of(layouts: Indices | Offsets, locations: int) -> Mask:
    """(locations,) true at those of a layout, or of any layout in a batch."""
    return np.isin(np.arange(locations), layouts)


def as_fractions(layout: Indices, locations: int) -> Floats:
    """(locations,) the layout as a point of a linear relaxation."""
    return mask_of(layout, locations).astype(np.float64)


def pack(layouts: Sequence[Indices], width: int = 1) -> Indices:
    """(layouts, at least `width`)."""
    batch = np.full((len(layouts), max([width, *map(len, layouts)])), EMPTY, np.int32)
    for row, layout in zip(batch, layouts, strict=True):
        row[: len(layout)] = layout
    return batch


def unpack(row: Indices) -> Indices:
    return row[row != EMPTY]


def tidied(batch: Indices) -> Indices:
    """With each row sorted, its padding on the right, and no more padding than the longest needs."""
    rows = np.sort(np.ascontiguousarray(batch, np.int32).view(np.uint32), axis=1).view(
        np.int32
    )  # EMPTY sorts last
    return np.ascontiguousarray(rows[:, : max(sizes_of(rows).max(initial=0), 1)])


def widened(batch: Indices, width: int) -> Indices:
    """A batch whose padding is on the right, with more or less of it."""
    rows = np.full((len(batch), width), EMPTY, np.int32)
    rows[:, : batch.shape[1]] = batch[:, :width]
    return rows


def sizes_of(batch: Indices) -> Indices:
    return np.sum(batch != EMPTY, axis=1)
