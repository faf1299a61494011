"""A problem kept in a folder, so that `resume` and `report` need none of the files that it came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from evo import settings as groups
from evo.jobs.existing import existing_sensors, state_redeployment
from evo.jobs.run import state_run
from evo.jobs.source import problem_settings, state
from evo.options import RedeployOptions
from evo.result import Result
from evo.settings import Settings, keys_of
from problems.errors import InputError
from problems.files import json_text, read_json, write_text
from problems.problem import Problem
from problems.problem_options import ProblemOptions
from problems.scenarios.options import ScenarioOptions
from problems.sparing import json_kind, sparing
from problems.tables.formats import export_table
from problems.tables.npz import load_table
from problems.tables.table import ImpactTable

PROBLEM_FORMAT = 1
PROBLEM = json_kind("a problem", "command", "resolved")
SAVED = "saved-"  # starts the names that `Result.save` uses, as a script may keep a table.npz of its own beside them


class Job(NamedTuple):
    groups: groups.Groups
    state: Callable[[ImpactTable, Settings], Problem]


JOBS = {
    "run": Job(groups.RUN, state_run),
    "solve": Job(groups.SOLVE, partial(state, front=False)),
    "evaluate": Job(groups.EVALUATE, partial(state, front=False)),
    "redeploy": Job(groups.REDEPLOY, state_redeployment),
}


class StoredProblem(NamedTuple):
    job: Job
    table: ImpactTable
    recorded: dict[str, Any]  # the settings, as a result holds them
    settings: Settings  # the same, parsed
    resolved: dict[str, Any]  # the contents of the files that they name
    notices: tuple[str, ...] | None = None  # as they were when those files were read, if that was kept

    def stated(self) -> Problem:
        problem = self.job.state(self.table, self.settings.changed(self.resolved))
        return problem if self.notices is None else replace(problem, notices=self.notices)

    def is_behind(self, result: Result) -> bool:
        """A folder may hold the problem of an earlier result that was saved there."""
        table, in_force = self.table, {**self.table.settings, **self.recorded}
        sizes = table.origin, table.scenario_count, len(table.locations), table.detection_count
        keys = [*table.settings, *ProblemOptions.declarations()]
        return (
            self.job == JOBS.get(result.command)
            and sizes == (result.source, result.scenarios, result.locations, result.detections)
            and all(in_force.get(key) == result.settings.get(key) for key in keys)
        )


def save_problem(folder: Path, command: str, problem: Problem, settings: Settings) -> None:
    is_redeployment = command == "redeploy"
    existing = existing_sensors(problem.table, settings[RedeployOptions]).names if is_redeployment else None
    _store(folder, "", command, problem, problem_settings(settings, problem), existing)


def save_problem_of(result: Result, folder: Path) -> None:
    assert result.problem is not None
    keys = keys_of(tuple(group for group in JOBS[result.command].groups if group is not ScenarioOptions))
    recorded = {key: value for key, value in result.settings.items() if key in keys}
    existing = result.redeployment["existing"] if result.redeployment else None
    earlier = folder / f"{SAVED}problem.json"
    if PROBLEM.holds(earlier):
        earlier.unlink()  # never to be read with the new table
    _store(folder, SAVED, result.command, result.problem, recorded, existing)


def _store(
    folder: Path, prefix: str, command: str, problem: Problem, recorded: dict[str, Any], existing: Sequence[str] | None
) -> None:
    """The table keeps the weights in force; `resolved` holds the contents of every other input file."""
    catalogue, limits = problem.catalogue, problem.limits
    others = {name: f"{prefix}with-{at}.npz" for at, name in enumerate(catalogue.others)}
    tables = {f"{prefix}table.npz": problem.table, **{file: catalogue.others[name] for name, file in others.items()}}
    for file, table in tables.items():
        export_table(table, folder / file)
    resolved = {
        "costs": None if catalogue.costs is None else catalogue.costs.tolist(),
        "criticality": None if catalogue.criticality is None else catalogue.criticality.tolist(),
        "classes": None,
        "weights": None,
        "keyed-by": None,
        "fixed": problem.ids(limits.fixed),
        "forbidden": [
            name for name, allowed in zip(problem.table.locations, limits.allowed, strict=True) if not allowed
        ],
        "with": others,
    }
    if existing is not None:
        resolved["existing"] = existing
    document = {"format": PROBLEM_FORMAT, "command": command, "settings": recorded, "resolved": resolved}
    document["notices"] = problem.notices
    with sparing(folder / f"{prefix}problem.json", PROBLEM):
        write_text(folder / f"{prefix}problem.json", json_text(document))


def load_problem(folder: Path, prefix: str = "", jobs: Mapping[str, Job] = JOBS) -> StoredProblem:
    path = folder / f"{prefix}problem.json"
    document = read_json(path, PROBLEM_FORMAT)
    try:
        job, resolved = jobs[document["command"]], dict(document["resolved"])
        settings = Settings(job.groups, document["settings"])
        resolved["with"] = {name: str(folder / Path(file).name) for name, file in resolved["with"].items()}
        notices = tuple(map(str, document["notices"])) if "notices" in document else None
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError.at(path, None, f"is damaged: a part is missing or malformed ({error}).") from None
    table = load_table(folder / f"{prefix}table.npz")
    return StoredProblem(job, table, document["settings"], settings, resolved, notices)
