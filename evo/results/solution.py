"""What a method that seeks one layout gives back."""

from typing import NamedTuple

from problems.support.compute.arrays import Indices


class Solution(NamedTuple):
    layout: Indices | None  # None if there is none (when proven), or none was met
    bound: float | None = None  # no layout within the limits is better; in the objective's own unit
    proven: bool = False
    out_of_time: bool = False  # whether that is why there is no layout


OUT_OF_TIME = Solution(None, out_of_time=True)
