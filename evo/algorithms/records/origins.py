"""Which part of the search made each layout of the front."""

import numpy as np

from evo.search_options import SearchOptions
from problems.support.compute.arrays import Indices

_BREEDING = "crossover and mutation"
_FAMILIES = {
    "sampling": "sampling",
    "greedy seed": "greedy seed",
    "crossover: optimal": "recombination",
    **dict.fromkeys(
        ("mutation: tabu-search", "mutation: pareto-search", "mutation: weighted-search"),
        "local search",
    ),
}


class Origins:
    """Numbers the parts. An offspring goes to the mutation that changed it, or else to its crossover."""

    sampled, seeded, bred = range(3)

    def __init__(self, options: SearchOptions) -> None:
        self.names = ["sampling", "greedy seed", _BREEDING]
        for kind, names in (("crossover", options.crossovers), ("mutation", options.mutations)):
            self.names += [f"{kind}: {name}" for name in names]

    def number(self, kind: str, name: str) -> int:
        return self.number_of(f"{kind}: {name}")

    def number_of(self, name: str) -> int:
        """One that is not known yet, as from an earlier checkpoint, is added."""
        if name not in self.names:
            self.names.append(name)
        return self.names.index(name)

    def family(self, number: int) -> str:
        """As `details.origin` gives it."""
        return _FAMILIES.get(self.names[number], _BREEDING)

    def shares(self, origins: Indices) -> dict[str, int]:
        """How many members of a front each part has made."""
        return {
            self.names[part]: count
            for part, count in enumerate(np.bincount(origins).tolist())
            if count
        }
