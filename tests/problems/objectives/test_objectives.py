"""The built-in objectives, against their definitions."""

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
    *(f"{name}:{statistic}" for name in MEANS for statistic in ("worst", "cvar")),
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
    batch = pack([as_layout(layout) for layout in layouts])
    for name in [*NAMES, "criticality-covered"]:
        expected = [toy.score(name, layout) for layout in layouts]
        assert catalogue[name].score(batch) == pytest.approx(expected), name


def test_a_layout_that_detects_nothing_scores_the_horizon():
    values = evo.evaluate(table_of([[5, np.inf]]), ["L1"]).best.values
    assert values["likelihood"] == 0
    assert values["time"] == HORIZON
    assert values["penalised-time"] == HORIZON


@pytest.mark.parametrize(
    "objectives", ["time", "time,count", "mass:detected", "mass:detected:worst"]
)
def test_a_mean_over_detected_scenarios_is_never_optimised_alone(objectives):
    with pytest.raises(evo.InputError, match="dead end"):
        evo.run(Toy(1).table, objectives=objectives)


def test_a_sources_weight_is_shared_among_its_scenarios(village_table):
    weights = {"Farm": 0.3, "__default": 0}
    values = evo.evaluate(village_table, ["Farm"], weights=weights).best.values
    assert values["detected"] == pytest.approx(0.3)


def test_costs_go_by_id_then_class_then_kind_then_default(village_table):
    costs = {"Mill": 1, "Scada": 20, "tank": 300, "__default__": 4000}
    classes = {"Mill": "SCADA", "Farm": "SCADA"}
    layout = ["Mill", "Farm", "Hill", "Church"]
    values = evo.evaluate(village_table, layout, costs=costs, classes=classes).best.values
    assert values["cost"] == 4321


def mean_over_detected(toy, layout):
    """Return the mean mass of the detected scenarios, or None if there are none."""
    detected_mass = np.where(np.isfinite(toy.minutes), toy.mass, np.inf)
    mass = detected_mass[:, layout].min(axis=1, initial=np.inf)
    counted = np.isfinite(mass) & (toy.weight > 0)
    if not counted.any():
        return None
    return np.average(mass[counted], weights=toy.weight[counted])


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_detected_mean_of_an_impact_is_unclipped_and_holds_as_a_requirement(seed):
    toy = Toy(seed)
    toy.missed_mass = toy.missed_mass / 2
    toy.restate()
    means = {tuple(layout): mean_over_detected(toy, layout) for layout in toy.layouts(2, 2)}
    means = {layout: mean for layout, mean in means.items() if mean is not None}
    objective = evo.pymoo_problem(toy.table, **toy.options).problem.catalogue["mass:detected"]
    batch = pack([as_layout(layout) for layout in means])
    assert objective.score(batch) == pytest.approx(list(means.values()))
    level = np.median(list(means.values())) * 1.0001
    best = evo.solve(
        toy.table,
        objective="likelihood",
        sensors=2,
        require=f"mass:detected<={level}",
        **toy.options,
    ).best
    feasible = [list(layout) for layout, mean in means.items() if mean <= level]
    most = max(toy.score("likelihood", layout) for layout in feasible)
    assert best.values["likelihood"] == pytest.approx(most)
    assert best.proven


@pytest.mark.slow
def test_the_references_of_a_detected_mean_are_of_the_mean_over_all():
    result = evo.run(
        Toy(3).table, objectives="likelihood,mass:detected", sensors=2, generations=2, population=10
    )
    assert {layout.objective for layout in result.by("exact")} == {"likelihood", "mass"}
    assert not any(layout.proven for layout in result.by("nsga2"))


def test_only_the_mean_of_an_impact_can_be_taken_over_detected_scenarios():
    with pytest.raises(evo.InputError, match="not the mean of an impact"):
        evo.solve(Toy(3).table, objective="likelihood:detected")
