"""The `locate` command."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import click

from evo.locating.job import locate as locate_from
from evo.settings import LOCATE, Settings
from experiments.cli.common import aloud, print_answer, working
from experiments.report.located_page import blocks_of, write_located
from experiments.runs.folder import Folder
from problems.support.messages.notices import notify
from problems.support.messages.wording import ignored_options


@aloud()
def locate(
    source: str, values: Mapping[str, Any], output: str | None, force: bool, as_json: bool
) -> None:
    settings, folder = Settings(LOCATE, values), Folder(output) if output else None
    with ExitStack() as stack:
        if folder:
            stack.enter_context(folder.held())
            folder.claim("locate", force)
            stack.enter_context(folder.released_if_refused(BaseException))
        elif force:
            notify(ignored_options(["force"], "without -o, there is no folder to replace"))
        with working(settings):
            located = locate_from(source, settings)
        notify(*located.notices)
        print_answer(located.to_json(), blocks_of(located), as_json)
        if folder:
            write_located(located, folder.work / "report.html")
            located.save(folder.work)
            folder.finish()
            click.echo(f"Open {folder.path / 'report.html'} to see it on the map.", err=True)
