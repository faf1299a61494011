"""The steps that the commands share: resolving their arguments, giving notices and printing."""

import errno
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import click

from evo.options import MachineOptions
from evo.settings import Settings, by_option_key
from experiments.cli.terminal import Terminal, discard_rest, show
from experiments.options import GROUPS
from experiments.runs.experiment_file import read_experiment
from problems.support.compute.compiled import using_threads
from problems.support.files.atomic import json_text
from problems.support.messages import progress
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import ignored_options

# These error numbers mean that the reader of a pipe has closed it. Windows reports the second.
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)

# The module that conducts each study. They are imported by name, and only when they are needed.
STUDIES = {
    "compare": "experiments.study.compare.comparison",
    "tune": "experiments.study.tune.tuning",
}


@contextmanager
def reporting_to_terminal() -> Iterator[None]:
    """Show progress and notices on the terminal. This decorates every command's action."""
    with progress.listening(Terminal()):
        yield


def limiting_threads(settings: Settings) -> AbstractContextManager[None]:
    """Return a context in which the work uses as many cores as `--workers` allows."""
    return using_threads(settings[MachineOptions].workers)


def resolve_arguments(
    command: str, sources: Sequence[str], values: Mapping[str, Any]
) -> tuple[Sequence[str], Settings, str | None]:
    """Return a command's sources and settings, and the output that its experiment file names.

    If the source is an experiment file, the command line's values override the file's.
    """
    files = [source for source in sources if Path(source).suffix.lower() == ".toml"]
    if not files:
        return sources, Settings(GROUPS[command], values), None
    if len(sources) > 1:
        raise InputError.at(
            files[0],
            None,
            'an experiment file stands alone. List sources in it: source = ["a", "b"].',
        )
    experiment = read_experiment(files[0], command)
    if len(experiment.sources) > 1 and command not in STUDIES:
        raise InputError.at(files[0], None, f"names several sources, and `{command}` takes one.")
    for name in experiment.changed:
        notify(f"{name} has changed since this record was made.")
    settings = Settings(GROUPS[command], experiment.values | by_option_key(values))
    return experiment.sources, settings, experiment.output


def notify_if_force_is_unused(force: bool) -> None:
    """Give a notice if `--force` was given to a command that has no output folder."""
    if force:
        notify(ignored_options(["force"], "without -o, there is no folder to replace"))


def print_answer(document: Mapping[str, Any], blocks: Iterable[object], as_json: bool) -> None:
    """Print either the document as JSON, or the blocks as text and tables.

    A closed pipe, as with `| head`, does not stop the command, which may have a folder to finish.
    """
    try:
        if as_json:
            click.echo(json_text(document), nl=False)
        else:
            show(blocks)
    except OSError as error:
        if error.errno not in _CLOSED_PIPE:
            raise
        discard_rest(sys.stdout)
