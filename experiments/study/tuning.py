"""Tunes the search with Optuna. Every run gets the same budget, whatever its population."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from statistics import fmean
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from evo.jobs.source import state
from evo.options import SearchOptions
from evo.settings import Settings, keys_of
from experiments.options import GROUPS, TuneOptions
from experiments.report.account import Account
from experiments.report.page import write_blocks
from experiments.runs.experiment_file import write_experiment
from experiments.study.judge import Judge
from experiments.study.runs import EVALUATIONS, as_options, grid_points, names_of, sign_of
from experiments.study.statistics import LEVEL, rank_test
from experiments.study.tuning_page import blocks_of, trial_table, verdict
from experiments.workers.scale_out import table_for, workers_for
from operators import library
from problems.layouts import pack
from problems.problem import Problem
from problems.support import progress
from problems.support.errors import InputError
from problems.support.files import json_text, read_json, write_text
from problems.support.shared_state import ignoring_warnings
from problems.support.sizes import check_runs

FORMAT = 1
_TRIALS = 24
_BATCH = 4  # trials proposed together; fixed, so that the study does not depend on the number of workers
_NOT_TUNED = ("seed", "evaluations", "seconds")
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


def conduct(sources: Sequence[str], settings: Settings, folder: Path) -> Account:
    """`study.json` is saved after each batch of trials, and continued from if it is there."""
    search, options = settings[SearchOptions], settings[TuneOptions]
    if search.generations or search.stagnation:
        raise InputError(
            "in `tune`, the generations follow from --evaluations or --seconds. "
            "To try limits on them, use --grid generations=A,B."
        )
    settings = settings.changed({} if search.seconds else {"evaluations": search.evaluations or EVALUATIONS})
    space, queue, wanted = _plan(options, search, len(sources))
    problems = [state(table_for(source, settings), settings, front=True) for source in sources]
    base, document = settings[SearchOptions].record(), _opened(folder / "study.json", problems, settings)
    trials = document["trials"]
    seeds, indicator = range(search.seed, search.seed + options.repeats), options.indicator
    left = len(problems) * (max(wanted - len(trials), 0) * len(seeds) + 2 * options.check_repeats)
    with workers_for(settings) as workers, progress.stage("Tuning", left) as advance:
        judge = Judge(workers, problems, indicator, advance)
        while len(trials) < wanted:
            points = _propose(space, trials, indicator, queue, min(_BATCH, wanted - len(trials)), search.seed)
            scores = judge.scores([base | as_options(point) for point in points], seeds)
            for point, by_seed in zip(points, scores, strict=True):
                trials.append({"parameters": point, **{key: fmean(values) for key, values in by_seed.items()}})
            write_text(folder / "study.json", json_text(document))
        winner = min(trials, key=lambda trial: sign_of(indicator) * trial[indicator])["parameters"]
        fresh = range(seeds.stop, seeds.stop + options.check_repeats)
        tuned, usual = (it[indicator] for it in judge.scores([base | as_options(winner), base], fresh))
    merits = [[-sign_of(indicator) * value for value in values] for values in (tuned, usual)]
    p, wins = rank_test(merits[0], merits[1], "greater")
    check = {"seeds": list(fresh), "winner": tuned, "defaults": usual, "p": p, "winner-wins": wins, "better": p < LEVEL}
    document |= {"winner": winner, "check": check, "importance": _importance(space, trials, indicator)}
    _write(folder, sources, settings, document)
    return Account(document, blocks_of(document))


def _plan(
    options: TuneOptions, search: SearchOptions, sources: int
) -> tuple[dict[str, BaseDistribution], list[dict[str, str]], int]:
    """The space, the points of a grid search (or none), and the number of trials."""
    by_grid = (options.sampler or ("grid" if options.grid else "tpe")) == "grid"
    usual: Mapping[str, Any] = _COARSE_GRID if by_grid else _SPACE
    usual = {key: values for key, values in usual.items() if not (search.is_plain and key == "local-search")}
    grid = options.grid or usual
    size = math.prod(map(len, grid.values())) if by_grid else 0
    wanted = min(options.trials or size, size) if by_grid else options.trials or _TRIALS
    check_runs(wanted * options.repeats * sources, "Use fewer --trials or --repeats, or fewer values in --grid.")
    if not (by_grid or options.grid):
        return _with_own_operators(dict(usual), search), [], wanted
    space: dict[str, BaseDistribution] = {key: CategoricalDistribution(values) for key, values in grid.items()}
    return space, list(islice(grid_points(grid), wanted)) if by_grid else [], wanted


def _with_own_operators(space: dict[str, BaseDistribution], search: SearchOptions) -> dict[str, BaseDistribution]:
    """A plug-in's operator that the user chose is among those tried: alone, and as they gave it."""
    for kind, names, registry in (
        ("crossover", search.crossovers, library.crossover),
        ("mutation", search.mutation, library.mutation),
    ):
        own, usual = [name for name in names if not registry.is_built_in(name)], space[kind]
        if own and isinstance(usual, CategoricalDistribution):
            space[kind] = CategoricalDistribution(list(dict.fromkeys([*usual.choices, *own, "+".join(names)])))
    return space


def _study(
    space: dict[str, BaseDistribution], trials: Sequence[Mapping[str, Any]], indicator: str, sampler: Any = None
) -> optuna.Study:
    study = optuna.create_study(direction="maximize" if sign_of(indicator) < 0 else "minimize", sampler=sampler)
    for trial in trials:
        study.add_trial(
            optuna.trial.create_trial(params=trial["parameters"], distributions=space, value=trial[indicator])
        )
    return study


def _importance(
    space: dict[str, BaseDistribution], trials: Sequence[Mapping[str, Any]], indicator: str
) -> dict[str, float]:
    """Each parameter's share in what sets the best third of the trials apart, by PED-ANOVA. Equal if nothing does."""
    shares: dict[str, float] = {}
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if len({trial[indicator] for trial in trials}) > 1:
        with ignoring_warnings():
            evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=1 / 3)
            shares = optuna.importance.get_param_importances(_study(space, trials, indicator), evaluator=evaluator)
    total = sum(shares.values())
    return {key: float(shares.get(key, 0) / total) if total > 0 else 1 / len(space) for key in space}


def _propose(
    space: dict[str, BaseDistribution],
    trials: Sequence[Mapping[str, Any]],
    indicator: str,
    queue: Sequence[dict[str, str]],
    count: int,
    seed: int,
) -> list[dict[str, Any]]:
    """Optuna's study is built afresh from the stored trials and seeded by their number, so a kill changes nothing."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with ignoring_warnings():
        sampler = optuna.samplers.TPESampler(
            seed=(seed + len(trials)) % 2**32, n_startup_trials=2 * _BATCH, constant_liar=True
        )
        study = _study(space, trials, indicator, sampler)
        for point in queue[len(trials) :][:count]:
            study.enqueue_trial(point)
        asked = [study.ask(space).params for _ in range(count)]
    return [
        {key: round(value, 6) if isinstance(value, float) else value for key, value in point.items()} for point in asked
    ]


def _opened(path: Path, problems: Sequence[Problem], settings: Settings) -> dict[str, Any]:
    identity, search, usual = _identity(problems, settings), settings[SearchOptions].record(), SearchOptions().record()
    fresh = {
        "format": FORMAT,
        "source": ", ".join(names_of(problems)),
        "sources": names_of(problems),
        "indicator": settings[TuneOptions].indicator,
        "baseline": {key: value for key, value in search.items() if value != usual.get(key) and key not in _NOT_TUNED},
        "identity": identity,
        "settings": {**problems[0].table.settings, **settings.record(*GROUPS["simulate"])},
        "notices": list(dict.fromkeys(text for it in problems for text in (*it.table.notices, *it.notices))),
        "trials": [],
        "winner": None,
        "check": None,
        "importance": None,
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


def _identity(problems: Sequence[Problem], settings: Settings) -> str:
    """What must stay the same for trials to compare. A problem counts by its numbers, not by its files' names."""
    tuning = settings[TuneOptions]
    facts: list[Any] = [settings[SearchOptions].record(), [tuning.sampler, tuning.grid, tuning.repeats]]
    for problem in problems:
        limits = problem.limits
        probes = pack([limits.example, limits.everywhere])
        facts += [
            [objective.name for objective in problem.objectives],
            [limits.least, limits.most, limits.fixed.tolist(), limits.texts],
            [problem.table.detection_count, [f"{value:.6g}" for value in problem.keys(probes).ravel()]],
        ]
    facts += [tuning.indicator] * (tuning.indicator != "hypervolume")  # so that earlier studies keep theirs
    return hashlib.sha256(json_text({"facts": facts}).encode()).hexdigest()[:16]


def _write(folder: Path, sources: Sequence[str], settings: Settings, document: Mapping[str, Any]) -> None:
    """`best.toml` runs on the first source."""
    kept = {key: value for key, value in settings.given.items() if key in keys_of(GROUPS["run"])}
    best = Settings(GROUPS["run"], kept | as_options(document["winner"]))
    write_experiment(folder / "best.toml", "run", sources[:1], best, " ".join(verdict(document).split()))
    trial_table(document).save(folder / "trials.csv")
    draw(document, folder / "report.html")
    write_text(folder / "study.json", json_text(document))


def draw(document: Mapping[str, Any], path: Path) -> None:
    write_blocks(path, f"Tuning on {document['source']}", blocks_of(document), document["settings"])
