"""What consumers take. EPANET's demand at a junction also counts what its emitter and its pipes' leaks let out."""

import ctypes

import numpy as np

from problems.support.compute.arrays import Floats
from problems.water.epanet.codes import Node, Option, Time
from problems.water.epanet.project import Project


class Consumption:
    def __init__(self, project: Project) -> None:
        self._project = project
        emitters = [] if project.is_newer else np.flatnonzero(project.nodes(Node.EMITTER)).tolist()
        self._emitters = np.array(emitters, np.int64)
        categories = [
            (at, *category)
            for at, node in enumerate(emitters)
            for category in self._categories(node)
        ]
        self._owner, self._pattern = (
            np.array([row[at] for row in categories], np.int64) for at in (0, 1)
        )
        self._base = np.array([row[2] for row in categories]) * project.option(
            Option.DEMAND_MULTIPLIER
        )

    def at(self, now: int) -> Floats:
        """(nodes,) in the model's flow unit, from the solution that the project holds. Read it at junctions only."""
        project = self._project
        if project.is_newer:
            return project.nodes(Node.DELIVERED)
        taken = project.nodes(Node.DEMAND)
        if len(self._emitters):
            # EPANET 2.2 tells only how far the delivery falls short of what the patterns ask.
            asked = self._asked(now)
            taken[self._emitters] = asked - np.where(
                asked > 0, project.nodes(Node.DEFICIT)[self._emitters], 0.0
            )
        return taken

    def _categories(self, node: int) -> list[tuple[int, float]]:
        """Each demand's pattern and base value."""
        get, whole = self._project.get, ctypes.c_int
        return [
            (
                get("getdemandpattern", node + 1, index, kind=whole),
                get("getbasedemand", node + 1, index),
            )
            for index in range(1, get("getnumdemands", node + 1, kind=whole) + 1)
        ]

    def _asked(self, now: int) -> Floats:
        project = self._project
        period = (now + project.time(Time.PATTERN_START)) // project.time(Time.PATTERN_STEP)
        patterns, which = np.unique(self._pattern, return_inverse=True)
        factors = np.array([self._factor(pattern, period) for pattern in patterns.tolist()])
        return np.bincount(self._owner, self._base * factors[which], len(self._emitters)).astype(
            np.float64
        )

    def _factor(self, pattern: int, period: int) -> float:
        if pattern == 0:
            return 1.0
        length = self._project.get("getpatternlen", pattern, kind=ctypes.c_int)
        return self._project.get("getpatternvalue", pattern, period % length + 1)
