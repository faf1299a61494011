"""Duplicate elimination, so that no layout is evaluated or searched twice.

Our search remembers layouts in `Seen`. `SetDuplicates` does the same job in pymoo's algorithms.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.duplicate import DuplicateElimination

from problems.chromosome import EMPTY
from problems.support.compute.arrays import Indices, Mask, Offsets
from problems.support.compute.compiled import helper, leaf

_SLOTS = 2**18
# This many slots are tried for one layout. If all are taken, the first one is overwritten.
_PROBES = 16
# A set that must forget nothing has this many slots a layout. All probes then fail once in 16¹⁶.
_SLOTS_PER_LAYOUT = 16


class Seen:
    """A hash set of layouts, with linear probing. It forgets layouts only when it is nearly full.

    It stores 64-bit hashes. A layout can be remembered for several numbered purposes.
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
        """Add layouts, and return a mask of those that were new. Stop after `most` new ones."""
        is_new = np.zeros(len(layouts), bool)
        if most is None:
            most = len(layouts)
        _add(layouts, purpose, most, self.hashes, is_new)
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
        slot += 1
        if slot == len(hashes):
            slot = 0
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


class SetDuplicates(DuplicateElimination):
    """Finds repeated chromosomes by their bytes, in linear time.

    A float and an integer that have the same value count as the same gene.

    Examples:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> problem = evo.pymoo_problem("Net3", sensors=3)
        >>> parts = evo.pymoo_operators() | {"eliminate_duplicates": operators.SetDuplicates()}
        >>> found = minimize(problem, NSGA2(pop_size=10, **parts), ("n_gen", 2), seed=1)
        >>> found.X.shape[1]
        3
    """

    def _do(self, population: Any, other: Any, is_duplicate: Mask) -> Mask:
        seen = set()
        if other is not None:
            seen = {_genes_as_bytes(individual) for individual in other}
        for row, individual in enumerate(population):
            genes = _genes_as_bytes(individual)
            is_duplicate[row] = genes in seen
            seen.add(genes)
        return is_duplicate


def _genes_as_bytes(individual: Any) -> bytes:
    return individual.X.astype(np.float64).tobytes()
