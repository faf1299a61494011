"""Which part of the search made each layout of the front."""

from typing import Any

import numpy as np

from evo.options import SearchOptions
from problems.support.arrays import Indices

_BREEDING = "crossover and mutation"
# Each part, and the origin that it counts under. Checkpoints hold places in this list, so it grows only at its end.
_PARTS = {
    "sampling": "sampling",
    "greedy seed": "greedy seed",
    _BREEDING: _BREEDING,
    "descent": "local search",
    "mating": "recombination",
    "scan": "local search",
}
SAMPLED, SEEDED, BRED, DESCENDED, MATED, SCANNED = range(len(_PARTS))


class Credit:
    """An offspring goes to the mutation that changed it, or else to its crossover."""

    def __init__(self, options: SearchOptions, algorithm: Any) -> None:
        named = {"crossover": options.crossovers, "mutation": options.mutation}
        parts = _PARTS | {f"{kind}: {name}": _BREEDING for kind, names in named.items() for name in names}
        self.names, self.origins = list(parts), list(parts.values())
        self._makers = {kind: getattr(getattr(algorithm.mating, kind), "makers", {}) for kind in named}

    def of_offspring(self, chromosomes: Any) -> Indices:
        """Call it once for each brood, as it then forgets them."""
        parts = np.full(len(chromosomes), BRED, np.int32)
        for kind, makers in self._makers.items():
            for at, chromosome in enumerate(chromosomes):
                if name := makers.get(chromosome.tobytes()):
                    parts[at] = self.names.index(f"{kind}: {name}") if f"{kind}: {name}" in self.names else BRED
            makers.clear()
        return parts

    def shares(self, parts: Indices) -> dict[str, int]:
        """How many members of a front each part has made."""
        return {self.names[part]: int(count) for part, count in enumerate(np.bincount(parts)) if count}
