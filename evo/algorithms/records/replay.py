"""A bounded record of how a front grew."""

from typing import NamedTuple

import numpy as np

from evo.results.shapes import Frame
from problems.problem import Problem
from problems.support.compute.arrays import Floats

MOST_FRAMES = 32  # enough for a smooth replay
MOST_POINTS = 400  # in a frame, so that the replay adds little to result.json


class Replay(NamedTuple):
    """Once it is full, every other frame goes and the rest come half as often. The latest is always there."""

    generations: tuple[int, ...] = ()
    fronts: tuple[Floats, ...] = ()  # points; the latest is thinned only once it is known to stay

    def extended(self, generation: int, points: Floats) -> "Replay":
        stride = 1
        while (generation - 1) // stride + 2 > MOST_FRAMES:
            stride *= 2
        kept = [at for at, earlier in enumerate(self.generations) if (earlier - 1) % stride == 0]
        generations = (*(self.generations[at] for at in kept), generation)
        return Replay(
            generations, (*(thinned(self.fronts[at], MOST_POINTS) for at in kept), points)
        )

    def frames(self, problem: Problem) -> list[Frame]:
        fronts = (as_values(problem, thinned(points, MOST_POINTS)) for points in self.fronts)
        return [
            {"generation": at, "values": values}
            for at, values in zip(self.generations, fronts, strict=True)
        ]


def thinned(points: Floats, most: int) -> Floats:
    """An even spread, with the best of each objective."""
    if len(points) <= most:
        return points
    spread = np.lexsort(points.T)[
        np.linspace(0, len(points) - 1, most - points.shape[1]).astype(int)
    ]
    return points[np.union1d(spread, np.argmin(points, axis=0))]


def as_values(problem: Problem, points: Floats) -> dict[str, list[float]]:
    """By objective, as users read them, to six digits."""
    columns = zip(problem.objectives, points.T, strict=True)
    return {
        objective.name: [float(f"{objective.sign * key:.6g}") + 0.0 for key in column]
        for objective, column in columns
    }
