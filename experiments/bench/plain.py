"""Breeding alone, with no local search: how fast it is, how far it gets, and what crossover adds to it."""

from collections.abc import Iterator
from statistics import median

from experiments.bench.city import baseline, whole_run
from experiments.bench.fronts import SEEDS, default_problem, known_front, pooled, search
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from experiments.study.scores import indicators
from problems.problem import Problem
from problems.support.compiled import using_threads

_EVALUATIONS = 200_000
_TIMED = 3  # seconds, for each measurement of a rate


def measure(data: Data) -> Iterator[Measurement]:
    """Where no best front is known, the front to match is that of these runs and a default one."""
    for name in ("Net3", "C-Town", "ky4", "L-Town"):
        problem = default_problem(data, name)
        runs = [search(problem, plain=True, evaluations=_EVALUATIONS, **it) for it in ({}, {"crossover_rate": 0})]
        target = known_front(data, name, problem)
        target = pooled([*runs, search(problem)]) if target is None else target
        whole, without = (indicators(run, target, problem) for run in runs)
        told = (
            f"--crossover-rate 0: {without['matched']:.1%}, with {without['igd+'] / whole['igd+']:.1f} times the IGD+"
        )
        what, goal = f"{name}: matched in {_EVALUATIONS:,} evaluations", 80 if name == "Net3" else None
        yield Measurement(what, f"IGD+ {whole['igd+']:.2g}", told, 100 * whole["matched"], "%", goal)
    yield from _rates(default_problem(data, "Net3"))


def _rates(problem: Problem) -> Iterator[Measurement]:
    """On one core. The methods take turns, so that a slow spell of the machine falls on all."""
    earlier, rates = baseline(), dict[str, list[float]]()
    for seed in SEEDS:
        with using_threads(1):
            for method, options in (("ours", {"plain": True}), ("stock pymoo", {"algorithm": "stock"})):
                last = search(problem, seconds=_TIMED, seed=seed, **options).history[-1]
                rates.setdefault(method, []).append(last.evaluations / last.seconds)
        if earlier:
            flags = "--plain", "--no-references", "--workers=1", f"--seconds={_TIMED}", f"--seed={seed}"
            first, *_, row = whole_run("Net3", *flags, checkout=earlier).result.history  # the first loads its kernels
            rate = (row["evaluations"] - first["evaluations"]) / (row["seconds"] - first["seconds"])
            rates.setdefault("the earlier release", []).append(rate)
    ours = median(rates.pop("ours"))
    for peer, theirs in ((peer, median(each)) for peer, each in rates.items()):
        goal = 1 if peer == "stock pymoo" else 6
        what = f"Net3: evaluations a second on one core, against {peer}"
        yield Measurement(what, f"{ours:,.0f}", f"{theirs:,.0f}", ours / theirs, "×", goal)
