import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evo
from problems.layouts import as_layout, pack
from tests.support import HORIZON, Toy, table_of

MEANS = ["likelihood", "time", "penalised-time", "coverage", "mass"]
NAMES = [*MEANS, *(f"{name}:{it}" for name in MEANS for it in ("worst", "cvar")), "worst-missed", "count", "cost"]


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_every_objective_matches_its_definition(seed, redundancy):
    toy = Toy(seed, redundancy=redundancy)
    catalogue = evo.pymoo_problem(toy.table, **toy.options).problem.catalogue
    layouts = [toy.rng.permutation(8)[:size].tolist() for size in range(9)]
    for name in [*NAMES, "criticality-covered"]:
        expected = [toy.score(name, layout) for layout in layouts]
        assert catalogue[name].score(pack([as_layout(it) for it in layouts])) == pytest.approx(expected), name


def test_a_layout_that_detects_nothing_scores_the_horizon():
    values = evo.evaluate(table_of([[5, np.inf]]), ["L1"]).best.values
    assert (values["likelihood"], values["time"], values["penalised-time"]) == (0, HORIZON, HORIZON)


@pytest.mark.parametrize("objectives", ["time", "time,count"])
def test_time_is_never_optimised_alone(objectives, village_table):
    with pytest.raises(evo.InputError, match="dead end"):
        evo.run(village_table, objectives=objectives)


def test_a_sources_weight_is_shared_among_its_scenarios(village_table):
    weights = {"Farm": 0.3, "__default": 0}
    assert evo.evaluate(village_table, ["Farm"], weights=weights).best.values["detected"] == pytest.approx(0.3)


def test_costs_go_by_id_then_class_then_kind_then_default(village_table):
    costs = {"Mill": 1, "Scada": 20, "tank": 300, "__default__": 4000}
    classes = {"Mill": "SCADA", "Farm": "SCADA"}
    layout = ["Mill", "Farm", "Hill", "Church"]
    assert evo.evaluate(village_table, layout, costs=costs, classes=classes).best.values["cost"] == 4321
