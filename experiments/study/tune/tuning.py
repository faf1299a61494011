"""Tunes the search with Optuna. Every run gets the same budget, whatever its population."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from evo.jobs.source import problem_from_settings
from evo.search_options import SearchOptions, is_from_before_one_loop
from evo.settings import Settings, keys_of
from experiments.options import BUDGETS, GROUPS, TuneOptions
from experiments.report.page import Account, write_blocks
from experiments.runs.experiment_file import write_experiment
from experiments.study.runs import as_options, names_of, usual_work
from experiments.study.scores import sign_of
from experiments.study.statistics import LEVEL, rank_test
from experiments.study.tune.judge import Judge
from experiments.study.tune.page import blocks_of, trial_table, verdict
from experiments.study.tune.space import Space
from experiments.study.tune.trials import best_first, importance, next_batch
from experiments.workers.scale_out import table_for, workers_for
from problems.chromosome import pack
from problems.problem import Problem
from problems.support.files.atomic import json_text, read_json, write_text
from problems.support.messages import progress
from problems.support.messages.errors import InputError
from problems.support.sizes import check_runs

FORMAT = 1
_NOT_TUNED = ("seed", *BUDGETS)


def conduct(sources: Sequence[str], settings: Settings, folder: Path) -> Account:
    """`study.json` is saved after each batch of trials, and continued from if it is there."""
    search, options = settings[SearchOptions], settings[TuneOptions]
    if search.generations or search.stagnation:
        raise InputError(
            "in `tune`, the generations follow from --work, --evaluations or --seconds. "
            "To try limits on them, use --grid generations=A,B."
        )
    space = Space.of(options, search)
    indicator = options.indicator
    seeds = range(search.seed, search.seed + options.repeats)
    check_runs(
        space.trials * len(seeds) * len(sources),
        "Use fewer --trials or --repeats, or fewer values in --grid.",
    )
    problems = [
        problem_from_settings(table_for(source, settings), settings, front=True)
        for source in sources
    ]
    document = _opened(folder / "study.json", problems, settings)
    work = document["work"] = [
        usual_work(it) if search.runs_to_convergence else search.work for it in problems
    ]
    trials, check_seeds = document["trials"], range(seeds.stop, seeds.stop + options.check_repeats)
    most_runs = len(problems) * (
        max(space.trials - len(trials), 0) * len(seeds) + 2 * len(check_seeds)
    )
    with workers_for(settings) as workers, progress.stage("Tuning", most_runs) as advance:
        judge = Judge(workers, problems, work, advance)
        while batch := next_batch(space, trials, indicator, judge, seeds):
            trials += batch
            advance(len(problems) * sum(len(seeds) - len(it["by-seed"]) for it in batch))
            write_text(folder / "study.json", json_text(document))
        winner = trials[best_first(trials, indicator)[0]]["parameters"]
        tuned, usual = (
            it[indicator]
            for it in judge.scores([space.options_at(winner), space.base], check_seeds)
        )
    merits = [[-sign_of(indicator) * value for value in values] for values in (tuned, usual)]
    p, wins = rank_test(merits[0], merits[1], "greater")
    check = {
        "seeds": list(check_seeds),
        "winner": tuned,
        "defaults": usual,
        "p": p,
        "winner-wins": wins,
        "better": p < LEVEL,
    }
    document |= {
        "winner": winner,
        "check": check,
        "importance": importance(space, trials, indicator),
    }
    document["held"] = dict(space.held)
    document["notices"] += judge.notices + _about_evaluations(search)
    _write(folder, sources, settings.changed({"work": work[0]}), document)
    return Account(document, blocks_of(document))


def _about_evaluations(search: SearchOptions) -> list[str]:
    unfair = (
        "A budget in --evaluations favours the operators that score thousands of layouts for one. "
        "Leave it out, or give --work or --seconds."
    )
    return [unfair] if search.evaluations and not search.is_plain else []


def _opened(path: Path, problems: Sequence[Problem], settings: Settings) -> dict[str, Any]:
    search, usual = settings[SearchOptions].record(), SearchOptions().record()
    identity = _identity(problems, search, settings[TuneOptions])
    opened: dict[str, Any] = {
        "format": FORMAT,
        "source": ", ".join(names_of(problems)),
        "sources": names_of(problems),
        "indicator": settings[TuneOptions].indicator,
        "baseline": {
            key: value
            for key, value in search.items()
            if value != usual.get(key) and key not in _NOT_TUNED
        },
        "identity": identity,
        "settings": {
            **problems[0].table.settings,
            "mutation": list(settings[SearchOptions].mutations),
            **settings.record(*GROUPS["simulate"]),
        },
        "notices": list(
            dict.fromkeys(text for it in problems for text in (*it.table.notices, *it.notices))
        ),
        "trials": [],
        "winner": None,
        "check": None,
        "importance": None,
    }
    if not path.exists():
        write_text(path, json_text(opened))
        return opened
    stored = read_json(path, FORMAT)
    trials = stored.get("trials")
    if not isinstance(trials, list) or not all(
        isinstance(it, dict) and {"parameters", "hypervolume"} <= it.keys() for it in trials
    ):
        raise InputError.at(path, None, "is damaged: its trials are missing or malformed.")
    then = stored.get("settings")
    if isinstance(then, dict) and is_from_before_one_loop(
        then
    ):  # it had other options, and so another identity
        search = {
            key: search.get(key, then[key]) for key in SearchOptions.declarations() if key in then
        }
        opened["notices"].append(
            f"The first {len(trials)} trials were scored by an earlier release's search. The check is by today's."
        )
    if stored.get("identity") != _identity(problems, search, settings[TuneOptions]):
        raise InputError.at(
            path,
            None,
            "is a study of another problem or other settings. Choose another -o, or add --force.",
        )
    progress.note(f"Continuing the study after {len(trials)} trials.")
    return opened | {"trials": trials}


def _identity(problems: Sequence[Problem], search: Mapping[str, Any], tuning: TuneOptions) -> str:
    """What must stay the same for trials to compare. A problem counts by its numbers, not by its files' names."""
    facts: list[Any] = [search, [tuning.sampler, tuning.grid, tuning.repeats]]
    for problem in problems:
        limits = problem.limits
        probes = pack([limits.example, limits.everywhere])
        facts += [
            [objective.name for objective in problem.objectives],
            [limits.least, limits.most, limits.fixed.tolist(), limits.texts],
            [
                problem.table.detection_count,
                [f"{value:.6g}" for value in problem.minimised(probes).ravel()],
            ],
        ]
    facts += [tuning.indicator] * (
        tuning.indicator != "hypervolume"
    )  # so that earlier studies keep theirs
    return hashlib.sha256(json_text({"facts": facts}).encode()).hexdigest()[:16]


def _write(
    folder: Path, sources: Sequence[str], settings: Settings, document: Mapping[str, Any]
) -> None:
    """`best.toml` runs on the first source."""
    kept = {key: value for key, value in settings.given.items() if key in keys_of(GROUPS["run"])}
    best = Settings(GROUPS["run"], kept | as_options(document["winner"]))
    write_experiment(
        folder / "best.toml", "run", sources[:1], best, " ".join(verdict(document).split())
    )
    trial_table(document).save(folder / "trials.csv")
    draw(document, folder, folder / "report.html")
    write_text(folder / "study.json", json_text(document))


def draw(document: Mapping[str, Any], _folder: Path, page: Path) -> None:
    """Writes the page of a study."""
    write_blocks(page, f"Tuning on {document['source']}", blocks_of(document), document["settings"])
