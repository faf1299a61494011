"""The nodes that `--sources` selects."""

from functools import partial

import numpy as np

from problems.io.points.snapping import read_site_file
from problems.io.sheets.ids import read_ids
from problems.network_map import JUNCTION
from problems.support.compute.arrays import Indices
from problems.support.messages.errors import InputError
from problems.water.hydraulics.extended_period import Hydraulics
from problems.water.network import Network


def source_nodes(
    network: Network, sources: str | tuple[str, ...] | None, hydraulics: Hydraulics | None
) -> Indices:
    """Return the nodes at which events start, given a keyword, a list of IDs or a file.

    Only the keyword `demand` needs the hydraulics. It selects the junctions at which consumers
    draw water at some time.
    """
    keyword = "junctions"
    if sources is not None:
        keyword = str(sources).lower()
    if keyword == "all":
        chosen = np.ones(len(network.map.nodes), bool)
    elif keyword == "junctions":
        chosen = network.map.node_kind == JUNCTION
    elif keyword == "demand" and hydraulics is not None:
        chosen = hydraulics.consumed.max(axis=0) > 0
    else:
        read = partial(read_site_file, map_source=lambda: network.map)
        return read_ids(sources or (), "sources", network.map.nodes, "node", read)
    if not chosen.any():
        raise InputError(
            f"--sources {keyword} selects no node of {network.name}. Try --sources all."
        )
    return np.flatnonzero(chosen).astype(np.int32)
