"""Which members of the archive compete with the offspring in survival.

In Deb's NSGA-II the offspring compete with their parents. A front of sensor layouts has thousands
of points, far more than a population can hold, so by default they compete with a fresh draw from
the archive instead. A member that loses stays in the archive, and can be drawn again.
"""

import numpy as np
from numpy.random import Generator

from evo.algorithms.archive import Archive
from problems.evaluation import Scored
from problems.support.compute.arrays import Offsets

_PRIORITY_SHARE = 0.7  # the share of a draw that goes to members which have bred little
_EXTREME_SHARE = 0.15  # the share that goes to extreme points and the members beside them
_PLACES_BESIDE = 30  # a member this many rows from an extreme point still counts as beside it
_NO_PRIORITY = 1e-7


def drawn_from(archive: Archive, count: int, rng: Generator) -> Scored:
    """Draw `count` distinct members, or return the whole archive if it has no more than that."""
    if len(archive) <= count:
        return archive.scored
    is_drawn = np.zeros(len(archive), bool)
    is_drawn[members_by_priority(archive, int(_PRIORITY_SHARE * count), rng)] = True
    is_drawn[archive.near_extremes(int(_EXTREME_SHARE * count), _PLACES_BESIDE, rng)] = True
    others = np.flatnonzero(~is_drawn)
    missing = count - np.count_nonzero(is_drawn)
    is_drawn[rng.choice(others, missing, replace=False, shuffle=False)] = True
    return archive.scored.take(is_drawn)


def members_by_priority(archive: Archive, count: int, rng: Generator) -> Offsets:
    """Draw up to `count` members, with odds that are the square of their priority.

    A member's priority starts as its improvement on the front. Each time that the member survives
    to become a parent, it falls to zero if the operators search, and otherwise by a fifth.
    """
    priority = archive.members.priority
    eligible = np.flatnonzero(priority > _NO_PRIORITY)
    if len(eligible) <= count:
        return eligible
    # Taking the shortest exponential waiting times is weighted sampling without replacement.
    waiting_times = rng.standard_exponential(len(eligible)) / priority[eligible] ** 2
    return eligible[np.argpartition(waiting_times, count)[:count]]
