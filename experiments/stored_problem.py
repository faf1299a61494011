"""A problem kept in a run's folder, so that `resume` and `report` need none of the files that it came from."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from evo.jobs.existing import existing_sensors, state_redeployment
from evo.jobs.run import state_run
from evo.jobs.source import problem_settings, state
from evo.options import RedeployOptions
from evo.settings import Settings
from experiments.options import GROUPS
from problems.errors import InputError
from problems.files import json_text, read_json, write_text
from problems.problem import Problem
from problems.tables.npz import load_table, save_table
from problems.tables.table import ImpactTable

PROBLEM_FORMAT = 1
STATERS: dict[str, Callable[[ImpactTable, Settings], Problem]] = {
    "run": state_run,
    "solve": partial(state, front=False),
    "evaluate": partial(state, front=False),
    "redeploy": state_redeployment,
}


def save_problem(folder: Path, command: str, problem: Problem, settings: Settings) -> None:
    """The table keeps the weights in force; `resolved` holds the contents of every other input file."""
    catalogue, limits = problem.catalogue, problem.limits
    save_table(problem.table, folder / "table.npz")
    others = {name: f"with-{at}.npz" for at, name in enumerate(catalogue.others)}
    for name, file in others.items():
        save_table(catalogue.others[name], folder / file)
    resolved = {
        "costs": None if catalogue.costs is None else catalogue.costs.tolist(),
        "criticality": None if catalogue.criticality is None else catalogue.criticality.tolist(),
        "classes": None,
        "weights": None,
        "fixed": problem.ids(limits.fixed),
        "forbidden": [
            name for name, allowed in zip(problem.table.locations, limits.allowed, strict=True) if not allowed
        ],
        "with": others,
    }
    if command == "redeploy":
        resolved["existing"] = existing_sensors(problem.table, settings[RedeployOptions]).names
    document = {
        "format": PROBLEM_FORMAT,
        "command": command,
        "settings": problem_settings(settings, problem),
        "resolved": resolved,
    }
    write_text(folder / "problem.json", json_text(document))


def load_problem(folder: Path) -> tuple[Problem, Settings]:
    """The problem, and the settings as they were given."""
    path = folder / "problem.json"
    document = read_json(path, PROBLEM_FORMAT)
    try:
        command, resolved = document["command"], dict(document["resolved"])
        settings = Settings(GROUPS[command], document["settings"])
        resolved["with"] = {name: str(folder / Path(file).name) for name, file in resolved["with"].items()}
        stater = STATERS[command]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError.at(path, None, f"is damaged: a part is missing or malformed ({error}).") from None
    return stater(load_table(folder / "table.npz"), settings.changed(resolved)), settings
