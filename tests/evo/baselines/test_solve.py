"""Time limits, impossible requests, budgets and baselines."""

import signal
import threading
from functools import partial

import numpy as np
import pytest

import evo
from evo.baselines.ilp.highs import HighsModel
from tests.support import Toy, table_of


@pytest.fixture(scope="module")
def hard():
    """Return a random covering problem, whose bound stays far from its optimum for hours."""
    return table_of(np.where(np.random.default_rng(0).random((1500, 400)) < 0.04, 5.0, np.inf))


def assert_open_but_bounded(result):
    best = result.best
    assert len(best.sensors) == 25
    assert not best.proven
    assert best.values["likelihood"] < best.bound <= 1
    assert best.gap == pytest.approx(1 - best.values["likelihood"] / best.bound)


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["0.000001s", "0.5s"])
def test_the_time_limit_gives_the_best_layout_its_bound_and_the_gap(hard, limit):
    assert_open_but_bounded(evo.solve(hard, objective="likelihood", sensors=25, time_limit=limit))


def test_ctrl_c_inside_highs_gives_the_best_layout_its_bound_and_the_gap(hard, monkeypatch):
    solve = HighsModel.solve

    def interrupted(*arguments):
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        return solve(*arguments)

    monkeypatch.setattr(HighsModel, "solve", interrupted)
    result = evo.solve(hard, objective="likelihood", sensors=25)
    assert result.interrupted
    assert_open_but_bounded(result)


def test_stopping_at_a_gap_is_not_called_proven(hard):
    result = evo.solve(hard, objective="likelihood", sensors=25, gap="30%")
    assert result.best.gap <= 0.3
    assert_open_but_bounded(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sensors": 9}, "--sensors asks for 9, but there are only 8"),
        ({"sensors": 8, "forbidden": "Mill"}, "--forbidden"),
        ({"sensors": 1, "fixed": "Mill,Farm"}, "--fixed names 2"),
        ({"fixed": "Mill", "forbidden": "Mill"}, "both name Mill"),
        ({"costs": "5", "budget": 4}, "--budget 4 cannot be met"),
        ({"costs": "5", "budget": 9, "fixed": "Mill,Farm"}, "--budget 9 .* --fixed"),
        (
            {"require": "penalised-time<=1"},
            "penalised-time<=1 cannot be met: a sensor at every location",
        ),
        ({"sensors": 1, "require": "likelihood>=1"}, "likelihood>=1 cannot be met with 1 sensor"),
    ],
)
@pytest.mark.parametrize("job", [evo.solve, partial(evo.run, generations=2)], ids=["solve", "run"])
def test_an_impossible_request_names_its_cause(village_table, job, options, cause):
    with pytest.raises(evo.InfeasibleError, match=cause):
        job(village_table, **options)


def test_several_budgets_give_a_curve_and_an_unaffordable_one_a_notice():
    toy = Toy(3)
    costs = toy.costs + 1
    options = {"costs": costs.tolist(), "weights": toy.options["weights"]}
    result = evo.solve(toy.table, objective="mass", budget=[0.5, 6, 15], **options)
    assert [layout.budget for layout in result.layouts] == [6, 15]
    for found in result.layouts:
        affordable = [layout for layout in toy.layouts(1, 8) if costs[layout].sum() <= found.budget]
        best = min(toy.score("mass", layout) for layout in affordable)
        assert found.values["mass"] == pytest.approx(best)
    assert "No layout for a budget of 0.5" in result.notices[-1]


def test_greedy_under_a_budget_weighs_gain_against_price():
    never = np.inf
    table = table_of([[5, 5, never], [5, 5, never], [5, never, 5], [never, never, 5]])
    result = evo.solve(table, objective="likelihood", method="greedy", costs=[10, 5, 5], budget=10)
    assert result.best.sensors == ("L1", "L2")


def test_random_gives_the_percentiles_of_all_layouts():
    toy = Toy(1)
    options = {"method": "random", "sensors": 2, "draws": 3000, **toy.options}
    best = evo.solve(toy.table, objective="mass", **options).best
    values = sorted(toy.score("mass", layout) for layout in toy.layouts(2, 2))
    percentiles = best.details["percentiles"]
    assert best.values["mass"] == pytest.approx(values[0])
    assert percentiles["0"] == pytest.approx(values[0])
    assert percentiles["100"] == pytest.approx(values[-1])
    assert values[12] <= percentiles["50"] <= values[15]


def test_exhaustive_refuses_with_an_estimate(net3):
    with pytest.raises(evo.TooLargeError, match=r"1\.26e\+13 layouts, in about .* years"):
        evo.solve(net3, sensors=10, method="exhaustive")
