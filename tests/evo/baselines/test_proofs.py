"""A proof is true at any scale, and a bound is quoted only for the layouts that it holds for."""

import math
import subprocess
import sys
from fractions import Fraction

import highspy
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import evo
from evo.baselines.ilp.highs import HighsModel, SolverFailure
from evo.baselines.ilp.reductions import granularity
from problems.support.compute.clock import Clock
from tests.evo.baselines.requests import (
    OBJECTIVES,
    Request,
    assert_optimal,
    requests,
    without_heuristics,
)
from tests.support import INPUTS, Toy, table_of

PROOFS = INPUTS / "proofs"
NEVER = np.inf


def test_rare_weights_invent_no_step():
    best = evo.solve(PROOFS / "rare-weights.csv", objective="mass", sensors=2).best
    assert (best.values["mass"], best.proven) == (13.6999998767, True)


@pytest.mark.parametrize("level", ["detected>=9.93", "likelihood>=1", "likelihood>=0.9999999999"])
def test_a_requirement_at_its_extreme_is_proven(level):
    best = evo.solve(PROOFS / "require-all.csv", objective="mass", sensors=4, require=level).best
    assert (best.values["mass"], best.proven) == (35.7673716012, True)


def test_a_front_with_a_tiny_step_ends():
    front = evo.solve(
        PROOFS / "endless-front.csv", objective="likelihood,penalised-time", sensors=1
    )
    assert [(it.sensors, it.proven) for it in front.layouts] == [(("A",), True), (("B",), True)]
    assert front.suggested["bound"] == front.layouts[0].values["penalised-time"]


def test_all_means_all_however_rare_a_scenario_is():
    table = table_of([[5, 50], [NEVER, 50]])
    assert evo.solve(
        table, sensors=1, weights=[1, 1e-13], require="likelihood>=1"
    ).best.sensors == ("L1",)


def test_a_level_of_zero_has_no_allowance():
    table = table_of([[5, 50]], mass=(np.array([[1e-12, 0]]), np.ones(1)))
    assert evo.solve(table, sensors=1, require="mass<=0").best.sensors == ("L1",)


def test_a_tiny_share_is_proven_to_its_own_digits(monkeypatch):
    """Only the forbidden location detects the common scenario."""
    without_heuristics(monkeypatch, decomposed=False)
    table = table_of(
        [
            [NEVER, NEVER, NEVER, 5],
            [5, NEVER, NEVER, NEVER],
            [NEVER, 5, NEVER, NEVER],
            [NEVER, NEVER, 5, NEVER],
        ]
    )
    for weights in np.random.default_rng(0).permuted(
        np.tile([1e-13, 1.001e-13, 1.002e-13], (6, 1)), axis=1
    ):
        best = evo.solve(
            table, objective="likelihood", sensors=1, weights=[1, *weights], forbidden="L3"
        ).best
        assert (best.sensors, best.values["likelihood"]) == (
            (f"L{weights.argmax()}",),
            pytest.approx(1.002e-13, rel=1e-12, abs=0),
        )


def test_a_time_on_the_limit_is_within_it():
    assert evo.solve(table_of([[246]]), objective="coverage", within="4.1h").best.values["coverage"]


@given(
    st.lists(st.integers(0, 500), min_size=2, max_size=6),
    st.integers(-15, 15),
    st.sampled_from([0, 1e-7, 1e-11]),
)
def test_a_step_is_one_that_every_value_is_a_multiple_of(wholes, power, nudge):
    assume(any(wholes))
    values = np.array(wholes) * 0.37 * 10.0**power * (1 + nudge * np.arange(len(wholes)))
    table = table_of(np.full((1, len(wholes)), 5), mass=(values[None], values.max(keepdims=True)))
    losses = evo.pymoo_problem(table).problem.catalogue["mass"].losses
    step = granularity(losses, losses.weight)
    if not nudge:
        assert step == pytest.approx(math.gcd(*wholes) * 0.37 * 10.0**power, rel=1e-12, abs=0)
    for steps in (Fraction(value) / Fraction(step) for value in values if step):
        assert abs(steps - round(steps)) <= 1e-12 * steps


@pytest.mark.slow
@pytest.mark.parametrize("decomposed", [None, False, True])
@pytest.mark.parametrize("objective", ["mass", "mass:cvar", "cost"])
def test_near_ties_are_told_apart(monkeypatch, objective, decomposed):
    if decomposed is not None:
        without_heuristics(monkeypatch, decomposed)
    for seed in range(25):
        assert_optimal(
            Request(seed, ["likelihood"] * (objective == "cost"), ["near ties"]), objective, "exact"
        )


@pytest.mark.parametrize("lead", [1, math.pi * 1e-6], ids=["one step", "a hair"])
def test_the_least_lead_over_greedy_is_seen(monkeypatch, lead):
    """Greedy takes L0 and L1, which lose 100 in all."""
    mass = np.array([[70, 50 - lead, 200], [50 + lead, 200, 50]])
    table = table_of(np.full((2, 3), 5), mass=(mass, np.full(2, 200.0)))
    monkeypatch.setattr(
        "evo.baselines.ilp.mean.p_median.ProofState.improve", lambda *_arguments, **_options: None
    )
    result = evo.run(table, objective="mass", sensors=2, generations=1)
    (exact,), (greedy,) = result.by("exact"), result.by("greedy")
    assert (exact.sensors, exact.proven, greedy.proven) == (("L1", "L2"), True, False)


def test_a_model_is_scaled_again_once_a_far_better_layout_is_in_hand(monkeypatch):
    without_heuristics(monkeypatch, decomposed=False)
    rng, solves, solve = np.random.default_rng(0), [], HighsModel.solve
    monkeypatch.setattr(
        HighsModel, "solve", lambda *arguments: solves.append(1) or solve(*arguments)
    )
    mass = rng.uniform(1e-10, 1e-9, (12, 8))
    table = table_of(
        np.where(rng.random(mass.shape) < 0.8, 5, NEVER), mass=(mass, np.full(12, 1e12))
    )
    assert evo.solve(table, objective="mass", sensors=4).best.proven
    assert len(solves) <= 3


def test_a_price_a_millionth_of_another_loses_no_optimum(monkeypatch):
    without_heuristics(monkeypatch, decomposed=False)
    assert_optimal(
        Request(676, [], ["two decimal weights", "rare weights", "wide costs"]), "mass", "exact"
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "greedy", "exhaustive"])
@settings(max_examples=60)
@given(requests, st.sampled_from(OBJECTIVES), st.tuples(*[st.integers(-12, 12)] * 3))
def test_other_units_change_no_layout_and_no_proof(method, request_, objective, powers):
    def answer():
        try:
            best = request_.solve(objective, method)
        except evo.InfeasibleError:
            return None
        return best.sensors, best.proven

    before, toy, (impact, weight, cost) = answer(), request_.toy, (10.0**power for power in powers)
    toy.mass, toy.missed_mass = toy.mass * impact, toy.missed_mass * impact
    toy.weight, toy.costs = toy.weight * weight, toy.costs * cost
    request_.restate()
    assert answer() == before


@pytest.mark.slow
def test_a_bound_for_more_sensors_is_not_quoted_where_they_can_do_worse():
    options = {"sensors": "1-2", "costs": PROOFS / "two-counts-costs.csv", "require": "cost<=100"}
    for job in (evo.solve, evo.run):
        result = job(PROOFS / "two-counts.csv", **options)
        assert (result.best.values["time"], result.suggested["bound"], result.suggested["gap"]) == (
            10,
            10,
            0,
        )
    assert [
        row["search"] for row in result.certificate if row["objective"] == "penalised-time"
    ] == [10, None]


def test_every_gap_uses_the_best_bound_in_the_result(net3):
    result = evo.run(net3, sensors="1-5", generations=1)
    for greedy, exact in zip(result.by("greedy"), result.by("exact"), strict=True):
        ours, optimum = greedy.values[greedy.objective], exact.values[exact.objective]
        assert (greedy.bound, greedy.proven) == (optimum, ours == optimum)
        assert greedy.gap == pytest.approx(abs(ours - optimum) / max(ours, optimum))
    assert {layout.proven for layout in result.by("greedy")} == {True, False}


@pytest.mark.slow
@settings(max_examples=60)
@given(requests, st.sampled_from(OBJECTIVES))
def test_run_accepts_what_solve_satisfies_and_quotes_true_bounds(request_, objective):
    request_.least, toy = 1, request_.toy
    valid = request_.valid()
    assume(valid)
    options = {
        "sensors": f"1-{request_.most}",
        "generations": 1,
        "population": 4,
        **request_.options,
    }
    result = evo.run(toy.table, objectives=[objective, "count"], **options)
    quoted = [(it, it.objective, it.bound) for it in result.layouts]
    for layout, name, bound in [
        *quoted,
        (result.best, result.suggested["objective"], result.suggested["bound"]),
    ]:
        for peer in valid if bound is not None else []:
            if (
                request_.budget is not None
                or name in ("count", "cost")
                or len(peer) == len(layout.sensors)
            ):
                assert request_.is_no_worse(name, bound, toy.score(name, peer))


@pytest.mark.slow
def test_run_leaves_out_the_counts_that_a_requirement_rules_out():
    result = evo.run(PROOFS / "two-counts.csv", sensors="1-3", require="count>=2")
    assert {layout.values["count"] for layout in result.layouts} == {2, 3}


def test_a_row_that_highs_refuses_is_not_passed_over():
    linear = HighsModel()
    linear.add_columns(0, 1, 1)
    with pytest.raises(SolverFailure):
        linear.add_rows(np.array([[4e18]]), upper=1)


def test_coefficients_too_small_for_highs_cut_off_nothing():
    linear = HighsModel()
    linear.add_columns(0, 1e6, 1)
    linear.add_rows(np.array([[1e-10]]), lower=1e-5)
    assert linear.solve_relaxation(Clock()).points


@pytest.mark.parametrize(
    "call", ["run", "addRows", "addVars", "changeColsCost", "changeColsIntegrality"]
)
def test_when_highs_fails_the_answer_is_unproven(monkeypatch, call):
    monkeypatch.setattr(highspy.Highs, call, lambda *_arguments: highspy.HighsStatus.kError)
    toy = Toy(2, redundancy=2)
    best = evo.solve(toy.table, objective="coverage", sensors=3, **toy.options).best
    assert (len(best.sensors), best.proven) == (3, False)


@pytest.mark.slow
def test_a_script_that_ends_while_highs_is_busy_keeps_its_own_status():
    script = """
import sys
import numpy as np
from problems.support.compute.clock import Clock
from evo.baselines.ilp import highs

highs._GRACE_SECONDS = 0
linear = highs.HighsModel()
linear.add_columns(0, 1, 400, integer=True)
linear.add_rows(1.0 * (np.random.default_rng(0).random((1500, 400)) < 0.04), lower=1)
linear.set_costs(np.ones(400))
linear.solve(Clock(0.3), np.inf, 0)
print(highs.still_running())
"""
    ended = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "True\n", "")
