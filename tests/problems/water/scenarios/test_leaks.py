"""The water that emitters and leakage let out stands for no people, and nobody drinks it."""

import numpy as np
import pytest

from problems.water.hydraulics.extended_period import solve_hydraulics
from problems.water.network import open_network
from problems.water.newton.linearised import linearise
from tests.problems.water.one_scenario import edited, one_scenario

LOSSES = {
    "emitter in 2.2": "",
    "emitter at the consumers in 2.2": "[EMITTERS]\nB 0.7",
    "emitter in 2.3": "[EMITTERS]\nB 0.7\n[LEAKAGE]",
    "leakage": "[LEAKAGE]\nP2 20 0.1\nP3 10 0.5",
}
PRESSURE_DRIVEN = "\n[OPTIONS]\nDemand Model PDA\nRequired Pressure 200"


@pytest.mark.parametrize("engine", ["fast", "epanet"])
@pytest.mark.parametrize(
    ("demands", "litres"), [("", 5), (PRESSURE_DRIVEN, 2.5)], ids=["fixed", "pressure-driven"]
)
@pytest.mark.parametrize("loss", LOSSES)
def test_impacts_count_only_what_consumers_draw(tmp_path, loss, demands, litres, engine):
    """B asks for 5 L/s, and gets half of it at a quarter of the required pressure."""
    path = edited(tmp_path, "leak-people.inp", extra=LOSSES[loss] + demands)
    table = one_scenario(path, impacts="population,mass,volume", engine=engine)
    harm = {name: impact.undetected[0] for name, impact in table.impacts.items()}
    through_a = solve_hydraulics(open_network(path), 3600).flow[0, 0]
    assert harm["population"] == pytest.approx(litres * 86400 / 300, rel=0.005)
    assert harm["mass"] == pytest.approx(200_000 * 120 * litres / through_a, rel=0.005)
    assert harm["volume"] > litres * 7200 * 0.995
    assert harm["volume"] <= litres * 7500


def test_the_known_number_of_people():
    table = one_scenario("leak-people.inp", impacts="population")
    assert table.impacts["population"].undetected == pytest.approx(1440)


@pytest.mark.parametrize("loss", LOSSES)
def test_a_junction_that_only_leaks_has_no_demand(tmp_path, loss):
    path = edited(tmp_path, "leak-people.inp", extra=LOSSES[loss] + PRESSURE_DRIVEN)
    assert one_scenario(path, sources="demand").scenarios.sources == ("B",)


@pytest.mark.parametrize("marks", ["", "\n[LEAKAGE]"], ids=["2.2", "2.3"])
def test_consumption_beside_an_emitter_follows_every_category_and_pattern(tmp_path, marks):
    extra = (
        "[DEMANDS]\nC 2 p\nC -3\n[PATTERNS]\np 1 2 3\n1 0.5 1.5\n[OPTIONS]\nDemand Multiplier 2\n"
        "[TIMES]\nPattern Timestep 2:00\nPattern Start 4:00"
    )
    hydraulics = solve_hydraulics(
        open_network(edited(tmp_path, "leak-people.inp", extra=extra + marks)), 8 * 3600
    )
    expected = 2 * (2 * np.array([3, 1, 2, 3]) - 3 * np.array([0.5, 1.5, 0.5, 1.5]))
    assert hydraulics.consumed[::2, 2] == pytest.approx(expected)


@pytest.mark.parametrize("loss", [*LOSSES.values(), "[LEAKAGE]\n[OPTIONS]\nPressure KPA"])
def test_outflows_answer_a_change_of_head_as_in_epanet(tmp_path, loss):
    def network(head):
        edit = ("R 50", f"R {head}")
        return open_network(edited(tmp_path, "leak-people.inp", edit, extra=loss + PRESSURE_DRIVEN))

    lower, higher = (solve_hydraulics(network(head), 3600).demand[0] for head in (48, 52))
    slope = (higher - lower) / 4
    assert linearise(network(50), 0).outflow == pytest.approx(slope, rel=0.03, abs=1e-4)
