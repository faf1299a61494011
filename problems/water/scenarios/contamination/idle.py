"""Sources that put nothing into the network, since no water carries their injection away."""

import numpy as np

from problems.network_map import JUNCTION
from problems.support.compute.arrays import Mask
from problems.support.messages.wording import counted, some
from problems.water.epanet.codes import CONCEN, STAGNANT
from problems.water.hydraulics.extended_period import Hydraulics
from problems.water.network import Network
from problems.water.scenarios.contamination.injections import Injections


def idle_sources(
    network: Network, hydraulics: Hydraulics, injections: Injections
) -> tuple[Mask, list[str]]:
    """(scenarios,) those that put nothing into the network, and notices that say why."""
    needs_inflow = (injections.kind == CONCEN) & (
        network.map.node_kind[injections.node] == JUNCTION
    )
    unfed = (
        needs_inflow & _never(hydraulics.demand < 0, hydraulics, injections)
        if needs_inflow.any()
        else needs_inflow
    )
    still = _never(hydraulics.outflow > STAGNANT, hydraulics, injections) & ~unfed
    is_alone, notices = injections.node.shape[1] == 1, []
    subject, outcome = ("the", "and they count as undetected") if is_alone else ("a", "from it")
    for idle, fault, advice in (
        (still, f"{subject} source has no outflow", ""),
        (
            unfed,
            "a CONCEN source is at a junction that takes in no water from outside",
            " CONCEN acts only where water enters: at a reservoir, a tank or a negative demand. "
            "Elsewhere use MASS, FLOWPACED or SETPOINT.",
        ),
    ):
        idle = idle & injections.is_real
        if nodes := [network.map.nodes[node] for node in np.unique(injections.node[idle])]:
            notices.append(
                f"In {counted(int(idle.any(axis=1).sum()), 'scenario')} {fault} during the injection, so nothing "
                f"enters the network {outcome}. They are at {counted(len(nodes), 'node')}: {some(nodes)}.{advice}"
            )
    return np.all(still | unfed | ~injections.is_real, axis=1), notices


def _never(holds: Mask, hydraulics: Hydraulics, injections: Injections) -> Mask:
    """(scenarios, sources) whether something that `holds` (periods, nodes) fails there for the whole injection."""
    so_far = np.cumsum(np.pad(holds, ((1, 0), (0, 0))), axis=0, dtype=np.int32)
    last = np.minimum(hydraulics.period_at(injections.stop - 1) + 1, len(so_far) - 1)
    return (
        so_far[last, injections.node]
        == so_far[hydraulics.period_at(injections.start), injections.node]
    )
