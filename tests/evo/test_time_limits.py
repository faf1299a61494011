"""No loop outlives the time limit or Ctrl-C. The clock here is one that the objective itself winds on."""

import signal
from types import SimpleNamespace

import pytest

import evo
from tests.support import Toy

TABLE = Toy(1, 30, 60).table
JOBS = {
    "greedy": lambda **options: evo.solve(TABLE, sensors="1-40", method="greedy", **options),
    "random": lambda **options: evo.solve(
        TABLE, sensors="1-40", method="random", draws=100_000, **options
    ),
    "exhaustive": lambda **options: evo.solve(TABLE, sensors="1-4", method="exhaustive", **options),
    "run": lambda **options: evo.run(TABLE, sensors="1-40", generations=10**6, **options),
    "annealing": lambda **options: evo.redeploy(
        TABLE, existing=TABLE.locations[:30], move=1, method="annealing", **options
    ),
}
SECONDS_A_CALL = 0.01


@pytest.mark.parametrize("stop", ["time limit", "Ctrl-C"])
@pytest.mark.parametrize("job", JOBS)
def test_a_slow_objective_is_soon_left_alone(monkeypatch, private_registries, job, stop):
    calls = []
    monkeypatch.setattr(
        "problems.support.compute.clock.time",
        SimpleNamespace(monotonic=lambda: SECONDS_A_CALL * len(calls)),
    )
    monkeypatch.setattr(
        "problems.support.compute.clock.compiler_time", SimpleNamespace(seconds=lambda: 0.0)
    )

    @evo.layout_objective("slow")
    def slow(table, layout):
        calls.append(1)
        if stop == "Ctrl-C" and len(calls) == 1000:
            signal.raise_signal(signal.SIGINT)
        return -float(layout.sum())

    try:
        result = JOBS[job](objective="slow", **({} if stop == "Ctrl-C" else {"time_limit": "10s"}))
    except KeyboardInterrupt:
        assert stop == "Ctrl-C"
    else:
        assert result.layouts
        assert result.interrupted == (stop == "Ctrl-C")
    assert 500 < len(calls) < 3500


def test_a_sweep_that_runs_out_of_time_names_the_counts_that_it_lacks(monkeypatch):
    monkeypatch.setattr("problems.support.compute.clock._OVERTIME", -1e9)
    for objective in ("mass", "mass:cvar"):
        result = evo.solve(TABLE, objective=objective, sensors="3-5", time_limit="0.00001s")
        assert [len(layout.sensors) for layout in result.layouts] == [3]
        assert (
            "Time ran out before the exact method had a layout with 4 sensors, 5 sensors."
            in result.notices
        )
