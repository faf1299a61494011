"""Swap search and lazy greedy against brute force."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import evo
from operators.greedy.construction import grow_by_mean
from operators.local_search.swap_search import SwapSearch
from problems.repair import repair
from tests.support import Toy

seeds = st.integers(0, 10**6)


def neighbours(layout, location_count):
    """Return a layout, and every layout that one swap, addition or removal makes of it."""
    rests = [set(layout) - {leaving} for leaving in [None, *layout]]
    additions = [set(), *({location} for location in range(location_count))]
    return [sorted(rest | addition) for rest in rests for addition in additions]


@given(seeds, st.sampled_from([0, 5]))
def test_a_descent_ends_at_a_local_optimum_within_the_limits(seed, patience):
    toy = Toy(seed, 30, 12)
    budget = toy.costs[0] + toy.costs.sum() / 3
    problem = evo.pymoo_problem(
        toy.table, sensors="1-5", budget=budget, fixed=["L0"], forbidden=["L1"], **toy.options
    ).problem
    search = SwapSearch([problem.catalogue["mass"].losses])
    start = repair(problem.limits, [2, 3, 4], toy.rng)
    found = search.minimise_mean(start, problem.limits, toy.rng, patience).tolist()

    def is_valid(layout):
        has_right_sites = 0 in layout and 1 not in layout
        return has_right_sites and len(layout) <= 5 and toy.costs[layout].sum() <= budget + 1e-9

    assert is_valid(found)
    least = min(toy.score("mass", layout) for layout in filter(is_valid, neighbours(found, 12)))
    assert toy.score("mass", found) == pytest.approx(least)


@given(seeds)
def test_lazy_greedy_picks_what_plain_greedy_picks(seed):
    toy = Toy(seed, 30, 12)
    problem = evo.pymoo_problem(toy.table, sensors=4, **toy.options).problem
    chosen = []
    for _ in range(4):
        others = [location for location in range(12) if location not in chosen]
        chosen.append(min(others, key=lambda location: toy.score("mass", [*chosen, location])))
    assert grow_by_mean(problem.catalogue["mass"].losses, problem.limits).tolist() == chosen
