"""Which locations detect like scenarios, by the Jaccard index of their sets. It is worked out as it is needed."""

from typing import NamedTuple

import numpy as np

from operators.variation import holds, movable_place
from problems.chromosome import EMPTY
from problems.problem import Problem
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets
from problems.support.compute.compiled import helper, leaf

_KEPT = 16  # of each location's most similar ones
_SAMPLED = 64  # of a location's scenarios, which tell an index of 0.9 from one of 0.8


class Similarity(NamedTuple):
    """The table's detections both ways, and what is known so far."""

    row_offsets: Offsets
    location: Indices
    column_offsets: Offsets
    scenario: Indices
    most_similar: Indices  # (locations, kept) best first, and padded
    is_known: Mask  # (locations,)

    @classmethod
    def of(cls, problem: Problem) -> "Similarity":
        """The one that all searches of a problem share."""

        def make() -> Similarity:
            misses = problem.catalogue.misses
            rows, columns = misses.rows, misses.columns
            unknown = (
                np.full((misses.locations, _KEPT), EMPTY, np.int32),
                np.zeros(misses.locations, bool),
            )
            return cls(rows.offsets, rows.indices, columns.offsets, columns.indices, *unknown)

        return problem.derived("similarity", make)


@leaf
def move_to_similar(
    similarity: Similarity, is_free: Mask, scratch: Floats, draws: Floats, children: Indices
) -> None:
    """Moves a sensor to one of its most similar locations, and more often to the first of them."""
    for row in range(len(children)):
        child = children[row]
        place = movable_place(child, is_free, draws[row, 0])
        if place < 0:
            continue
        if not similarity.is_known[child[place]]:
            _find_most_similar(similarity, is_free, child[place], scratch)
        for rank in range(int(_KEPT * draws[row, 1] ** 2), -1, -1):
            location = similarity.most_similar[child[place], rank]
            if location != EMPTY and not holds(child, location):
                child[place] = location
                break


@helper
def _find_most_similar(similarity: Similarity, is_free: Mask, location: int, index: Floats) -> None:
    offsets = similarity.column_offsets
    own = offsets[location + 1] - offsets[location]
    sampled = min(own, _SAMPLED)
    index[:] = 0
    for turn in range(sampled):
        scenario = similarity.scenario[offsets[location] + turn * own // sampled]
        for at in range(similarity.row_offsets[scenario], similarity.row_offsets[scenario + 1]):
            index[similarity.location[at]] += own / sampled
    for other in range(len(index)):
        theirs = offsets[other + 1] - offsets[other]
        both = min(index[other], theirs)
        index[other] = (
            both / (own + theirs - both) if both and is_free[other] and other != location else 0.0
        )
    for rank in range(_KEPT):
        best = 0
        for other in range(len(index)):
            best = other if index[other] > index[best] else best
        similarity.most_similar[location, rank] = best if index[best] else EMPTY
        index[best] = 0
    similarity.is_known[location] = True
