"""Every objective under every kind of limit, checked against enumeration."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from evo.baselines.ilp.mean import relaxation, subgradient, whole_table
from tests.evo.baselines.requests import (
    OBJECTIVES,
    Request,
    assert_optimal,
    is_covered_by,
    minimised_points,
    requests,
    with_a_tiny_working_set,
    without_heuristics,
    without_local_search,
)
from tests.support import Toy

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("objective", [name for name in OBJECTIVES if name != "mass:cvar"])
@settings(max_examples=25)
@given(requests)
def test_exact_and_exhaustive_equal_brute_force(objective, request_):
    for method in ("exact", "exhaustive"):
        assert_optimal(request_, objective, method)


@pytest.mark.parametrize("decomposed", [False, True])
@pytest.mark.parametrize("objective", ["likelihood", "mass", "cost"])
@settings(max_examples=20)
@given(requests)
def test_the_integer_program_alone_equals_brute_force(monkeypatch, decomposed, objective, request_):
    without_heuristics(monkeypatch, decomposed)
    assert_optimal(request_, objective, "exact")


@pytest.mark.parametrize("objective", ["likelihood", "mass", "mass:worst"])
@settings(max_examples=25)
@given(requests)
def test_a_working_set_of_two_or_three_locations_equals_brute_force(
    monkeypatch, objective, request_
):
    with_a_tiny_working_set(monkeypatch)
    assert_optimal(request_, objective, "exact")


@pytest.mark.parametrize(
    "restrict",
    [
        None,
        partial(without_heuristics, decomposed=False),
        partial(without_heuristics, decomposed=True),
        with_a_tiny_working_set,
    ],
    ids=["default", "written out", "decomposed", "working set"],
)
@settings(max_examples=10)
@given(requests)
def test_the_cvar_of_an_impact_equals_brute_force(monkeypatch, restrict, request_):
    """Fewer requests are needed here, because each one solves many p-median problems."""
    if restrict:
        restrict(monkeypatch)
    for method in ("exact", "exhaustive"):
        assert_optimal(request_, "mass:cvar", method)


@pytest.mark.parametrize("objective", ["likelihood", "mass"])
@settings(max_examples=25)
@given(requests)
def test_branching_finds_what_the_heuristics_do_not(monkeypatch, objective, request_):
    without_local_search(monkeypatch)
    monkeypatch.setattr(whole_table, "has_stalled", lambda *_arguments: True)
    monkeypatch.setattr(whole_table, "_WIDEST_GAP_FOR_BRANCHING", 1e30)
    assert_optimal(request_, objective, "exact")


@pytest.mark.parametrize("objective", ["likelihood", "mass", "mass:worst"])
@settings(max_examples=40)
@given(requests)
def test_subgradient_steps_and_the_losses_that_they_cap_equal_brute_force(
    monkeypatch, objective, request_
):
    without_local_search(monkeypatch)
    monkeypatch.setattr(relaxation, "_MANY_SENSORS", (-1, -1))
    monkeypatch.setattr(subgradient, "_STEPS_PER_ROUND", 2)
    assert_optimal(request_, objective, "exact")


@settings(max_examples=150)
@given(st.sampled_from(OBJECTIVES), requests)
def test_heuristics_keep_the_limits_and_any_bound_is_true(objective, request_):
    valid = request_.valid()
    for method, options in (("greedy", {}), ("random", {"draws": 20})):
        try:
            found = request_.solve(objective, method, **options)
        except evo.InfeasibleError:
            # A heuristic may fail to meet a requirement, but never the other limits.
            assert request_.levels or not valid
            continue
        assert request_.admits(request_.toy.indices(found.sensors), loosely=True)
        if found.bound is not None and valid:
            assert request_.is_no_worse(objective, found.bound, request_.best(objective))


@settings(max_examples=25)
@given(st.lists(st.sampled_from(["mass", "time", "cost"]), max_size=1), st.integers(0, 10**6))
def test_the_search_keeps_the_limits_and_finds_the_optimum(required, seed):
    request = Request(seed, required)
    if not request.valid():
        return
    front = evo.run(
        request.toy.table,
        objectives="likelihood,mass",
        sensors=f"{request.least}-{request.most}",
        generations=8,
        population=30,
        no_references=True,
        **request.options,
    ).layouts
    for layout in front:
        assert request.admits(request.toy.indices(layout.sensors), loosely=True)
    assert min(layout.values["mass"] for layout in front) == pytest.approx(request.best("mass"))


@settings(max_examples=30)
@given(
    st.integers(0, 10**6),
    st.sampled_from([(), ("rare weights",), ("two decimal weights", "near ties")]),
)
def test_the_epsilon_front_is_the_whole_front(seed, awkward):
    toy = Toy(seed, 30, 9, weighted=seed % 2, awkward=awkward)
    names = ("likelihood", "mass" if awkward else "penalised-time")
    layouts = evo.solve(toy.table, objective=names, sensors=3, **toy.options).layouts
    front = minimised_points(toy, names, [toy.indices(layout.sensors) for layout in layouts])
    assert all(layout.proven for layout in layouts)
    assert np.all(np.diff(front[:, 0]) < 0)
    assert np.all(np.diff(front[:, 1]) > 0)

    # The precision of a likelihood is relative to the share that is missed, if that is smaller.
    points = minimised_points(toy, names, toy.layouts(3, 3))
    likelihood = -points[:, 0]
    likelihood_slack = 1e-8 * np.minimum(likelihood, 1 - likelihood) + 1e-10
    slack = np.column_stack([likelihood_slack, 1e-8 * points[:, 1]])
    assert np.all(is_covered_by(front, points + slack))
