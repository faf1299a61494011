"""Every non-dominated layout that a search has met: the first one met, where several score the same."""

from typing import Any, NamedTuple

import numpy as np

from evo.indicators import nondominated
from problems.layouts import EMPTY
from problems.support.arrays import Floats, Indices, Mask

ORIGINS = ("sampling", "greedy seed", "crossover and mutation", "local search")
SAMPLED, SEEDED, BRED, IMPROVED = range(len(ORIGINS))


class Archive(NamedTuple):
    layouts: Indices  # (members, width) padded
    keys: Floats  # (members, objectives)
    origin: Indices  # (members,) into ORIGINS
    scanned: Mask  # (members,) whether its neighbourhood has been looked through

    @classmethod
    def empty(cls, width: int, objectives: int) -> "Archive":
        return cls(np.zeros((0, width), np.int32), np.zeros((0, objectives)), np.zeros(0, np.int32), np.zeros(0, bool))

    def joined(self, layouts: Indices, keys: Floats, origin: int) -> "Archive":
        if not len(layouts):
            return self
        padded = np.full((len(layouts), self.layouts.shape[1]), EMPTY, np.int32)
        padded[:, : layouts.shape[1]] = layouts[:, : padded.shape[1]]
        added = (padded, keys, np.full(len(keys), origin, np.int32), np.zeros(len(keys), bool))
        merged: list[Any] = [np.concatenate(parts) for parts in zip(self, added, strict=True)]
        kept = nondominated(merged[1])
        return Archive(*(values[kept] for values in merged))
