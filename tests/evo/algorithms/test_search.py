import numpy as np
import pytest

import evo
from evo.analysis.indicators import hypervolume, igd_plus, knee
from tests.support import Toy


@pytest.mark.slow
def test_net3_has_both_optima_on_its_front_and_the_references_beside_it(net3):
    result = evo.run(net3, sensors=10, objectives="likelihood,time")
    for method, minutes in (("nsga2", 300.06), ("exact", 300.06), ("greedy", 301.74)):
        assert min(it.values["penalised-time"] for it in result.by(method)) == pytest.approx(
            minutes, abs=0.005
        )
        assert max(it.values["detected"] for it in result.by(method)) == 996
    assert all(layout.proven for layout in result.by("exact"))
    assert [row["gap"] for row in result.certificate] == [0, 0]


@pytest.mark.slow
def test_bwsn_1_has_both_references_at_every_count_and_is_never_behind_greedy(data):
    result = evo.run(data / "networks" / "BWSN_Network_1.inp")
    assert result.objectives == ["likelihood", "time", "count"]
    cases = [(name, count) for name in ("likelihood", "penalised-time") for count in range(1, 21)]
    for method in ("exact", "greedy"):
        assert [(it.objective, it.values["count"]) for it in result.by(method)] == cases
    assert all(layout.proven for layout in result.by("exact"))
    for row, greedy in zip(result.certificate, result.by("greedy"), strict=True):
        assert Toy.sign(row["objective"]) * (row["search"] - greedy.values[row["objective"]]) <= 0
    assert 1 < len(result.best.sensors) < 20
    assert result.suggested["kind"] == "gain"


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["nsga2", "nsga3", "sms-emoa"])
@pytest.mark.parametrize(
    "objectives",
    [
        "likelihood,time,count",
        "mass:cvar,cost",
        "coverage,mass:worst,worst-missed,penalised-time,count",
    ],
)
def test_a_small_front_is_found_whole(algorithm, objectives):
    toy, names = Toy(5, 25, 9), objectives.split(",")
    points = {
        tuple(round(toy.sign(name) * toy.score(name, it), 6) for name in names)
        for it in toy.layouts(1, 4)
    }
    front = {
        it
        for it in points
        if not any(other != it and np.all(np.less_equal(other, it)) for other in points)
    }
    result = evo.run(
        toy.table,
        objectives=names,
        sensors="1-4",
        algorithm=algorithm,
        generations=25,
        population=40,
        no_references=True,
        **toy.options,
    )
    assert {
        tuple(round(toy.sign(name) * it.values[name], 6) for name in names) for it in result.layouts
    } == front


def test_the_ga_minimises_ehsanis_z3(net3):
    (best,) = evo.run(net3, algorithm="ga", sensors=10, generations=10, no_references=True).layouts
    assert (best.method, best.values["penalised-time"]) == ("ga", pytest.approx(300.06, abs=0.005))


def test_the_search_is_the_same_with_and_without_references(net3):
    with_, without = (
        evo.run(net3, sensors=4, generations=3, no_references=flag) for flag in (False, True)
    )
    assert with_.by("nsga2") == without.layouts


def test_a_plain_search_uses_neither_greedy_nor_local_search(net3, monkeypatch):
    for name in (
        "operators.greedy.lazy.LazyGreedy.take",
        "operators.local_search.swap_search.SwapSearch.__init__",
    ):
        monkeypatch.setattr(name, None)
    result = evo.run(net3, plain=True, generations=3, no_references=True)
    assert {layout.details["origin"] for layout in result.layouts} <= {
        "sampling",
        "crossover and mutation",
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stop", "reason"),
    [
        ({}, "convergence"),
        ({"generations": 3}, "generations"),
        ({"evaluations": 777}, "evaluations"),
        ({"work": "3e7"}, "work"),
        ({"seconds": "0.01s"}, "seconds"),
        ({"stagnation": 2}, "stagnation"),
        ({"time_limit": "0.00001s"}, "time limit"),
    ],
)
def test_each_way_of_stopping(net3, stop, reason):
    result = evo.run(net3, sensors=3, no_references=True, **stop)
    volumes = [row["hypervolume"] for row in result.history]
    assert (result.stopped_by, volumes) == (reason, sorted(volumes))
    last = result.history[-1]
    stopped_where_it_should = {
        "convergence": [row["front"] for row in result.history[-2:]] == [last["front"]] * 2,
        "generations": len(volumes) == 3,
        "evaluations": last["evaluations"] == 777,
        "work": 3e7 <= last["work"] < 3.5e7,
        "seconds": last["seconds"] >= 0.01
        and all(row["seconds"] < 0.01 for row in result.history[:-1]),
        "stagnation": volumes[-3:] == volumes[-1:] * 3 and volumes[-4:] != volumes[-1:] * 4,
        "time limit": len(volumes) == 1,
    }
    assert stopped_where_it_should[reason]


def test_a_run_out_of_time_still_bounds_every_reference(net3):
    result = evo.run(net3, sensors="8-12", time_limit="0.00001s")
    assert len(result.by("exact")) == 10
    assert all(not layout.proven and layout.gap > 0 for layout in result.by("exact"))


def test_the_exact_front_joins_a_run_on_its_two_objectives(net3):
    result = evo.run(net3, sensors=3, objectives="likelihood,penalised-time", generations=10)
    exact, evolved = (
        {(it.values["detected"], it.values["penalised-time"]) for it in layouts}
        for layouts in (
            [it for it in result.layouts if "at-least" in it.details],
            result.by("nsga2"),
        )
    )
    assert exact == evolved


def test_indicators_on_paper():
    extent, points = np.array([[0.0, 0], [10, 100]]), np.array([[2.0, 50], [5, 20]])
    assert hypervolume(points, extent) == pytest.approx(0.8 * 0.5 + 0.5 * 0.3)
    assert igd_plus(points[:1], points, extent) == pytest.approx(0.3 / 2)
    assert knee(np.arange(5.0), np.array([100.0, 60, 30, 25, 22])) == 2
    assert knee(np.arange(3.0), np.array([3.0, 2, 1])) == 2
