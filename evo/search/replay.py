"""A bounded record of how a front grew."""

from typing import NamedTuple

import numpy as np

from evo.shapes import Frame
from problems.problem import Problem
from problems.support.arrays import Floats

MOST_FRAMES = 32
MOST_POINTS = 400


class Replay(NamedTuple):
    """Once it is full, every other frame goes and the rest come half as often. The latest is always there."""

    generations: tuple[int, ...] = ()
    fronts: tuple[Floats, ...] = ()  # keys; the latest is thinned only once it is known to stay

    def extended(self, generation: int, keys: Floats) -> "Replay":
        stride = 1
        while (generation - 1) // stride + 2 > MOST_FRAMES:
            stride *= 2
        kept = [at for at, earlier in enumerate(self.generations) if (earlier - 1) % stride == 0]
        generations = (*(self.generations[at] for at in kept), generation)
        return Replay(generations, (*(thinned(self.fronts[at], MOST_POINTS) for at in kept), keys))

    def frames(self, problem: Problem) -> list[Frame]:
        fronts = (as_values(problem, thinned(keys, MOST_POINTS)) for keys in self.fronts)
        return [{"generation": at, "values": values} for at, values in zip(self.generations, fronts, strict=True)]


def thinned(keys: Floats, most: int) -> Floats:
    """An even spread, with the best of each objective."""
    if len(keys) <= most:
        return keys
    spread = np.lexsort(keys.T)[np.linspace(0, len(keys) - 1, most - keys.shape[1]).astype(int)]
    return keys[np.union1d(spread, np.argmin(keys, axis=0))]


def as_values(problem: Problem, keys: Floats) -> dict[str, list[float]]:
    """By objective, as users read them, to six digits."""
    columns = zip(problem.objectives, keys.T, strict=True)
    return {aim.name: [float(f"{aim.sign * key:.6g}") + 0.0 for key in column] for aim, column in columns}
