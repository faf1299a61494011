"""A network as it is drawn."""

from typing import NamedTuple

from problems.support.compute.arrays import Floats, Indices

JUNCTION, RESERVOIR, TANK = range(3)  # the kinds of node, numbered as in EPANET


class NetworkMap(NamedTuple):
    """Enough of the network to draw it and to find neighbours. Its nodes are the table's locations."""

    title: str
    nodes: tuple[str, ...]
    node_kind: Indices  # (nodes,) 0 junction, 1 reservoir, 2 tank
    xy: Floats  # (nodes, 2) in the model's own coordinates; NaN where it has none
    links: tuple[str, ...]
    ends: Indices  # (links, 2) into `nodes`
    bent: Indices | None = None  # (vertices,) into `links`, in order along each
    bends: Floats | None = None  # (vertices, 2)
    crs: str = ""  # of the coordinates, as pyproj reads it; empty if it is not known
