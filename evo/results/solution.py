"""The return value of every method that seeks one layout."""

from typing import NamedTuple

from problems.support.compute.arrays import Indices


class Solution(NamedTuple):
    """The best layout that a method found, and what it has proven.

    Attributes:
        layout: The positions of the chosen locations, or None if no layout was found.
        bound: A value, in the objective's own unit, that no layout within the limits can beat.
        proven: Whether the layout is optimal or, if there is none, no feasible layout exists.
        out_of_time: Whether there is no layout because time ran out.
    """

    layout: Indices | None
    bound: float | None = None
    proven: bool = False
    out_of_time: bool = False


OUT_OF_TIME = Solution(None, out_of_time=True)
