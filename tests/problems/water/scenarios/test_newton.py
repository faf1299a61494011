"""Our own hydraulic solver, against EPANET."""

import sys
from dataclasses import replace
from itertools import product
from subprocess import run

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import evo
from problems.water.bursts.by_epanet import BurstModel, has_water
from problems.water.bursts.state import operations_at
from problems.water.epanet.codes import CLOSED, PCV, PIPE
from problems.water.network import open_network
from tests.problems.water.scenarios.random_models import random_model
from tests.support import CLEAN, detections, village

HOUR = 3600
BOTH_VERSIONS = pytest.mark.parametrize("newer", [False, True], ids=["2.2", "2.3"])
CLOSE = {"abs": 1e-3, "rel": 1e-3}


def at_moment(source, newer, time=0):
    network = open_network(source)
    network = replace(network, deck=network.deck._replace(newer=newer))
    return network, operations_at(network, [time], with_engine=True)[0][0]


def compared_with_epanet(network, operation, flow, sample=None):
    """Check the engine's bursts, and return how many it solved itself and how many it was given."""
    pipes = np.flatnonzero(network.link_kind <= PIPE)
    pipes = pipes[has_water(network, operation, pipes)]
    pipes = np.random.default_rng(operation.time).permutation(pipes)[:sample]
    drop, is_valid = operation.engine.solve(pipes, np.full(len(pipes), flow))
    with BurstModel(network, operation) as model:
        for pipe, ours in zip(pipes[is_valid], drop[is_valid], strict=True):
            theirs = model.burst(pipe, flow).drops
            tolerance = np.maximum(1e-3, 1e-3 * abs(theirs))
            assert np.all(abs(ours - theirs) <= tolerance), network.map.links[pipe]
    return is_valid.sum(), len(pipes)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    def written(text):
        path.write_text(text)
        return path

    path = tmp_path_factory.mktemp("random") / "model.inp"
    return written


@pytest.mark.slow
@BOTH_VERSIONS
@pytest.mark.parametrize("operated", [False, True], ids=["fixed valves", "operated valves"])
def test_it_solves_most_bursts_of_random_networks_with_epanets_drops(scratch, operated, newer):
    seeds = range(75)
    moments = solved = asked = 0
    kinds_in_use = set()
    for seed in seeds:
        source = scratch(random_model(seed, newer, operated=operated))
        network, operation = at_moment(source, newer, 3 * HOUR if operated else 0)
        if not operation.engine:
            continue
        solved_here, asked_here = compared_with_epanet(
            network, operation, [1.0, 5.0, 20.0][seed % 3]
        )
        moments += 1
        solved += solved_here
        asked += asked_here
        if solved_here:
            kinds_in_use.update(network.link_kind[operation.state > CLOSED].tolist())
    assert moments >= 0.9 * len(seeds)
    assert asked > 0
    assert solved >= 0.55 * asked
    assert kinds_in_use >= set(range(PCV + 1 if operated and newer else PCV))


@pytest.mark.slow
@settings(max_examples=60)
@given(st.integers(0, 2**32), st.booleans())
def test_other_pipes_and_demands_give_epanets_heads(scratch, seed, newer):
    rng = np.random.default_rng(seed)
    by_pipe = rng.uniform(0.9, 1.1, (3, 40))
    by_node = rng.uniform(0.7, 1.3, 20)
    network, operation = at_moment(scratch(random_model(seed)), newer)
    _, changed = at_moment(scratch(random_model(seed, False, by_pipe, by_node)), newer)
    assume(operation.engine)
    assume(operation.steady.all())
    assume(np.array_equal(changed.state, operation.state))
    factors = np.ones((3, len(network.map.links)))
    for pipe in np.flatnonzero(network.link_kind <= PIPE):
        factors[:, pipe] = by_pipe[:, int(network.map.links[pipe].removeprefix("P"))]
    engine = operation.engine.with_pipes(*factors)
    assume(engine)
    demands = by_node[None, : len(network.map.nodes)]
    (drop,), (is_valid,) = engine.solve(np.array([-1]), np.zeros(1), demands)
    assume(is_valid)
    assert engine.head - drop == pytest.approx(changed.head, abs=1e-3)


REAL = [
    "Net1",
    "Net2",
    "Net3",
    "Net6",
    "ky4",
    "ky2.inp",
    "CTOWN.inp",
    "L-TOWN.inp",
    "BWSN_Network_1.inp",
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "newer"), [*product(REAL, [False, True]), ("ky10", False)])
def test_it_solves_most_bursts_of_real_networks_with_epanets_drops(data, name, newer):
    source = data / "networks" / name if name.endswith(".inp") else name
    sample = 4 if name == "Net6" else 12
    for time in (3 * HOUR, 18 * HOUR):
        network, operation = at_moment(source, newer, time)
        solved, asked = compared_with_epanet(network, operation, 10.0, sample)
        assert asked > 0
        assert solved >= 0.6 * asked


@pytest.mark.parametrize("hour", [3, 18])
def test_a_moment_with_a_stalled_constant_power_pump_is_left_to_epanet(hour):
    """Such a pump may give any head. Under EPANET 2.3, one of ky10's is stalled all day."""
    assert at_moment("ky10", True, hour * HOUR)[1].engine is None


def test_a_result_does_not_depend_on_the_cases_beside_it():
    _, operation = at_moment("Net3", False, 3 * HOUR)
    pipes = np.arange(21)
    flows = np.linspace(1, 90, 21)
    together = operation.engine.solve(pipes, flows).drop
    alone = [operation.engine.solve(pipes[[case]], flows[[case]]).drop for case in range(21)]
    assert np.array_equal(together, np.vstack(alone))


@pytest.mark.parametrize(
    "extra",
    [
        "[PIPES]\nQ Hill Farm 200 100 100 0 CV\n",
        "[PIPES]\nQ Mill Farm 200 100 100 0 CLOSED\n"
        "[CONTROLS]\nLINK Q OPEN IF NODE Farm BELOW 40\n",
        "[OPTIONS]\nDemand Model PDA\nRequired Pressure 80\n",
    ],
)
def test_what_it_hands_to_epanet_is_counted_and_the_table_is_epanets(cli, tmp_path, extra):
    source = village(tmp_path, extra=extra)
    options = {"scenarios": "burst", "burst_flow": "40L/s"}
    fast = evo.simulate(source, engine="fast", **options)
    reference = evo.simulate(source, engine="epanet", **options)
    assert detections(fast).keys() == detections(reference).keys()
    assert fast.drop == pytest.approx(reference.drop, **CLOSE)
    assert reference.fell_back is None
    assert fast.fell_back > 0
    assert evo.solve(fast, sensors=1).fell_back == fast.fell_back
    flags = ["--scenarios", "burst", "--burst-flow", "40L/s"]
    _, output, _ = cli("simulate", source, *flags, "-o", "t.npz")
    assert f"handed {fast.fell_back} of them to EPANET" in " ".join(output.split())


def test_a_saved_table_answers_for_a_larger_drop_but_not_a_smaller(tmp_path):
    saved = tmp_path / "table.npz"
    evo.export_table(evo.simulate("Net3", scenarios="burst", pressure_drop="2cm"), saved)
    larger = evo.simulate(saved, pressure_drop="0.3m")
    simulated = evo.simulate("Net3", scenarios="burst", pressure_drop="0.3m")
    assert larger.detection_count > 0
    assert detections(larger) == detections(simulated)
    assert larger.settings["pressure-drop"] == "0.3m"
    assert larger.drop.min() > 0.3
    assert "Ignored --pressure-drop" in " ".join(evo.simulate(saved, pressure_drop="1cm").notices)


@pytest.mark.parametrize(
    "options", [{}, {"demand_noise": "20%", "realisations": 2, "burst_times": "3h,9h"}]
)
def test_verify_repeats_bursts_in_epanet_and_can_fail(options):
    table = evo.simulate(CLEAN, scenarios="burst", **options)
    checked = evo.evaluate(table, network=CLEAN, layout="Farm", verify=True).verification
    assert checked["same-time"] == 1
    assert checked["detections"] == table.detection_count
    assert checked["drop-difference"] < 1e-3
    wrong = evo.evaluate(
        replace(table, drop=table.drop + 0.1), network=CLEAN, layout="Farm", verify=True
    )
    assert wrong.verification["drop-difference"] == pytest.approx(0.1, abs=1e-3)


@pytest.mark.slow
def test_contamination_compiles_none_of_it():
    script = (
        "import evo; evo.simulate('Net1', horizon='7h'); "
        "from problems.water.newton.iteration import solve_cases; "
        "print(len(solve_cases.signatures))"
    )
    done = run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == "0\n"
