"""The water that leaves each node, which is what carries an injection away."""

import numpy as np

from problems.arrays import Floats
from problems.network.codes import STAGNANT
from problems.network.hydraulics import Hydraulics
from problems.network.model import Network
from problems.scenarios.contamination.ensemble import Injections
from problems.wording import counted, some


def outflows(network: Network, hydraulics: Hydraulics) -> Floats:
    """(periods, nodes) L/s, through links and as demand."""
    first, second = network.map.ends.T
    through_links = [
        np.bincount(np.where(flow <= -STAGNANT, second, first), abs(flow), len(network.map.nodes))
        for flow in hydraulics.flow
    ]
    return np.array(through_links, np.float64) + np.maximum(hydraulics.demand, 0)


def idle_source_notices(network: Network, hydraulics: Hydraulics, injections: Injections) -> list[str]:
    flowing = np.cumsum(np.pad(outflows(network, hydraulics) > STAGNANT, ((1, 0), (0, 0))), axis=0, dtype=np.int32)
    last = np.minimum(hydraulics.period_at(injections.stop - 1) + 1, len(flowing) - 1)
    idle = flowing[last, injections.node] == flowing[hydraulics.period_at(injections.start), injections.node]
    if not idle.any():
        return []
    nodes = [network.map.nodes[node] for node in np.unique(injections.node[idle])]
    return [
        f"In {counted(int(idle.sum()), 'scenario')} the source has no outflow during the injection, so nothing enters "
        f"the network and they count as undetected. They are at {counted(len(nodes), 'node')}: {some(nodes)}."
    ]
