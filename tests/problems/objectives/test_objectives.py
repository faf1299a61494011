import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from problems.chromosome import as_layout, pack
from tests.support import HORIZON, Toy, table_of

MEANS = ["likelihood", "time", "penalised-time", "coverage", "mass"]
NAMES = [
    *MEANS,
    *(f"{name}:{it}" for name in MEANS for it in ("worst", "cvar")),
    "worst-missed",
    "count",
    "cost",
]


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_every_objective_matches_its_definition(seed, redundancy):
    toy = Toy(seed, redundancy=redundancy)
    catalogue = evo.pymoo_problem(toy.table, **toy.options).problem.catalogue
    layouts = [toy.rng.permutation(8)[:size].tolist() for size in range(9)]
    for name in [*NAMES, "criticality-covered"]:
        expected = [toy.score(name, layout) for layout in layouts]
        assert catalogue[name].score(pack([as_layout(it) for it in layouts])) == pytest.approx(
            expected
        ), name


def test_a_layout_that_detects_nothing_scores_the_horizon():
    values = evo.evaluate(table_of([[5, np.inf]]), ["L1"]).best.values
    assert (values["likelihood"], values["time"], values["penalised-time"]) == (0, HORIZON, HORIZON)


@pytest.mark.parametrize(
    "objectives", ["time", "time,count", "mass:detected", "mass:detected:worst"]
)
def test_a_mean_over_detected_scenarios_is_never_optimised_alone(objectives):
    with pytest.raises(evo.InputError, match="dead end"):
        evo.run(Toy(1).table, objectives=objectives)


def test_a_sources_weight_is_shared_among_its_scenarios(village_table):
    weights = {"Farm": 0.3, "__default": 0}
    assert evo.evaluate(village_table, ["Farm"], weights=weights).best.values[
        "detected"
    ] == pytest.approx(0.3)


def test_costs_go_by_id_then_class_then_kind_then_default(village_table):
    costs = {"Mill": 1, "Scada": 20, "tank": 300, "__default__": 4000}
    classes = {"Mill": "SCADA", "Farm": "SCADA"}
    layout = ["Mill", "Farm", "Hill", "Church"]
    assert (
        evo.evaluate(village_table, layout, costs=costs, classes=classes).best.values["cost"]
        == 4321
    )


def mean_over_detected(toy, layout):
    mass = np.where(np.isfinite(toy.minutes), toy.mass, np.inf)[:, layout].min(
        axis=1, initial=np.inf
    )
    counted = np.isfinite(mass) & (toy.weight > 0)
    return np.average(mass[counted], weights=toy.weight[counted]) if counted.any() else None


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_detected_mean_of_an_impact_is_unclipped_and_holds_as_a_requirement(seed):
    toy = Toy(seed)
    toy.missed_mass = toy.missed_mass / 2
    toy.restate()
    means = {
        tuple(it): mean
        for it in toy.layouts(2, 2)
        if (mean := mean_over_detected(toy, it)) is not None
    }
    objective = evo.pymoo_problem(toy.table, **toy.options).problem.catalogue["mass:detected"]
    assert objective.score(pack([as_layout(it) for it in means])) == pytest.approx(
        list(means.values())
    )
    level = np.median(list(means.values())) * 1.0001
    best = evo.solve(
        toy.table,
        objective="likelihood",
        sensors=2,
        require=f"mass:detected<={level}",
        **toy.options,
    ).best
    most = max(toy.score("likelihood", list(it)) for it, mean in means.items() if mean <= level)
    assert (best.values["likelihood"], best.proven) == (pytest.approx(most), True)


@pytest.mark.slow
def test_the_references_of_a_detected_mean_are_of_the_mean_over_all():
    result = evo.run(
        Toy(3).table, objectives="likelihood,mass:detected", sensors=2, generations=2, population=10
    )
    assert {layout.objective for layout in result.by("exact")} == {"likelihood", "mass"}
    assert not any(layout.proven for layout in result.by("nsga2"))
    with pytest.raises(evo.InputError, match="not the mean of an impact"):
        evo.solve(Toy(3).table, objective="likelihood:detected")
