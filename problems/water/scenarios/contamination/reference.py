"""The reference engine: one EPANET quality run for each scenario, with impacts worked out from its samples."""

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
    def __init__(self, network: Network, hydraulics: Hydraulics, ensemble: Ensemble) -> None:
        self._network, self._hydraulics, self._ensemble = network, hydraulics, ensemble
        self._exposure = prepare_exposure(network, hydraulics, ensemble)

    def simulate(self, injections: Injections) -> Block:
        """Safe to call from several threads, since each call opens a project of its own."""
        ensemble, timing = self._ensemble, self._ensemble.timing
        with QualityRuns(
            self._network, timing.edges(), ensemble.decay, ensemble.sensing.floor
        ) as runs:
            return join(
                [self._scenario(runs, injections.listed(at)) for at in range(len(injections.node))]
            )

    def _scenario(self, runs: QualityRuns, injections: Sequence[Injection]) -> Block:
        ensemble = self._ensemble
        concentration = runs.concentrations(injections, ensemble.timing.sampling)
        above = concentration > ensemble.sensing.threshold
        first = above.argmax(axis=0).astype(np.int32)
        node = np.flatnonzero(first).astype(np.int32)
        node = node[np.argsort(first[node], kind="stable")]
        harm = self._harm(concentration) if ensemble.impacts else np.zeros((len(IMPACTS), 0))
        outcome = EngineOutput(np.array([len(node)]), node, first[node], harm[:, :, np.newaxis])
        return outcome.block(ensemble, np.array([min(it.start for it in injections)]))

    def _harm(self, concentration: Floats) -> Floats:
        """(impacts, samples + 1) each impact's growth from sample to sample."""
        exposure, rows = self._exposure, len(concentration)
        litres, harm = exposure.consumed.T, np.zeros((len(IMPACTS), rows))
        above = concentration > self._ensemble.sensing.hazard
        harm[MASS] = np.sum(concentration * litres, axis=1)
        harm[VOLUME] = np.sum(litres, axis=1, where=above, dtype=np.float64)
        just_before = np.arange(rows) * self._ensemble.timing.sampling - 1
        upstream = exposure.upstream[self._hydraulics.period_at(just_before)]
        entered = np.take_along_axis(above, upstream, axis=1) & (upstream >= 0)
        harm[EXTENT] = np.bincount(
            entered.argmax(axis=0), exposure.length * entered.any(axis=0), rows
        )
        dose = np.cumsum(
            concentration * (exposure.drunk_share * litres + exposure.drunk_evenly), axis=0
        )
        exposed = dose > exposure.dose
        harm[POPULATION] = np.bincount(exposed.argmax(axis=0), exposure.people * exposed[-1], rows)
        if "affected" in self._ensemble.impacts:
            harm[AFFECTED] = np.diff(
                self._ensemble.probit.share_affected(dose) @ exposure.people, prepend=0.0
            )
        return harm
