"""What every operator must do. A newly registered one is covered without further work."""

import numpy as np
import pytest
from hypothesis import assume, given, note, settings
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.optimize import minimize

import evo
from operators import NeighbourSelection
from operators.crossover import SetCrossover, crossover, kept_and_optional_sensors
from operators.duplicates import SetDuplicates
from operators.mutation import SetMutation, mutation
from operators.sampling import SetSampling, sampling
from problems.chromosome import unpack
from problems.repair import repair, repaired
from tests.support import Toy

REGISTRIES = {"sampling": sampling, "crossover": crossover, "mutation": mutation}
OPERATORS = [(kind, name) for kind, registry in REGISTRIES.items() for name in registry.operators]


def apply(kind, name, problem, seed):
    """Return some parents, and the children that an operator makes of them."""
    rng = np.random.default_rng(seed)
    sampler = SetSampling(name if kind == "sampling" else "random")
    population = sampler.do(problem, 12, random_state=rng)
    parents = population.get("X").copy()
    if kind == "crossover":
        pairs = rng.integers(len(parents), size=(8, 2))
        population = SetCrossover(name, rate=1).do(problem, population, pairs, random_state=rng)
    elif kind == "mutation":
        population = SetMutation(name, rate=1).do(problem, population, random_state=rng)
    return parents, population.get("X")


@pytest.mark.slow
@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    least=st.integers(0, 5),
    more=st.integers(0, 4),
    budget_share=st.sampled_from([None, 0.3, 0.6]),
    least_cost_share=st.sampled_from([0.0, 0.2]),
)
def test_every_operator_keeps_the_limits_and_repeats_with_its_seed(
    seed, least, more, budget_share, least_cost_share
):
    toy = Toy(seed)
    shuffled = toy.rng.permutation(toy.table.locations).tolist()
    fixed = shuffled[: seed % 3]
    forbidden = shuffled[8 - seed // 3 % 3 :]
    budget = (budget_share or 1) * toy.costs.sum()
    least_cost = least_cost_share * toy.costs.sum()
    limits = {
        "sensors": f"{least}-{least + more}",
        "fixed": fixed,
        "forbidden": forbidden,
        "budget": budget if budget_share else None,
        "require": f"cost>={least_cost}",
    }
    try:
        problem = evo.pymoo_problem(toy.table, **limits, **toy.options)
    except evo.InfeasibleError:
        assume(False)
    for kind, name in OPERATORS:
        note(f"Checking the {kind} {name}")
        _parents, children = apply(kind, name, problem, seed)
        _parents, again = apply(kind, name, problem, seed)
        assert np.array_equal(children, again)
        for row in children:
            layout = unpack(row).tolist()
            assert row.tolist() == sorted(set(layout)) + [-1] * (problem.n_var - len(layout))
            assert least <= len(layout) <= least + more
            assert set(toy.indices(fixed)) <= set(layout)
            assert not set(toy.indices(forbidden)) & set(layout)
            assert least_cost - 1e-6 <= toy.costs[layout].sum() <= budget + 1e-6


@pytest.fixture(scope="module")
def pymoo_problem(net3):
    return evo.pymoo_problem(net3)


@pytest.fixture(scope="module")
def five_to_ten_sensors(net3):
    return evo.pymoo_problem(net3, sensors="5-10")


@pytest.mark.parametrize(("kind", "name"), OPERATORS)
def test_it_makes_new_layouts(kind, name, five_to_ten_sensors):
    parents, children = apply(kind, name, five_to_ten_sensors, 1)
    known = set() if kind == "sampling" else {row.tobytes() for row in parents}
    assert len({row.tobytes() for row in children} - known) >= len(children) // 3


def test_shared_crossover_keeps_what_parents_share_and_invents_nothing(pymoo_problem):
    rng = np.random.default_rng(0)
    child = set(crossover["shared"](pymoo_problem.problem, [1, 2, 3, 4], [3, 4, 5, 6], rng))
    assert {3, 4} < child < {1, 2, 3, 4, 5, 6}


@given(st.integers(0, 10**6))
def test_exchange_takes_one_or_two_steps_towards_the_mate(pymoo_problem, seed):
    first, second = {1, 2, 3, 4, 9}, {3, 4, 5, 6, 7, 8}
    rng = np.random.default_rng(seed)
    child = set(crossover["exchange"](pymoo_problem.problem, sorted(first), sorted(second), rng))
    assert first & second <= child <= first | second
    assert 1 <= max(len(child - first), len(first - child)) <= 2


def test_optimal_recombination_varies_unshared_sensors_first_and_never_a_fixed_one():
    first, second = np.array([[0, 1, 2, 3]]), np.array([[0, 2, 3, 4]])
    is_free = np.arange(5) != 0
    rng = np.random.default_rng(0)
    kept, optional = kept_and_optional_sensors(first, second, is_free, 2, rng)
    assert kept.tolist() == [[0, 2, 3]]
    assert optional.tolist() == [[1, 4]]
    kept, optional = kept_and_optional_sensors(first, second, is_free, 12, rng)
    assert kept.tolist() == [[0]]
    assert optional.tolist() == [[1, 2, 3, 4]]


def test_similar_moves_a_sensor_to_a_location_that_detects_like_scenarios(net3):
    problem = evo.pymoo_problem(net3, sensors=1).problem
    rng = np.random.default_rng(0)
    scenarios = net3.scenario_of_detections()
    detected = [set(scenarios[net3.location == location].tolist()) for location in range(97)]
    useful = [location for location in range(97) if len(detected[location]) > 100]
    ranks = []
    for start in rng.choice(useful, 40):
        (moved,) = mutation["similar"](problem, [start], rng)
        own = detected[start]
        jaccard = np.array([len(own & other) / len(own | other) for other in detected])
        ranks.append(np.count_nonzero(jaccard > jaccard[moved]))
    assert max(ranks) < 97 / 3
    assert np.median(ranks) <= 8


def test_neighbour_selection_pairs_layouts_of_like_size_in_plain_pymoo(pymoo_problem):
    rng = np.random.default_rng(0)
    selection = NeighbourSelection()
    algorithm = NSGA2(200, selection=selection, **evo.pymoo_operators(crossover="exchange"))
    population = minimize(pymoo_problem, algorithm, ("n_gen", 3), seed=1).pop
    pairs = selection.do(pymoo_problem, population, 300, 2, to_pop=False, random_state=rng)
    first_counts, mate_counts = population.get("F")[:, 2][pairs].T
    assert np.mean(abs(first_counts - mate_counts)) < 2
    assert np.mean(abs(first_counts - rng.permutation(mate_counts))) > 4


def test_repair_leaves_a_valid_layout_alone(net3):
    limits = evo.pymoo_problem(net3, sensors="2-5", costs="1", budget=4).problem.limits
    assert repair(limits, [9, 3, 7], np.random.default_rng(0)).tolist() == [3, 7, 9]
    batch = np.array([[9, 3, 7]])
    assert repaired(limits, batch, np.random.default_rng(0)).tolist() == [[3, 7, 9, -1]]


def test_duplicates_go_by_content():
    new = Population.new("X", np.array([[1, 2], [1, 2], [3, 4], [5, 6]]))
    old = Population.new("X", np.array([[3, 4]]))
    assert SetDuplicates().do(new, old).get("X").tolist() == [[1, 2], [5, 6]]
