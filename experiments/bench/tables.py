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

# The injection of the Battle of the Water Sensor Networks.
BATTLE: SimulateKeywords = {"rate": "479167mg/min", "threshold": "0.3mg/L"}


@cache
def net3() -> ImpactTable:
    return evo.simulate("Net3", sources="all", horizon="24h")


@cache
def kentucky(data: Data) -> ImpactTable:
    return evo.simulate(data["Detection_Matrix.csv"])


def junctions(data: Data) -> list[str]:
    """Of BWSN 2."""
    drawn = open_network(data["BWSN_Network_2.inp"]).map
    return [drawn.nodes[at] for at in np.flatnonzero(drawn.node_kind == JUNCTION)]


@cache
def bwsn2_sample(data: Data) -> ImpactTable:
    """4,000 scenarios, at the junctions listed beside the network or else at a seeded draw."""
    sources = (
        data.optional("BWSN_Network_2.sources.txt")
        or np.random.default_rng(1).permutation(junctions(data))[:1000]
    )
    return evo.simulate(
        data["BWSN_Network_2.inp"], **BATTLE | {"sources": sources, "start_every": "6h"}
    )


def write_p_median(path: Path, points: int) -> Path:
    """Seeded points in a square, each both a scenario and a location, with their rounded distances as impacts."""
    places = 1000 * np.random.default_rng(0).random((points, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2).round()
    rows = (
        (f"s{scenario}", f"p{point}", impact)
        for (scenario, point), impact in np.ndenumerate(distance)
    )
    write_csv(path, ["scenario", "sensor", "impact"], rows)
    return path


def p_center(points: int, seed: int) -> ImpactTable:
    """Make a p-center instance in the manner of OR-Library's graphs. Its objective is `impact:worst`.

    The graph is random and connected, with points² / 50 edges of whole lengths from 1 to 100. Every
    point is both a scenario and a location, and the impacts are the shortest-path distances.
    """
    rng = np.random.default_rng(seed)
    tree_ends = np.arange(1, points)
    further_ends = rng.integers(points, size=(2, max(points**2 // 50 - len(tree_ends), 0)))
    first, second = (
        np.append(tree_ends, further_ends[0]),
        np.append(rng.integers(tree_ends), further_ends[1]),
    )
    lengths = np.zeros((points, points))
    lengths[first, second] = rng.integers(1, 101, len(first))
    distance = shortest_path(lengths, directed=False)
    scenario, location = np.indices(distance.shape).reshape(2, -1).astype(str)
    listing = pd.DataFrame({"scenario": scenario, "sensor": location, "impact": distance.ravel()})
    return evo.simulate(listing, undetected=distance.max() + 1)
