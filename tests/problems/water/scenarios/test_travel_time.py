"""Travel times, against the Floyd-Warshall algorithm."""

from functools import cache

import numpy as np
import pytest

import evo
from problems.water.epanet.codes import STAGNANT
from problems.water.hydraulics.extended_period import solve_hydraulics
from problems.water.network import open_network
from tests.support import CLEAN, detections


@cache
def floyd_warshall(source):
    """Return the minutes from each node to each node, in the slowest of the day's 96 intervals."""
    network = open_network(source)
    hydraulics = solve_hydraulics(network, 86400, 900)
    size = len(network.map.nodes)
    longest = np.zeros((size, size))
    for start in range(0, 86400, 900):
        minutes = np.where(np.eye(size), 0, np.inf)
        flows = hydraulics.flow[hydraulics.times.tolist().index(start)]
        links = zip(network.map.ends, network.volume, flows, strict=True)
        for (first, second), volume, flow in links:
            if abs(flow) >= STAGNANT:
                edge = (first, second) if flow > 0 else (second, first)
                minutes[edge] = min(minutes[edge], volume / abs(flow) / 60)
        for via in range(size):
            minutes = np.minimum(minutes, minutes[:, [via]] + minutes[[via]])
        longest = np.maximum(longest, minutes)
    return longest


@pytest.mark.slow
@pytest.mark.parametrize("within", [30, 240, 3000])
@pytest.mark.parametrize(
    "source", [CLEAN, "Net1", "Net2", "Net3"], ids=["village", "Net1", "Net2", "Net3"]
)
def test_it_matches_floyd_warshall(source, within):
    table = evo.simulate(source, scenarios="travel-time", within=f"{within}min", sources="all")
    minutes = floyd_warshall(source)
    expected = {
        (scenario, table.locations[node]): minutes[scenario, node]
        for scenario, node in np.argwhere(minutes <= within).tolist()
    }
    assert detections(table) == pytest.approx(expected, rel=1e-5)


def test_it_needs_a_time():
    with pytest.raises(evo.InputError, match="needs --within"):
        evo.simulate(CLEAN, scenarios="travel-time")


@pytest.mark.slow
def test_it_is_solved_on_bwsn_2(data):
    path = data / "networks" / "BWSN_Network_2.inp"
    result = evo.solve(path, scenarios="travel-time", within="2h", sensors=20)
    assert result.scenarios == 12523
    assert result.best.objective == "coverage"
    assert result.best.proven
