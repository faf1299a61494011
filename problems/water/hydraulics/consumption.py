"""The water that consumers take.

EPANET's demand at a junction also includes the outflow of its emitter and its pipes' leakage.
"""

import ctypes

import numpy as np

from problems.support.compute.arrays import Floats
from problems.water.epanet.codes import Node, Option, Time
from problems.water.epanet.project import Project


class Consumption:
    """A reader of the consumers' part of the demand in an open project.

    EPANET 2.3 reports that part directly. With 2.2 it has to be computed from the demand patterns,
    at the junctions that have an emitter.
    """

    def __init__(self, project: Project) -> None:
        self._project = project
        self._emitters = np.zeros(0, np.int64)
        if not project.is_newer:
            self._emitters = np.flatnonzero(project.nodes(Node.EMITTER))
        # These lists have one item for each category of demand at a junction with an emitter.
        emitters = []
        patterns = []
        bases = []
        for emitter, node in enumerate((self._emitters + 1).tolist()):
            for category in range(1, project.get("getnumdemands", node, kind=ctypes.c_int) + 1):
                emitters.append(emitter)
                patterns.append(project.get("getdemandpattern", node, category, kind=ctypes.c_int))
                bases.append(project.get("getbasedemand", node, category))
        self._emitter_of_category = np.array(emitters, np.int64)
        self._pattern = np.array(patterns, np.int64)
        self._base = np.array(bases) * project.option(Option.DEMAND_MULTIPLIER)

    def at(self, now: int) -> Floats:
        """Return each node's consumption in the project's solution, which is that of time `now`.

        The values are in the model's unit of flow, and are meaningful only at junctions.
        """
        project = self._project
        if project.is_newer:
            return project.nodes(Node.DELIVERED)
        consumed = project.nodes(Node.DEMAND)
        if len(self._emitters):
            # EPANET 2.2 reports only how far the delivery falls short of what is requested.
            requested = self._requested(now)
            deficit = np.where(requested > 0, project.nodes(Node.DEFICIT)[self._emitters], 0.0)
            consumed[self._emitters] = requested - deficit
        return consumed

    def _requested(self, now: int) -> Floats:
        """Return the demand that the patterns request at each junction that has an emitter."""
        project = self._project
        period = (now + project.time(Time.PATTERN_START)) // project.time(Time.PATTERN_STEP)
        patterns, pattern_of_category = np.unique(self._pattern, return_inverse=True)
        factors = np.array([self._factor(pattern, period) for pattern in patterns.tolist()])
        demands = self._base * factors[pattern_of_category]
        totals = np.bincount(self._emitter_of_category, demands, len(self._emitters))
        return totals.astype(np.float64)

    def _factor(self, pattern: int, period: int) -> float:
        if pattern == 0:
            return 1.0
        length = self._project.get("getpatternlen", pattern, kind=ctypes.c_int)
        return self._project.get("getpatternvalue", pattern, period % length + 1)
