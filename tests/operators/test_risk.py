"""The searches for a worst case and a tail, against brute force and the exact solver."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import evo
from experiments.bench.tables import p_center
from operators.duplicates import Seen
from operators.local_search.risk import risk_search_for
from tests.support import Toy


@pytest.mark.slow
@given(
    st.integers(0, 10**6),
    st.sampled_from(["mass:worst", "worst-missed", "mass:cvar"]),
    st.booleans(),
)
def test_repeated_walks_keep_the_limits_and_reach_the_optimum(seed, name, has_budget):
    toy = Toy(seed, 20, 9)
    budget = 0.4 * toy.costs.sum() if has_budget else None
    least, most = (2, 4) if has_budget else (3, 3)
    limits = {
        "sensors": f"{least}-{most}",
        "fixed": ["L0"],
        "forbidden": ["L5"],
        "budget": budget,
    }
    try:
        problem = evo.pymoo_problem(toy.table, objectives=name, **limits, **toy.options).problem
    except evo.InfeasibleError:
        assume(False)
    valid = [
        layout
        for layout in toy.layouts(least, most)
        if 0 in layout
        and 5 not in layout
        and toy.costs[layout].sum() <= (budget or np.inf) * (1 + 1e-9)
    ]
    search = risk_search_for(problem, problem.objectives[0])
    rng = np.random.default_rng(seed)
    optimum = pytest.approx(min(toy.score(name, layout) for layout in valid))
    least_loss = np.inf
    # A few walks usually suffice, but a tail under a tight budget can need many.
    for walks in range(1, 1000):
        layout = search.walk(problem.limits, rng.permutation(9)[:3], rng, 10_000).layout.tolist()
        assert layout in valid
        least_loss = min(least_loss, toy.score(name, layout))
        if walks >= 10 and least_loss == optimum:
            break
    assert least_loss == optimum


@pytest.mark.slow
@pytest.mark.parametrize(("points", "sensors"), [(100, 10), (150, 30)])
def test_the_search_reaches_the_optimum_of_a_p_center_problem(points, sensors):
    table = p_center(points, seed=points)
    options = {"objectives": "impact:worst", "sensors": sensors}
    exact = evo.solve(table, **options).best
    found = evo.run(table, generations=3, population=50, no_references=True, **options).best
    assert exact.proven
    assert found.values["impact:worst"] == exact.values["impact:worst"]


@pytest.mark.slow
def test_a_users_function_is_called_once_for_a_layout_and_sparingly(net3, private_registries):
    calls = []

    @evo.layout_objective("spread", maximise=True)
    def spread(table, layout):
        calls.append(tuple(layout))
        return float(table.network.xy[layout].std(axis=0).sum())

    evo.run(net3, sensors=5, objectives=["penalised-time", "spread"], no_references=True)
    assert len(calls) == len(set(calls))
    assert len(calls) <= 15_000


def test_no_duplicate_gets_through_and_no_distinct_layout_is_dropped():
    layouts = np.sort(
        np.random.default_rng(0).integers(40, size=(20_000, 3), dtype=np.int32), axis=1
    )
    first_rows = np.sort(np.unique(layouts, axis=0, return_index=True)[1])
    assert np.flatnonzero(Seen.first_of_each(layouts)).tolist() == first_rows.tolist()
