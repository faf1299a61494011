"""The placement commands with an output folder: recorded, resumable, and reported."""

from pathlib import Path

from evo.jobs.evaluate import evaluate
from evo.jobs.redeploy import redeploy
from evo.jobs.run import run
from evo.jobs.solve import solve
from evo.jobs.source import settled
from evo.result import Result
from evo.settings import Settings
from experiments.experiment_file import write_experiment
from experiments.folder import RECORD
from experiments.report.document import write_report
from experiments.scale_out import table_for
from experiments.stored_problem import STATERS, load_problem, save_problem


def place(command: str, source: str, settings: Settings, work: Path | None) -> Result:
    """Writes everything into `work`, and goes on from what an interrupted `run` left there."""
    if work and command == "run" and (work / "problem.json").exists():
        problem, settings = load_problem(work)
    else:
        problem = STATERS[command](table_for(source, settings), settings)
        if work:
            write_experiment(work / RECORD, command, source, settled(settings, problem))
            save_problem(work, command, problem, settings)
    if command == "run":
        result = run(problem, settings, work / "checkpoint.npz" if work else None)
    elif command == "redeploy":
        result = redeploy(problem, settings)
    else:
        result = (solve if command == "solve" else evaluate)(source, problem, settings)
    if work:
        result.save(work)
        if not (result.interrupted and command == "run"):
            write_report(result, work / "report.html")
    return result


def load_run(folder: Path) -> Result:
    """A stored result with its problem, as it was when the run ended."""
    result = Result.load(folder / "result.json")
    result.problem = load_problem(folder)[0]
    return result
