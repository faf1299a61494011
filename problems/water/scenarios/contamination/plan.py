"""Contamination scenarios as a plan of blocks."""

import threading
from dataclasses import dataclass, replace

import numpy as np

from problems.support.compute.arrays import Offsets
from problems.support.messages import progress
from problems.support.messages.errors import InputError
from problems.table import ImpactTable, Scenarios
from problems.water.hydraulics.extended_period import Hydraulics, solve_hydraulics
from problems.water.network import Network
from problems.water.scenarios.blocks import Block, Plan, even_spans
from problems.water.scenarios.contamination.ensemble import (
    Ensemble,
    plan_ensemble,
    refuse_if_too_large,
)
from problems.water.scenarios.contamination.fast import FastEngine
from problems.water.scenarios.contamination.injections import Injections, idle_sources
from problems.water.scenarios.contamination.reference import EpanetEngine
from problems.water.scenarios.contamination.timing import why_slow
from problems.water.scenarios.contamination.tracing.routing import flow_order
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.sample import simulate_sample
from problems.water.simd import SCENARIO_LANES

_LIKE_STARTS = 8 * 3600  # seconds; plumes that start further apart share few states
_NEAR_A_TIP = 10  # nodes downstream
_STARTING = threading.Lock()
_ENGINES: dict[str, type[FastEngine | EpanetEngine]] = {"fast": FastEngine, "epanet": EpanetEngine}


@dataclass(eq=False)
class ContaminationSimulator:
    """Starts its engine on first use, so that it travels light to another machine."""

    network: Network
    hydraulics: Hydraulics
    ensemble: Ensemble
    engine: str
    order: Offsets  # (scenarios,) the order of simulation, which brings like plumes together
    horizon: float  # seconds of hydraulics
    _started: FastEngine | EpanetEngine | None = None

    def __call__(self, span: slice) -> Block:
        with _STARTING:
            if self._started is None:
                self._started = _ENGINES[self.engine](self.network, self.hydraulics, self.ensemble)
        return self._started.simulate(self.ensemble.injections.take(self.order[span]))

    def on(self, network: Network) -> tuple["ContaminationSimulator", tuple[str, ...]]:
        hydraulics = solve_hydraulics(network, self.horizon)
        return replace(
            self, network=network, hydraulics=hydraulics, _started=None
        ), hydraulics.notices


def plan_contamination(network: Network, options: ScenarioOptions) -> Plan:
    refuse_if_too_large(network, options)
    hydraulics = solve_hydraulics(network, options.horizon)
    ensemble = plan_ensemble(network, hydraulics, options)
    injections = ensemble.injections
    count = len(injections.node)
    order = _like_plumes_together(network, hydraulics, injections)
    if options.engine == "fast":
        groups = even_spans(-(-count // SCENARIO_LANES), 1, 128)
        spans = [
            slice(it.start * SCENARIO_LANES, min(it.stop * SCENARIO_LANES, count)) for it in groups
        ]
    else:
        spans = even_spans(count, 8, 32)
    scenarios = _described(network, injections)
    idle, why_idle = idle_sources(network, hydraulics, injections)
    notices = (*hydraulics.notices, *why_idle)
    if slowness := why_slow(network, ensemble.timing):
        progress.note(slowness)
    simulator = ContaminationSimulator(
        network, hydraulics, ensemble, options.engine, order, float(options.horizon)
    )
    return Plan(scenarios, simulator, spans, notices, order, bool(idle.all()))


def _described(network: Network, injections: Injections) -> Scenarios:
    node = injections.node
    is_repeat = np.tril(node[:, :, None] == node[:, None, :], -1).any(axis=2)
    further = np.where(is_repeat, -1, node)[:, 1:] if node.shape[1] > 1 else None
    return Scenarios(
        network.map.nodes,
        node[:, 0],
        injections.first_start / 60,
        np.ones(len(node)),
        None,
        further,
    )


def _like_plumes_together(
    network: Network, hydraulics: Hydraulics, injections: Injections
) -> Offsets:
    """(scenarios,) by start, and then along the flow, so that neighbours' plumes cover the same states.

    Sources near the tips of the network go apart, since their small plumes would waste the lanes of a large one's pass.
    """
    direction = np.sign(np.diff(hydraulics.times) @ hydraulics.flow).astype(np.int32)
    place = np.argsort(flow_order(network.adjacency, network.map.ends, direction))
    downhill = np.where(direction[:, None] > 0, network.map.ends, network.map.ends[:, ::-1])
    fed = [1] * len(place)  # nodes at and below each, counted once for each way there
    for upper, lower in downhill[np.argsort(-place[downhill[:, 0]], kind="stable")].tolist():
        fed[upper] = min(fed[upper] + fed[lower], _NEAR_A_TIP + 1)
    node = injections.node[:, 0]
    return np.lexsort(
        (place[node], np.array(fed)[node] > _NEAR_A_TIP, injections.first_start // _LIKE_STARTS)
    )


def simulate_again(
    network: Network, options: ScenarioOptions, table: ImpactTable, chosen: Offsets
) -> ImpactTable:
    """The chosen scenarios of a table that these options made, by the reference engine."""
    hydraulics = solve_hydraulics(network, options.horizon)
    ensemble = plan_ensemble(network, hydraulics, options)
    if not np.array_equal(
        np.tile(ensemble.injections.first_start / 60, options.realisation_count or 1),
        table.scenarios.start,
    ):
        raise InputError(
            f"{network.name} no longer gives the scenarios of this table. Simulate it again."
        )

    def simulator_of(part: Offsets) -> ContaminationSimulator:
        return ContaminationSimulator(
            network, hydraulics, ensemble, "epanet", part, float(options.horizon)
        )

    return simulate_sample(network, options, table, chosen, simulator_of)
