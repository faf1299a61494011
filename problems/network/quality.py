"""EPANET's own water-quality runs, on hydraulics that are solved once."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.network.bulk import step_quality
from problems.network.codes import FLOWPACED, RESERVOIR, Node, Time
from problems.network.model import Network
from problems.network.project import Project

# A reservoir keeps its last concentration once its source is exactly zero.
_VANISHING = 1e-30


class Injection(NamedTuple):
    node: int
    kind: int  # EPANET's source type
    strength: float  # mg/min for a mass source, otherwise mg/L
    start: int  # seconds
    stop: int


class QualityRuns(Project):
    def __init__(self, network: Network, horizon: int, step: int, decay: float, tolerance: float) -> None:
        """`step` is the routing step in seconds, `decay` is per second, and parcels merge within `tolerance` mg/L."""
        super().__init__(
            network.deck,
            f"[TIMES]\nDURATION {horizon} SEC\n"  # EPANET turns quality off if the file's duration is zero
            f"[OPTIONS]\nQUALITY CHEMICAL mg/L\nTOLERANCE {tolerance:.17g}\n"
            f"[REACTIONS]\nGLOBAL BULK {-decay * 86400:.17g}\n",
        )
        self._reservoir = network.map.node_kind == RESERVOIR
        self._horizon, self._step = horizon, step
        self.set_time(Time.QUALITY_STEP, step)
        self.call("solveH")
        self.call("openQ")

    def concentrations(self, injection: Injection, every: int) -> Floats:
        """(samples + 1, nodes) mg/L at each multiple of `every` seconds.

        The source is switched while stepping, since a source pattern would snap to the file's pattern step.
        """
        node, samples = injection.node, np.zeros((self._horizon // every + 1, len(self._reservoir)))
        switches = [0, injection.start, injection.stop, self._horizon]
        steps = [int(min(time, self._horizon)) // self._step for time in switches]
        off = (FLOWPACED, _VANISHING if self._reservoir[node] else 0.0)
        self.call("initQ", 0)
        for (begin, end), source in zip(pairwise(steps), [off, (injection.kind, injection.strength), off], strict=True):
            self._set_source(node, *source)
            self.check(step_quality(self.addresses, begin, end, every // self._step, samples))
        self._set_source(node, FLOWPACED, 0.0)
        return samples

    def _set_source(self, node: int, kind: int, strength: float) -> None:
        self.set_node(node, Node.SOURCE_TYPE, kind)
        self.set_node(node, Node.SOURCE_STRENGTH, strength)
