"""Imperfect sensors, against every pattern of firing and every layout."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from evo.baselines.ilp.imperfect.tangents import tangents
from evo.baselines.ilp.mean.pricing import StoppingRule, TangentPricing, WorkingSet
from evo.baselines.ilp.reductions import reduced
from evo.jobs.restating import load_problem
from evo.results.solution import Solution
from problems.support.compute.clock import Clock
from tests.support import HORIZON, Toy

MEANS = ["likelihood", "penalised-time", "mass", "coverage"]


class Unreliable(Toy):
    def __init__(self, seed, **sizes):
        super().__init__(seed, **sizes)
        kinds = [
            [0.7],
            [0.25, 0.5, 0.75, 1.0],
            [0.0, 0.9, 1 - 1e-12, 1.0],
            self.rng.uniform(0.01, 0.99, 8),
        ][seed % 4]
        self.reliability = self.rng.choice(kinds, len(self.costs))
        self.reliability[0] = kinds[-1] * 0.9 if seed % 4 else kinds[0]
        self.options |= {"reliability": self.reliability.tolist()}
        self._perfect = {}

    def score(self, name, layout):
        """The mean of what perfect sensors give, over all the sets of them that may fire."""
        if name in ("count", "cost"):
            return super().score(name, layout)
        if name == "time":
            detected = self.score("likelihood", layout)
            return (
                HORIZON - (HORIZON - self.score("penalised-time", layout)) / detected
                if detected
                else HORIZON
            )
        total, fires = 0.0, self.reliability[layout]
        for pattern in product([False, True], repeat=len(layout)):
            key = name, tuple(at for at, on in zip(layout, pattern, strict=True) if on)
            if key not in self._perfect:
                self._perfect[key] = super().score(name, list(key[1]))
            total += np.where(pattern, fires, 1 - fires).prod() * self._perfect[key]
        return total

    def best(self, name, layouts):
        return self.sign(name) * min(
            self.sign(name) * self.score(name, layout) for layout in layouts
        )


toys = st.builds(Unreliable, st.integers(0, 10**6))


@settings(max_examples=20)
@given(toys)
def test_every_mean_is_the_expectation_over_which_sensors_fire(toy):
    layout = sorted(toy.rng.permutation(8)[:4].tolist())
    result = evo.evaluate(toy.table, [f"L{at}" for at in layout], no_references=True, **toy.options)
    names = [*MEANS, "time", "criticality-covered"]
    assert [result.best.values[name] for name in names] == pytest.approx(
        [toy.score(it, layout) for it in names]
    )
    (review,) = result.review
    assert review["distribution"]["mean"] == pytest.approx(toy.score("mass", layout))
    assert sum(it["first"] for it in review["sensors"]) == pytest.approx(
        toy.score("likelihood", layout)
    )
    for sensor, at in zip(review["sensors"], layout, strict=True):
        others = [other for other in layout if other != at]
        assert sensor["alone"] == pytest.approx(
            toy.score("likelihood", layout) - toy.score("likelihood", others)
        )


@pytest.mark.slow
@settings(max_examples=40)
@given(toys)
def test_no_layout_is_below_a_tangent_and_one_at_a_layout_touches(toy):
    problem = evo.evaluate(toy.table, "L0", no_references=True, **toy.options).problem
    losses, layouts = reduced(problem.catalogue["mass"].losses, np.ones(8, bool)), toy.layouts(0, 4)
    chosen = np.array([np.isin(np.arange(8), layout) for layout in layouts], float)
    truth, touched = (
        np.array([toy.score("mass", layout) for layout in layouts]),
        toy.rng.integers(len(layouts)),
    )
    for fractions in (toy.rng.random(8) ** 3, toy.rng.random(8), chosen[touched]):
        (side,), (slopes,) = tangents(losses, fractions, np.zeros(len(losses.missed), np.int32), 1)
        plane = (side - chosen @ slopes) / losses.total_weight
        assert np.all(plane <= truth * (1 + 1e-12))
    assert plane[touched] == pytest.approx(truth[touched], rel=1e-12)


def only_highs(monkeypatch):
    monkeypatch.setattr("evo.baselines.ilp.mean.whole_table._FRANK_WOLFE_STEPS", 0)
    monkeypatch.setattr(
        "operators.local_search.swap_search.SwapSearch.search_from",
        lambda _self, layout, *_rest: (layout, 0),
    )


def a_tiny_working_set(monkeypatch):
    """With no good layout to start from, so that a false bound would prove a wrong one."""
    for name, value in {
        "is_worth_a_working_set": bool,
        "_KEPT": 1,
        "_ADMITTED": 1,
        "_FEW_CANDIDATES": 2,
    }.items():
        monkeypatch.setattr(f"evo.baselines.ilp.mean.column_generation.{name}", value)
    monkeypatch.setattr("evo.baselines.ilp.exact.solve_greedy", lambda *_arguments: Solution(None))
    monkeypatch.setattr(
        "evo.baselines.ilp.mean.column_generation.grow_by_mean",
        lambda _losses, limits: limits.example,
    )
    monkeypatch.setattr(
        "operators.local_search.swap_search.SwapSearch.search_from",
        lambda _self, layout, *_rest: (layout, 0),
    )


@settings(max_examples=20)
@given(toys)
def test_a_mix_of_tangents_keeps_its_bound_on_the_set_and_holds_on_the_whole_table(toy):
    problem = evo.solve(
        toy.table, objective="mass", sensors=2, method="greedy", **toy.options
    ).problem
    pricing = TangentPricing(problem.catalogue["mass"].losses, problem.limits)
    working = WorkingSet(pricing.losses, np.arange(8) % 2 == 0)
    best = toy.best("mass", [it for it in toy.layouts(2, 2) if set(it) <= set(working.sites)])
    aim = StoppingRule(np.array([0, 1], np.int32), best, np.inf, lambda _bound: False)
    (start, gains), bound, _ = pricing.relax(
        working, problem.limits.at(working.sites), aim, Clock()
    )
    assert start - np.sort(gains[working.sites])[-2:].sum() == pytest.approx(bound, rel=1e-6)
    assert bound > 0.9 * best
    assert all(
        start - gains[it].sum() <= toy.score("mass", it) * (1 + 1e-12) for it in toy.layouts(0, 3)
    )


@pytest.mark.slow
@pytest.mark.parametrize("way", [None, only_highs, a_tiny_working_set])
@settings(max_examples=30)
@given(toys, st.sampled_from(MEANS), st.sampled_from(["count", "fixed", "budget", "require"]))
def test_the_optimum_is_proven_and_greedys_bound_is_true(monkeypatch, way, toy, name, limit):
    if way:
        way(monkeypatch)
    level, budget = toy.score("mass", [1, 4, 6]) * (1 + 1e-9), toy.costs[[1, 4, 6]].sum() + 1e-6
    options, admits = {
        "count": ({}, lambda it: True),
        "fixed": ({"fixed": "L2", "forbidden": "L0"}, lambda it: 2 in it and 0 not in it),
        "budget": ({"budget": budget}, lambda it: toy.costs[it].sum() <= budget),
        "require": ({"require": f"mass<={level:.15g}"}, lambda it: toy.score("mass", it) <= level),
    }[limit]
    best = toy.best(name, filter(admits, toy.layouts(3, 3)))
    exact = evo.solve(toy.table, objective=name, sensors=3, **toy.options, **options).best
    assert exact.proven
    assert admits(toy.indices(exact.sensors))
    assert exact.values[name] == pytest.approx(best, rel=1e-8)
    if limit != "require":
        greedy = evo.solve(
            toy.table, objective=name, sensors=3, method="greedy", **toy.options, **options
        ).best
        assert toy.sign(name) * (greedy.bound - best) <= 1e-9 * best


@pytest.mark.parametrize(("seed", "name"), [(326, "likelihood"), (337, "penalised-time")])
def test_sensors_that_never_fail_do_not_cost_the_proof(monkeypatch, seed, name):
    only_highs(monkeypatch)
    toy = Unreliable(seed)
    assert toy.reliability.max() == 1
    exact = evo.solve(toy.table, objective=name, sensors=3, **toy.options).best
    assert exact.proven
    assert exact.values[name] == pytest.approx(toy.best(name, toy.layouts(3, 3)), rel=1e-8)


def test_reliabilities_that_are_decades_apart_do_not_cost_the_proof(monkeypatch):
    only_highs(monkeypatch)
    toy = Unreliable(101013)
    toy.reliability = np.array([0.9, 1, 1e-4, 0.999999, 1e-4, 0.5, 0.999999, 0.999999])
    budget = toy.costs[[1, 4, 6]].sum() + 1e-6
    options = toy.options | {"reliability": toy.reliability.tolist(), "budget": budget}
    exact = evo.solve(toy.table, objective="penalised-time", sensors=3, **options).best
    affordable = [it for it in toy.layouts(3, 3) if toy.costs[it].sum() <= budget]
    assert exact.proven
    assert exact.values["penalised-time"] == pytest.approx(
        toy.best("penalised-time", affordable), rel=1e-8
    )


@settings(max_examples=10)
@given(toys)
def test_the_fewest_sensors_that_reach_a_level(toy):
    level = toy.score("likelihood", [0, 3, 5]) * (1 - 1e-9)
    found = evo.solve(
        toy.table, objective="count", require=f"likelihood>={level:.15g}", **toy.options
    ).best
    assert found.proven
    assert len(found.sensors) == min(
        len(it) for it in toy.layouts(1, 3) if toy.score("likelihood", it) >= level
    )


@settings(max_examples=10)
@given(toys)
def test_greedy_takes_the_best_expected_gain_each_time(toy):
    found = evo.solve(
        toy.table, objective="mass", sensors="1-4", method="greedy", **toy.options
    ).layouts
    before = []
    for layout in found:
        best = toy.best("mass", [[*before, at] for at in range(8) if at not in before])
        assert layout.values["mass"] == pytest.approx(best)
        before = toy.indices(layout.sensors)


@pytest.mark.slow
@pytest.mark.parametrize("only", [{}, {"scans": 0}, {"matings": 0}])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_front_and_none_crosses_the_envelope(seed, only):
    toy = Unreliable(seed, scenarios=30)
    result = evo.run(toy.table, sensors="1-4", population=40, generations=12, **only, **toy.options)
    names = "likelihood", "time", "count"
    every = np.array(
        [[toy.sign(name) * toy.score(name, it) for name in names] for it in toy.layouts(1, 4)]
    )
    front = np.array(
        [[toy.sign(name) * it.values[name] for name in names] for it in result.by("nsga2")]
    )
    assert np.all(np.any(np.all(front[:, None] <= every + 1e-7, axis=2), axis=0))
    assert result.envelope
    for row in result.envelope:
        bounded = (every[:, 2] == row["count"]) & (-every[:, 0] >= row["likelihood"])
        assert np.all(every[bounded, 1] >= row["time"])


@pytest.mark.slow
def test_wsts_example(data):
    wst = data / "wst"
    table = wst / "Net3_quarterly_mc.impact"
    files = {"reliability": wst / "Net3.imperfectsc", "classes": wst / "Net3.imperfectjc"}
    theirs = evo.evaluate(table, "141,143,219,225,253", no_references=True, **files)
    assert theirs.best.values["impact"] == pytest.approx(34190.6838, abs=1e-4)
    ours = evo.solve(table, sensors=5, reliability=files["reliability"])
    assert ours.best.proven
    assert ours.best.values["impact"] <= 34190.6839
    assert "node indices" in " ".join(ours.notices)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "mass:worst"}, '"mass:worst" cannot be combined with --reliability'),
        ({"objective": "mass:cvar"}, '"mass:cvar" cannot'),
        ({"objective": "worst-missed"}, '"worst-missed" cannot'),
        ({"redundancy": 2}, "--redundancy cannot"),
        ({"reliability": 90}, "90 is over 1"),
        ({"reliability": 0}, "0 everywhere"),
        ({"reliability": {"L0": 0.5}}, "no value for 7 locations"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(options, message):
    toy = Unreliable(1)
    with pytest.raises(evo.InputError, match=message):
        evo.solve(toy.table, sensors=2, **toy.options | options)


def test_by_id_class_kind_and_default_and_kept_in_the_folder(cli, tmp_path, inputs):
    (tmp_path / "classes.csv").write_text("node,class\nMill,cheap\n")
    (tmp_path / "fires.csv").write_text(
        "site;reliability\nSquare;0,9\ncheap;50%\ntank;0,2\n__default;1\n"
    )
    options = "--reliability", "fires.csv", "--classes", "classes.csv", "--sensors", 2, "-o", "out"
    assert cli("solve", inputs / "clean.inp", *options)[0] == 0
    (tmp_path / "fires.csv").unlink()
    problem = load_problem(tmp_path / "out").stated()
    chances = dict(zip(problem.table.locations, problem.catalogue.reliability, strict=True))
    assert [chances[name] for name in ("Square", "Mill", "Hill", "Bridge")] == [0.9, 0.5, 0.2, 1]


class NearlyCertain(Unreliable):
    """Its sensors never fire, always do, or all but always. The chance of a miss is worked out in fractions."""

    def __init__(self, seed):
        super().__init__(seed, scenarios=3, locations=6)
        self.minutes[self.rng.random(self.minutes.shape) < 0.6] = 20.0
        self.restate()
        self.reliability = self.rng.choice([0, 0.85, 0.99, 1 - 1e-6, 1 - 1e-13, 1, 1], 6)
        self.reliability[0] = 0.85
        self.options |= {"reliability": self.reliability.tolist()}

    def missed(self, layout):
        silent = [
            [1 - Fraction(self.reliability[at]) for at in layout if row[at] < np.inf]
            for row in self.minutes
        ]
        return sum(
            Fraction(weight) * math.prod(row)
            for weight, row in zip(self.weight, silent, strict=True)
        )


@pytest.mark.slow
@settings(max_examples=60)
@given(st.builds(NearlyCertain, st.integers(0, 10**6)), st.sampled_from(["exact", "exhaustive"]))
def test_a_level_of_one_is_met_by_just_the_layouts_that_can_miss_nothing(toy, method):
    certain = [layout for layout in toy.layouts(3, 3) if toy.missed(layout) == 0]
    options = {
        "objective": "penalised-time",
        "sensors": 3,
        "require": "likelihood>=1",
        "method": method,
    }
    if not certain:
        with pytest.raises(evo.InfeasibleError, match="cannot be met"):
            evo.solve(toy.table, **options, **toy.options)
        return
    best = evo.solve(toy.table, **options, **toy.options).best
    assert (best.proven, best.values["likelihood"], toy.indices(best.sensors) in certain) == (
        True,
        1,
        True,
    )
    assert best.values["penalised-time"] == pytest.approx(
        toy.best("penalised-time", certain), rel=1e-8
    )


@pytest.mark.slow
@settings(max_examples=40)
@given(st.builds(NearlyCertain, st.integers(0, 10**6)))
def test_the_exact_front_of_nearly_certain_sensors_ends_and_is_whole(toy):
    names = "likelihood", "penalised-time"
    result = evo.solve(toy.table, objective=names, sensors=3, **toy.options)
    front = np.array([[-it.values[names[0]], it.values[names[1]]] for it in result.layouts])
    every = np.array(
        [[toy.sign(name) * toy.score(name, it) for name in names] for it in toy.layouts(3, 3)]
    )
    assert np.all(
        np.any(np.all(front[:, None] <= every + 1e-8 * abs(every) + 1e-10, axis=2), axis=0)
    )


def test_chances_that_add_up_to_just_under_one(inputs):
    files = inputs / "proofs"
    options = {
        "sensors": 2,
        "reliability": files / "certain-reliability.csv",
        "require": "likelihood>=1",
    }
    best = evo.solve(files / "certain.csv", **options).best
    assert (best.sensors, best.values["penalised-time"], best.proven) == (("A", "B"), 23.5, True)


def test_a_front_whose_best_likelihood_is_within_rounding_of_one():
    options = {"sources": "123", "start_window": "4h", "sensors": 6, "reliability": 0.99}
    result = evo.solve("Net3", objective="likelihood,penalised-time", **options)
    assert result.layouts[-1].values["likelihood"] == pytest.approx(1 - 0.01**6, abs=1e-11)
    with pytest.raises(evo.InfeasibleError):
        evo.solve("Net3", require="likelihood>=1", **options)
