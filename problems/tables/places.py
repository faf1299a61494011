"""Where a table's locations and sources lie in its network."""

import math
from collections.abc import Mapping

import numpy as np

from problems.support.arrays import Indices
from problems.tables.table import ImpactTable

Points = Mapping[str, list[float] | None]


def model_points(table: ImpactTable) -> Points:
    """Each location's x and y, where the model gives them."""
    if table.network is None:
        return dict.fromkeys(table.locations)
    points = (None if math.isnan(x) else [x, y] for x, y in table.network.xy.tolist())
    return dict(zip(table.locations, points, strict=True))


def source_ends(table: ImpactTable) -> Indices:
    """(sources, 2) the nodes between which each source lies: a pipe's ends, or the same node twice."""
    network = table.network
    assert network is not None
    bursts = table.kind == "burst"
    index = {name: at for at, name in enumerate(network.links if bursts else network.nodes)}
    places = np.array([index[source] for source in table.scenarios.sources], np.int32)
    return network.ends[places] if bursts else np.column_stack([places, places])
