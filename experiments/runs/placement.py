"""The placement commands with an output folder: recorded, resumable, and reported."""

from pathlib import Path

from evo.algorithms.watching import Callback
from evo.analysis.inspection import value_ranges
from evo.jobs.evaluate import evaluate
from evo.jobs.redeploy import redeploy
from evo.jobs.restating import JOBS, StoredProblem, load_problem, save_problem
from evo.jobs.run import run
from evo.jobs.solve import solve
from evo.jobs.source import with_resolved_defaults
from evo.result import Result
from evo.results.stored_problem import SAVED
from evo.settings import Settings
from experiments.report.document import write_report
from experiments.runs.experiment_file import lacking_plugins, plugins_of, write_experiment
from experiments.runs.folder_files import RECORD
from experiments.workers.scale_out import table_for
from problems.objectives.builtin import known_names
from problems.statement.options import ProblemOptions
from problems.support.messages.errors import InputError
from problems.support.messages.wording import some


def place(
    command: str,
    source: str,
    settings: Settings,
    work: Path | None,
    callback: Callback | None = None,
) -> Result:
    """Writes everything into `work`, and goes on from what an interrupted `run` left there."""
    if work and command == "run" and (work / "problem.json").exists():
        stored = load_problem(work)
        problem, settings = stored.stated(), stored.settings
    else:
        problem = JOBS[command].state(table_for(source, settings), settings)
        if work:
            write_experiment(
                work / RECORD, command, [source], with_resolved_defaults(settings, problem)
            )
            save_problem(work, command, problem, settings)
    if command == "run":
        result = run(problem, settings, work / "checkpoint.npz" if work else None, callback)
    elif command == "redeploy":
        result = redeploy(problem, settings)
    else:
        result = (solve if command == "solve" else evaluate)(source, problem, settings)
    if work:
        result.save(work, with_table=False)
        write_report(result, work / "report.html")
    return result


def load_run(folder: Path) -> tuple[Result, str]:
    """A stored result with its problem, as it was when the run ended; or without, and why."""
    result = Result.load(folder / "result.json")
    stored, why = problem_behind(result, folder)
    if stored is None:
        return result, why
    try:
        result.problem = stored.stated()
        result.reach = result.reach or value_ranges(result.problem)
    except InputError:
        known = {*known_names(), *stored.table.impacts, *stored.resolved["with"]}
        own = [
            it
            for it in stored.settings[ProblemOptions].named_objectives()
            if it.split(":")[0] not in known
        ]
        if not own:
            raise
        if flags := lacking_plugins(plugins_of(folder)):
            return (
                result,
                f"working on the result's table needs {some(own)}. If you trust that code, give {flags}",
            )
        return result, f"only the script that defines {some(own)} can work on the result's table"
    return result, ""


def problem_behind(result: Result, folder: Path) -> tuple[StoredProblem | None, str]:
    """The one that the folder stores for its result; or none, and why."""
    why = "the result was saved without its table of scenarios"
    for prefix in (SAVED, ""):
        if all((folder / f"{prefix}{name}").exists() for name in ("problem.json", "table.npz")):
            stored = load_problem(folder, prefix)
            if stored.is_behind(result):
                return stored, ""
            why = "the table in the result's folder belongs to another result"
    return None, why
