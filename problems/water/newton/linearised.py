"""The hydraulics at one moment, to first order: how flows answer small changes of head."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Mask
from problems.support.compute.compiled import leaf
from problems.support.messages.notices import notify
from problems.support.messages.wording import clock
from problems.water.epanet import codes
from problems.water.epanet.codes import LITRES_PER_FT3, METRES_PER_FT, Node, Option, SolverStatistic
from problems.water.epanet.project import Project
from problems.water.hydraulics.consumption import Consumption
from problems.water.hydraulics.extended_period import periods
from problems.water.hydraulics.pressure_driven import settle_demands
from problems.water.inp.zero_settings import with_visible_zero_settings
from problems.water.network import Network
from problems.water.newton.laws import LinkLaws, Outflows, head_loss, outflow
from problems.water.newton.reading import HydraulicSnapshot, link_laws, read_snapshot
from problems.water.simd import CASE_LANES, load, store

_LEAST_GRADIENT = (
    1e-7 * METRES_PER_FT / LITRES_PER_FT3
)  # which EPANET gives an idle or loss-free link
_ACCURACY = 1e-6  # of the solution to linearise about. The usual 0.001 would blur small flows


class Linearised(NamedTuple):
    conductance: Floats  # (links,) L/s more flow for each metre more head difference; zero if closed or regulated
    holds_downstream: Mask  # (links,) active pressure-reducing valves
    holds_upstream: Mask  # (links,) active pressure-sustaining valves
    outflow: Floats  # (nodes,) L/s more for each metre more head, from emitters, leaks and pressure-driven demand


def linearise(network: Network, time: int) -> Linearised:
    """At `time` seconds into an ordinary simulation."""
    with Project(with_visible_zero_settings(network.deck)) as project:
        usual_accuracy = project.option(Option.ACCURACY)
        project.call("setoption", Option.ACCURACY, min(_ACCURACY, usual_accuracy))
        for now in periods(project, time, stop_at=[time]):
            if now == time:
                settle_demands(project, now)
                if project.get("getstatistic", SolverStatistic.RELATIVE_ERROR) > usual_accuracy:
                    notify(
                        f"The hydraulics at {clock(now)} stayed unbalanced, so the sensitivities are approximate."
                    )
                linearised = _linearised(network, read_snapshot(network, project, now))
                return linearised._replace(
                    outflow=linearised.outflow + _backflow_slopes(network, project, now)
                )
    raise AssertionError("`periods` stops at the time asked for")


def _backflow_slopes(network: Network, project: Project, now: int) -> Floats:
    """Return the L/s less that each emitter at a negative pressure draws in for each metre more head."""
    pressure = project.nodes(Node.HEAD) * project.units.length - network.elevation
    emitted = (project.nodes(Node.DEMAND) - Consumption(project).at(now)) * project.units.flow
    draws_in = (project.nodes(Node.EMITTER) > 0) & (pressure < 0) & (emitted < 0)
    slopes = np.zeros(len(pressure))
    slopes[draws_in] = (
        project.option(Option.EMITTER_EXPONENT) * emitted[draws_in] / pressure[draws_in]
    )
    return slopes


def _linearised(network: Network, snapshot: HydraulicSnapshot) -> Linearised:
    kind, active, terms = network.link_kind, snapshot.state == codes.ACTIVE, snapshot.outflows
    reducing, sustaining = active & (kind == codes.PRV), active & (kind == codes.PSV)
    fixed = (
        (snapshot.state <= codes.CLOSED) | reducing | sustaining | (active & (kind == codes.FCV))
    )
    fixed[
        [link for link, it in snapshot.devices.items() if it.exponent < 0 and not it.resistance < 0]
    ] = True  # stalled
    laws = link_laws(
        snapshot.pipes,
        snapshot.devices,
        np.zeros(len(kind), bool),
        np.arange(len(kind), dtype=np.int32),
    )
    by_link, by_term = (
        np.repeat(values[:, None], CASE_LANES, 1)
        for values in (snapshot.flow, snapshot.head[terms.node])
    )
    _to_gradients(laws, by_link, terms, by_term)
    conductance = np.where(fixed, 0, 1 / np.maximum(by_link[:, 0], _LEAST_GRADIENT))
    slope = np.bincount(terms.node, terms.coefficient * by_term[:, 0], len(snapshot.head)).astype(
        float
    )
    return Linearised(conductance, reducing, sustaining, slope)


@leaf
def _to_gradients(laws: LinkLaws, flows: Floats, terms: Outflows, heads: Floats) -> None:
    for link in range(len(flows)):
        store(flows, link, head_loss(laws, link, load(flows, link))[1])
    for term in range(len(heads)):
        store(heads, term, outflow(terms, term, load(heads, term))[1])
