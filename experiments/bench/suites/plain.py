"""NSGA-II without local search: its speed, the quality of its front, and what crossover adds."""

from collections.abc import Iterator
from statistics import median
from typing import Any

from experiments.bench.fronts import SEEDS, default_problem, known_front, pooled, search
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from experiments.study.scores import indicators
from problems.problem import Problem
from problems.support.compute.compiled import using_threads

_EVALUATIONS = 200_000
_SECONDS_PER_RATE = 3
# Each target is a percentage of the reference front to match.
_TARGETS = {"Net3": 80}


def measure(data: Data) -> Iterator[Measurement]:
    """Yield the quality of the front on four networks, and then the rate of evaluation."""
    for name in ("Net3", "C-Town", "ky4", "L-Town"):
        yield _quality(data, name)
    yield _rate_against_stock_pymoo(default_problem(data, "Net3"))


def _quality(data: Data, name: str) -> Measurement:
    """Score a run with crossover and a run without it.

    If no best front is known, the reference front pools these two runs and a default one.
    """
    problem = default_problem(data, name)
    usual_run = search(problem, plain=True, evaluations=_EVALUATIONS)
    mutation_run = search(problem, plain=True, evaluations=_EVALUATIONS, crossover_rate=0)
    reference = known_front(data, name, problem)
    if reference is None:
        reference = pooled([usual_run, mutation_run, search(problem)])

    usual = indicators(usual_run, reference, problem)
    mutation_only = indicators(mutation_run, reference, problem)
    ratio = mutation_only["igd+"] / usual["igd+"]
    return Measurement(
        what=f"{name}: matched in {_EVALUATIONS:,} evaluations",
        ours=f"IGD+ {usual['igd+']:.2g}",
        peer=f"--crossover-rate 0: {mutation_only['matched']:.1%}, with {ratio:.1f} times the IGD+",
        value=100 * usual["matched"],
        unit="%",
        target=_TARGETS.get(name),
    )


def _rate_against_stock_pymoo(problem: Problem) -> Measurement:
    """Compare evaluations a second. The two alternate, so that a busy machine slows both."""
    our_rates = []
    stock_rates = []
    for seed in SEEDS:
        our_rates.append(_rate_on_one_core(problem, seed=seed, plain=True))
        stock_rates.append(_rate_on_one_core(problem, seed=seed, algorithm="stock"))
    ours = median(our_rates)
    stock = median(stock_rates)
    what = "Net3: evaluations a second on one core, against stock pymoo"
    return Measurement(what, f"{ours:,.0f}", f"{stock:,.0f}", ours / stock, "×", 3)


def _rate_on_one_core(problem: Problem, **options: Any) -> float:
    with using_threads(1):
        last = search(problem, seconds=_SECONDS_PER_RATE, **options).history[-1]
    return last.evaluations / last.seconds
