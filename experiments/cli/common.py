"""What every command does around its work: settle its options, pass notices on, and print."""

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

_READER_GONE = (errno.EPIPE, errno.EINVAL)  # Windows reports a closed pipe as the second
STUDIES = {
    "compare": "experiments.study.compare.comparison",
    "tune": "experiments.study.tune.tuning",
}


@contextmanager
def aloud() -> Iterator[None]:
    """Wraps every action, so that no notice about the user's files goes unheard."""
    with progress.listening(Terminal()):
        yield


def working(settings: Settings) -> AbstractContextManager[None]:
    return using_threads(settings[MachineOptions].workers)


def settle(
    command: str, sources: Sequence[str], values: Mapping[str, Any]
) -> tuple[Sequence[str], Settings, str | None]:
    """The sources, settings and output, with an experiment file's values under the command line's."""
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
    notify(*(f"{name} has changed since this record was made." for name in experiment.changed))
    return (
        experiment.sources,
        Settings(GROUPS[command], experiment.values | by_option_key(values)),
        experiment.output,
    )


def print_answer(document: Mapping[str, Any], blocks: Iterable[object], as_json: bool) -> None:
    """A reader that has gone, such as `head`, does not stop the command, which may have a folder to finish."""
    try:
        if as_json:
            click.echo(json_text(document), nl=False)
        else:
            show(blocks)
    except OSError as error:
        if error.errno not in _READER_GONE:
            raise
        discard_rest(sys.stdout)
