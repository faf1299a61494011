"""Breeding alone, with no local search: how fast it is, how far it gets, and what crossover adds to it."""

from collections.abc import Iterator
from statistics import median
from typing import Any

from experiments.bench.commands import baseline, whole_run
from experiments.bench.fronts import SEEDS, default_problem, known_front, pooled, search
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from experiments.study.scores import indicators
from problems.problem import Problem
from problems.support.compute.compiled import using_threads

_EVALUATIONS = 200_000
_TIMED = 3  # seconds, for each measurement of a rate


def measure(data: Data) -> Iterator[Measurement]:
    """Where no best front is known, the front to match is that of these runs and a default one."""
    for name in ("Net3", "C-Town", "ky4", "L-Town"):
        problem = default_problem(data, name)
        runs = [
            search(problem, plain=True, evaluations=_EVALUATIONS, **it)
            for it in ({}, {"crossover_rate": 0})
        ]
        target = known_front(data, name, problem)
        target = pooled([*runs, search(problem)]) if target is None else target
        whole, without = (indicators(run, target, problem) for run in runs)
        told = f"--crossover-rate 0: {without['matched']:.1%}, with {without['igd+'] / whole['igd+']:.1f} times the IGD+"
        what, goal = (
            f"{name}: matched in {_EVALUATIONS:,} evaluations",
            80 if name == "Net3" else None,
        )
        yield Measurement(
            what, f"IGD+ {whole['igd+']:.2g}", told, 100 * whole["matched"], "%", goal
        )
    yield from _rates(default_problem(data, "Net3"))


def _rates(problem: Problem) -> Iterator[Measurement]:
    """On one core. Ours and the peer take turns, so that a slow spell of the machine falls on both."""

    def in_this_process(seed: int, **options: Any) -> float:
        with using_threads(1):
            last = search(problem, seconds=_TIMED, seed=seed, **options).history[-1]
        return last.evaluations / last.seconds

    def by_command(seed: int, checkout: str | None) -> float:
        flags = "--plain", "--no-references", "--workers=1", f"--seconds={_TIMED}", f"--seed={seed}"
        _, second, *_, last = whole_run(
            "Net3", *flags, checkout=checkout
        ).result.history  # the first two load kernels
        return (last["evaluations"] - second["evaluations"]) / (last["seconds"] - second["seconds"])

    pairs = [
        (in_this_process(seed, plain=True), in_this_process(seed, algorithm="stock"))
        for seed in SEEDS
    ]
    yield _ratio("stock pymoo", pairs, 3)
    if earlier := baseline():
        yield _ratio(
            "the earlier release",
            [(by_command(seed, None), by_command(seed, earlier)) for seed in SEEDS],
            6,
        )


def _ratio(peer: str, pairs: list[tuple[float, float]], goal: float) -> Measurement:
    ours, theirs = (median(rates) for rates in zip(*pairs, strict=True))
    what = f"Net3: evaluations a second on one core, against {peer}"
    return Measurement(what, f"{ours:,.0f}", f"{theirs:,.0f}", ours / theirs, "×", goal)
