"""Which members of a front to mate. Neighbours have the most to give each other, unless they are nearly twins."""

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from evo.search.archive import Archive
from problems.layouts import EMPTY, sizes_of
from problems.support.arrays import Offsets

_NEIGHBOURS = 150
_TRIES = 3
_IDEAL_DIFFERENCE = 11  # sensors that only one parent has


def mates_for(first: Offsets, archive: Archive, rng: Generator) -> Offsets:
    """A member for each. Of a few neighbours, the one that differs by the most useful amount is taken."""
    spread = np.ptp(archive.keys, axis=0)
    points = archive.keys / np.where(spread, spread, 1)
    count, near = len(first), min(_NEIGHBOURS, len(points) - 1)
    neighbours = KDTree(points, balanced_tree=False).query(points[first], near + 1)[1][:, 1:]
    tried = np.take_along_axis(neighbours, rng.integers(near, size=(count, _TRIES)), axis=1)
    width, sizes = sizes_of(archive.layouts).max(), sizes_of(archive.layouts)
    mine, theirs = archive.layouts[first, None, :width, None], archive.layouts[tried, None, :width]
    shared = np.sum((mine == theirs) & (mine != EMPTY), axis=(2, 3))
    difference = sizes[first, None] + sizes[tried] - 2 * shared
    return tried[np.arange(count), np.argmin(abs(difference - _IDEAL_DIFFERENCE), axis=1)]
