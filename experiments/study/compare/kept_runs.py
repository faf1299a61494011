"""The finished runs of an unfinished comparison, a file each, so that `resume` does only the rest."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from evo.algorithms.records.history import Generation
from evo.results.layout import Layout
from evo.search_options import SearchOptions
from experiments.study.runs import Run, jobs_of, search
from problems.problem import Problem
from problems.support.compute.workers import Workers
from problems.support.files.arrays import read_arrays, write_arrays
from problems.support.messages import progress
from problems.support.messages.errors import InputError

RUN_FORMAT = 1


def repeat_keeping(
    folder: Path,
    workers: Workers,
    problem: Problem,
    variants: Sequence[Mapping[str, Any]],
    seeds: Sequence[int],
) -> list[list[Run]]:
    """(variants, seeds) runs, of which those in the folder are read and the others are added to it."""
    jobs = jobs_of(variants, seeds)
    files = [folder / f"run-{number}.npz" for number in range(len(jobs))]
    runs = {at: run for at, job in enumerate(jobs) if (run := _load(files[at], job))}
    if runs:
        progress.note(f"Continuing the comparison after {len(runs):,} of {len(jobs):,} runs.")
    left = [at for at in range(len(jobs)) if at not in runs]
    with progress.stage("Comparing", len(left)) as advance:
        for at, run in zip(
            left, workers.map(search, problem, [jobs[at] for at in left]), strict=True
        ):
            _save(files[at], jobs[at], run)
            runs[at] = run
            advance(1)
    return [
        [runs[at] for at in range(begin, begin + len(seeds))]
        for begin in range(0, len(jobs), len(seeds))
    ]


def _save(path: Path, options: SearchOptions, run: Run) -> None:
    front = [asdict(layout) for layout in run.extremes]
    header = {
        "format": RUN_FORMAT,
        "options": options.record(),
        "front": front,
        "history": run.history,
    }
    write_arrays(path, header | {"notices": run.notices}, {"keys": run.points})


def _load(path: Path, options: SearchOptions) -> Run | None:
    """None for a run that is missing, damaged or of other options, as it can be done again."""
    with suppress(InputError), read_arrays(path, RUN_FORMAT) as (header, arrays):
        if (
            SearchOptions.among(options.record() | header["options"]) == options
        ):  # an earlier release had fewer
            front = [Layout.from_json(layout) for layout in header["front"]]
            return Run(
                arrays["keys"],
                front,
                [Generation(*row) for row in header["history"]],
                header.get("notices", ()),
            )
    return None
