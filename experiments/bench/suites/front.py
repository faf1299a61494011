"""The quality of the whole front, at equal time and at equal numbers of evaluations.

The default search is compared with the plain one and with two forms of pymoo's NSGA-II.
"""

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

_UNTUNED_NETWORKS = ("ky4", "L-Town")
_TUNED_NETWORKS = ("Net3", "BWSN 2")
_EVALUATIONS = 50_000
# Where no best front is known, a run of three times the usual length adds to the reference front.
_LONG_RUN_FACTOR = 3
_LONG_RUN_SEED = 99
# Each target is a percentage of the reference front to match.
_TARGETS = {"default": 99}
_PEERS: dict[str, Callable[..., Run]] = {
    "plain": partial(search, plain=True),
    "pymoo with our set operators": pymoo_with_set_operators,
    "stock": partial(search, algorithm="stock"),
}


def measure(data: Data) -> Iterator[Measurement]:
    """Yield the share of the reference front that each search matches.

    The peers run only on the networks that no default was tuned on.
    """
    for name in _UNTUNED_NETWORKS:
        yield from _compare_searches(data, name, with_peers=True)
    for name in _TUNED_NETWORKS:
        yield from _compare_searches(data, name, with_peers=False)


def _compare_searches(data: Data, name: str, with_peers: bool) -> Iterator[Measurement]:
    problem = default_problem(data, name)
    runs = {"default": [search(problem, seed=seed) for seed in SEEDS]}
    seconds = _mean_seconds(runs["default"])
    if with_peers:
        runs |= _peer_runs(problem, seconds)

    reference = known_front(data, name, problem)
    if reference is None:
        long_run = search(problem, seconds=_LONG_RUN_FACTOR * seconds, seed=_LONG_RUN_SEED)
        reference = pooled([long_run, *(run for repeats in runs.values() for run in repeats)])
    for method, repeats in runs.items():
        what = f"{name}: matched, {method}"
        yield _quality(what, problem, repeats, reference, _TARGETS.get(method))


def _peer_runs(problem: Problem, seconds: float) -> dict[str, list[Run]]:
    budgets: dict[str, dict[str, object]] = {
        "equal time": {"seconds": seconds},
        f"{_EVALUATIONS:,} evaluations": {"evaluations": _EVALUATIONS},
    }
    runs = {}
    for budget, limit in budgets.items():
        for peer, run_peer in _PEERS.items():
            runs[f"{peer}, {budget}"] = [run_peer(problem, seed=seed, **limit) for seed in SEEDS]
    return runs


def _mean_seconds(runs: list[Run]) -> float:
    return fmean(run.history[-1].seconds for run in runs)


def _quality(
    what: str, problem: Problem, runs: list[Run], reference: Floats, target: float | None
) -> Measurement:
    """Summarise the indicators of one search over its seeds."""
    scores = [indicators(run, reference, problem) for run in runs]
    matched = [score["matched"] for score in scores]
    igd_plus = fmean(score["igd+"] for score in scores)
    mean_hypervolume = fmean(score["hypervolume"] for score in scores)
    hypervolume_share = mean_hypervolume / hypervolume(reference, problem.extent)
    details = (
        f"{_mean_seconds(runs):.3g} s; IGD+ {igd_plus:.2g}; "
        f"{hypervolume_share:.3%} of the hypervolume; {min(matched):.1%} to {max(matched):.1%}"
    )
    return Measurement(what, details, "", 100 * fmean(matched), "%", target)
