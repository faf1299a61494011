"""States a stored problem again, as the job that stored it did."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from evo import settings as groups
from evo.jobs.existing import state_redeployment
from evo.jobs.run import state_run
from evo.jobs.source import problem_from_settings, problem_settings, state_review
from evo.result import Result
from evo.results.stored_problem import PROBLEM_FORMAT, store_problem
from evo.search_options import with_earlier_meaning
from evo.settings import Settings
from problems.io.tables.npz import load_table
from problems.objectives.catalogue import Catalogue
from problems.problem import Problem
from problems.statement.options import ProblemOptions
from problems.statement.side_data import Removals, build_catalogue
from problems.support.files.atomic import read_json
from problems.support.messages.errors import InputError
from problems.support.messages.notices import gathering
from problems.table import ImpactTable, Remarks


class Job(NamedTuple):
    groups: groups.Groups
    state: Callable[[ImpactTable, Settings], Problem]


JOBS = {
    "run": Job(groups.RUN, state_run),
    "solve": Job(groups.SOLVE, partial(problem_from_settings, front=False)),
    "evaluate": Job(groups.EVALUATE, state_review),
    "redeploy": Job(groups.REDEPLOY, state_redeployment),
}


class StoredProblem(NamedTuple):
    job: Job
    table: ImpactTable
    recorded: dict[str, Any]  # the settings, as a result holds them
    settings: Settings  # the same, parsed
    resolved: dict[str, Any]  # the contents of the files that they name
    notices: tuple[str, ...] | None = (
        None  # as they were when those files were read, if that was kept
    )
    remarks: Remarks | None = None

    def stated(self) -> Problem:
        settings = self.settings.changed(self.resolved)
        if self.job == JOBS["evaluate"]:  # The files of its layouts may be gone.
            problem = state_review(self.table, settings, self._removals())
        else:
            problem = self.job.state(self.table, settings)
        notices = problem.notices if self.notices is None else self.notices
        return replace(problem, notices=notices, remarks=self.remarks or {})

    def catalogue(self) -> Catalogue:
        """The table and what is known of its sites, which need none of a user's plug-ins."""
        options = self.settings.changed(self.resolved)[ProblemOptions]
        with gathering():
            may_move = self.job == JOBS["redeploy"]
            return build_catalogue(
                self.table, options, may_move=may_move, removals=self._removals()
            )

    def _removals(self) -> Removals:
        """The existing sensors that stay were stored as fixed, so any others are removed."""
        fixed = self.resolved.get("fixed") or ()
        return Removals(
            tuple(name for name in self.resolved.get("existing") or () if name not in fixed)
        )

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
    store_problem(folder, "", command, problem, problem_settings(settings, problem))


def _paired_as_stored(other: ImpactTable, table: ImpactTable) -> ImpactTable:
    """A table of `--with` is stored in the order of the main table, so it is never paired a second time."""
    if other.scenario_count != table.scenario_count:
        return other  # the folder is damaged, and stating the problem will say so
    return replace(other, scenarios=table.scenarios)


def load_problem(folder: Path, prefix: str = "", jobs: Mapping[str, Job] = JOBS) -> StoredProblem:
    path = folder / f"{prefix}problem.json"
    document = read_json(path, PROBLEM_FORMAT)
    try:
        job, resolved = jobs[document["command"]], dict(document["resolved"])
        settings = Settings(job.groups, with_earlier_meaning(document["settings"]))
        other_files = {name: folder / Path(file).name for name, file in resolved["with"].items()}
        notices = tuple(map(str, document["notices"])) if "notices" in document else None
        columns = document.get("remarks", {}).items()
        remarks = {
            title: {name: str(cell) for name, cell in cells.items()} for title, cells in columns
        }
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError.at(
            path, None, f"is damaged: a part is missing or malformed ({error})."
        ) from None
    table = load_table(folder / f"{prefix}table.npz")
    resolved["with"] = {
        name: _paired_as_stored(load_table(file), table) for name, file in other_files.items()
    }
    return StoredProblem(job, table, document["settings"], settings, resolved, notices, remarks)
