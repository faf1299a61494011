"""Every objective under every limit, against enumeration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from evo.results.solution import Solution
from tests.evo.baselines.requests import (
    OBJECTIVES,
    Request,
    assert_optimal,
    requests,
    without_heuristics,
)
from tests.support import Toy

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("objective", OBJECTIVES)
@settings(max_examples=25)
@given(requests)
def test_exact_and_exhaustive_equal_brute_force(objective, request_):
    for method in ("exact", "exhaustive"):
        assert_optimal(request_, objective, method)


@pytest.mark.parametrize("decomposed", [False, True])
@pytest.mark.parametrize("objective", ["likelihood", "mass", "cost", "mass:cvar"])
@settings(max_examples=20)
@given(requests)
def test_the_model_alone_equals_brute_force(monkeypatch, decomposed, objective, request_):
    """Without the heuristics and bounds that usually settle a small problem before HiGHS sees it."""
    without_heuristics(monkeypatch, decomposed)
    assert_optimal(request_, objective, "exact")


@pytest.mark.parametrize("objective", ["likelihood", "mass", "mass:worst", "mass:cvar"])
@settings(max_examples=25)
@given(requests)
def test_a_working_set_of_two_or_three_locations_equals_brute_force(
    monkeypatch, objective, request_
):
    for name, value in {
        "is_worth_a_working_set": bool,
        "_KEPT": 1,
        "_ADMITTED": 1,
        "_FEW_CANDIDATES": 2,
    }.items():
        monkeypatch.setattr(f"evo.baselines.ilp.mean.column_generation.{name}", value)
    monkeypatch.setattr("evo.baselines.ilp.exact.solve_greedy", lambda *_arguments: Solution(None))
    assert_optimal(request_, objective, "exact")


@pytest.mark.parametrize("objective", ["likelihood", "mass"])
@settings(max_examples=25)
@given(requests)
def test_branching_finds_what_the_heuristics_do_not(monkeypatch, objective, request_):
    monkeypatch.setattr(
        "evo.baselines.ilp.mean.p_median.ProofState.improve", lambda *_arguments, **_options: None
    )
    monkeypatch.setattr("evo.baselines.ilp.mean.whole_table.has_stalled", lambda *_arguments: True)
    monkeypatch.setattr("evo.baselines.ilp.mean.whole_table._WIDEST_GAP_FOR_BRANCHING", 1e30)
    assert_optimal(request_, objective, "exact")


@pytest.mark.parametrize("objective", ["likelihood", "mass", "mass:worst"])
@settings(max_examples=40)
@given(requests)
def test_subgradient_steps_and_the_losses_that_they_cap_equal_brute_force(
    monkeypatch, objective, request_
):
    monkeypatch.setattr(
        "evo.baselines.ilp.mean.p_median.ProofState.improve", lambda *_arguments, **_options: None
    )
    monkeypatch.setattr("evo.baselines.ilp.mean.relaxation._MANY_SENSORS", (-1, -1))
    monkeypatch.setattr("evo.baselines.ilp.mean.subgradient._STEPS_PER_ROUND", 2)
    assert_optimal(request_, objective, "exact")


@pytest.mark.parametrize("method", ["greedy", "random"])
@settings(max_examples=150)
@given(st.sampled_from(OBJECTIVES), requests)
def test_heuristics_keep_the_limits_and_any_bound_is_true(method, objective, request_):
    toy, valid = request_.toy, request_.valid()
    try:
        found = request_.solve(objective, method)
    except evo.InfeasibleError:
        assert request_.levels or not valid
        return
    assert request_.admits(toy.indices(found.sensors), loosely=True)
    if found.bound is not None and valid:
        assert request_.is_no_worse(objective, found.bound, request_.best(objective))


@settings(max_examples=25)
@given(st.lists(st.sampled_from(["mass", "time", "cost"]), max_size=1), st.integers(0, 10**6))
def test_the_search_keeps_the_limits_and_finds_the_optimum(required, seed):
    request = Request(seed, required)
    if valid := request.valid():
        options = {
            "objectives": "likelihood,mass",
            "generations": 8,
            "population": 30,
            "no_references": True,
        }
        front = evo.run(
            request.toy.table,
            sensors=f"{request.least}-{request.most}",
            **options,
            **request.options,
        ).layouts
        assert all(
            request.admits(request.toy.indices(layout.sensors), loosely=True) for layout in front
        )
        assert min(it.values["mass"] for it in front) == pytest.approx(
            min(request.toy.score("mass", it) for it in valid)
        )


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from([(), ("rare weights",), ("two decimal weights", "near ties")]),
)
def test_the_epsilon_front_is_the_whole_front(seed, awkward):
    toy, names = (
        Toy(seed, 30, 9, weighted=seed % 2, awkward=awkward),
        ("likelihood", "mass" if awkward else "penalised-time"),
    )
    points = np.array(
        [
            [toy.sign(name) * toy.score(name, layout) for name in names]
            for layout in toy.layouts(3, 3)
        ]
    )
    layouts = evo.solve(toy.table, objective=names, sensors=3, **toy.options).layouts
    front = np.array(
        [
            [toy.sign(name) * toy.score(name, toy.indices(it.sensors)) for name in names]
            for it in layouts
        ]
    )
    assert all(layout.proven for layout in layouts)
    assert np.all(np.diff(front, axis=0) * [-1, 1] > 0)
    # Likelihood counts by what is missed, if that is less.
    slack = 1e-8 * np.column_stack([np.minimum(-points[:, 0], 1 + points[:, 0]), points[:, 1]]) + [
        1e-10,
        0,
    ]
    assert np.all(np.any(np.all(front[:, None] <= points + slack, axis=2), axis=0))
