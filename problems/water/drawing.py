"""Where to draw a network's nodes when its file gives some of their coordinates, or none."""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.sparse.linalg import spsolve

from problems.network_map import NetworkMap
from problems.support.compute.arrays import Floats
from problems.support.messages.wording import counted

_PIVOTS = 40  # nodes from which distances are measured. A drawing in two dimensions needs few


def drawn_positions(network: NetworkMap) -> tuple[Floats, str]:
    """(nodes, 2) positions, and a label that says which of them are made up."""
    size, missing = len(network.nodes), np.isnan(network.xy).any(axis=1)
    graph = coo_array((np.ones(len(network.ends)), network.ends.T), shape=(size, size))
    graph = csr_array(graph + graph.T)
    if missing.mean() > 0.5 or not np.ptp(network.xy[~missing], axis=0).any():
        return _by_graph_distance(
            graph
        ), "Automatic drawing: the model gives no usable coordinates, so this is not a map."
    if not missing.any():
        return network.xy, ""
    # Each missing node goes to the mean of its neighbours, pulled slightly to the centre so that none is loose.
    xy, pull = network.xy.copy(), 0.02
    laplacian = csr_array(diags_array(graph.sum(axis=1) + pull) - graph)[missing][:, missing]
    xy[missing] = spsolve(
        laplacian.tocsc(),
        graph[missing][:, ~missing] @ xy[~missing] + pull * xy[~missing].mean(axis=0),
    )
    return (
        xy,
        f"Automatic drawing of {counted(int(missing.sum()), 'node')} for which the model gives no coordinates.",
    )


def _by_graph_distance(graph: csr_array) -> Floats:
    """Brandes and Pich's pivot scaling of each connected part, set side by side. Jitter separates twins."""
    parts, part = connected_components(graph)
    xy, left = np.zeros((len(part), 2)), 0.0
    for members in (np.flatnonzero(part == label) for label in range(parts)):
        inner, distances, pivot = graph[members][:, members], [], 0
        for _ in range(min(_PIVOTS, len(members))):
            distances.append(shortest_path(inner, unweighted=True, indices=pivot))
            pivot = int(np.argmax(np.min(distances, axis=0)))
        squared = np.array(distances).T ** 2
        vectors, strengths, _ = np.linalg.svd(
            squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean(), False
        )
        placed = np.pad(
            vectors[:, :2] * np.sqrt(strengths[:2]), ((0, 0), (0, max(2 - len(strengths), 0)))
        )
        placed *= np.max(distances) / (np.ptp(placed[:, 0]) or 1.0)
        xy[members] = placed - [placed[:, 0].min() - left, 0]
        left = xy[members, 0].max() + 2
    return xy + np.random.default_rng(0).uniform(-0.2, 0.2, xy.shape)
