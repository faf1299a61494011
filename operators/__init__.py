"""Sampling, crossover, mutation, repair and local search on integer sets.

The names in `__all__` are public. Each is imported on first use.
"""

from typing import TYPE_CHECKING

from problems.support.exports import on_first_use

if TYPE_CHECKING:
    from operators.pymoo_operators import (
        NeighbourSelection,
        SetCrossover,
        SetDuplicates,
        SetMutation,
        SetSampling,
    )

__all__ = ["NeighbourSelection", "SetCrossover", "SetDuplicates", "SetMutation", "SetSampling"]

__getattr__, __dir__ = on_first_use(globals())
