"""The fast engine: trace once, then replay scenarios in groups that share a plume."""

import numpy as np

from problems.network_map import JUNCTION
from problems.support.compute.arrays import Floats
from problems.water.epanet.codes import CONCEN, MASS, STAGNANT
from problems.water.hydraulics.extended_period import Hydraulics
from problems.water.network import Network
from problems.water.scenarios.blocks import Block, join
from problems.water.scenarios.contamination.ensemble import Ensemble
from problems.water.scenarios.contamination.exposure import BY_DOSE, EngineOutput, prepare_exposure
from problems.water.scenarios.contamination.injections import Injections
from problems.water.scenarios.contamination.replay import Findings, ReplayMemory, replay
from problems.water.scenarios.contamination.tracing.trace import trace_water
from problems.water.scenarios.options import IMPACTS
from problems.water.simd import SCENARIO_LANES

_FIRST_SLOTS = 1 << 14  # the pool grows if a plume needs more


class FastEngine:
    def __init__(self, network: Network, hydraulics: Hydraulics, ensemble: Ensemble) -> None:
        self._network, self._hydraulics, self._ensemble = network, hydraulics, ensemble
        self._trace = trace_water(network, hydraulics, ensemble.timing, ensemble.decay)
        self._exposure = prepare_exposure(network, hydraulics, ensemble)
        self._slots = _FIRST_SLOTS
        self._idle: list[ReplayMemory] = []

    def simulate(self, injections: Injections) -> Block:
        """Safe to call from several threads. A scenario's result does not depend on which others come with it."""
        groups = [
            slice(begin, begin + SCENARIO_LANES)
            for begin in range(0, len(injections.node), SCENARIO_LANES)
        ]
        return join([self._group(injections.take(group)) for group in groups])

    def _group(self, injections: Injections) -> Block:
        added = self._added(injections)
        while True:
            try:
                scratch = self._idle.pop()
            except IndexError:
                scratch = ReplayMemory.for_trace(self._trace, self._slots)
            found = self._blank_findings()
            if replay(
                self._trace,
                injections,
                added,
                self._ensemble.sensing,
                self._exposure,
                scratch,
                found,
            ):
                break
            self._slots = max(self._slots, 4 * len(scratch.pool))
        self._idle.append(scratch)
        sizes = found.sizes[: len(injections.node)]
        node, sample = (
            np.concatenate([rows[at, :n] for at, n in enumerate(sizes)])
            for rows in (found.node, found.sample)
        )
        return EngineOutput(sizes, node, sample, found.harm).block(
            self._ensemble, injections.first_start
        )

    def _blank_findings(self) -> Findings:
        nodes, links = len(self._network.map.nodes), len(self._network.map.links)
        rows = self._ensemble.timing.samples + 1 if self._ensemble.impacts else 0
        dose = np.zeros(
            (nodes if self._exposure.wanted & BY_DOSE else 0, SCENARIO_LANES), np.float32
        )
        return Findings(
            np.zeros(nodes, np.int64),
            np.zeros(SCENARIO_LANES, np.int64),
            np.empty((SCENARIO_LANES, nodes), np.int32),
            np.empty((SCENARIO_LANES, nodes), np.int32),
            np.zeros((len(IMPACTS), rows, SCENARIO_LANES), np.float32),
            dose,
            dose.view(np.int32),
            np.zeros_like(dose),
            np.zeros(nodes, np.int64),
            np.zeros(links, np.int64),
        )

    def _added(self, injections: Injections) -> Floats:
        """(periods, lanes, sources) mg/L. No source adds anything while nothing flows out of its node."""
        outflow = self._hydraulics.outflow[:, injections.node]
        flowing = outflow > STAGNANT
        per_litre = np.divide(1.0, outflow, out=np.zeros_like(outflow), where=flowing)
        external = np.maximum(-self._hydraulics.demand[:, injections.node], 0) * per_litre
        at_junction = self._network.map.node_kind[injections.node] == JUNCTION
        factor = np.select(
            [injections.kind == MASS, (injections.kind == CONCEN) & at_junction],
            [per_litre / 60, external],
            flowing,
        )
        return np.ascontiguousarray(injections.strength * factor)
