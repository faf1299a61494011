"""Sampling, crossover, mutation, repair and local search on integer sets.

The names in `__all__` are public. Each is imported on first use.
"""

from typing import TYPE_CHECKING, Any

from problems.support.exports import exported

if TYPE_CHECKING:
    from operators.pymoo_operators import NeighbourSelection, SetCrossover, SetDuplicates, SetMutation, SetSampling

__all__ = ["NeighbourSelection", "SetCrossover", "SetDuplicates", "SetMutation", "SetSampling"]

_HOMES = {
    "operators.pymoo_operators": ("NeighbourSelection", "SetCrossover", "SetDuplicates", "SetMutation", "SetSampling")
}


def __getattr__(name: str) -> Any:
    return exported(__name__, name, _HOMES)


def __dir__() -> list[str]:
    return __all__
