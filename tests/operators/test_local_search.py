import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evo
from operators.greedy.construction import grow_by_mean
from operators.local_search.swap_search import SwapSearch
from problems.repair import repair
from tests.support import Toy

seeds = st.integers(0, 10**6)


def neighbours(layout, locations):
    rests = [[*layout[:at], *layout[at + 1 :]] for at in range(len(layout) + 1)]
    return [
        sorted({*rest, *extra})
        for rest in rests
        for extra in [[], *([it] for it in range(locations) if it not in layout)]
    ]


@given(seeds, st.sampled_from([0, 5]))
def test_a_descent_ends_at_a_local_optimum_within_the_limits(seed, patience):
    toy = Toy(seed, 30, 12)
    budget = toy.costs[0] + toy.costs.sum() / 3
    problem = evo.pymoo_problem(
        toy.table, sensors="1-5", budget=budget, fixed=["L0"], forbidden=["L1"], **toy.options
    ).problem
    search, start = (
        SwapSearch([problem.catalogue["mass"].losses]),
        repair(problem.limits, [2, 3, 4], toy.rng),
    )
    layout = search.search_from(
        start, search.direction(np.ones(1)), problem.limits, toy.rng, patience
    )[0].tolist()
    valid = [
        it
        for it in neighbours(layout, 12)
        if 0 in it and 1 not in it and len(it) <= 5 and toy.costs[it].sum() <= budget + 1e-9
    ]
    assert layout in valid
    assert toy.score("mass", layout) == pytest.approx(min(toy.score("mass", it) for it in valid))


@given(seeds)
def test_lazy_greedy_picks_what_plain_greedy_picks(seed):
    toy, plain = Toy(seed, 30, 12), []
    problem = evo.pymoo_problem(toy.table, sensors=4, **toy.options).problem
    for _ in range(4):
        plain.append(
            min(
                (at for at in range(12) if at not in plain),
                key=lambda at: toy.score("mass", [*plain, at]),
            )
        )
    assert grow_by_mean(problem.catalogue["mass"].losses, problem.limits).tolist() == plain
