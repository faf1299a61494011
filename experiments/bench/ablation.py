"""What each operator earns: the hypervolume that is lost without it, on an equal budget of evaluations."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import evo
from evo.options import SearchOptions
from experiments.bench import tables
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from experiments.study.runs import repeat
from experiments.study.statistics import rank_test
from experiments.workers.scale_out import local_workers
from problems.support import progress

_SEEDS = range(1, 11)
_EVALUATIONS = 3000
_EVERY = {"crossover": "shared,region,gain", "mutation": "swap,neighbour,add-drop"}
_SETTINGS = {  # each with every operator that it can use
    "full search": SearchOptions.of(sampling="random,greedy", **_EVERY),
    "plain search": SearchOptions.of(plain=True, **_EVERY),
}


def _removals(base: SearchOptions) -> dict[str, dict[str, Any]]:
    used = {"sampling": base.samplings, "crossover": base.crossovers, "mutation": base.mutation}
    removals: dict[str, dict[str, Any]] = {
        f"{name} {kind}": {kind: [other for other in names if other != name]}
        for kind, names in used.items()
        for name in names
        if len(names) > 1
    }
    return removals | ({"any mutation": {"mutation-rate": 0}} if base.plain else {"local search": {"local-search": 0}})


def measure(data: Data) -> Iterator[Measurement]:
    """The value is the mean over the problems, in parts per thousand of hypervolume."""
    problems = {
        "Net3": evo.pymoo_problem(tables.net3()).problem,
        "Kentucky": evo.pymoo_problem(tables.kentucky(data)).problem,
        "BWSN 2": evo.pymoo_problem(tables.bwsn2_sample(data), sensors=20).problem,
    }
    for setting, base in _SETTINGS.items():
        removals, volumes = _removals(base), []
        variants = [base.record() | {"evaluations": _EVALUATIONS} | removal for removal in [{}, *removals.values()]]
        with (
            local_workers() as workers,
            progress.stage(f"Ablation, {setting}", len(problems) * len(variants) * len(_SEEDS)) as advance,
        ):
            for problem in problems.values():
                volumes.append(
                    [[run.hypervolume for run in runs] for runs in repeat(workers, problem, variants, _SEEDS, advance)]
                )
        for at, name in enumerate(removals, 1):
            lost = [1000 * (1 - np.mean(it[at]) / np.mean(it[0])) for it in volumes]
            marks = ["*" if rank_test(it[0], it[at])[0] < 0.05 else "" for it in volumes]
            each = ", ".join(
                f"{problem} {loss:+.2f}{mark}" for problem, loss, mark in zip(problems, lost, marks, strict=True)
            )
            yield Measurement(f"{setting}: lost without {name}", each, "", float(np.mean(lost)), "‰")
