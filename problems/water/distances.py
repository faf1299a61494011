"""Distances along the pipes, in metres. Pumps and valves have no length, and a closed link counts like any other."""

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import dijkstra

from problems.support.compute.arrays import Floats, Indices
from problems.water.network import Network

_NO_LENGTH = 1e-9  # m, since a sparse graph takes zero for no link
_AT_ONCE = 1024  # pipes, for which the distances to all nodes are held


def from_middles(network: Network, pipes: Indices, limit: float = np.inf) -> Floats:
    """(pipes, nodes) from the middle of each. It is infinite where there is no path within `limit`."""
    ends, size = network.map.ends, len(network.map.nodes)
    # Each pipe's middle is one more node, with a way out to both its ends.
    middles = np.column_stack([np.repeat(size + np.arange(len(pipes)), 2), ends[pipes].ravel()])
    pairs = np.concatenate([ends, ends[:, ::-1], middles]).astype(np.int32)
    lengths = np.concatenate(
        [network.length, network.length, np.repeat(network.length[pipes] / 2, 2)]
    )
    shortest_first = np.argsort(lengths, kind="stable")
    kept = shortest_first[
        np.unique(pairs[shortest_first], axis=0, return_index=True)[1]
    ]  # of parallel links
    graph = csr_array(
        (np.maximum(lengths[kept], _NO_LENGTH), tuple(pairs[kept].T)),
        shape=(size + len(pipes),) * 2,
    )
    return dijkstra(graph, indices=size + np.arange(len(pipes)), limit=limit)[:, :size]


def between_middles(network: Network, pipes: Indices, to_nodes: Floats) -> Floats:
    """(pipes, pipes) from what `from_middles` gives for them. Two that no path joins are as far apart as any."""
    first, second = network.map.ends[pipes].T
    apart = np.minimum(to_nodes[:, first], to_nodes[:, second]) + (
        network.length[pipes] / 2
    ).astype(to_nodes.dtype)
    np.fill_diagonal(apart, 0)
    return np.minimum(apart, apart[np.isfinite(apart)].max())


def pipes_within(network: Network, pipes: Indices, limit: float) -> csr_array:
    """(pipes, pipes) 1 for those whose middles are at most `limit` apart."""
    (first, second), parts = network.map.ends[pipes].T, []
    for own in np.array_split(np.arange(len(pipes)), -(-len(pipes) // _AT_ONCE)):
        to_nodes = from_middles(network, pipes[own], limit)
        apart = np.minimum(to_nodes[:, first], to_nodes[:, second]) + network.length[pipes] / 2
        apart[np.arange(len(own)), own] = 0
        parts.append(csr_array(apart <= limit, dtype=float))
    return csr_array(vstack(parts))
