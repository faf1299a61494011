"""Whole searches: the fronts that they find, and how they stop."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import evo
from evo.analysis.indicators import hypervolume, igd_plus, knee
from tests.support import Toy


@pytest.mark.slow
def test_net3_has_both_optima_on_its_front_and_the_references_beside_it(net3):
    result = evo.run(net3, sensors=10, objectives="likelihood,time")
    for method, minutes in (("nsga2", 300.06), ("exact", 300.06), ("greedy", 301.74)):
        least_time = min(layout.values["penalised-time"] for layout in result.by(method))
        assert least_time == pytest.approx(minutes, abs=0.005)
        assert max(layout.values["detected"] for layout in result.by(method)) == 996
    assert all(layout.proven for layout in result.by("exact"))
    assert [row["gap"] for row in result.certificate] == [0, 0]


@pytest.mark.slow
def test_bwsn_1_has_both_references_at_every_count_and_is_never_behind_greedy(data):
    result = evo.run(data / "networks" / "BWSN_Network_1.inp", generations=3)
    assert result.objectives == ["likelihood", "time", "count"]
    cases = [(name, count) for name in ("likelihood", "penalised-time") for count in range(1, 21)]
    for method in ("exact", "greedy"):
        assert [(layout.objective, layout.values["count"]) for layout in result.by(method)] == cases
    assert all(layout.proven for layout in result.by("exact"))
    for row, greedy in zip(result.certificate, result.by("greedy"), strict=True):
        assert Toy.sign(row["objective"]) * (row["search"] - greedy.values[row["objective"]]) <= 0
    assert 1 < len(result.best.sensors) < 20
    assert result.suggested["kind"] == "gain"


@cache
def front_by_brute_force(objectives):
    """Return a toy, and its front as a set of rounded, minimised points."""
    toy = Toy(5, 25, 9)
    names = objectives.split(",")
    scores = [
        [toy.sign(name) * toy.score(name, layout) for name in names] for layout in toy.layouts(1, 4)
    ]
    points = np.unique([[round(score, 6) for score in row] for row in scores], axis=0)
    points_no_worse = np.all(points[None] <= points[:, None], axis=2).sum(axis=1)
    return toy, {tuple(point) for point in points[points_no_worse == 1].tolist()}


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
    toy, front = front_by_brute_force(objectives)
    names = objectives.split(",")
    result = evo.run(
        toy.table,
        objectives=names,
        sensors="1-4",
        algorithm=algorithm,
        generations=12,
        population=40,
        no_references=True,
        **toy.options,
    )
    found = {
        tuple(round(toy.sign(name) * layout.values[name], 6) for name in names)
        for layout in result.layouts
    }
    assert found == front


def test_the_ga_minimises_ehsanis_z3(net3):
    (best,) = evo.run(net3, algorithm="ga", sensors=10, generations=10, no_references=True).layouts
    assert best.method == "ga"
    assert best.values["penalised-time"] == pytest.approx(300.06, abs=0.005)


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


def history_until(table, reason, **limit):
    """Run a search that must stop for this reason, and return its history."""
    result = evo.run(table, sensors=3, no_references=True, **limit)
    assert result.stopped_by == reason
    return result.history


@pytest.mark.slow
def test_with_no_limit_the_search_stops_when_its_front_has_converged(net3):
    history = history_until(net3, "convergence")
    assert history[-1]["front"] == history[-2]["front"]
    assert history[-1]["hypervolume"] > history[0]["hypervolume"]


def test_the_search_stops_at_a_limit_on_generations(net3):
    assert len(history_until(net3, "generations", generations=3)) == 3


def test_the_search_stops_at_a_limit_on_evaluations(net3):
    assert history_until(net3, "evaluations", evaluations=777)[-1]["evaluations"] == 777


def test_the_search_stops_soon_after_a_limit_on_work(net3):
    assert 3e7 <= history_until(net3, "work", work="3e7")[-1]["work"] < 3.5e7


def test_the_search_stops_in_the_generation_that_passes_a_limit_on_seconds(net3):
    *earlier, last = history_until(net3, "seconds", seconds="0.01s")
    assert last["seconds"] >= 0.01
    assert all(row["seconds"] < 0.01 for row in earlier)


def test_the_search_stops_as_soon_as_its_hypervolume_has_stagnated(net3):
    volumes = [row["hypervolume"] for row in history_until(net3, "stagnation", stagnation=2)]
    assert volumes[-3] == volumes[-1]
    assert volumes[-4] < volumes[-1]


def test_a_time_limit_still_allows_one_generation(net3):
    assert len(history_until(net3, "time limit", time_limit="0.00001s")) == 1


@pytest.mark.parametrize("plain", [False, True])
def test_the_history_has_the_hypervolume_of_each_generations_front(net3, plain):
    snapshots = []
    options = {"generations": 6, "population": 30, "plain": plain, "no_references": True}
    result = evo.run(net3, sensors="1-6", callback=snapshots.append, **options)
    best, worst = evo.pymoo_problem(net3, sensors="1-6").problem.extent
    volumes = []
    for snapshot in snapshots:
        values = [layout.values for layout in snapshot.layouts]
        points = np.array([[-row["likelihood"], row["time"], row["count"]] for row in values])
        volumes.append(volume_by_slicing(points, worst) / np.prod(worst - best))
    assert [row["hypervolume"] for row in result.history] == pytest.approx(volumes, rel=1e-8)
    assert volumes[0] < volumes[-1]


def volume_by_slicing(points, corner):
    """Return the volume between points and a corner, as a sum of slices along the first axis."""
    points = points[np.all(points < corner, axis=1)]
    if len(corner) == 1:
        return corner[0] - points.min(initial=corner[0])
    edges = np.unique([*points[:, 0], corner[0]])
    return sum(
        (high - low) * volume_by_slicing(points[points[:, 0] <= low, 1:], corner[1:])
        for low, high in pairwise(edges)
    )


def test_a_run_out_of_time_still_bounds_every_reference(net3):
    result = evo.run(net3, sensors="8-12", time_limit="0.00001s")
    assert len(result.by("exact")) == 10
    assert not any(layout.proven for layout in result.by("exact"))
    assert all(layout.gap > 0 for layout in result.by("exact"))


def test_the_exact_front_joins_a_run_on_its_two_objectives(net3):
    result = evo.run(net3, sensors=3, objectives="likelihood,penalised-time", generations=10)

    def points(layouts):
        return {(layout.values["detected"], layout.values["penalised-time"]) for layout in layouts}

    exact = [layout for layout in result.layouts if "at-least" in layout.details]
    assert exact
    assert points(exact) == points(result.by("nsga2"))


def test_indicators_on_paper():
    extent = np.array([[0.0, 0], [10, 100]])
    points = np.array([[2.0, 50], [5, 20]])
    assert hypervolume(points, extent) == pytest.approx(0.8 * 0.5 + 0.5 * 0.3)
    assert igd_plus(points[:1], points, extent) == pytest.approx(0.3 / 2)
    assert knee(np.arange(5.0), np.array([100.0, 60, 30, 25, 22])) == 2
    assert knee(np.arange(3.0), np.array([3.0, 2, 1])) == 2
