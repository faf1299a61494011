"""The `locate` command."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import click

from evo.locating.job import locate as locate_from
from evo.settings import LOCATE, Settings
from experiments.cli.common import (
    limiting_threads,
    notify_if_force_is_unused,
    print_answer,
    reporting_to_terminal,
)
from experiments.report.located_page import blocks_of, write_located
from experiments.runs.folder import Folder
from problems.support.messages.notices import notify


@reporting_to_terminal()
def locate(
    source: str, values: Mapping[str, Any], output: str | None, force: bool, as_json: bool
) -> None:
    """Locate a leak or a contaminant, and write the answer and its page if there is a folder."""
    settings = Settings(LOCATE, values)
    folder = Folder(output) if output else None
    with ExitStack() as stack:
        if folder:
            stack.enter_context(folder.held())
            folder.claim("locate", force)
            stack.enter_context(folder.released_if_refused(BaseException))
        else:
            notify_if_force_is_unused(force)
        with limiting_threads(settings):
            located = locate_from(source, settings)
        notify(*located.notices)
        print_answer(located.to_json(), blocks_of(located), as_json)
        if folder:
            write_located(located, folder.work / "report.html")
            located.save(folder.work)
            folder.finish()
            click.echo(f"Open {folder.path / 'report.html'} to see it on the map.", err=True)
