"""`evo.NSGA2` is a pymoo algorithm, `run` uses it, and its survival really selects."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2 as PymooNSGA2
from pymoo.core.callback import Callback
from pymoo.core.population import Population
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.survival import Survival
from pymoo.operators.mutation.pm import PM
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding as PymooRankAndCrowding
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultMultiObjectiveTermination

import evo
from evo.algorithms.population import PopulationArrays, population_from
from evo.algorithms.selection import CrowdedTournament
from evo.algorithms.survival import RankAndCrowding
from operators import SetCrossover
from problems.evaluation import Scored


@pytest.fixture(scope="module")
def problem(net3):
    return evo.pymoo_problem(net3, sensors="1-6")


class RandomSurvival(Survival):
    def _do(self, _problem, pop, *, n_survive, random_state, **_kwargs):
        return pop[random_state.permutation(len(pop))[:n_survive]]


def test_it_is_a_subclass_of_pymoos_nsga2():
    assert isinstance(evo.NSGA2(), PymooNSGA2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stated", "options"),
    [
        ({"sensors": "1-3"}, {}),
        ({"sensors": 4, "objectives": "penalised-time:cvar,likelihood"}, {"generations": 4}),
        ({"sensors": "1-6", "require": "likelihood>=0.6"}, {"plain": True, "evaluations": 900}),
        ({"sensors": "1-6"}, {"algorithm": "nsga3", "population": 30, "generations": 3}),
    ],
    ids=str,
)
def test_minimize_gives_exactly_the_front_of_run(net3, stated, options):
    problem = evo.pymoo_problem(net3, **stated)
    found = minimize(problem, evo.NSGA2(**options), seed=3)
    result = evo.run(net3, seed=3, no_references=True, **stated, **options)
    assert [problem.sensors(chromosome) for chromosome in found.X] == [
        layout.sensors for layout in result.layouts
    ]
    assert found.algorithm.evaluator.n_eval == result.history[-1]["evaluations"]
    assert pytest.approx(problem.evaluate(found.X, return_values_of=["F"])) == found.F


def test_pymoos_terminations_stop_it(problem):
    by_generations = minimize(problem, evo.NSGA2(30), ("n_gen", 3), seed=1).algorithm
    assert len(by_generations.log.generations) == 3
    by_evaluations = minimize(problem, evo.NSGA2(30, plain=True), ("n_eval", 100), seed=1).algorithm
    assert by_evaluations.evaluator.n_eval == 120
    settling = DefaultMultiObjectiveTermination(period=3, n_skip=0, n_max_gen=200)
    assert len(minimize(problem, evo.NSGA2(30), settling, seed=1).algorithm.log.generations) < 200


def test_a_pymoo_callback_sees_the_population_and_the_front(problem):
    class Watcher(Callback):
        def notify(self, algorithm):
            assert len(algorithm.pop) == 30
            assert algorithm.pop[0].get("rank") == 0
            assert pytest.approx(problem.evaluate(algorithm.pop[-1].X)) == algorithm.pop[-1].F
            self.data[algorithm.n_gen] = len(algorithm.opt)

    watcher = Watcher()
    found = minimize(problem, evo.NSGA2(30), ("n_gen", 4), seed=1, callback=watcher)
    assert watcher.data == {row.generation: row.front for row in found.algorithm.log.generations}


def test_save_history_keeps_each_generation(problem):
    found = minimize(problem, evo.NSGA2(20), ("n_gen", 3), seed=1, save_history=True)
    assert [len(earlier.opt) for earlier in found.history] == [
        row.front for row in found.algorithm.log.generations
    ]


def test_ask_and_tell_give_the_same_front(problem):
    algorithm = evo.NSGA2(20).setup(problem, termination=("n_gen", 3), seed=1)
    while algorithm.has_next():
        offspring = algorithm.ask()
        algorithm.evaluator.eval(problem, offspring)
        algorithm.tell(infills=offspring)
    assert np.array_equal(
        algorithm.result().X, minimize(problem, evo.NSGA2(20), ("n_gen", 3), seed=1).X
    )


@pytest.mark.parametrize(
    "parts",
    [
        {"survival": PymooRankAndCrowding()},
        {"crossover": SetCrossover("region", rate=1)},
        {"mutation": PM(prob=1.0)},
    ],
    ids=lambda parts: next(iter(parts)),
)
def test_a_part_can_be_replaced_by_a_pymoo_object(problem, parts):
    found = minimize(problem, evo.NSGA2(20, plain=True, **parts), ("n_gen", 6), seed=1)
    history = found.algorithm.log.generations
    assert history[-1].hypervolume > history[0].hypervolume
    assert np.array_equal(problem.layouts(found.X), found.X)
    assert not np.array_equal(
        found.X, minimize(problem, evo.NSGA2(20, plain=True), ("n_gen", 6), seed=1).X
    )


def test_wrong_arguments_are_refused_by_name():
    with pytest.raises(evo.InputError, match='Did you mean "crossover-rate"'):
        evo.NSGA2(crosover_rate=0.5)
    with pytest.raises(evo.InputError, match="pymoo_problem"):
        minimize(PymooProblem(n_var=2, n_obj=2), evo.NSGA2())


def random_candidates(seed, count, objectives):
    """Return random points as our population and as pymoo's, with the problem that they fit.

    `X` numbers the points, and a fifth of them are infeasible.
    """
    rng = np.random.default_rng(seed)
    points = rng.random((count, objectives))
    violation = rng.random(count)
    violation[rng.random(count) >= 0.2] = 0
    numbers = np.arange(count, dtype=np.int32)[:, None]
    shape = PymooProblem(n_var=1, n_obj=objectives, n_ieq_constr=1)
    ours = population_from(PopulationArrays(shape, numbers, Scored(numbers, points, violation)))
    return shape, ours, Population.new(X=numbers, F=points, G=violation[:, None])


@given(st.integers(0, 10**6), st.integers(2, 80), st.integers(2, 4), st.floats(0.1, 1))
def test_rank_crowding_and_survivors_are_pymoos(seed, count, objectives, share):
    shape, ours, theirs = random_candidates(seed, count, objectives)
    rng = np.random.default_rng(seed)
    ranked = RankAndCrowding().do(shape, ours, random_state=rng)
    PymooRankAndCrowding().do(shape, theirs, random_state=rng)
    for member in ranked[ranked.get("FEAS")[:, 0]]:
        twin = theirs[member.X[0]]
        assert member.get("rank") == twin.get("rank")
        assert member.get("crowding") == pytest.approx(twin.get("crowding"))

    def merits(survivors):
        """Survivors may differ only where they tie, so compare their ranks and distances."""
        twins = theirs[survivors.get("X")[:, 0]]
        return sorted(
            (twin.CV[0], twin.get("rank") or 0, twin.get("crowding") or 0) for twin in twins
        )

    kept = max(round(share * count), 1)
    our_survivors = RankAndCrowding().do(shape, ours, n_survive=kept, random_state=rng)
    their_survivors = PymooRankAndCrowding().do(shape, theirs, n_survive=kept, random_state=rng)
    assert merits(our_survivors) == merits(their_survivors)


def test_the_tournament_prefers_the_better_member():
    shape, candidates, _ = random_candidates(1, 40, 2)
    rng = np.random.default_rng(0)
    best_first = RankAndCrowding().do(shape, candidates, random_state=rng)
    winners = CrowdedTournament().do(shape, best_first, 20_000, 1, to_pop=False, random_state=rng)
    # The lower of two uniform places has a mean of a third of the range.
    assert winners.mean() == pytest.approx(39 / 3, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"plain": True},
        {"objectives": "likelihood,count"},
        {"objectives": "penalised-time", "sensors": 8},
    ],
    ids=str,
)
def test_survival_discards_a_quarter_of_its_candidates(net3, options):
    history = evo.run(net3, generations=8, no_references=True, **options).history
    assert np.median([1 - row["survivors"] / row["candidates"] for row in history]) >= 0.25


def test_the_default_search_keeps_the_best_candidates_by_rank_and_crowding(problem):
    class Checked(RankAndCrowding):
        calls = 0

        def _do(self, problem, pop, *, n_survive, **kwargs):
            theirs = Population.new(F=pop.get("F"))
            expected = PymooRankAndCrowding().do(problem, theirs, n_survive=n_survive, seed=0)
            survivors = super()._do(problem, pop, n_survive=n_survive, **kwargs)
            assert sorted(survivors.get("rank")) == sorted(expected.get("rank"))
            if len(pop) > n_survive:
                Checked.calls += 1
            return survivors

    checked = minimize(problem, evo.NSGA2(30, survival=Checked()), ("n_gen", 5), seed=1)
    assert Checked.calls == 5
    assert np.array_equal(
        checked.pop.get("X"), minimize(problem, evo.NSGA2(30), ("n_gen", 5), seed=1).pop.get("X")
    )


@pytest.mark.slow
def test_rank_and_crowding_beat_random_survival(net3):
    problem = evo.pymoo_problem(net3, sensors=10, objectives="likelihood,penalised-time")

    def hypervolume(seed, **parts):
        algorithm = evo.NSGA2(50, plain=True, parents="population", generations=40, **parts)
        return minimize(problem, algorithm, seed=seed).algorithm.log.generations[-1].hypervolume

    ours = [hypervolume(seed) for seed in range(4)]
    assert min(ours) > max(hypervolume(seed, survival=RandomSurvival()) for seed in range(4))


@pytest.mark.slow
def test_each_algorithm_gives_a_different_run(net3):
    names = ["nsga2", "nsga3", "sms-emoa", "spea2", "moead", "ga", "stock", "random"]
    options = {
        "objectives": "likelihood,time,count",
        "population": 30,
        "generations": 4,
        "no_references": True,
    }
    volumes = {
        evo.run(net3, algorithm=name, **options).history[-1]["hypervolume"] for name in names
    }
    assert len(volumes) == len(names)
