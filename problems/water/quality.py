"""EPANET's own water-quality runs, on hydraulics that are solved once."""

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

# A reservoir keeps its last concentration once its source is exactly zero.
_VANISHING = 1e-30


class Injection(NamedTuple):
    node: int
    kind: int  # EPANET's source type
    strength: float  # mg/min for a mass source, otherwise mg/L
    start: int  # seconds
    stop: int


class QualityRuns(Project):
    def __init__(self, network: Network, edges: Offsets, decay: float, tolerance: float) -> None:
        """Steps run between `edges` (seconds), `decay` is per second, and parcels merge within `tolerance` mg/L."""
        self._edges, self._horizon = edges, int(edges[-1])
        self._changes = edges[
            np.flatnonzero(np.diff(edges, 2)) + 1
        ].tolist()  # where the length of a step changes
        super().__init__(
            network.deck,
            f"[TIMES]\nDURATION {self._horizon} SEC\n"  # EPANET turns quality off if the file's duration is zero
            f"[OPTIONS]\nQUALITY CHEMICAL mg/L\nTOLERANCE {tolerance:.17g}\n"
            f"[REACTIONS]\nGLOBAL BULK {-decay * 86400:.17g}\n",
        )
        self._reservoir = network.map.node_kind == RESERVOIR
        self.call("solveH")
        self.call("openQ")

    def concentrations(self, injections: Sequence[Injection], every: int) -> Floats:
        """(samples + 1, nodes) mg/L at each multiple of `every` seconds.

        Sources are switched while stepping, since a source pattern would snap to the file's pattern step.
        """
        nodes, samples = (
            {it.node for it in injections},
            np.zeros((self._horizon // every + 1, len(self._reservoir))),
        )
        switches = (
            int(min(time, self._horizon)) for it in injections for time in (it.start, it.stop)
        )
        off = {node: (FLOWPACED, _VANISHING if self._reservoir[node] else 0.0) for node in nodes}
        self.call("initQ", 0)
        for begin, end in pairwise(sorted({0, *switches, self._horizon, *self._changes})):
            step = int(self._edges[self._edges.searchsorted(begin) + 1]) - begin
            self.set_time(Time.QUALITY_STEP, step)
            on = {
                it.node: (it.kind, it.strength) for it in injections if it.start <= begin < it.stop
            }
            for node, source in (off | on).items():
                self._set_source(node, *source)
            self.check(step_quality(self.addresses, begin, end, step, every, samples))
        for node in nodes:
            self._set_source(node, FLOWPACED, 0.0)
        return samples

    def _set_source(self, node: int, kind: int, strength: float) -> None:
        self.set_node(node, Node.SOURCE_TYPE, kind)
        self.set_node(node, Node.SOURCE_STRENGTH, strength)
