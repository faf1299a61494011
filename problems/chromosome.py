"""The chromosome: how a layout of sensors is represented.

A *location* is a place where a sensor could be. It is identified by its position in
`table.locations`, counted from 0. A *layout* is the set of locations that hold a sensor. It is
stored as an int32 array of distinct locations in ascending order, so that each set has exactly one
representation and duplicates can be found by comparing bytes.

A *chromosome* is a layout as a row of fixed length. Each gene is a location. The length is the
largest number of sensors that the limits allow, and a smaller layout is padded on the right with
`EMPTY`. A *batch*, such as a population, is a matrix with one chromosome in each row. Objectives
and operators work on whole batches.

For example, take a table with the locations Farm, Hill, Mill, Square and Well, and up to three
sensors. These are the layouts {Square, Farm} and {Hill, Mill, Well}:

>>> locations = ("Farm", "Hill", "Mill", "Square", "Well")
>>> batch = pack([as_layout([3, 0]), as_layout([1, 2, 4])], width=3)
>>> batch.tolist()
[[0, 3, -1], [1, 2, 4]]
>>> sizes_of(batch).tolist()
[2, 3]
>>> [locations[location] for location in unpack(batch[0])]
['Farm', 'Square']

The position of a gene in its row has no meaning, and neither has the difference between two
genes. The operators therefore treat a chromosome as a set: they add, drop and swap locations,
rather than cut rows at a point or do arithmetic on genes. Fixed sensors are genes like any other.
The representation itself enforces no limit. `problems.repair` makes a layout satisfy the limits on
its size, sites and budget.

The usual alternative has one bit for each location, which for the first layout above is:

>>> mask_of(batch[0], len(locations)).astype(int).tolist()
[1, 0, 0, 1, 0]

A network has up to tens of thousands of locations and a layout only tens of sensors, so a bit
string is almost all zeros, and most bit strings have far too many sensors. The bit string is
available for comparison, as `BinaryProblem` in `problems.pymoo`.

Because `EMPTY` is -1, it indexes the last element of a NumPy array. Code that looks up a value for
every gene of a batch appends a neutral element to the array for the padding to find:

>>> costs = np.array([10, 20, 30, 40, 50])
>>> np.append(costs, 0)[batch].sum(axis=1).tolist()
[50, 100]
"""

from collections.abc import Iterable, Sequence

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Mask, Offsets

# The gene that pads a chromosome with fewer sensors than it has room for.
EMPTY = -1


def as_layout(locations: Iterable[int]) -> Indices:
    """Return the layout of some locations, which may be in any order and may repeat."""
    return np.array(sorted(set(locations)), np.int32)


def mask_of(layouts: Indices | Offsets, locations: int) -> Mask:
    """Return a mask of shape (locations,) of the sites in a layout, or in any layout of a batch."""
    return np.isin(np.arange(locations), layouts)


def as_fractions(layout: Indices, locations: int) -> Floats:
    """Return a layout as a point of a linear relaxation, with a 0 or a 1 for each location."""
    return mask_of(layout, locations).astype(np.float64)


def pack(layouts: Sequence[Indices], width: int = 1) -> Indices:
    """Return a batch with a row for each layout, and with at least `width` columns."""
    batch = np.full((len(layouts), max([width, *map(len, layouts)])), EMPTY, np.int32)
    for row, layout in zip(batch, layouts, strict=True):
        row[: len(layout)] = layout
    return batch


def unpack(row: Indices) -> Indices:
    """Return the layout in one row of a batch, without its padding."""
    return row[row != EMPTY]


def sorted_rows(batch: Indices) -> Indices:
    """Return a batch with each row in ascending order, and its padding on the right."""
    # As an unsigned integer, EMPTY is the largest possible value, and so it sorts last.
    unsigned = np.ascontiguousarray(batch, np.int32).view(np.uint32)
    return np.sort(unsigned, axis=1).view(np.int32)


def tidied(batch: Indices) -> Indices:
    """Sort each row of a batch, and trim the padding to what the largest layout needs."""
    rows = sorted_rows(batch)
    width = max(sizes_of(rows).max(initial=0), 1)
    return np.ascontiguousarray(rows[:, :width])


def widened(batch: Indices, width: int) -> Indices:
    """Add or remove padding so that a batch has `width` columns. It must be padded on the right."""
    rows = np.full((len(batch), width), EMPTY, np.int32)
    rows[:, : batch.shape[1]] = batch[:, :width]
    return rows


def sizes_of(batch: Indices) -> Indices:
    """Return the number of sensors in each layout of a batch."""
    return np.sum(batch != EMPTY, axis=1)
