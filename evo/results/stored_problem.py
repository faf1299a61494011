"""A problem kept in a folder, so that `resume` and `report` need none of the files that it came from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evo import settings as groups
from evo.settings import keys_of
from problems.io.tables.formats import export_table
from problems.problem import Problem
from problems.support.files.atomic import json_text, write_text
from problems.support.files.overwriting import json_kind, protecting_existing
from problems.water.scenarios.options import ScenarioOptions

PROBLEM_FORMAT = 1
PROBLEM = json_kind("a problem", "command", "resolved")
SAVED = "saved-"  # starts the names that `Result.save` uses, as a script may keep a table.npz of its own beside them


def save_beside_result(
    folder: Path, command: str, problem: Problem, in_force: Mapping[str, Any]
) -> None:
    """`in_force` are the result's settings."""
    keys = keys_of(tuple(group for group in groups.OF_JOB[command] if group is not ScenarioOptions))
    earlier = folder / f"{SAVED}problem.json"
    if PROBLEM.holds(earlier):
        earlier.unlink()  # never to be read with the new table
    store_problem(
        folder, SAVED, command, problem, {key: in_force[key] for key in in_force if key in keys}
    )


def store_problem(
    folder: Path, prefix: str, command: str, problem: Problem, recorded: dict[str, object]
) -> None:
    """The table keeps the weights in force; `resolved` holds the contents of every other input file."""
    catalogue, limits = problem.catalogue, problem.limits
    others = {name: f"{prefix}with-{at}.npz" for at, name in enumerate(catalogue.others)}
    tables = {
        f"{prefix}table.npz": problem.table,
        **{file: catalogue.others[name] for name, file in others.items()},
    }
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
            name
            for name, allowed in zip(problem.table.locations, limits.allowed, strict=True)
            if not allowed
        ],
        "with": others,
        "allowed": None,
        "groups": {
            cap.group: problem.ids(cap.prices.nonzero()[0]) for cap in limits.caps if cap.group
        }
        or None,
        "reliability": None if catalogue.reliability is None else catalogue.reliability.tolist(),
        "sites": None,
        "existing": catalogue.existing or None,
    }
    document = {
        "format": PROBLEM_FORMAT,
        "command": command,
        "settings": recorded,
        "resolved": resolved,
    }
    document |= {"notices": problem.notices, "remarks": problem.remarks}
    with protecting_existing(folder / f"{prefix}problem.json", PROBLEM):
        write_text(folder / f"{prefix}problem.json", json_text(document))
