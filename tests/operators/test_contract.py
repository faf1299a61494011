"""What every operator must do. A newly registered one is covered without further work."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.optimize import minimize

import evo
from operators import NeighbourSelection
from operators.crossover import SetCrossover, crossover
from operators.duplicates import SetDuplicates
from operators.mutation import SetMutation, mutation
from operators.sampling import SetSampling, sampling
from problems.chromosome import unpack
from problems.repair import repair
from tests.support import Toy

REGISTRIES = {
    "sampling": sampling,
    "crossover": crossover,
    "mutation": mutation,
}
OPERATORS = [(kind, name) for kind, registry in REGISTRIES.items() for name in registry.operators]


def apply(kind, name, problem, seed):
    """The parents, and what the operator makes of them."""
    rng = np.random.default_rng(seed)
    population = SetSampling(name if kind == "sampling" else "random").do(
        problem, 12, random_state=rng
    )
    parents = population.get("X").copy()
    if kind == "crossover":
        population = SetCrossover(name, rate=1).do(
            problem, population, rng.integers(len(parents), size=(8, 2)), random_state=rng
        )
    elif kind == "mutation":
        population = SetMutation(name, rate=1).do(problem, population, random_state=rng)
    return parents, population.get("X")


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "name"), OPERATORS)
@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.integers(0, 5),
    st.integers(0, 4),
    st.sampled_from([None, 0.3, 0.6]),
    st.booleans(),
)
def test_it_keeps_every_limit_and_repeats_with_its_seed(
    kind, name, seed, least, more, share, floor
):
    toy = Toy(seed)
    order = toy.rng.permutation(toy.table.locations).tolist()
    fixed, forbidden = order[: seed % 3], order[8 - seed // 3 % 3 :]
    budget, cheapest = (share or 1) * toy.costs.sum(), 0.2 * toy.costs.sum() * floor
    limits = {
        "fixed": fixed,
        "forbidden": forbidden,
        "budget": share and budget,
        "require": f"cost>={cheapest}",
    }
    try:
        problem = evo.pymoo_problem(
            toy.table, sensors=f"{least}-{least + more}", **limits, **toy.options
        )
    except evo.InfeasibleError:
        assume(False)
    children = apply(kind, name, problem, seed)[1]
    assert np.array_equal(children, apply(kind, name, problem, seed)[1])
    for row in children:
        layout = unpack(row).tolist()
        assert row.tolist() == sorted(set(layout)) + [-1] * (problem.n_var - len(layout))
        assert least <= len(layout) <= least + more
        assert set(toy.indices(fixed)) <= set(layout)
        assert not set(toy.indices(forbidden)) & set(layout)
        assert cheapest - 1e-6 <= toy.costs[layout].sum() <= budget + 1e-6


@pytest.mark.parametrize(("kind", "name"), OPERATORS)
def test_it_makes_new_layouts(kind, name, net3):
    parents, children = apply(kind, name, evo.pymoo_problem(net3, sensors="5-10"), 1)
    known = set() if kind == "sampling" else {row.tobytes() for row in parents}
    assert len({row.tobytes() for row in children} - known) >= len(children) // 3


def test_shared_crossover_keeps_what_parents_share_and_invents_nothing(net3):
    problem, first, second = (
        evo.pymoo_problem(net3).problem,
        np.array([1, 2, 3, 4]),
        np.array([3, 4, 5, 6]),
    )
    child = set(crossover["shared"](problem, first, second, np.random.default_rng(0)))
    assert {3, 4} < child < {1, 2, 3, 4, 5, 6}


@given(st.integers(0, 10**6))
def test_exchange_takes_one_or_two_steps_towards_the_mate(net3, seed):
    problem, first, second = evo.pymoo_problem(net3).problem, {1, 2, 3, 4, 9}, {3, 4, 5, 6, 7, 8}
    child = set(
        crossover["exchange"](problem, sorted(first), sorted(second), np.random.default_rng(seed))
    )
    assert first & second <= child <= first | second
    assert 1 <= max(len(child - first), len(first - child)) <= 2


def test_similar_moves_a_sensor_to_a_location_that_detects_like_scenarios(net3):
    problem, rng = evo.pymoo_problem(net3, sensors=1).problem, np.random.default_rng(0)
    seen = [set(net3.scenario_of_detections()[net3.location == at]) for at in range(97)]
    ranks = []
    for own in rng.choice([at for at in range(97) if len(seen[at]) > 100], 40):
        (moved,) = mutation["similar"](problem, [own], rng)
        jaccard = [len(seen[own] & it) / len(seen[own] | it) for it in seen]
        ranks.append(sum(index > jaccard[moved] for index in jaccard))
    assert max(ranks) < 97 / 3
    assert np.median(ranks) <= 8


def test_neighbour_selection_pairs_layouts_of_like_size_in_plain_pymoo(net3):
    problem, rng = evo.pymoo_problem(net3), np.random.default_rng(0)
    algorithm = NSGA2(
        200, selection=NeighbourSelection(), **evo.pymoo_operators(crossover="exchange")
    )
    population = minimize(problem, algorithm, ("n_gen", 3), seed=1).pop
    pairs = NeighbourSelection().do(problem, population, 300, 2, to_pop=False, random_state=rng)
    counts = population.get("F")[:, 2][pairs]
    assert (
        np.mean(abs(counts[:, 0] - counts[:, 1]))
        < 2
        < np.mean(abs(counts[:, 0] - rng.permutation(counts[:, 1]))) / 2
    )


def test_repair_leaves_a_valid_layout_alone(net3):
    limits = evo.pymoo_problem(net3, sensors="2-5", costs="1", budget=4).problem.limits
    assert repair(limits, [9, 3, 7], np.random.default_rng(0)).tolist() == [3, 7, 9]


def test_duplicates_go_by_content():
    new, old = (
        Population.new("X", np.array([[1, 2], [1, 2], [3, 4], [5, 6]])),
        Population.new("X", np.array([[3, 4]])),
    )
    assert SetDuplicates().do(new, old).get("X").tolist() == [[1, 2], [5, 6]]
