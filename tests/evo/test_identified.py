"""The test cover objective, against counting the pairs one by one."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from problems.objectives import separation
from tests.support import CLEAN, detections, table_of


def random_table(seed, kind):
    rng = np.random.default_rng(seed)
    minutes = np.where(rng.random((14, 7)) < 0.45, rng.integers(1, 4, (14, 7)), np.inf)
    minutes[0, 0] = 1
    table = table_of(minutes)
    scenarios = table.scenarios._replace(
        source=rng.integers(6, size=14, dtype=np.int32),
        start=rng.integers(2, size=14).astype(float),
        weight=rng.uniform(0.1, 1, 14),
    )
    return replace(table, kind=kind, scenarios=scenarios)


def pair_counter(table):
    """Return a function that gives the share of the pairs of scenarios that a layout tells apart.

    Only pairs from different sources count. For a contaminant, alarms at different times differ.
    """
    scenarios = table.scenarios
    alarms = {}
    for (scenario, location), minutes in detections(table).items():
        alarms[scenario, location] = "alarm"
        if table.kind == "contamination":
            alarms[scenario, location] = scenarios.start[scenario] + minutes
    all_scenarios = range(table.scenario_count)
    pairs = [
        (first, second)
        for first, second in combinations(all_scenarios, 2)
        if scenarios.source[first] != scenarios.source[second]
    ]
    weights = [scenarios.weight[first] * scenarios.weight[second] for first, second in pairs]

    def told_apart(layout):
        patterns = [
            [alarms.get((scenario, location)) for location in layout] for scenario in all_scenarios
        ]
        differs = [patterns[first] != patterns[second] for first, second in pairs]
        return np.average(differs, weights=weights)

    return told_apart


@pytest.mark.slow
@settings(max_examples=16)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["imported", "contamination"]),
    st.sampled_from([0, 30_000]),
)
def test_the_exact_solver_proves_what_brute_force_finds(seed, kind, all_at_once):
    table = random_table(seed, kind)
    told_apart = pair_counter(table)
    best = {size: max(map(told_apart, combinations(table.locations, size))) for size in range(1, 8)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(separation, "_ALL_AT_ONCE", all_at_once)
        layouts = evo.solve(table, objective="identified", sensors="1-3").layouts
        fewest = evo.solve(table, objective="count", require=f"identified>={best[7] - 1e-9}").best
    for layout in layouts:
        assert layout.values["identified"] == pytest.approx(told_apart(layout.sensors))
        assert layout.values["identified"] == pytest.approx(best[len(layout.sensors)])
        assert layout.proven
    assert len(fewest.sensors) == min(size for size in best if best[size] > best[7] - 1e-9)
    assert fewest.proven


@pytest.mark.slow
def test_it_can_share_a_front_with_likelihood_and_time(village_table):
    objectives = "likelihood,time,identified"
    result = evo.run(village_table, objectives=objectives, sensors=2, generations=4, population=12)
    best = max(map(pair_counter(village_table), combinations(village_table.locations, 2)))
    assert max(layout.values["identified"] for layout in result.by("nsga2")) == pytest.approx(best)
    assert [row["gap"] for row in result.certificate if row["objective"] == "identified"] == [0]


def test_an_acoustic_logger_hears_along_the_pipes(tmp_path):
    pipes = "A R J1 100 100 100\nB J1 J2 300 100 100\nC J2 J3 80 100 100\nD J2 J3 900 100 100\n"
    nodes = "[JUNCTIONS]\nJ1 0\nJ2 0\nJ3 0 1\n[RESERVOIRS]\nR 50\n"
    path = tmp_path / "line.inp"
    path.write_text(f"{nodes}[PIPES]\n{pipes}[OPTIONS]\nUnits LPS\n")

    def heard(distance):
        table = evo.simulate(path, scenarios="acoustic", range=distance)
        sources = table.scenarios.sources
        return sorted(f"{sources[scenario]}{location}" for scenario, location in detections(table))

    assert heard("230m") == ["AJ1", "BJ1", "BJ2", "BJ3", "CJ2", "CJ3"]
    assert heard({"A": 350, "__default": 45}) == ["AJ1", "AJ2", "CJ2", "CJ3"]
    for wrong, message in ((None, "needs --range"), (200, "needs a unit")):
        with pytest.raises(evo.InputError, match=message):
            heard(wrong)


def test_a_users_own_objective_of_that_name_takes_precedence(private_registries):
    evo.layout_objective("identified")(lambda table, layout: 7.0)
    assert evo.evaluate(CLEAN, layout="Mill", objective="identified").best.values["identified"] == 7
