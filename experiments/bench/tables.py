"""The tables that the benchmarks share."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

import evo
from evo.keywords import SimulateKeywords
from experiments.reproductions.public_data import Data
from problems.io.sheets.cells import write_csv
from problems.network_map import JUNCTION
from problems.table import ImpactTable
from problems.water.network import open_network

# These options give the injection of the Battle of the Water Sensor Networks.
BATTLE: SimulateKeywords = {"rate": "479167mg/min", "threshold": "0.3mg/L"}


@cache
def net3() -> ImpactTable:
    """Return Ehsani and Afshar's table, which has 1,164 scenarios on Net3."""
    return evo.simulate("Net3", sources="all", horizon="24h")


@cache
def kentucky(data: Data) -> ImpactTable:
    """Return the burst detection matrix of Dessommes, Shaw and Racas."""
    return evo.simulate(data["Detection_Matrix.csv"])


def junctions(data: Data) -> list[str]:
    """Return the IDs of the junctions of BWSN 2."""
    network_map = open_network(data["BWSN_Network_2.inp"]).map
    return [network_map.nodes[node] for node in np.flatnonzero(network_map.node_kind == JUNCTION)]


@cache
def bwsn2_sample(data: Data) -> ImpactTable:
    """Return 4,000 scenarios on BWSN 2, which are four injections at each of 1,000 junctions.

    The junctions are those listed in `BWSN_Network_2.sources.txt`, or else a seeded random draw.
    """
    listed = data.optional("BWSN_Network_2.sources.txt")
    sources = listed or np.random.default_rng(1).permutation(junctions(data))[:1000]
    return evo.simulate(
        data["BWSN_Network_2.inp"], **BATTLE | {"sources": sources, "start_every": "6h"}
    )


def write_p_median(path: Path, points: int) -> Path:
    """Write a p-median instance of seeded random points in a square, and return its path.

    Every point is both a scenario and a location, and the impacts are the rounded distances.
    """
    places = 1000 * np.random.default_rng(0).random((points, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2).round()
    rows = (
        (f"s{scenario}", f"p{point}", impact)
        for (scenario, point), impact in np.ndenumerate(distance)
    )
    write_csv(path, ["scenario", "sensor", "impact"], rows)
    return path


def p_center(points: int, seed: int) -> ImpactTable:
    """Make a p-center instance in the manner of OR-Library's graphs.

    The graph is random and connected, with points² / 50 edges of whole lengths from 1 to 100. Every
    point is both a scenario and a location, and the impacts are the shortest-path distances. The
    objective to minimise is `impact:worst`.
    """
    rng = np.random.default_rng(seed)
    # Joining each point to an earlier one gives a spanning tree. The other edges are random.
    tree_ends = np.arange(1, points)
    further_ends = rng.integers(points, size=(2, max(points**2 // 50 - len(tree_ends), 0)))
    first = np.append(tree_ends, further_ends[0])
    second = np.append(rng.integers(tree_ends), further_ends[1])
    lengths = np.zeros((points, points))
    lengths[first, second] = rng.integers(1, 101, len(first))
    distance = shortest_path(lengths, directed=False)
    scenario, location = np.indices(distance.shape).reshape(2, -1).astype(str)
    listing = pd.DataFrame({"scenario": scenario, "sensor": location, "impact": distance.ravel()})
    return evo.simulate(listing, undetected=distance.max() + 1)
