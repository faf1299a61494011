"""Tunes the search with Optuna. Every run gets the same number of evaluations, whatever its population."""

import hashlib
import math
import warnings
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from evo.jobs.source import state
from evo.options import SearchOptions
from evo.settings import Settings, keys_of
from experiments.options import GROUPS, TuneOptions
from experiments.report.account import Account
from experiments.report.page import write_blocks
from experiments.runs.experiment_file import write_experiment
from experiments.study.runs import EVALUATIONS, as_options, grid_points, repeat
from experiments.study.statistics import LEVEL, rank_test
from experiments.study.tuning_page import blocks_of, trial_table, verdict
from experiments.workers.scale_out import table_for, workers_for
from problems.layouts import pack
from problems.problem import Problem
from problems.support import progress
from problems.support.errors import InputError
from problems.support.files import json_text, read_json, write_text

FORMAT = 1
_TRIALS = 24
_BATCH = 4  # trials proposed together; fixed, so that the study does not depend on the number of workers
_COARSE_GRID = {
    "population": ("50", "100", "200"),
    "mutation-rate": ("0.2", "0.5", "0.9"),
    "local-search": ("2", "8", "16"),
}
_SPACE: dict[str, BaseDistribution] = {
    "population": IntDistribution(10, 300, log=True),
    "crossover": CategoricalDistribution(["shared", "region", "gain", "shared+region", "region+gain"]),
    "crossover-rate": FloatDistribution(0.3, 1.0, step=0.05),
    "mutation": CategoricalDistribution(["swap", "neighbour+add-drop", "swap+add-drop", "swap+neighbour+add-drop"]),
    "mutation-rate": FloatDistribution(0.05, 1.0, step=0.05),
    "local-search": IntDistribution(0, 32),
}


def conduct(source: str, settings: Settings, folder: Path) -> Account:
    """`study.json` is saved after each batch of trials, and continued from if it is there."""
    search, options = settings[SearchOptions], settings[TuneOptions]
    if search.generations or search.stagnation:
        raise InputError(
            "in `tune`, the generations follow from --evaluations. To try limits on them, use --grid generations=A,B."
        )
    settings = settings.changed({"evaluations": search.evaluations or EVALUATIONS})
    problem, base = state(table_for(source, settings), settings, front=True), settings[SearchOptions].record()
    document = _opened(folder / "study.json", problem, settings)
    trials, (space, queue, wanted) = document["trials"], _plan(options, search.is_plain)
    seeds = range(search.seed, search.seed + options.repeats)
    left = max(wanted - len(trials), 0) * len(seeds) + 2 * options.check_repeats
    with workers_for(settings) as workers, progress.stage("Tuning", left) as advance:
        while len(trials) < wanted:
            points = _propose(space, trials, queue, min(_BATCH, wanted - len(trials)), search.seed)
            batch = repeat(workers, problem, [base | as_options(point) for point in points], seeds, advance)
            for point, runs in zip(points, batch, strict=True):
                means = np.mean(
                    [(run.hypervolume, len(run.history), run.history[-1].evaluations) for run in runs], axis=0
                )
                trials.append(
                    {
                        "parameters": point,
                        **dict(zip(("hypervolume", "generations", "evaluations"), means.tolist(), strict=True)),
                    }
                )
            write_text(folder / "study.json", json_text(document))
        winner = max(trials, key=lambda trial: trial["hypervolume"])["parameters"]
        fresh = range(seeds.stop, seeds.stop + options.check_repeats)
        tuned, usual = (
            [run.hypervolume for run in runs]
            for runs in repeat(workers, problem, [base | as_options(winner), base], fresh, advance)
        )
    p, wins = rank_test(tuned, usual, "greater")
    check = {"seeds": list(fresh), "winner": tuned, "defaults": usual, "p": p, "winner-wins": wins, "better": p < LEVEL}
    document |= {"winner": winner, "check": check}
    _write(folder, source, settings, document)
    return Account(document, blocks_of(document))


def _plan(options: TuneOptions, plain: bool) -> tuple[dict[str, BaseDistribution], list[dict[str, str]], int]:
    """The space, the points of a grid search (or none), and the number of trials."""
    by_grid = (options.sampler or ("grid" if options.grid else "tpe")) == "grid"
    usual: Mapping[str, Any] = _COARSE_GRID if by_grid else _SPACE
    usual = {key: values for key, values in usual.items() if not (plain and key == "local-search")}
    if not (by_grid or options.grid):
        return dict(usual), [], options.trials or _TRIALS
    grid = options.grid or usual
    size = math.prod(map(len, grid.values()))
    wanted = min(options.trials or size, size) if by_grid else options.trials or _TRIALS
    space: dict[str, BaseDistribution] = {key: CategoricalDistribution(values) for key, values in grid.items()}
    return space, list(islice(grid_points(grid), wanted)) if by_grid else [], wanted


def _propose(
    space: dict[str, BaseDistribution],
    trials: Sequence[Mapping[str, Any]],
    queue: Sequence[dict[str, str]],
    count: int,
    seed: int,
) -> list[dict[str, Any]]:
    """Optuna's study is built afresh from the stored trials and seeded by their number, so a kill changes nothing."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.TPESampler(
            seed=(seed + len(trials)) % 2**32, n_startup_trials=2 * _BATCH, constant_liar=True
        )
        study = optuna.create_study(direction="maximize", sampler=sampler)
        for trial in trials:
            study.add_trial(
                optuna.trial.create_trial(params=trial["parameters"], distributions=space, value=trial["hypervolume"])
            )
        for point in queue[len(trials) :][:count]:
            study.enqueue_trial(point)
        asked = [study.ask(space).params for _ in range(count)]
    return [
        {key: round(value, 6) if isinstance(value, float) else value for key, value in point.items()} for point in asked
    ]


def _opened(path: Path, problem: Problem, settings: Settings) -> dict[str, Any]:
    identity = _identity(problem, settings)
    fresh = {
        "format": FORMAT,
        "source": problem.table.origin,
        "identity": identity,
        "settings": {**problem.table.settings, **settings.record(*GROUPS["simulate"])},
        "notices": [*problem.table.notices, *problem.notices],
        "trials": [],
        "winner": None,
        "check": None,
    }
    if not path.exists():
        write_text(path, json_text(fresh))
        return fresh
    stored = read_json(path, FORMAT)
    trials = stored.get("trials")
    if not isinstance(trials, list) or not all(
        isinstance(it, dict) and {"parameters", "hypervolume"} <= it.keys() for it in trials
    ):
        raise InputError.at(path, None, "is damaged: its trials are missing or malformed.")
    if stored.get("identity") != identity:
        raise InputError.at(
            path, None, "is a study of another problem or other settings. Choose another -o, or add --force."
        )
    progress.note(f"Continuing the study after {len(trials)} trials.")
    return fresh | {"trials": trials}


def _identity(problem: Problem, settings: Settings) -> str:
    """What must stay the same for trials to compare. The problem counts by its numbers, not by its files' names."""
    limits, tuning = problem.limits, settings[TuneOptions]
    probes = pack([limits.example, limits.everywhere])
    facts = [
        settings[SearchOptions].record(),
        [tuning.sampler, tuning.grid, tuning.repeats],
        [objective.name for objective in problem.objectives],
        [limits.least, limits.most, limits.fixed.tolist(), limits.texts],
        [problem.table.detection_count, [f"{value:.6g}" for value in problem.keys(probes).ravel()]],
    ]
    return hashlib.sha256(json_text({"facts": facts}).encode()).hexdigest()[:16]


def _write(folder: Path, source: str, settings: Settings, document: Mapping[str, Any]) -> None:
    kept = {key: value for key, value in settings.given.items() if key in keys_of(GROUPS["run"])}
    best = Settings(GROUPS["run"], kept | as_options(document["winner"]))
    write_experiment(folder / "best.toml", "run", source, best, verdict(document))
    trial_table(document["trials"]).save(folder / "trials.csv")
    draw(document, folder / "report.html")
    write_text(folder / "study.json", json_text(document))


def draw(document: Mapping[str, Any], path: Path) -> None:
    write_blocks(path, f"Tuning on {document['source']}", blocks_of(document), document["settings"])
