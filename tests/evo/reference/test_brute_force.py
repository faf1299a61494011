"""Every objective under every limit, against enumeration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from evo.reference import mean, model
from tests.support import Toy

OBJECTIVES = [
    *("likelihood", "penalised-time", "coverage", "mass", "worst-missed", "count", "cost"),
    *("mass:worst", "mass:cvar", "penalised-time:worst", "penalised-time:cvar", "coverage:worst", "coverage:cvar"),
]
REQUIRABLE = [*OBJECTIVES, "time", "time:worst"]


class Request:
    """Random limits, with levels taken from a random layout so that they bind and can usually be met."""

    def __init__(self, seed, required):
        toy = self.toy = Toy(seed, redundancy=1 + seed % 2, weighted=seed % 3 > 0)
        rng, order = toy.rng, toy.rng.permutation(8).tolist()
        self.fixed, self.forbidden = order[: rng.integers(3) // 2], order[8 - rng.integers(3) :]
        self.most = int(rng.integers(1, 6))
        self.budget = round(toy.costs.sum() * rng.uniform(0.1, 0.6), 1) if rng.random() < 0.5 else None
        self.least = int(rng.integers(1, self.most + 1)) if self.budget is not None else self.most
        sample = rng.permutation(order[:6])[: self.most].tolist()
        self.levels = {name: float(toy.score(name, sample)) for name in required}
        self.options = toy.options | {
            "fixed": [f"L{at}" for at in self.fixed],
            "forbidden": [f"L{at}" for at in self.forbidden],
            "budget": self.budget,
            "require": [
                f"{name}{'<=' if toy.sign(name) > 0 else '>='}{max(level, 0)!r}" for name, level in self.levels.items()
            ],
        }

    def admits(self, layout):
        toy = self.toy
        return (
            self.least <= len(layout) <= self.most
            and set(self.fixed) <= set(layout)
            and not set(self.forbidden) & set(layout)
            and (self.budget is None or toy.costs[layout].sum() <= self.budget + 1e-9)
            and all(toy.sign(name) * (toy.score(name, layout) - level) <= 1e-9 for name, level in self.levels.items())
        )

    def valid(self):
        return list(filter(self.admits, self.toy.layouts(self.least, self.most)))

    def solve(self, objective, method):
        return evo.solve(
            self.toy.table, objective=objective, method=method, sensors=f"{self.least}-{self.most}", **self.options
        ).best


def assert_optimal(request, objective, method):
    toy = request.toy
    if objective in ("count", "cost"):
        request.least = 1
    valid = request.valid()
    if not valid:
        with pytest.raises(evo.InfeasibleError, match=r"--(require|budget|fixed|sensors)"):
            request.solve(objective, method)
        return
    best = toy.sign(objective) * min(toy.sign(objective) * toy.score(objective, layout) for layout in valid)
    found = request.solve(objective, method)
    layout = toy.indices(found.sensors)
    assert request.admits(layout)
    assert found.proven
    assert [toy.score(objective, layout), found.values[objective], found.bound] == pytest.approx([best] * 3, abs=1e-9)
    if objective == "worst-missed":
        ties = [it for it in valid if toy.score(objective, it) == best]
        assert found.values["criticality-covered"] == pytest.approx(
            max(toy.score("criticality-covered", it) for it in ties)
        )


requests = st.builds(Request, st.integers(0, 10**6), st.lists(st.sampled_from(REQUIRABLE), max_size=2, unique=True))


@pytest.mark.parametrize("objective", OBJECTIVES)
@settings(max_examples=40)
@given(requests)
def test_exact_and_exhaustive_equal_brute_force(objective, request_):
    for method in ("exact", "exhaustive"):
        assert_optimal(request_, objective, method)


@pytest.mark.parametrize("decomposed", [False, True])
@pytest.mark.parametrize("objective", ["likelihood", "mass", "cost", "mass:cvar"])
@settings(max_examples=30)
@given(requests)
def test_the_model_alone_equals_brute_force(monkeypatch, decomposed, objective, request_):
    """Without the heuristics and bounds that usually settle a small problem before HiGHS sees it."""
    monkeypatch.setattr(model, "DIRECT_DETECTIONS", -1 if decomposed else 10**9)
    monkeypatch.setattr(mean, "_MOST_STEPS", 0)
    monkeypatch.setattr(mean._Attempt, "improve", lambda *_arguments, **_options: None)
    monkeypatch.setattr("evo.reference.exact.solve_greedy", lambda *_arguments: evo.reference.found.Found(None))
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
    assert request_.admits(toy.indices(found.sensors))
    if found.bound is not None:
        assert (
            toy.sign(objective) * found.bound
            <= min(toy.sign(objective) * toy.score(objective, it) for it in valid) + 1e-9
        )


@settings(max_examples=25)
@given(st.lists(st.sampled_from(["mass", "time", "cost"]), max_size=1), st.integers(0, 10**6))
def test_the_search_keeps_the_limits_and_finds_the_optimum(required, seed):
    request = Request(seed, required)
    if valid := request.valid():
        options = {"objectives": "likelihood,mass", "generations": 8, "population": 30, "no_references": True}
        front = evo.run(
            request.toy.table, sensors=f"{request.least}-{request.most}", **options, **request.options
        ).layouts
        assert all(request.admits(request.toy.indices(layout.sensors)) for layout in front)
        assert min(it.values["mass"] for it in front) == pytest.approx(
            min(request.toy.score("mass", it) for it in valid)
        )


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_the_epsilon_front_is_the_whole_front(seed):
    toy, names = Toy(seed, 40, 10, weighted=seed % 2), ("likelihood", "penalised-time")
    points = {tuple(round(toy.score(name, layout), 7) for name in names) for layout in toy.layouts(3, 3)}
    front = {(a, b) for a, b in points if not any((c, d) != (a, b) and c >= a and d <= b for c, d in points)}
    layouts = evo.solve(toy.table, objective=names, sensors=3, **toy.options).layouts
    assert np.array([[it.values[name] for name in names] for it in layouts]) == pytest.approx(
        np.array(sorted(front)), abs=1e-6
    )
