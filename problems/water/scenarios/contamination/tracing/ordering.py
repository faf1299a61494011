"""The order in which water passes through the nodes within one step."""

import numpy as np

from problems.support.compute.arrays import Indices
from problems.support.compute.compiled import helper, kernel
from problems.water.network import Adjacency


@kernel
def flow_order(adjacency: Adjacency, ends: Indices, direction: Indices) -> Indices:
    """(nodes,) upstream first. `direction` is +1, -1, or 0 for a link whose flow is too small to count.

    Depth first, as in EPANET: the order matters wherever a cycle has to be broken.
    """
    nodes = len(adjacency.offsets) - 1
    waiting = np.zeros(nodes, np.int32)  # inflowing links from nodes not yet placed
    for link in range(len(ends)):
        if direction[link] != 0:
            waiting[ends[link, int(direction[link] > 0)]] += 1
    order, ready, top = np.empty(nodes, np.int32), np.empty(nodes, np.int32), 0
    for node in range(nodes):
        if waiting[node] == 0:
            ready[top] = node
            top += 1
    for placed in range(nodes):
        if top == 0:
            node = _cycle_breaker(adjacency, ends, order[:placed], waiting)
            waiting[node] = 0
        else:
            top -= 1
            node = ready[top]
        order[placed] = node
        for link in adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]]:
            below = ends[link, int(direction[link] > 0)]
            if direction[link] != 0 and below != node and waiting[below] > 0:
                waiting[below] -= 1
                if waiting[below] == 0:
                    ready[top] = below
                    top += 1
    return order


@helper
def _cycle_breaker(adjacency: Adjacency, ends: Indices, placed: Indices, waiting: Indices) -> int:
    """A waiting neighbour of the most recently placed node that has one, or else the first waiting node."""
    for node in placed[::-1]:
        for link in adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]]:
            other = ends[link, 0] + ends[link, 1] - node
            if waiting[other] > 0:
                return other
    first = 0
    while waiting[first] == 0:
        first += 1
    return first
