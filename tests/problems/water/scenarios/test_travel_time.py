import numpy as np
import pytest

import evo
from problems.water.epanet.codes import STAGNANT
from problems.water.hydraulics.extended_period import solve_hydraulics
from problems.water.network import open_network
from tests.support import CLEAN, detections


def floyd_warshall(network):
    """(nodes, nodes) minutes: the longest, over the day's 96 intervals, of the shortest travel time."""
    hydraulics, size = solve_hydraulics(network, 86400, 900), len(network.map.nodes)
    longest = np.zeros((size, size))
    for start in range(0, 86400, 900):
        minutes = np.where(np.eye(size), 0, np.inf)
        flows = hydraulics.flow[hydraulics.times.tolist().index(start)]
        for (first, second), volume, flow in zip(
            network.map.ends, network.volume, flows, strict=True
        ):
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
    minutes = floyd_warshall(open_network(source))
    expected = {
        (int(s), table.locations[at]): minutes[s, at] for s, at in np.argwhere(minutes <= within)
    }
    assert detections(table) == pytest.approx(expected, rel=1e-5)


def test_it_needs_a_time():
    with pytest.raises(evo.InputError, match="needs --within"):
        evo.simulate(CLEAN, scenarios="travel-time")


@pytest.mark.slow
def test_it_is_solved_on_bwsn_2(data):
    result = evo.solve(
        data / "networks" / "BWSN_Network_2.inp", scenarios="travel-time", within="2h", sensors=20
    )
    assert (result.scenarios, result.best.objective, result.best.proven) == (
        12523,
        "coverage",
        True,
    )
