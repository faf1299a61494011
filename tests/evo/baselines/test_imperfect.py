"""Sensors that may fail, checked against every pattern of alarms and every layout."""

import math
from fractions import Fraction
from functools import cache
from itertools import compress, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from evo.baselines.ilp.imperfect.tangents import tangents
from evo.baselines.ilp.mean import column_generation, whole_table
from evo.baselines.ilp.mean.pricing import StoppingRule, TangentPricing, WorkingSet
from evo.baselines.ilp.reductions import reduced
from evo.jobs.restating import load_problem
from operators.local_search.swap_search import SwapSearch
from problems.support.compute.clock import Clock
from tests.evo.baselines.requests import is_covered_by, minimised_points, with_a_tiny_working_set
from tests.support import HORIZON, Toy

MEANS = ["likelihood", "penalised-time", "mass", "coverage"]


class Unreliable(Toy):
    """A toy problem whose sensors may fail. The seed selects one of four kinds of reliability."""

    def __init__(self, seed, **sizes):
        super().__init__(seed, **sizes)
        kinds = [
            [0.7],
            [0.25, 0.5, 0.75, 1.0],
            [0.0, 0.9, 1 - 1e-12, 1.0],
            self.rng.uniform(0.01, 0.99, 8),
        ]
        choices = kinds[seed % 4]
        self.reliability = self.rng.choice(choices, len(self.costs))
        if len(choices) > 1:
            # At least one sensor must neither always fail nor never fail.
            self.reliability[0] = choices[-1] * 0.9
        self.options |= {"reliability": self.reliability.tolist()}
        self._perfect_score = cache(lambda name, firing: Toy.score(self, name, list(firing)))

    def score(self, name, layout):
        """Return the expected value of perfect sensors, over all the subsets that may fire."""
        if name in ("count", "cost"):
            return super().score(name, layout)
        if name == "time":
            likelihood = self.score("likelihood", layout)
            if not likelihood:
                return HORIZON
            return HORIZON - (HORIZON - self.score("penalised-time", layout)) / likelihood

        reliabilities = self.reliability[layout].tolist()
        patterns = product([False, True], repeat=len(layout))
        chances = product(*[(1 - reliability, reliability) for reliability in reliabilities])
        return sum(
            math.prod(chance) * self._perfect_score(name, tuple(compress(layout, pattern)))
            for pattern, chance in zip(patterns, chances, strict=True)
        )

    def best(self, name, layouts):
        sign = self.sign(name)
        return sign * min(sign * self.score(name, layout) for layout in layouts)

    def solve(self, **options):
        return evo.solve(self.table, **self.options | options)


toys = st.builds(Unreliable, st.integers(0, 10**6))


def reported_points(toy, names, layouts):
    """Return the values that a result reports for its layouts, negated where maximised."""
    values = [[layout.values[name] for name in names] for layout in layouts]
    return np.array(values) * [toy.sign(name) for name in names]


@settings(max_examples=20)
@given(toys)
def test_every_mean_is_the_expectation_over_which_sensors_fire(toy):
    layout = sorted(toy.rng.permutation(8)[:4].tolist())
    ids = [f"L{location}" for location in layout]
    result = evo.evaluate(toy.table, ids, no_references=True, **toy.options)
    for name in [*MEANS, "time", "criticality-covered"]:
        assert result.best.values[name] == pytest.approx(toy.score(name, layout)), name

    (review,) = result.review
    likelihood = toy.score("likelihood", layout)
    assert review["distribution"]["mean"] == pytest.approx(toy.score("mass", layout))
    assert sum(sensor["first"] for sensor in review["sensors"]) == pytest.approx(likelihood)
    for sensor, location in zip(review["sensors"], layout, strict=True):
        others = [other for other in layout if other != location]
        assert sensor["alone"] == pytest.approx(likelihood - toy.score("likelihood", others))


@pytest.mark.slow
@settings(max_examples=40)
@given(toys)
def test_no_layout_is_below_a_tangent_and_a_tangent_at_a_layout_touches(toy):
    problem = evo.evaluate(toy.table, "L0", no_references=True, **toy.options).problem
    losses = reduced(problem.catalogue["mass"].losses, np.ones(8, bool))
    layouts = toy.layouts(0, 4)
    indicators = np.array([np.isin(np.arange(8), layout) for layout in layouts], float)
    true_losses = np.array([toy.score("mass", layout) for layout in layouts])
    one_group = np.zeros(len(losses.missed), np.int32)

    def tangent_at(fractions):
        (intercept,), (slopes,) = tangents(losses, fractions, one_group, 1)
        return (intercept - indicators @ slopes) / losses.total_weight

    touched = toy.rng.integers(len(layouts))
    for fractions in (toy.rng.random(8) ** 3, toy.rng.random(8), indicators[touched]):
        assert np.all(tangent_at(fractions) <= true_losses * (1 + 1e-12))
    at_layout = tangent_at(indicators[touched])[touched]
    assert at_layout == pytest.approx(true_losses[touched], rel=1e-12)


def without_swaps(monkeypatch):
    monkeypatch.setattr(SwapSearch, "search_from", lambda _self, layout, *_rest: (layout, 0))


def only_highs(monkeypatch):
    monkeypatch.setattr(whole_table, "_FRANK_WOLFE_STEPS", 0)
    without_swaps(monkeypatch)


def only_a_tiny_working_set(monkeypatch):
    """Start from a poor layout, so that a false bound would prove a wrong layout optimal."""
    with_a_tiny_working_set(monkeypatch)
    monkeypatch.setattr(column_generation, "grow_by_mean", lambda _losses, limits: limits.example)
    without_swaps(monkeypatch)


@settings(max_examples=20)
@given(toys)
def test_a_mix_of_tangents_keeps_its_bound_on_the_set_and_holds_on_the_whole_table(toy):
    problem = toy.solve(objective="mass", sensors=2, method="greedy").problem
    pricing = TangentPricing(problem.catalogue["mass"].losses, problem.limits)
    working = WorkingSet(pricing.losses, np.arange(8) % 2 == 0)
    within_set = [layout for layout in toy.layouts(2, 2) if set(layout) <= set(working.sites)]
    best = toy.best("mass", within_set)
    rule = StoppingRule(np.array([0, 1], np.int32), best, np.inf, lambda _bound: False)
    plane, bound, _ = pricing.relax(working, problem.limits.at(working.sites), rule, Clock())

    two_largest_gains = np.sort(plane.gains[working.sites])[-2:]
    assert plane.start - two_largest_gains.sum() == pytest.approx(bound, rel=1e-6)
    assert bound > 0.9 * best
    for layout in toy.layouts(0, 3):
        assert plane.start - plane.gains[layout].sum() <= toy.score("mass", layout) * (1 + 1e-12)


def limited(toy, limit):
    """Return the options for one kind of limit, and the layouts of three sensors that meet it."""
    layouts = toy.layouts(3, 3)
    if limit == "fixed":
        valid = [layout for layout in layouts if 2 in layout and 0 not in layout]
        return {"fixed": "L2", "forbidden": "L0"}, valid
    if limit == "budget":
        budget = toy.costs[[1, 4, 6]].sum() + 1e-6
        valid = [layout for layout in layouts if toy.costs[layout].sum() <= budget]
        return {"budget": budget}, valid
    if limit == "require":
        level = toy.score("mass", [1, 4, 6]) * (1 + 1e-9)
        valid = [layout for layout in layouts if toy.score("mass", layout) <= level]
        return {"require": f"mass<={level:.15g}"}, valid
    return {}, layouts


@pytest.mark.slow
@pytest.mark.parametrize("restrict", [None, only_highs, only_a_tiny_working_set])
@settings(max_examples=30)
@given(toys, st.sampled_from(MEANS), st.sampled_from(["count", "fixed", "budget", "require"]))
def test_the_optimum_is_proven_and_greedys_bound_is_true(monkeypatch, restrict, toy, name, limit):
    if restrict:
        restrict(monkeypatch)
    options, valid = limited(toy, limit)
    best = toy.best(name, valid)
    exact = toy.solve(objective=name, sensors=3, **options).best
    assert exact.proven
    assert toy.indices(exact.sensors) in valid
    assert exact.values[name] == pytest.approx(best, rel=1e-8)
    if limit != "require":
        greedy = toy.solve(objective=name, sensors=3, method="greedy", **options).best
        assert toy.sign(name) * (greedy.bound - best) <= 1e-9 * best


@pytest.mark.parametrize(("seed", "name"), [(326, "likelihood"), (337, "penalised-time")])
def test_sensors_that_never_fail_do_not_cost_the_proof(monkeypatch, seed, name):
    only_highs(monkeypatch)
    toy = Unreliable(seed)
    assert toy.reliability.max() == 1
    exact = toy.solve(objective=name, sensors=3).best
    assert exact.proven
    assert exact.values[name] == pytest.approx(toy.best(name, toy.layouts(3, 3)), rel=1e-8)


def test_reliabilities_that_are_decades_apart_do_not_cost_the_proof(monkeypatch):
    only_highs(monkeypatch)
    toy = Unreliable(101013)
    toy.reliability = np.array([0.9, 1, 1e-4, 0.999999, 1e-4, 0.5, 0.999999, 0.999999])
    toy.options["reliability"] = toy.reliability.tolist()
    budget, affordable = limited(toy, "budget")
    exact = toy.solve(objective="penalised-time", sensors=3, **budget).best
    best = toy.best("penalised-time", affordable)
    assert exact.proven
    assert exact.values["penalised-time"] == pytest.approx(best, rel=1e-8)


@settings(max_examples=10)
@given(toys)
def test_the_fewest_sensors_that_reach_a_level(toy):
    level = toy.score("likelihood", [0, 3, 5]) * (1 - 1e-9)
    found = toy.solve(objective="count", require=f"likelihood>={level:.15g}").best
    valid = [layout for layout in toy.layouts(1, 3) if toy.score("likelihood", layout) >= level]
    assert found.proven
    assert len(found.sensors) == min(map(len, valid))


@settings(max_examples=10)
@given(toys)
def test_greedy_takes_the_best_expected_gain_each_time(toy):
    previous = []
    for layout in toy.solve(objective="mass", sensors="1-4", method="greedy").layouts:
        extensions = [[*previous, location] for location in range(8) if location not in previous]
        assert layout.values["mass"] == pytest.approx(toy.best("mass", extensions))
        previous = toy.indices(layout.sensors)
    assert len(previous) == 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_front_and_no_layout_crosses_the_envelope(seed):
    toy = Unreliable(seed, scenarios=30)
    names = ("likelihood", "time", "count")
    points = minimised_points(toy, names, toy.layouts(1, 4))

    def search(**options):
        options |= toy.options
        result = evo.run(toy.table, sensors="1-4", population=40, generations=12, **options)
        front = reported_points(toy, names, result.by("nsga2"))
        assert np.all(is_covered_by(front, points + 1e-7))
        return result

    # The envelope does not depend on the search's operators, so it is computed only once.
    search(scans=0, no_references=True)
    search(matings=0, no_references=True)
    envelope = search().envelope
    assert envelope
    likelihood, time, count = points.T * [[-1], [1], [1]]
    for row in envelope:
        is_bounded = (count == row["count"]) & (likelihood >= row["likelihood"])
        assert np.all(time[is_bounded] >= row["time"])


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
    with pytest.raises(evo.InputError, match=message):
        Unreliable(1).solve(sensors=2, **options)


def test_reliability_by_id_class_kind_and_default_is_kept_in_the_folder(cli, tmp_path, inputs):
    (tmp_path / "classes.csv").write_text("node,class\nMill,cheap\n")
    sheet = tmp_path / "fires.csv"
    sheet.write_text("site;reliability\nSquare;0,9\ncheap;50%\ntank;0,2\n__default;1\n")
    options = ("--reliability", "fires.csv", "--classes", "classes.csv", "--sensors", 2)
    status, _, _ = cli("solve", inputs / "clean.inp", *options, "-o", "out")
    assert status == 0
    sheet.unlink()
    problem = load_problem(tmp_path / "out").stated()
    reliability = dict(zip(problem.table.locations, problem.catalogue.reliability, strict=True))
    assert reliability["Square"] == 0.9
    assert reliability["Mill"] == 0.5
    assert reliability["Hill"] == 0.2
    assert reliability["Bridge"] == 1


class NearlyCertain(Unreliable):
    """A toy problem in which many sensors never fire, always fire, or almost always fire."""

    def __init__(self, seed):
        super().__init__(seed, scenarios=3, locations=6)
        self.minutes[self.rng.random(self.minutes.shape) < 0.6] = 20.0
        self.restate()
        self.reliability = self.rng.choice([0, 0.85, 0.99, 1 - 1e-6, 1 - 1e-13, 1, 1], 6)
        self.reliability[0] = 0.85
        self.options |= {"reliability": self.reliability.tolist()}

    def missed(self, layout):
        """Return the expected weight of the missed scenarios, as an exact fraction."""
        total = Fraction(0)
        for weight, minutes in zip(self.weight, self.minutes, strict=True):
            detecting = [location for location in layout if minutes[location] < np.inf]
            silent = [1 - Fraction(self.reliability[location]) for location in detecting]
            total += Fraction(weight) * math.prod(silent)
        return total


nearly_certain_toys = st.builds(NearlyCertain, st.integers(0, 10**6))


@pytest.mark.slow
@settings(max_examples=60)
@given(nearly_certain_toys, st.sampled_from(["exact", "exhaustive"]))
def test_a_level_of_one_is_met_by_just_the_layouts_that_can_miss_nothing(toy, method):
    certain = [layout for layout in toy.layouts(3, 3) if toy.missed(layout) == 0]
    options = {"objective": "penalised-time", "sensors": 3, "require": "likelihood>=1"}
    if not certain:
        with pytest.raises(evo.InfeasibleError, match="cannot be met"):
            toy.solve(method=method, **options)
        return
    found = toy.solve(method=method, **options).best
    best = toy.best("penalised-time", certain)
    assert found.proven
    assert found.values["likelihood"] == 1
    assert toy.indices(found.sensors) in certain
    assert found.values["penalised-time"] == pytest.approx(best, rel=1e-8)


@pytest.mark.slow
@settings(max_examples=40)
@given(nearly_certain_toys)
def test_the_exact_front_of_nearly_certain_sensors_ends_and_is_whole(toy):
    names = ("likelihood", "penalised-time")
    front = reported_points(toy, names, toy.solve(objective=names, sensors=3).layouts)
    points = minimised_points(toy, names, toy.layouts(3, 3))
    assert np.all(is_covered_by(front, points + 1e-8 * abs(points) + 1e-10))


def test_chances_that_add_up_to_just_under_one(inputs):
    best = evo.solve(
        inputs / "proofs" / "certain.csv",
        sensors=2,
        reliability=inputs / "proofs" / "certain-reliability.csv",
        require="likelihood>=1",
    ).best
    assert best.sensors == ("A", "B")
    assert best.values["penalised-time"] == 23.5
    assert best.proven


def test_a_front_whose_best_likelihood_is_within_rounding_of_one():
    table = evo.simulate("Net3", sources="123", start_window="4h")
    options = {"sensors": 6, "reliability": 0.99}
    result = evo.solve(table, objective="likelihood,penalised-time", **options)
    assert result.layouts[-1].values["likelihood"] == pytest.approx(1 - 0.01**6, abs=1e-11)
    with pytest.raises(evo.InfeasibleError):
        evo.solve(table, require="likelihood>=1", **options)
