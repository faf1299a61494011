"""The fast engine against EPANET itself."""

import numpy as np
import pytest

import evo
from problems.water.hydraulics.extended_period import solve_hydraulics
from problems.water.network import open_network
from problems.water.scenarios.contamination.plan import simulate_again
from problems.water.scenarios.options import IMPACTS, ScenarioOptions
from problems.water.scenarios.sample import agreement
from tests.support import CLEAN, detections, village


def assert_engines_agree(source, sample=None, impacts=IMPACTS, **options):
    """Simulate with the fast engine, and compare a sample (by default all) with EPANET."""
    fast = evo.simulate(source, impacts=impacts or None, **options)
    chosen = np.sort(np.random.default_rng(0).permutation(fast.scenario_count)[:sample])
    settings = ScenarioOptions.among(fast.settings)
    reference = simulate_again(open_network(source), settings, fast, chosen)
    fast = fast.select(chosen)
    overlap = agreement(fast, reference)
    assert overlap.detections > 0
    assert overlap.same >= 0.999
    for name, impact in reference.impacts.items():
        for ours, theirs in zip(fast.impacts[name], impact, strict=True):
            assert ours.mean() == pytest.approx(theirs.mean(), rel=0.005), name


def test_net3_has_its_known_table(net3):
    assert net3.scenario_count == 1164
    assert net3.detection_count == 23792


@pytest.mark.slow
def test_net3_with_sources_at_tanks_and_reservoirs():
    assert_engines_agree("Net3", sources="all", horizon="24h", start_every="8h")


@pytest.mark.slow
def test_bwsn_1_with_sources_at_tanks_and_reservoirs(data):
    path = data / "networks" / "BWSN_Network_1.inp"
    assert_engines_agree(path, sample=150, sources="all", start_every="8h")


@pytest.mark.slow
def test_a_sample_of_bwsn_2(data):
    """`waterfront bench simulation` checks 200 scenarios over two days, which takes minutes."""
    path = data / "networks" / "BWSN_Network_2.inp"
    nodes = np.random.default_rng(1).choice(open_network(path).map.nodes, 100, replace=False)
    options = {"start_every": "6h", "rate": "479167mg/min", "threshold": "0.3mg/L"}
    assert_engines_agree(path, sample=8, impacts=(), sources=nodes, horizon="12h", **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "sources"), [("Net6", 2), ("ky2", 12), ("CTOWN", 24), ("L-TOWN", 8)]
)
def test_a_sample_of_a_real_network(data, name, sources):
    source = name if name == "Net6" else data / "networks" / f"{name}.inp"
    nodes = np.random.default_rng(1).choice(open_network(source).map.nodes, sources, replace=False)
    assert_engines_agree(source, sources=nodes, start_every="12h", horizon="24h")


SMALL_TANK = ("Hill 52 3 0.5 8 9 0", "Hill 52 3 0.5 4 4 0 * YES")
PUMPED_LOOP = "[PUMPS]\nBack Bridge Square HEAD lift\n[CURVES]\nlift 8 6"
NEWER = "\n[LEAKAGE]\nP7 1 0"
FEATURES = {
    "flow reversal": ([], ""),
    "cycle": ([], PUMPED_LOOP),
    "short cycle": ([("650 125", "2 125"), ("400 100", "3 100")], PUMPED_LOOP),
    "check valves": (
        [("800 100 120 0 Open", "800 100 120 0 CV"), ("700 150 120 0 Open", "700 150 120 0 CV")],
        "",
    ),
    "negative demand": ([("School 15 3", "School 15 -5")], ""),
    "closures": (
        [],
        "[CONTROLS]\nLINK P1 CLOSED AT TIME 3.1\nLINK P1 OPEN AT TIME 7\nLINK P6 CLOSED AT TIME 9",
    ),
    "dead end": ([("Farm 11 1.5", "Farm 11 0")], ""),
    "overflowing tank": ([SMALL_TANK], ""),
    **{
        f"{model}{label}": (edits, f"[MIXING]\nHill {model}{version}")
        for model in ("MIXED", "2COMP 0.3", "FIFO", "LIFO")
        for label, edits, version in (
            ("", [], ""),
            (", overflowing", [SMALL_TANK], ""),
            (", in 2.3", [], NEWER),
            (", overflowing in 2.3", [SMALL_TANK], NEWER),
        )
        # EPANET 2.3 spills FIFO and LIFO tanks by their level at the end of the run, and not by
        # their level at the time.
        if not (model.endswith("FO") and edits and version)
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("decay", ["0/d", "3/d"])
@pytest.mark.parametrize("feature", FEATURES)
def test_a_network_made_for_one_feature(tmp_path, feature, decay):
    edits, extra = FEATURES[feature]
    path = village(tmp_path, *edits, extra=extra)
    assert_engines_agree(path, sources="all", start_every="4h", decay=decay, delay="20min")


def test_the_made_networks_do_what_they_are_made_for(tmp_path):
    def solve(feature):
        """Return the flows in each link by its ID, and the length of each period."""
        edits, extra = FEATURES[feature]
        network = open_network(village(tmp_path, *edits, extra=extra))
        hydraulics = solve_hydraulics(network, 48 * 3600)
        flows = dict(zip(network.map.links, hydraulics.flow.T, strict=True))
        return flows, np.diff(hydraulics.times)

    reversing, _ = solve("flow reversal")
    assert reversing["P8"].min() < 0
    assert reversing["P8"].max() > 0
    cycling, _ = solve("cycle")
    assert np.any((cycling["P3"] > 0) & (cycling["P5"] > 0) & (cycling["Back"] > 0))
    spilling, seconds = solve("overflowing tank")
    more_than_the_free_litres = 2 * np.pi * 2**2 * 1000
    assert spilling["P8"] @ seconds > more_than_the_free_litres


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"step": "1h"},
        {"step": "2min"},
        {"duration": "7min", "start_every": "250min"},
        {"horizon": "607min"},
        {"threshold": "0"},
    ],
    ids=str,
)
def test_other_steps_and_thresholds(options):
    assert_engines_agree(CLEAN, sources="all", **options)


def test_every_kind_of_source(tmp_path):
    lines = [
        f"{node} {kind} 50 3600 9000"
        for node in ("ALL", "Hill", "Spring")
        for kind in ("MASS", "CONCEN", "SETPOINT", "FLOWPACED")
    ]
    (tmp_path / "a.tsg").write_text("\n".join(lines))
    assert_engines_agree(
        village(tmp_path, ("School 15 3", "School 15 -5"), extra=PUMPED_LOOP),
        tsg=tmp_path / "a.tsg",
        threshold="0.01mg/L",
    )


def test_wntrs_own_simulator_gives_the_same_times_and_mass(tmp_path):
    import wntr

    path = village(tmp_path, extra="[TIMES]\nReport Timestep 0:05\nQuality Timestep 0:05")
    model = wntr.network.WaterNetworkModel(str(path))
    model.options.quality.parameter = "CHEMICAL"
    model.options.quality.tolerance = 1e-6
    model.add_pattern("on", [0, 1, *[0] * 23])
    model.add_source("s", "Square", "FLOWPACED", 0.1, "on")
    nodes = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "wntr")).node
    concentration = nodes["quality"] * 1000
    junctions = model.junction_name_list
    (tmp_path / "a.tsg").write_text("Square FLOWPACED 100 7200 14400")
    table = evo.simulate(path, tsg=tmp_path / "a.tsg", impacts="mass")
    assert detections(table) == {
        (0, node): (seen.idxmax() - 7200) / 60
        for node, seen in (concentration > 1).items()
        if seen.any()
    }
    mass = (concentration[junctions] * nodes["demand"][junctions].shift(1) * 1000 * 300).sum().sum()
    assert table.impacts["mass"].undetected[0] == pytest.approx(mass, rel=1e-3)


def test_wsts_mean_undetected_mass(data):
    table = evo.simulate(
        data / "wst" / "Net3_quarterly.inp", tsg=data / "wst" / "quarterly.tsg", impacts="mass"
    )
    theirs = evo.simulate(data / "wst" / "Net3_quarterly_mc.impact").impacts["impact"].undetected
    assert table.impacts["mass"].undetected.mean() == pytest.approx(137_030, rel=0.01)
    assert table.impacts["mass"].undetected == pytest.approx(theirs, rel=0.03)
