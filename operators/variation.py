"""The compiled crossovers and mutations that make one random child from each parent or pair.

Each takes padded batches of valid layouts and a matrix of uniform random numbers, with a row for each child, and fills
`children`, which starts as the first parents with room for two more sensors. A child may need repair.
"""

import numpy as np

from problems.chromosome import EMPTY
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.compute.compiled import helper, leaf
from problems.support.compute.sparse import Sparse

SPARE_PLACES = 2  # in a row of `children`
DRAWS = 8  # in a row of random numbers; `keep_shared` needs two more for each place


@helper
def size_of(layout: Indices) -> int:
    size = 0
    for location in layout:
        size += location != EMPTY
    return size


@helper
def holds(layout: Indices, location: int) -> bool:
    is_held = False
    for own in layout:
        is_held |= own == location
    return is_held


@helper
def _between(first: int, second: int, draw: float) -> int:
    return min(first, second) + int(draw * (abs(first - second) + 1))


@helper
def _place_not_in(layout: Indices, other: Indices, draw: float) -> int:
    """The place in `layout` of a random location that `other` lacks; −1 if there is none."""
    count = 0
    for location in layout:
        count += location != EMPTY and not holds(other, location)
    wanted = int(draw * count)
    for place in range(len(layout) if count else 0):
        if layout[place] != EMPTY and not holds(other, layout[place]):
            if wanted == 0:
                return place
            wanted -= 1
    return -1


@helper
def movable_place(layout: Indices, is_free: Mask, draw: float) -> int:
    """The place of a random sensor that is not fixed; −1 if there is none."""
    size = size_of(layout)
    for turn in range(size):
        place = (int(draw * size) + turn) % size
        if is_free[layout[place]]:
            return place
    return -1


@helper
def _other_location(layout: Indices, free: Indices, draw: float) -> int:
    """A random free location that the layout lacks; EMPTY if there is none."""
    for turn in range(min(len(layout) + 1, len(free))):
        location = free[(int(draw * len(free)) + turn) % len(free)]
        if not holds(layout, location):
            return location
    return EMPTY


@leaf
def keep_shared(first: Indices, second: Indices, draws: Floats, children: Indices) -> None:
    """Keeps what the parents share, and draws the rest from what only one of them has."""
    for row in range(len(children)):
        mine, yours, child, size = first[row], second[row], children[row], 0
        child[:] = EMPTY
        for location in mine:
            if location != EMPTY and holds(yours, location):
                child[size] = location
                size += 1
        wanted = _between(size_of(mine), size_of(yours), draws[row, -1])
        left = size_of(mine) + size_of(yours) - 2 * size
        for turn in range(
            2 * len(mine)
        ):  # selection sampling: each is taken with the chance that is still needed
            location = mine[turn] if turn < len(mine) else yours[turn - len(mine)]
            if location != EMPTY and not holds(yours if turn < len(mine) else mine, location):
                if draws[row, turn] * left < wanted - size:
                    child[size] = location
                    size += 1
                left -= 1


@leaf
def exchange(first: Indices, second: Indices, draws: Floats, children: Indices) -> None:
    """Takes the first parent one or two steps towards the second, each a swap, an addition or a removal."""
    for row in range(len(children)):
        child = children[row]
        for step in range(1 + (draws[row, -1] < 0.5)):
            kind, leaving = (
                draws[row, 3 * step],
                _place_not_in(child, second[row], draws[row, 3 * step + 1]),
            )
            joining = _place_not_in(second[row], child, draws[row, 3 * step + 2])
            if leaving >= 0 and (
                kind < 0.75 or joining < 0
            ):  # half are swaps, and a quarter each of the others
                child[leaving] = EMPTY
            if joining >= 0 and (kind >= 0.25 or leaving < 0):
                child[first.shape[1] + step] = second[row, joining]


@leaf
def split_by_region(
    first: Indices,
    second: Indices,
    heights: Floats,
    second_heights: Floats,
    draws: Floats,
    children: Indices,
) -> None:
    """Takes the first parent's lowest sensors and the second's highest. Heights go with the parents' places."""
    for row in range(len(children)):
        mine, yours = size_of(first[row]), size_of(second[row])
        size = _between(mine, yours, draws[row, 0])
        cut, taken = _between(max(size - yours, 0), min(size, mine), draws[row, 1]), 0
        children[row] = EMPTY
        for place in range(mine):
            if _rank(heights[row, :mine], place) < cut:
                children[row, taken] = first[row, place]
                taken += 1
        for place in range(yours):
            if _rank(second_heights[row, :yours], place) >= yours - (size - cut):
                children[row, taken] = second[row, place]
                taken += 1


@helper
def _rank(values: Floats, place: int) -> int:
    rank = 0
    for other in range(len(values)):
        rank += values[other] < values[place] or (values[other] == values[place] and other < place)
    return rank


@leaf
def move_anywhere(
    is_free: Mask, free: Indices, add_or_drop: bool, draws: Floats, children: Indices
) -> None:
    """Removes a sensor and adds one anywhere; or with `add_or_drop`, does just one of the two."""
    for row in range(len(children)):
        child, drops = children[row], draws[row, 0] < 0.5
        leaving, joining = (
            movable_place(child, is_free, draws[row, 1]),
            _other_location(child, free, draws[row, 2]),
        )
        if leaving >= 0 and (drops or not add_or_drop):
            child[leaving] = EMPTY
        if not (drops and add_or_drop):
            child[-1] = joining


@leaf
def move_along(graph: Sparse, is_free: Mask, draws: Floats, children: Indices) -> None:
    """Moves a sensor to the end of a random walk, which goes on after each step with a chance of a half."""
    for row in range(len(children)):
        child = children[row]
        place = movable_place(child, is_free, draws[row, 0])
        if place < 0:
            continue
        location = child[place]
        for step in range(2, DRAWS):
            begin, end = graph.offsets[location], graph.offsets[location + 1]
            location = (
                graph.indices[begin + int(draws[row, step] * (end - begin))]
                if end > begin
                else location
            )
            if draws[row, 1] < 1 - 0.5 ** (step - 1):
                break
        if is_free[location] and not holds(child, location):
            child[place] = location


@leaf
def repair_sites(
    children: Indices,
    is_free: Mask,
    free: Indices,
    fixed: Indices,
    sizes: Indices,
    draws: Floats,
    layouts: Indices,
) -> None:
    """Fills `layouts` with sorted rows that hold the fixed sites, no forbidden one and no repeat.

    `sizes` gives the size to end with, for each size that a child may have. Sensors are dropped or added at random.
    """
    for row in range(len(children)):
        child, layout, size = children[row], layouts[row], 0
        for place in range(len(child)):  # the free locations move to the front
            location = child[place]
            if (
                0 <= location < len(is_free)
                and is_free[location]
                and not holds(child[:size], location)
            ):
                child[size] = location
                size += 1
        wanted = sizes[min(size + len(fixed), len(sizes) - 1)] - len(fixed)
        while size > wanted:
            size -= 1
            child[int(draws[row, size % draws.shape[1]] * (size + 1))] = child[size]
        for place in range(len(layout)):
            layout[place] = child[place] if place < size else EMPTY
        for place in range(size, wanted):
            layout[place] = _other_location(layout, free, draws[row, place % draws.shape[1]])
        for place in range(len(fixed)):
            layout[wanted + place] = fixed[place]
        _sort(layout[: wanted + len(fixed)])


@helper
def _sort(values: Indices) -> None:
    for turn in range(1, len(values)):
        value, at = values[turn], turn
        while at and values[at - 1] > value:
            values[at] = values[at - 1]
            at -= 1
        values[at] = value


def blank_children(parents: Indices) -> Indices:
    """Copies of the parents, with spare places."""
    children = np.full((len(parents), parents.shape[1] + SPARE_PLACES), EMPTY, np.int32)
    children[:, : parents.shape[1]] = parents
    return children
