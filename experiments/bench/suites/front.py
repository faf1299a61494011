"""The default search, the plain one and two forms of pymoo's NSGA-II, at equal time and at equal evaluations."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean

from evo.analysis.indicators import hypervolume
from experiments.bench.fronts import (
    SEEDS,
    default_problem,
    known_front,
    pooled,
    pymoo_with_set_operators,
    search,
)
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from experiments.study.runs import Run
from experiments.study.scores import indicators
from problems.problem import Problem
from problems.support.compute.arrays import Floats

_UNTUNED, _TUNED_ON = ("ky4", "L-Town"), ("Net3", "BWSN 2")
_EVALUATIONS = 50_000
_LONGER, _LONG_SEED = 3, 99  # a run of three times the usual length adds to the front to judge by
_PEERS: dict[str, Callable[..., Run]] = {
    "plain": partial(search, plain=True),
    "pymoo with our set operators": pymoo_with_set_operators,
    "stock": partial(search, algorithm="stock"),
}


def measure(data: Data) -> Iterator[Measurement]:
    """Networks that defaults were tuned on have only the default search, against their best known fronts."""
    for name in (*_UNTUNED, *_TUNED_ON):
        problem = default_problem(data, name)
        runs = {"default": [search(problem, seed=seed) for seed in SEEDS]}
        seconds = fmean(run.history[-1].seconds for run in runs["default"])
        budgets: dict[str, dict[str, object]] = {
            "equal time": {"seconds": seconds},
            f"{_EVALUATIONS:,} evaluations": {"evaluations": _EVALUATIONS},
        }
        for budget, limit in budgets.items() if name in _UNTUNED else ():
            for peer, run_peer in _PEERS.items():
                runs[f"{peer}, {budget}"] = [
                    run_peer(problem, seed=seed, **limit) for seed in SEEDS
                ]
        target = known_front(data, name, problem)
        if target is None:
            long_run = search(problem, seconds=_LONGER * seconds, seed=_LONG_SEED)
            target = pooled([long_run, *(run for repeats in runs.values() for run in repeats)])
        for method, repeats in runs.items():
            yield _judged(
                f"{name}: matched, {method}",
                problem,
                repeats,
                target,
                99 if method == "default" else None,
            )


def _judged(
    what: str, problem: Problem, runs: list[Run], target: Floats, goal: float | None
) -> Measurement:
    scores = [indicators(run, target, problem) for run in runs]
    mean = {name: fmean(it[name] for it in scores) for name in scores[0]}
    shares, seconds = (
        sorted(it["matched"] for it in scores),
        fmean(run.history[-1].seconds for run in runs),
    )
    told = (
        f"{seconds:.3g} s; IGD+ {mean['igd+']:.2g}; {mean['hypervolume'] / hypervolume(target, problem.extent):.3%} of "
        f"the hypervolume; {shares[0]:.1%} to {shares[-1]:.1%}"
    )
    return Measurement(what, told, "", 100 * mean["matched"], "%", goal)
