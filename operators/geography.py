"""Which locations are near each other: in the network if there is one, and otherwise by what they detect."""

import numpy as np

from problems.problem import Problem
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.sparse import Sparse

_DIMENSIONS = 8  # of the stand-in for a map, where a table has no network
_SIMILAR = 8  # locations that stand in for each one's neighbours there


def positions(problem: Problem) -> Floats:
    """(locations, dimensions) coordinates, if the network has nearly all of them."""

    def make() -> Floats:
        network = problem.table.network
        if network is None or np.isnan(network.xy).mean() > 0.1:
            return _signatures(problem)
        return np.where(np.isnan(network.xy), np.nanmean(network.xy, axis=0), network.xy)

    return problem.derived("positions", make)


def neighbours(problem: Problem) -> Sparse:
    """For each location, those that a link joins it to; or with no network, those nearest by what they detect."""
    return problem.derived("neighbours", lambda: _neighbours(problem))


def _signatures(problem: Problem) -> Floats:
    """A random projection of each location's scenarios, which keeps similar sets close."""
    table = problem.table
    detects = Sparse(table.offsets, table.location, np.ones(table.detection_count)).matrix(
        len(table.locations)
    )
    projected = detects.T @ np.random.default_rng(0).standard_normal(
        (table.scenario_count, _DIMENSIONS)
    )
    return projected / np.maximum(np.linalg.norm(projected, axis=1, keepdims=True), 1e-12)


def _neighbours(problem: Problem) -> Sparse:
    network, size = problem.table.network, len(problem.table.locations)
    if network is None:
        from scipy.spatial import KDTree

        count = min(_SIMILAR + 1, size)
        closest: Indices = (
            KDTree(positions(problem)).query(positions(problem), count)[1].ravel().astype(np.int32)
        )
        return Sparse(np.arange(size + 1) * count, closest, np.zeros(0))
    here, there = network.ends.ravel(), network.ends[:, ::-1].ravel()
    order = np.argsort(here, kind="stable")
    return Sparse(np.searchsorted(here[order], np.arange(size + 1)), there[order], np.zeros(0))
