"""EPANET's own water-quality simulation, run many times on hydraulics that are solved once."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from problems.network_map import RESERVOIR
from problems.support.compute.arrays import Floats, Offsets
from problems.water.epanet.bulk import step_quality
from problems.water.epanet.codes import FLOWPACED, Node, Time
from problems.water.epanet.project import Project
from problems.water.network import Network

# A reservoir keeps its last concentration once its source is exactly zero, so a source there is
# turned off by setting it to this strength.
_VANISHING = 1e-30


class Injection(NamedTuple):
    """One source of contaminant, which is on from `start` until `stop`."""

    node: int
    kind: int  # EPANET's source type
    strength: float  # mg/min for a mass source, otherwise mg/L
    start: int  # seconds
    stop: int  # seconds


class QualityRuns(Project):
    """An open EPANET project that simulates one contamination scenario after another."""

    def __init__(self, network: Network, edges: Offsets, decay: float, tolerance: float) -> None:
        """Open the project and solve its hydraulics.

        Args:
            network: The network to simulate.
            edges: The times at which the quality steps begin and end, in seconds.
            decay: The rate of first-order decay, per second.
            tolerance: The difference in mg/L below which EPANET merges two parcels of water.
        """
        self._edges = edges
        self._horizon = int(edges[-1])
        # These are the times at which the length of a step changes.
        self._step_changes = edges[np.flatnonzero(np.diff(edges, 2)) + 1].tolist()
        # The duration goes into the text, since EPANET turns quality off if the file's is zero.
        super().__init__(
            network.deck,
            f"[TIMES]\nDURATION {self._horizon} SEC\n"
            f"[OPTIONS]\nQUALITY CHEMICAL mg/L\nTOLERANCE {tolerance:.17g}\n"
            f"[REACTIONS]\nGLOBAL BULK {-decay * 86400:.17g}\n",
        )
        self._is_reservoir = network.map.node_kind == RESERVOIR
        self.call("solveH")
        self.call("openQ")

    def concentrations(self, injections: Sequence[Injection], every: int) -> Floats:
        """Return mg/L at each multiple of `every` seconds, with shape (samples + 1, nodes).

        The sources are switched between steps, because a source pattern could only switch them at
        multiples of the file's pattern step.
        """
        samples = np.zeros((self._horizon // every + 1, len(self._is_reservoir)))
        boundaries = {0, self._horizon, *self._step_changes}
        for injection in injections:
            boundaries.add(int(min(injection.start, self._horizon)))
            boundaries.add(int(min(injection.stop, self._horizon)))
        self.call("initQ", 0)
        for begin, end in pairwise(sorted(boundaries)):
            step = int(self._edges[self._edges.searchsorted(begin) + 1]) - begin
            self.set_time(Time.QUALITY_STEP, step)
            self._switch_sources(injections, begin)
            self.check(step_quality(self.addresses, begin, end, step, every, samples))
        for injection in injections:
            self._set_source(injection.node, FLOWPACED, 0.0)
        return samples

    def _switch_sources(self, injections: Sequence[Injection], now: int) -> None:
        """Turn on the injections that are running at this time, and turn off the others."""
        for injection in injections:
            off = _VANISHING if self._is_reservoir[injection.node] else 0.0
            self._set_source(injection.node, FLOWPACED, off)
        for injection in injections:
            if injection.start <= now < injection.stop:
                self._set_source(injection.node, injection.kind, injection.strength)

    def _set_source(self, node: int, kind: int, strength: float) -> None:
        self.set_node(node, Node.SOURCE_TYPE, kind)
        self.set_node(node, Node.SOURCE_STRENGTH, strength)
