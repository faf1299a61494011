"""The reference engine, which runs EPANET's water-quality solver once for each scenario."""

from collections.abc import Sequence

import numpy as np

from problems.support.compute.arrays import Floats
from problems.water.hydraulics.extended_period import Hydraulics
from problems.water.network import Network
from problems.water.quality import Injection, QualityRuns
from problems.water.scenarios.blocks import Block, join
from problems.water.scenarios.contamination.ensemble import Ensemble
from problems.water.scenarios.contamination.exposure import (
    AFFECTED,
    EXTENT,
    MASS,
    POPULATION,
    VOLUME,
    EngineOutput,
    prepare_exposure,
)
from problems.water.scenarios.contamination.injections import Injections
from problems.water.scenarios.options import IMPACTS


class EpanetEngine:
    """An engine that computes detections and impacts from the concentrations that EPANET gives."""

    def __init__(self, network: Network, hydraulics: Hydraulics, ensemble: Ensemble) -> None:
        self._network = network
        self._hydraulics = hydraulics
        self._ensemble = ensemble
        self._exposure = prepare_exposure(network, hydraulics, ensemble)

    def simulate(self, injections: Injections) -> Block:
        """Simulate some scenarios. This is thread-safe, because each call opens its own project."""
        ensemble = self._ensemble
        edges = ensemble.timing.edges()
        with QualityRuns(self._network, edges, ensemble.decay, ensemble.sensing.floor) as runs:
            blocks = [
                self._simulate_one(runs, injections.listed(scenario))
                for scenario in range(len(injections.node))
            ]
        return join(blocks)

    def _simulate_one(self, runs: QualityRuns, injections: Sequence[Injection]) -> Block:
        ensemble = self._ensemble
        concentration = runs.concentrations(injections, ensemble.timing.sampling)
        # Sample 0 is always clean, so a first sample of 0 means that the node detects nothing.
        first_sample = (concentration > ensemble.sensing.threshold).argmax(axis=0).astype(np.int32)
        node = np.flatnonzero(first_sample).astype(np.int32)
        node = node[np.argsort(first_sample[node], kind="stable")]
        harm: Floats = np.zeros((len(IMPACTS), 0))
        if ensemble.impacts:
            harm = self._harm(concentration)
        output = EngineOutput(np.array([len(node)]), node, first_sample[node], harm[..., None])
        start = min(injection.start for injection in injections)
        return output.block(ensemble, np.array([start]))

    def _harm(self, concentration: Floats) -> Floats:
        """Return each impact's growth from sample to sample, with shape (impacts, samples + 1)."""
        ensemble = self._ensemble
        exposure = self._exposure
        rows = len(concentration)
        litres = exposure.consumed.T
        is_hazardous = concentration > ensemble.sensing.hazard
        harm = np.zeros((len(IMPACTS), rows))
        harm[MASS] = np.sum(concentration * litres, axis=1)
        harm[VOLUME] = np.sum(litres, axis=1, where=is_hazardous, dtype=np.float64)

        # A pipe counts from the first sample at which the node that feeds it is hazardous.
        just_before = np.arange(rows) * ensemble.timing.sampling - 1
        upstream = exposure.upstream[self._hydraulics.period_at(just_before)]
        is_entered = np.take_along_axis(is_hazardous, upstream, axis=1) & (upstream >= 0)
        length = np.where(is_entered.any(axis=0), exposure.length, 0.0)
        harm[EXTENT] = np.bincount(is_entered.argmax(axis=0), length, rows)

        # The people at a node count from the first sample at which their dose exceeds the limit.
        litres_drunk = exposure.drunk_share * litres + exposure.drunk_evenly
        dose = np.cumsum(concentration * litres_drunk, axis=0)
        is_exposed = dose > exposure.dose
        people = np.where(is_exposed[-1], exposure.people, 0.0)
        harm[POPULATION] = np.bincount(is_exposed.argmax(axis=0), people, rows)
        if "affected" in ensemble.impacts:
            affected_so_far = ensemble.probit.share_affected(dose) @ exposure.people
            harm[AFFECTED] = np.diff(affected_so_far, prepend=0.0)
        return harm
