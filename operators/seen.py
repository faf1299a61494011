"""A bounded memory of layouts, so that they are not evaluated or searched twice."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from problems.chromosome import EMPTY
from problems.support.compute.arrays import Indices, Mask, Offsets
from problems.support.compute.compiled import helper, leaf

_SLOTS = 2**18
_PROBES = 16  # slots that are tried for one layout. If all are taken, the first one is overwritten
_SLOTS_PER_LAYOUT = (
    16  # in a table that must forget nothing. All probes then fail once in 16¹⁶ times
)


class Seen:
    """A hash set of layouts, with linear probing. It forgets some layouts only when it is nearly full.

    It stores 64-bit hashes. A layout can be remembered for several purposes, each named by a number.
    """

    def __init__(self, slots: int = _SLOTS) -> None:
        self.hashes = np.zeros(slots, np.int64)

    @classmethod
    def of(cls, layouts: Indices) -> "Seen":
        """Return a small set that holds these layouts, and has room for as many more."""
        seen = cls(2 * _SLOTS_PER_LAYOUT * (len(layouts) + 1))
        seen.add(layouts)
        return seen

    @classmethod
    def first_of_each(cls, rows: NDArray[Any]) -> Mask:
        """Return a mask that is true for the first occurrence of each layout or chromosome."""
        return cls(_SLOTS_PER_LAYOUT * (len(rows) + 1)).add(np.ascontiguousarray(rows, np.int32))

    def add(self, layouts: Indices, purpose: int = 0, most: int | None = None) -> Mask:
        """Add layouts, and return a mask of those that were new. Adding stops after `most` new ones."""
        is_new = np.zeros(len(layouts), bool)
        _add(layouts, purpose, len(layouts) if most is None else most, self.hashes, is_new)
        return is_new

    def holds(self, layouts: Indices) -> Mask:
        """Return a mask of the layouts that are in the set."""
        is_known = np.empty(len(layouts), bool)
        _look_up(layouts, self.hashes, is_known)
        return is_known


@helper
def _hash(layout: Indices, purpose: int) -> int:
    code = purpose + 1
    for location in layout:
        if location != EMPTY:
            code = (code + location + 1) * 0x2545F4914F6CDD1D
            code = (code ^ (code >> 32)) * 0x5851F42D4C957F2D
    return code


@helper
def _slot_for(code: int, hashes: Offsets) -> int:
    """Return the slot that holds this hash, or else the slot in which to store it."""
    home = (code >> 32) % len(hashes)
    slot = home
    for _ in range(_PROBES):
        if hashes[slot] == code or hashes[slot] == 0:
            return slot
        slot = slot + 1 if slot + 1 < len(hashes) else 0
    return home


@leaf
def _look_up(layouts: Indices, hashes: Offsets, is_known: Mask) -> None:
    for row in range(len(layouts)):
        code = _hash(layouts[row], 0)
        is_known[row] = hashes[_slot_for(code, hashes)] == code


@leaf
def _add(layouts: Indices, purpose: int, most: int, hashes: Offsets, is_new: Mask) -> None:
    for row in range(len(layouts)):
        if most == 0:
            return
        code = _hash(layouts[row], purpose)
        slot = _slot_for(code, hashes)
        if hashes[slot] != code:
            hashes[slot] = code
            is_new[row] = True
            most -= 1
