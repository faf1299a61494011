"""Positions at which to draw the nodes of a network whose file lacks some or all coordinates."""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.sparse.linalg import spsolve

from problems.network_map import NetworkMap
from problems.support.compute.arrays import Floats, Mask
from problems.support.messages.wording import counted

_PIVOTS = 40  # Distances are measured from this many nodes. A drawing in two dimensions needs few.
_PULL_TO_CENTRE = 0.02  # This fixes the position of a part in which no node has coordinates.


def drawn_positions(network: NetworkMap) -> tuple[Floats, str]:
    """Return positions of shape (nodes, 2), and a label that says which of them are made up."""
    size = len(network.nodes)
    missing = np.isnan(network.xy[:, 0]) | np.isnan(network.xy[:, 1])
    graph = coo_array((np.ones(len(network.ends)), network.ends.T), shape=(size, size))
    graph = csr_array(graph + graph.T)
    if missing.mean() > 0.5 or not np.ptp(network.xy[~missing], axis=0).any():
        label = "Automatic drawing: the model gives no usable coordinates, so this is not a map."
        return _by_graph_distance(graph), label
    if not missing.any():
        return network.xy, ""
    nodes = counted(int(missing.sum()), "node")
    label = f"Automatic drawing of {nodes} for which the model gives no coordinates."
    return _interpolated(graph, network.xy, missing), label


def _interpolated(graph: csr_array, given: Floats, missing: Mask) -> Floats:
    """Put each missing node at the mean of its neighbours, pulled slightly towards the centre."""
    xy = given.copy()
    known = xy[~missing]
    laplacian = csr_array(diags_array(graph.sum(axis=1) + _PULL_TO_CENTRE) - graph)
    right_side = graph[missing][:, ~missing] @ known + _PULL_TO_CENTRE * known.mean(axis=0)
    xy[missing] = spsolve(laplacian[missing][:, missing].tocsc(), right_side)
    return xy


def _by_graph_distance(graph: csr_array) -> Floats:
    """Draw each connected component from its topology alone, and put them side by side."""
    component_count, component = connected_components(graph)
    xy = np.zeros((len(component), 2))
    left_edge = 0.0
    for label in range(component_count):
        members = np.flatnonzero(component == label)
        placed = _pivot_scaling(graph[members][:, members])
        xy[members] = placed - [placed[:, 0].min() - left_edge, 0]
        left_edge = xy[members, 0].max() + 2
    # The jitter separates nodes that are at the same distance from every pivot.
    return xy + np.random.default_rng(0).uniform(-0.2, 0.2, xy.shape)


def _pivot_scaling(graph: csr_array) -> Floats:
    """Place the nodes of a connected graph by Brandes and Pich's pivot multidimensional scaling."""
    distances = []
    pivot = 0
    for _ in range(min(_PIVOTS, graph.shape[0])):
        distances.append(shortest_path(graph, unweighted=True, indices=pivot))
        pivot = int(np.argmax(np.min(distances, axis=0)))
    squared = np.array(distances).T ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    vectors, singular_values, _ = np.linalg.svd(centred, full_matrices=False)
    placed = vectors[:, :2] * np.sqrt(singular_values[:2])
    missing_axes = 2 - placed.shape[1]  # A single node has only one singular vector.
    placed = np.pad(placed, ((0, 0), (0, missing_axes)))
    return placed * (np.max(distances) / (np.ptp(placed[:, 0]) or 1.0))
