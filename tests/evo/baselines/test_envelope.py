"""No layout crosses the envelope, and the optima along it are what their labels say."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from problems.support.files.atomic import json_text
from tests.support import Toy, table_of

pytestmark = pytest.mark.slow

QUICK = {"generations": 1, "population": 4}
PAIRS = [("likelihood", "time"), ("likelihood", "mass"), ("penalised-time", "mass")]


@pytest.mark.parametrize("enumerates", [False, True])
@pytest.mark.parametrize("names", PAIRS, ids="-".join)
@settings(max_examples=6)
@given(
    st.integers(0, 10**6),
    st.sampled_from([{}, {"fixed": ["L0"]}, {"forbidden": ["L2"]}, {"budget": "6,15"}]),
)
def test_no_layout_crosses_it(monkeypatch, enumerates, names, seed, limits):
    if not enumerates:
        monkeypatch.setattr(
            "evo.baselines.fronts.lower_bound_set._enumerated_front", lambda *_arguments: None
        )
    toy, (along, up) = Toy(seed, 25, 8), names
    toy.options["costs"] = toy.costs = toy.costs.clip(0, 6)
    rows = evo.run(
        toy.table, objectives=names, sensors="1-3", **QUICK, **limits, **toy.options
    ).envelope
    layouts = [
        it
        for it in toy.layouts(1, 3)
        if ("fixed" not in limits or 0 in it) and ("forbidden" not in limits or 2 not in it)
    ]
    count, cost, level, value = np.array(
        [[toy.score(n, it) for n in ("count", "cost", *names)] for it in layouts]
    ).T
    assert any(row[up] > 0 for row in rows)
    for row in rows:
        in_case = cost <= row["budget"] if "budget" in row else count == row["count"]
        reaching = in_case & (toy.sign(along) * (level - row[along]) <= 1e-12)
        assert value[reaching].min(initial=np.inf) >= row[up]


@given(st.integers(0, 10**6))
@settings(max_examples=10)
def test_its_points_are_the_optima_of_their_own_problems(seed):
    toy = Toy(seed, 25, 8)

    def capped(layout, cap):
        return np.average(toy.minutes[:, layout].min(axis=1).clip(0, cap), weights=toy.weight)

    def weighted(layout, weights):
        return sum(weight * toy.score(name, layout) for name, weight in weights.items())

    for names, method, key, score in [
        ("likelihood,time", "exact-capped", "cap", capped),
        ("likelihood,mass", "exact-weighted", "weights", weighted),
    ]:
        points = evo.run(toy.table, objectives=names, sensors=3, **QUICK, **toy.options).by(method)
        assert points
        for point in points:
            best = min(score(layout, point.details[key]) for layout in toy.layouts(3, 3))
            assert score(toy.indices(point.sensors), point.details[key]) == pytest.approx(best)
            assert (point.proven, point.gap, point.objective) == (True, 0, None)


@pytest.fixture(scope="module")
def demo(private_cache):
    return evo.run("Net3")


@pytest.fixture(scope="module")
def best_known(data):
    known = pd.read_csv(data.parent / "expected" / "best-front-Net3.csv")
    return known.assign(likelihood=known["detected"] / 1104)


def test_the_default_run_matches_the_best_known_front_of_net3(demo, best_known):
    front = np.array(
        [[it.values[name] for name in ("count", "likelihood", "time")] for it in demo.by("nsga2")]
    )
    matched = [
        np.any(
            (front[:, 0] <= it.count)
            & (front[:, 1] >= it.likelihood - 0.001)
            & (front[:, 2] <= 1.01 * it.time)
        )
        for it in best_known.itertuples()
    ]
    assert (np.mean(matched) > 0.99, demo.stopped_by) == (True, "convergence")


def test_it_lies_close_under_the_best_known_front_of_net3(demo, best_known):
    rows = pd.DataFrame(demo.envelope)
    for count, known in best_known.groupby("count"):
        own = rows[rows["count"] == count]
        bound = np.array(
            [
                own["time"][own["likelihood"] <= it + 1e-11].to_numpy().max(initial=0)
                for it in known["likelihood"]
            ]
        )
        gap, is_high = (
            1 - bound / (known["time"] + 5e-5),
            known["likelihood"] >= 0.92 * known["likelihood"].max(),
        )
        assert gap.min() >= 0
        assert gap[is_high].median() < {1: 1e-4, 2: 1e-4, 10: 0.05}.get(count, 0.12)


@pytest.mark.parametrize("sensors", ["0", "0-2", "2"])
@pytest.mark.parametrize(
    "minutes",
    [[[np.inf, np.inf]], [[0, 0], [0, np.inf]], [[100, 100]]],
    ids=["never", "at once", "last"],
)
def test_a_degenerate_table_has_a_true_one(minutes, sensors):
    result = evo.run(table_of(minutes), sensors=sensors)
    for row, layout in product(result.envelope, result.layouts):
        is_bound = (
            layout.values["count"] == row["count"]
            and layout.values["likelihood"] >= row["likelihood"]
        )
        assert not is_bound or layout.values["time"] >= row["time"]
    assert json.loads(json_text(result.to_json()))["envelope"] == result.envelope
