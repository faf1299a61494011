"""Which part of the search made each layout of the front."""

import numpy as np

from evo.search_options import SearchOptions
from problems.support.compute.arrays import Indices

_BREEDING = "crossover and mutation"
_FAMILIES = {
    "sampling": "sampling",
    "greedy seed": "greedy seed",
    "crossover: optimal": "recombination",
    "mutation: tabu-search": "local search",
    "mutation: pareto-search": "local search",
    "mutation: weighted-search": "local search",
}


class Origins:
    """Numbers the parts of a search that can make a layout.

    An offspring is credited to the mutation that changed it, or else to its crossover.
    """

    sampled, seeded, bred = range(3)

    def __init__(self, options: SearchOptions) -> None:
        self.names = ["sampling", "greedy seed", _BREEDING]
        for kind, names in (("crossover", options.crossovers), ("mutation", options.mutations)):
            self.names += [f"{kind}: {name}" for name in names]

    def number(self, kind: str, name: str) -> int:
        """Return the number of a crossover or a mutation."""
        return self.number_of(f"{kind}: {name}")

    def number_of(self, name: str) -> int:
        """Return the number of a part. An unknown part, as in an old checkpoint, is added."""
        if name not in self.names:
            self.names.append(name)
        return self.names.index(name)

    def family(self, number: int) -> str:
        """Return the kind of a part, as a layout's `details.origin` names it."""
        return _FAMILIES.get(self.names[number], _BREEDING)

    def contributions(self, origins: Indices) -> dict[str, int]:
        """Count the members of a front that each part has made, given the origin of each."""
        counts = np.bincount(origins).tolist()
        return {self.names[number]: count for number, count in enumerate(counts) if count}
