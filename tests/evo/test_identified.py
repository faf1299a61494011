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
    own = {
        "source": rng.integers(6, size=14, dtype=np.int32),
        "start": rng.integers(2, size=14) * 1.0,
    }
    return replace(
        table, kind=kind, scenarios=table.scenarios._replace(weight=rng.uniform(0.1, 1, 14), **own)
    )


def told_apart(table, layout):
    found, scenarios = detections(table), table.scenarios

    def alarms(at):
        is_timed = table.kind == "contamination"
        return [
            (found[at, it] + scenarios.start[at] if is_timed else 1) if (at, it) in found else None
            for it in layout
        ]

    pairs = [
        (a, b)
        for a, b in combinations(range(table.scenario_count), 2)
        if scenarios.source[a] != scenarios.source[b]
    ]
    weights = [scenarios.weight[a] * scenarios.weight[b] for a, b in pairs]
    return np.average([alarms(a) != alarms(b) for a, b in pairs], weights=weights)


@pytest.mark.slow
@settings(max_examples=16)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["imported", "contamination"]),
    st.sampled_from([0, 30_000]),
)
def test_the_exact_solver_proves_what_brute_force_finds(seed, kind, all_at_once):
    table = random_table(seed, kind)
    best = {
        size: max(told_apart(table, it) for it in combinations(table.locations, size))
        for size in range(1, 8)
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(separation, "_ALL_AT_ONCE", all_at_once)
        layouts = evo.solve(table, objective="identified", sensors="1-3").layouts
        fewest = evo.solve(table, objective="count", require=f"identified>={best[7] - 1e-9}").best
    for layout in layouts:
        assert layout.values["identified"] == pytest.approx(told_apart(table, layout.sensors))
        assert (layout.values["identified"], layout.proven) == (
            pytest.approx(best[len(layout.sensors)]),
            True,
        )
    assert (len(fewest.sensors), fewest.proven) == (
        min(it for it in best if best[it] > best[7] - 1e-9),
        True,
    )


@pytest.mark.slow
def test_it_stands_on_a_front_beside_likelihood_and_time(village_table):
    result = evo.run(
        village_table,
        objectives="likelihood,time,identified",
        sensors=2,
        generations=4,
        population=12,
    )
    best = max(told_apart(village_table, it) for it in combinations(village_table.locations, 2))
    assert max(it.values["identified"] for it in result.by("nsga2")) == pytest.approx(best)
    assert [row["gap"] for row in result.certificate if row["objective"] == "identified"] == [0]


def test_an_acoustic_logger_hears_along_the_pipes(tmp_path):
    pipes = "A R J1 100 100 100\nB J1 J2 300 100 100\nC J2 J3 80 100 100\nD J2 J3 900 100 100\n"
    text = f"[JUNCTIONS]\nJ1 0\nJ2 0\nJ3 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\n{pipes}[OPTIONS]\nUnits LPS\n"
    (path := tmp_path / "line.inp").write_text(text)

    def heard(reach):
        table = evo.simulate(path, scenarios="acoustic", range=reach)
        return sorted(f"{table.scenarios.sources[at]}{name}" for at, name in detections(table))

    assert heard("230m") == ["AJ1", "BJ1", "BJ2", "BJ3", "CJ2", "CJ3"]
    assert heard({"A": 350, "__default": 45}) == ["AJ1", "AJ2", "CJ2", "CJ3"]
    for wrong, message in ((None, "needs --range"), (200, "needs a unit")):
        with pytest.raises(evo.InputError, match=message):
            heard(wrong)


def test_a_users_own_objective_of_that_name_still_stands(private_registries):
    evo.layout_objective("identified")(lambda table, layout: 7.0)
    assert evo.evaluate(CLEAN, layout="Mill", objective="identified").best.values["identified"] == 7
