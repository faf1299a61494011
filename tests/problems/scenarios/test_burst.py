import numpy as np
import pytest

import evo
from problems.network.bursts import BurstModel, operations_at
from problems.network.model import open_network
from tests.support import CLEAN, detections


def wntr_drops(source, pipes, time, flow, folder):
    """Metres lost at each junction when the same leak opens at `time`, in an extended-period run of WNTR's."""
    import wntr

    model = wntr.network.WaterNetworkModel(str(source))
    times = model.options.time
    times.duration, model.options.hydraulic.accuracy = time, 1e-6
    model.add_pattern("burst", [0] * (time // times.pattern_timestep) + [1])

    def heads(network):
        return (
            wntr.sim.EpanetSimulator(network)
            .run_sim(str(folder / "wntr"))
            .node["head"]
            .loc[time, model.junction_name_list]
        )

    before = heads(model)
    for pipe in pipes:
        burst = wntr.morph.split_pipe(model, pipe, "half", "leak")
        burst.get_node("leak").add_demand(flow / 1000, "burst")
        yield (before - heads(burst)).to_numpy()


@pytest.mark.parametrize(("name", "time"), [("village", 6 * 3600), ("Net3", 0), ("Net3", 7 * 3600), ("ky2", 3 * 3600)])
def test_pressure_drops_match_wntr(data, tmp_path, name, time):
    source = {"village": CLEAN, "ky2": data / "networks" / "ky2.inp"}.get(name, name)
    network = open_network(source)
    pipes = np.random.default_rng(0).permutation(np.flatnonzero(network.length))[:5]
    with BurstModel(network, operations_at(network, [time])[0][0]) as model:
        ours = [model.pressure_drops(pipe, 10.0)[0][network.map.node_kind == 0] for pipe in pipes]
    theirs = list(wntr_drops(source, [network.map.links[pipe] for pipe in pipes], time, 10.0, tmp_path))
    assert np.max(theirs) > 0.05
    assert np.array(ours) == pytest.approx(np.array(theirs), rel=0.02, abs=0.01)


def test_a_burst_does_not_depend_on_those_solved_before_it():
    options = {"scenarios": "burst", "burst_times": "2h,13.5h", "pressure_drop": "0.05m"}
    whole = evo.simulate("Net3", **options)
    pipe = whole.scenarios.sources[50]
    assert (
        detections(whole.select(np.array([100, 101])))
        == detections(evo.simulate("Net3", sources=[pipe], **options))
        != {}
    )


def test_probability_and_criticality_go_by_pipe():
    options = {"scenarios": "burst", "burst_times": "3h,18h", "pressure_drop": "10m"}
    seen = {scenario for scenario, node in detections(evo.simulate(CLEAN, **options)) if node == "Farm"}
    assert {12, 13} <= seen  # P7, at both times
    assert not {0, 1} & seen  # P1
    values = evo.evaluate(
        CLEAN,
        ["Farm"],
        weights={"P7": 0.1, "P1": 0.3, "__default": 0},
        criticality={"P1": 0.8, "P7": 1, "__default": 0},
        **options,
    ).best.values
    assert (values["detected"], values["likelihood"], values["worst-missed"]) == pytest.approx((0.1, 0.25, 0.8))
