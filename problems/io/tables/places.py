"""Finds where a table's locations and sources lie in its network."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from problems.support.compute.arrays import Floats, Indices
from problems.table import ON_PIPES, ImpactTable

Points = Mapping[str, list[float] | None]


def model_points(table: ImpactTable) -> Points:
    """Return each location's x and y in the model's coordinates, or None if it has none."""
    if table.network is None:
        return dict.fromkeys(table.locations)
    return as_points(table.locations, table.network.xy)


def as_points(names: Sequence[str], xy: Floats) -> Points:
    """Return each row of `xy` by its name, with None in place of a row that is NaN."""
    return {
        name: None if math.isnan(x) else [x, y]
        for name, (x, y) in zip(names, xy.tolist(), strict=True)
    }


def source_ends(table: ImpactTable) -> Indices:
    """Return the two nodes between which each source lies, as an array of shape (sources, 2).

    A pipe gives its two ends, and a node gives itself twice.
    """
    network = table.network
    assert network is not None
    if table.kind in ON_PIPES:
        return network.ends[_positions(table.scenarios.sources, network.links)]
    nodes = _positions(table.scenarios.sources, network.nodes)
    return np.column_stack([nodes, nodes])


def _positions(names: Sequence[str], all_names: Sequence[str]) -> Indices:
    positions = {name: position for position, name in enumerate(all_names)}
    return np.array([positions[name] for name in names], np.int32)
