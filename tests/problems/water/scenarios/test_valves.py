"""Bursts beside valves that controls and rules operate, against ordinary runs of EPANET."""

import numpy as np
import pytest

import evo
from problems.network_map import JUNCTION
from problems.water.bursts.by_epanet import BurstModel
from problems.water.epanet.codes import CLOSED
from problems.water.epanet.project import Deck
from problems.water.inp.zero_settings import with_visible_zero_settings
from tests.problems.water.scenarios.ordinary_run import ordinary_drops
from tests.problems.water.scenarios.random_models import random_model
from tests.problems.water.scenarios.test_newton import BOTH_VERSIONS, HOUR, at_moment
from tests.support import INPUTS

MODELS = INPUTS / "models"
BOTH_ENGINES = pytest.mark.parametrize("engine", ["fast", "epanet"])

# The valve carries little water until a pipe bursts.
DEAD_END = """[JUNCTIONS]
A 0 0
B 0 0
C 0 0.2
[RESERVOIRS]
R 60
[PIPES]
P1 R A 500 150 100 0 Open
P2 B C 500 150 100 0 Open
[VALVES]
V A B 100 {valve}
[OPTIONS]
Units LPS
"""
SECOND_SOURCE = "[RESERVOIRS]\nS 59\n[PIPES]\nP3 C S 3000 100 100 0 Open\n"


def reopened(setting):
    rule = f"RULE 1\nIF SYSTEM TIME >= 1\nTHEN VALVE V SETTING IS {setting}\n"
    return f"[STATUS]\nV Closed\n[RULES]\n{rule}"


CASES = {
    "a TCV that a rule reopens": ("TCV 5 0", reopened(50)),
    "a TCV that a rule sets to zero": ("TCV 5 40", reopened(0)),
    "a TCV that is held open": ("TCV 0 40", "[STATUS]\nV Open\n"),
    "a PBV that a rule reopens": ("PBV 1 40", reopened(0.005)),
    "a PSV that is set to zero": ("PSV 0 0", SECOND_SOURCE),
    "a PSV with a negative setting": ("PSV -1 0", SECOND_SOURCE),
    "a PSV that is held open": ("PSV 0 0", SECOND_SOURCE + "[STATUS]\nV Open\n"),
    "a PRV that is set to zero": ("PRV 0 0", SECOND_SOURCE),
    "a PRV that a control sets to zero": (
        "PRV 70 0",
        SECOND_SOURCE + "[CONTROLS]\nLINK V 0 AT TIME 1\n",
    ),
    "a PRV that a control closes": (
        "PRV 0 0",
        SECOND_SOURCE + "[CONTROLS]\nLINK V CLOSED AT TIME 1\n",
    ),
    "a GPV whose curve falls": ("GPV G 0", "[CURVES]\nG 0 0.3\nG 30 0.1\n"),
    "an FCV with fittings": ("FCV 1 900", SECOND_SOURCE),
}


def assert_both_engines_give_an_ordinary_run(source, newer, flow, sample=None):
    """Return how many of the bursts the fast engine solved itself."""
    network, operation = at_moment(source, newer, 3 * HOUR)
    pipes = np.flatnonzero((network.length > 0) & (operation.state != CLOSED))[::-1][:sample]
    compared = (network.map.node_kind == JUNCTION) & operation.steady
    nodes = np.array(network.map.nodes)[compared]
    solved = 0
    with BurstModel(network, operation) as model:
        for pipe in pipes:
            burst = model.burst(pipe, flow)
            if not burst.balanced:  # as when a PBV has no solution
                continue
            drops = ordinary_drops(
                source, network.map.links[pipe], 3 * HOUR, flow, nodes, source.parent, newer
            )
            expected = pytest.approx(drops, rel=0.002, abs=0.002)
            assert burst.drops[compared] == expected
            if operation.engine:
                (drop,), (is_valid,) = operation.engine.solve(np.array([pipe]), np.array([flow]))
                if is_valid:
                    assert drop[compared] == expected
                    solved += 1
    return solved


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "model.inp"


@BOTH_VERSIONS
@pytest.mark.parametrize("case", CASES)
def test_a_valve_follows_epanets_rules(source, case, newer):
    valve, extra = CASES[case]
    source.write_text(DEAD_END.format(valve=valve) + extra)
    solved = [
        assert_both_engines_give_an_ordinary_run(source, newer, flow) for flow in (0.01, 2.0, 20.0)
    ]
    assert sum(solved) > 0


def test_a_pcv_keeps_its_loss_when_a_control_on_a_pressure_sets_it(source):
    control = "[CONTROLS]\nLINK V 80 IF NODE A BELOW 100\n[LEAKAGE]\n"
    source.write_text(DEAD_END.format(valve="PCV 30 3") + control)
    assert assert_both_engines_give_an_ordinary_run(source, True, 10.0) == 2


def test_a_pcv_that_a_rule_sets_to_zero_is_shut(source):
    bypass = "[PIPES]\nP3 R C 1000 150 100 0 Open\n[LEAKAGE]\n"
    source.write_text(DEAD_END.format(valve="PCV 30 3") + bypass + reopened(0))
    assert_both_engines_give_an_ordinary_run(source, True, 10.0)


@BOTH_VERSIONS
def test_a_pump_at_no_speed_supplies_nothing(source, newer):
    pump = "[JUNCTIONS]\nD 0 1\n[PUMPS]\nU C D HEAD H SPEED 0\n[CURVES]\nH 10 20\n"
    source.write_text(DEAD_END.format(valve="TCV 5 0") + pump)
    network, operation = at_moment(source, newer)
    assert not operation.supplied[network.map.nodes.index("D")]


@pytest.mark.slow
@BOTH_VERSIONS
def test_random_networks_with_operated_valves(source, newer):
    solved = 0
    for seed in range(100):
        text = random_model(seed, newer, operated=True)
        # In an ordinary run, such models depend on the path of the iteration, or stop short of
        # the solution.
        if "IF NODE" in text or ("PDA" in text and not newer):
            continue
        source.write_text(text.replace("[END]", "[LEAKAGE]\n[END]") if newer else text)
        solved += assert_both_engines_give_an_ordinary_run(source, newer, 5.0, sample=3)
    assert solved >= 60


@BOTH_ENGINES
@pytest.mark.parametrize(
    ("name", "flow", "likelihood"), [("tcv-rule", "20L/s", 0.5), ("fcv-2.3", "36L/s", 1)]
)
def test_the_share_of_bursts_detected_behind_a_valve(name, flow, likelihood, engine):
    options = {"scenarios": "burst", "burst_flow": flow, "pressure_drop": "1m", "engine": engine}
    result = evo.evaluate(MODELS / f"burst-{name}.inp", ["C"], **options)
    assert result.best.values["likelihood"] == likelihood


@BOTH_VERSIONS
def test_a_pressure_driven_demand_falls_with_its_pressure(newer):
    """From a warm start, EPANET 2.2 stops at 35.757 m with J5's demand wrongly met."""
    network, operation = at_moment(MODELS / "burst-pressure-driven.inp", newer)
    with BurstModel(network, operation) as model:
        drops = model.burst(network.map.links.index("P9"), 10.0).drops
    assert drops[network.map.nodes.index("J5")] == pytest.approx(34.740, abs=1e-3)


def test_only_the_zero_settings_of_ambiguous_valves_are_replaced():
    template = (
        "[VALVES]\n0 A B 100 PRV {} 0 ;1\nT A B 100 TCV 0 0 ;2\nF A B 100 FCV 0 3 ;3\n"
        "[STATUS]\n0 {} ;4\nU 0 ;5\n[CONTROLS]\nLINK 0 {} AT TIME 0 ;6\n"
        "[RULES]\nRULE 0 ;7\nIF NODE 0 PRESSURE < 0 ;8\nTHEN VALVE 0 SETTING IS {} ;9\n"
    )
    deck = Deck("model", template.format("0", "0.0", "-0", "0e0"), newer=False)
    assert with_visible_zero_settings(deck).text == template.format(*["1e-30"] * 4)
