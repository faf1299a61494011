"""Where a table's locations and sources lie in its network."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from problems.support.compute.arrays import Floats, Indices
from problems.table import ON_PIPES, ImpactTable

Points = Mapping[str, list[float] | None]


def model_points(table: ImpactTable) -> Points:
    """Each location's x and y, where the model gives them."""
    if table.network is None:
        return dict.fromkeys(table.locations)
    return as_points(table.locations, table.network.xy)


def as_points(names: Sequence[str], xy: Floats) -> Points:
    return {
        name: None if math.isnan(x) else [x, y]
        for name, (x, y) in zip(names, xy.tolist(), strict=True)
    }


def source_ends(table: ImpactTable) -> Indices:
    """(sources, 2) the nodes between which each source lies: a pipe's ends, or the same node twice."""
    network = table.network
    assert network is not None
    bursts = table.kind in ON_PIPES
    index = {name: at for at, name in enumerate(network.links if bursts else network.nodes)}
    places = np.array([index[source] for source in table.scenarios.sources], np.int32)
    return network.ends[places] if bursts else np.column_stack([places, places])
