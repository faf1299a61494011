"""Row sums of the head sensitivities, against finite differences in EPANET."""

import numpy as np
import pytest

import evo
from evo.baselines.sensitivity import Sensitivity
from problems.water.epanet.codes import Node, Option
from problems.water.epanet.project import Project
from problems.water.network import open_network
from tests.support import CLEAN, INPUTS, village

NO_PIN = np.zeros(0, np.int32)


def finite_differences(network, litres):
    """Return the head lost per L/s of extra demand at every junction, by a central difference."""
    junctions = np.flatnonzero(network.map.node_kind == 0)

    def heads(extra):
        with Project(network.deck, "[PATTERNS]\nflat 1\n") as project:
            project.call("setoption", Option.ACCURACY, 1e-8)
            for node in junctions:
                project.call("adddemand", int(node) + 1, extra / project.units.flow, b"flat", b"")
            project.call("openH")
            project.call("initH", 0)
            project.advance("runH")
            return project.nodes(Node.HEAD) * project.units.length

    return (heads(-litres) - heads(litres)) / (2 * litres)


# Each case is a list of replacements in the village's file, and some sections to add to it.


def valve(text):
    edits = [("P2 Mill Square 700 150 120 0 Open", "P2 Mill Gate 700 150 120 0 Open")]
    return edits, f"[JUNCTIONS]\nGate 11 0\n[VALVES]\nV Gate Square 150 {text}"


def valve_at_full_tank(text):
    """EPANET calls such a valve closed, but lets the water through."""
    return [], f"[TANKS]\nFull 20 5 0 5 20 0\n[VALVES]\nV Farm Full 100 {text}"


def pump(text):
    edits = [("Spring 62", "Spring 30"), ("P1 Spring Mill 900 150 120 0 Open", "")]
    return edits, f"[PUMPS]\nU Spring Mill {text}"


CASES = {
    "Hazen-Williams": ([], ""),
    "Darcy-Weisbach": ([("H-W", "D-W"), (" 120 0 ", " 0.1 0 ")], ""),
    "Darcy-Weisbach, laminar and transitional": (
        [("H-W", "D-W"), (" 120 0 ", " 0.1 0 ")],
        "[OPTIONS]\nViscosity 8",
    ),
    "Chezy-Manning": ([("H-W", "C-M"), (" 120 0 ", " 0.011 0 ")], ""),
    "minor losses": ([(" 120 0 ", " 120 40 ")], ""),
    "closed link": ([("800 100 120 0 Open", "800 100 120 0 Closed")], ""),
    "idle link": ([("Farm 11 1.5", "Farm 11 0")], ""),
    "emitter": ([], "[EMITTERS]\nFarm 0.5"),
    "one-point pump": pump("HEAD c\n[CURVES]\nc 12 32"),
    "three-point pump, slowed": pump("HEAD c SPEED 0.9\n[CURVES]\nc 0 55\nc 12 42\nc 25 15"),
    "many-point pump": pump("HEAD c\n[CURVES]\nc 1 45\nc 5 42\nc 20 25\nc 30 5"),
    "constant-power pump": pump("POWER 4"),
    "PRV": valve("PRV 44"),
    "PSV": valve("PSV 48"),
    "PBV": valve("PBV 2"),
    "FCV": valve("FCV 4"),
    "TCV": valve("TCV 200"),
    "GPV": valve("GPV c\n[CURVES]\nc 0 0\nc 30 9"),
    "open PRV": valve("PRV 99 30"),
    "emitter that draws water in": ([("Farm 11 1.5", "Farm 70 1.5")], "[EMITTERS]\nFarm 0.5"),
    "pump at no speed": ([], "[PUMPS]\nU Spring Farm HEAD c SPEED 0\n[CURVES]\nc 12 32"),
    "GPV at a full tank": valve_at_full_tank("GPV c\n[CURVES]\nc 0 0\nc 30 9"),
    "PBV at a full tank": valve_at_full_tank("PBV 2"),
}


def assert_matches_epanet(network, litres):
    expected = finite_differences(network, litres)
    row_sums = Sensitivity(network, 0).row_sums(NO_PIN)
    assert row_sums == pytest.approx(expected, rel=0.02, abs=0.002 * expected.max())


@pytest.mark.parametrize("case", CASES)
def test_a_network_made_for_one_feature(tmp_path, case):
    edits, extra = CASES[case]
    assert_matches_epanet(open_network(village(tmp_path, *edits, extra=extra)), litres=1e-3)


@pytest.mark.parametrize("name", ["Net1", "Net3", "ky4"])
def test_a_real_network(name):
    assert_matches_epanet(open_network(name), litres=1e-4)


def test_a_tcv_throttles_again_after_a_full_tank_has_closed_it():
    network = open_network(INPUTS / "models" / "tcv-at-tank.inp")
    row_sums = Sensitivity(network, 3 * 3600).row_sums(NO_PIN)
    assert row_sums[:2] == pytest.approx([1.44, 1.44], abs=0.01)


def test_an_unbalanced_moment_gets_a_notice(tmp_path):
    source = village(tmp_path, extra="[OPTIONS]\nTrials 1\nUnbalanced Continue 0")
    notice = "The hydraulics at 0:00 stayed unbalanced, so the sensitivities are approximate."
    assert notice in evo.solve(source, method="sensitivity", sensors=1, at="0h").notices


def test_a_pinned_node_and_its_surroundings_lose_their_sensitivity():
    network = open_network(CLEAN)
    sensitivity = Sensitivity(network, 0)
    before = sensitivity.row_sums(NO_PIN)
    after = sensitivity.row_sums(np.array([before.argmax()], np.int32))
    assert after[before.argmax()] == pytest.approx(0, abs=1e-9)
    assert np.all(after <= before)
    order = evo.solve(CLEAN, method="sensitivity", sensors=2).best.details["order"]
    assert order == [network.map.nodes[before.argmax()], network.map.nodes[after.argmax()]]


@pytest.mark.slow
def test_it_runs_on_bwsn_2(data):
    path = data / "networks" / "BWSN_Network_2.inp"
    one_short_scenario = {"sources": "JUNCTION-3", "horizon": "1h"}
    best = evo.solve(path, method="sensitivity", sensors=20, **one_short_scenario).best
    assert len(set(best.sensors)) == 20
    assert best.details["row-sums"] == sorted(best.details["row-sums"], reverse=True)
