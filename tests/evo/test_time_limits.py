"""No loop outlives the time limit or Ctrl-C.

Time is simulated here: each call of the objective moves the clock forward.
"""

import signal
from functools import partial
from types import SimpleNamespace

import pytest

import evo
from problems.support.compute import clock
from tests.support import Toy

TABLE = Toy(1, 30, 60).table
JOBS = {
    "greedy": partial(evo.solve, sensors="1-40", method="greedy"),
    "random": partial(evo.solve, sensors="1-40", method="random", draws=100_000),
    "exhaustive": partial(evo.solve, sensors="1-4", method="exhaustive"),
    "run": partial(evo.run, sensors="1-40", generations=10**6),
    "annealing": partial(evo.redeploy, existing=TABLE.locations[:30], move=1, method="annealing"),
}
SECONDS_PER_CALL = 0.01


@pytest.mark.parametrize("stop", ["time limit", "Ctrl-C"])
@pytest.mark.parametrize("job", JOBS)
def test_a_slow_objective_is_not_called_long_after_the_stop(
    monkeypatch, private_registries, job, stop
):
    calls = []
    simulated_time = SimpleNamespace(monotonic=lambda: SECONDS_PER_CALL * len(calls))
    monkeypatch.setattr(clock, "time", simulated_time)
    monkeypatch.setattr(clock, "compiler_time", SimpleNamespace(seconds=lambda: 0.0))

    @evo.layout_objective("slow")
    def slow(table, layout):
        calls.append(1)
        if stop == "Ctrl-C" and len(calls) == 1000:
            signal.raise_signal(signal.SIGINT)
        return -float(layout.sum())

    options = {"time_limit": "10s"} if stop == "time limit" else {}
    try:
        result = JOBS[job](TABLE, objective="slow", **options)
    except KeyboardInterrupt:
        assert stop == "Ctrl-C"
    else:
        assert result.layouts
        assert result.interrupted == (stop == "Ctrl-C")
    assert 500 < len(calls) < 3500


@pytest.mark.parametrize("objective", ["mass", "mass:cvar"])
def test_a_sweep_that_runs_out_of_time_names_the_counts_that_it_lacks(monkeypatch, objective):
    monkeypatch.setattr(clock, "_OVERTIME", -1e9)
    result = evo.solve(TABLE, objective=objective, sensors="3-5", time_limit="0.00001s")
    assert [len(layout.sensors) for layout in result.layouts] == [3]
    notice = "Time ran out before the exact method had a layout with 4 sensors, 5 sensors."
    assert notice in result.notices
