"""The review of given layouts, and the checks of their robustness."""

from dataclasses import replace

import numpy as np
import pytest

import evo
from tests.support import CLEAN, table_of

NEVER = np.inf
TABLE = table_of([[10, 20, NEVER], [NEVER, 30, 5], [40, 40, NEVER], [NEVER, NEVER, 15]])


def test_a_review_worked_on_paper():
    (review,) = evo.evaluate(TABLE, ["L0", "L1"], tail=0.5).review
    assert review["distribution"] == {
        "least": 10,
        "lower-quartile": 10,
        "median": 30,
        "upper-quartile": 40,
        "95th-percentile": 100,
        "worst": 100,
        "mean": 45,
        "tail-mean": 70,
    }
    assert review["sensors"] == [
        {"sensor": "L0", "detects": 0.5, "first": 0.375, "alone": 0, "if-it-fails": 47.5},
        {"sensor": "L1", "detects": 0.75, "first": 0.375, "alone": 0.25, "if-it-fails": 62.5},
    ]
    assert review["installation-order"] == [
        {"sensor": "L1", "value": 47.5},
        {"sensor": "L0", "value": 45},
    ]
    optimum = review["optimum"]
    assert optimum["layout"]["sensors"] == ("L0", "L2")
    assert optimum["layout"]["values"]["penalised-time"] == 17.5
    assert optimum["scenarios"] == {"better": 0, "same": 0.5, "worse": 0.5}


def test_time_can_be_scored_alone():
    assert evo.evaluate(TABLE, ["L0", "L1"], objective="time:worst").best.values["time:worst"] == 40


def test_with_costs_the_optimum_has_the_same_cost():
    optimum = evo.evaluate(TABLE, ["L1"], costs=[1, 2, 1]).review[0]["optimum"]
    assert optimum["same"] == "cost"
    assert optimum["layout"]["sensors"] == ("L0", "L2")


def test_verification_agrees_with_a_true_table_and_exposes_a_false_one():
    table = evo.simulate(CLEAN, impacts="mass", delay="1h")
    true = evo.evaluate(table, ["Farm"], verify=True, network=CLEAN).verification
    assert true["scenarios"] == 72
    assert true["same-time"] == 1
    assert true["layouts"][0]["mass"]["difference"] < 1e-4
    late = table.impacts["time"]._replace(detected=table.impacts["time"].detected * 2)
    false = evo.evaluate(
        replace(table, impacts={**table.impacts, "time": late}),
        ["Farm"],
        verify=True,
        sample=30,
        network=CLEAN,
    ).verification
    assert false["scenarios"] == 30
    assert false["same-time"] == 0
    assert false["layouts"][0]["time"]["difference"] == pytest.approx(0.5)


def test_verification_needs_the_network(village_table):
    with pytest.raises(evo.InputError, match="--network"):
        evo.evaluate(village_table, ["Farm"], verify=True)


def test_holding_out_splits_the_scenarios_and_optimises_on_one_side(net3):
    result = evo.evaluate(net3, ["35", "15", "101"], holdout=0.25)
    training = result.review[0]["holdout"]["training"]
    held = result.review[0]["holdout"]["held-out"]
    assert training["scenarios"] == 873
    assert held["scenarios"] == 291
    overall = 0.75 * training["given"] + 0.25 * held["given"]
    assert overall == pytest.approx(result.best.values["penalised-time"])
    assert held["hindsight"] <= held["optimised"] < held["given"]


def test_denser_starts_are_simulated():
    denser = evo.evaluate(CLEAN, ["Farm"], denser=2).review[0]["denser"]
    assert denser["scenarios"] == 144
    hourly = evo.evaluate(CLEAN, ["Farm"], start_every="1h")
    assert denser["given"] == pytest.approx(hourly.best.values["penalised-time"])


def test_time_alone_can_be_scored_on_held_out_scenarios(net3):
    (review,) = evo.evaluate(net3, "15,35", objective="time", holdout=0.3).review
    assert review["holdout"]["held-out"]["scenarios"] == round(0.3 * net3.scenario_count)
