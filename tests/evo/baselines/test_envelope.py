"""No layout crosses the lower-bound set, and the optima along it are what their labels say."""

import json
import zlib
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from evo.baselines.fronts import lower_bound_set
from problems.support.files.atomic import json_text
from tests.support import Toy, table_of

pytestmark = pytest.mark.slow

QUICK = {"generations": 1, "population": 4}
PAIRS = [("likelihood", "time"), ("likelihood", "mass"), ("penalised-time", "mass")]


@pytest.mark.parametrize("enumerates", [False, True])
@pytest.mark.parametrize("names", PAIRS, ids="-".join)
@pytest.mark.parametrize(
    "limits", [{}, {"fixed": ["L0"]}, {"forbidden": ["L2"]}, {"budget": "6,15"}], ids=str
)
def test_no_layout_crosses_the_envelope(request, monkeypatch, enumerates, names, limits):
    # Each combination of the parameters gets a problem of its own.
    seed = zlib.crc32(request.node.name.encode())
    if not enumerates:
        monkeypatch.setattr(lower_bound_set, "_enumerated_front", lambda *_arguments: None)
    toy = Toy(seed, 25, 8)
    toy.options["costs"] = toy.costs = toy.costs.clip(0, 6)
    result = evo.run(toy.table, objectives=names, sensors="1-3", **QUICK, **limits, **toy.options)

    layouts = toy.layouts(1, 3)
    if "fixed" in limits:
        layouts = [layout for layout in layouts if 0 in layout]
    if "forbidden" in limits:
        layouts = [layout for layout in layouts if 2 not in layout]
    values = {
        name: np.array([toy.score(name, layout) for layout in layouts])
        for name in ("count", "cost", *names)
    }
    along, up = names
    assert any(row[up] > 0 for row in result.envelope)
    for row in result.envelope:
        is_in_case = values["count"] == row["count"]
        if "budget" in row:
            is_in_case = values["cost"] <= row["budget"]
        reaches_level = toy.sign(along) * (values[along] - row[along]) <= 1e-12
        assert values[up][is_in_case & reaches_level].min(initial=np.inf) >= row[up]


def capped_mean(toy, layout, details):
    minutes = toy.minutes[:, layout].min(axis=1).clip(0, details["cap"])
    return np.average(minutes, weights=toy.weight)


def weighted_sum(toy, layout, details):
    return sum(weight * toy.score(name, layout) for name, weight in details["weights"].items())


@pytest.mark.parametrize(
    ("objectives", "method", "score"),
    [
        ("likelihood,time", "exact-capped", capped_mean),
        ("likelihood,mass", "exact-weighted", weighted_sum),
    ],
)
@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_the_points_on_the_envelope_are_the_optima_of_their_own_problems(
    objectives, method, score, seed
):
    toy = Toy(seed, 25, 8)
    result = evo.run(toy.table, objectives=objectives, sensors=3, **QUICK, **toy.options)
    assert result.by(method)
    for point in result.by(method):
        best = min(score(toy, layout, point.details) for layout in toy.layouts(3, 3))
        assert score(toy, toy.indices(point.sensors), point.details) == pytest.approx(best)
        assert point.proven
        assert point.gap == 0
        assert point.objective is None


@pytest.fixture(scope="module")
def default_run(private_cache):
    return evo.run("Net3")


@pytest.fixture(scope="module")
def best_known(data):
    known = pd.read_csv(data.parent / "expected" / "best-front-Net3.csv")
    return known.assign(likelihood=known["detected"] / 1104)


def test_the_default_run_matches_the_best_known_front_of_net3(default_run, best_known):
    front = pd.DataFrame([layout.values for layout in default_run.by("nsga2")])
    count, likelihood, time = front[["count", "likelihood", "time"]].to_numpy().T
    is_matched = [
        np.any(
            (count <= known.count)
            & (likelihood >= known.likelihood - 0.001)
            & (time <= 1.01 * known.time)
        )
        for known in best_known.itertuples()
    ]
    assert np.mean(is_matched) > 0.99
    assert default_run.stopped_by == "convergence"


def test_the_envelope_lies_close_under_the_best_known_front_of_net3(default_run, best_known):
    envelope = pd.DataFrame(default_run.envelope)
    for count, known in best_known.groupby("count"):
        rows = envelope[envelope["count"] == count]
        levels, times = rows[["likelihood", "time"]].to_numpy().T
        bounds = [times[levels <= level + 1e-11].max(initial=0) for level in known["likelihood"]]
        gap = 1 - np.array(bounds) / (known["time"] + 5e-5)
        has_high_likelihood = known["likelihood"] >= 0.92 * known["likelihood"].max()
        assert gap.min() >= 0
        assert gap[has_high_likelihood].median() < {1: 1e-4, 2: 1e-4, 10: 0.05}.get(count, 0.12)


@pytest.mark.parametrize("sensors", ["0", "0-2", "2"])
@pytest.mark.parametrize(
    "minutes",
    [[[np.inf, np.inf]], [[0, 0], [0, np.inf]], [[100, 100]]],
    ids=["never", "at once", "last"],
)
def test_a_degenerate_table_has_a_true_envelope(minutes, sensors):
    result = evo.run(table_of(minutes), sensors=sensors, generations=2)
    for row, layout in product(result.envelope, result.layouts):
        values = layout.values
        if values["count"] == row["count"] and values["likelihood"] >= row["likelihood"]:
            assert values["time"] >= row["time"]
    assert json.loads(json_text(result.to_json()))["envelope"] == result.envelope
