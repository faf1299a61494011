"""What the commands do once their options are parsed."""

import os
import sys
import threading
import webbrowser
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

import click

from evo.analysis.plan import Planner
from evo.result import Result
from evo.settings import Settings, by_option_key
from experiments.cli.common import STUDIES, aloud, print_answer, settle, working
from experiments.cli.flags import Printing
from experiments.cli.simulating import table_and_inputs
from experiments.cli.summary import summary
from experiments.options import GROUPS
from experiments.report.live import LiveView, serving
from experiments.runs.experiment_file import read_experiment, recorded
from experiments.runs.folder import Folder
from experiments.runs.folder_files import RECORD
from experiments.runs.layout_files import write_layout
from experiments.runs.overlay import draw_overlay
from experiments.runs.placement import place, problem_behind
from experiments.runs.redraw import redraw
from problems.io.tables.formats import check_export_name, is_table, write_table
from problems.io.tables.options import TableOptions
from problems.objectives.catalogue import Catalogue
from problems.statement.sites import Sites
from problems.support.files import plugins
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import as_typed, ignored_options


def _free_name(stem: str, force: bool) -> str:
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if force or not Path(name).exists())


def demo(output: str | None, force: bool, printing: Printing, watch: bool) -> None:
    start("run", ["Net3"], {}, output or _free_name("demo", force), force, printing, watch)


@aloud()
def start(
    command: str,
    given: Sequence[str],
    values: Mapping[str, Any],
    output: str | None,
    force: bool,
    printing: Printing,
    watch: bool = False,
) -> None:
    """A run that is watched always gets a folder, so that there is a report to go on to."""
    sources, settings, recorded_output = settle(command, given, values)
    output = output or recorded_output or (_free_name("watched", force) if watch else None)
    if output is None:
        if command in STUDIES:
            raise InputError(f"`{command}` needs -o DIR, a folder for its results.")
        if force:
            notify(ignored_options(["force"], "without -o, there is no folder to replace"))
        _carry_out(command, sources, settings, None, printing)
        return
    folder = Folder(output)
    with (
        recorded(folder, command, sources, settings, force),
        _watched(sources[0]) if watch else nullcontext() as view,
    ):
        _carry_out(command, sources, settings, folder, printing, view)


@contextmanager
def _watched(source: str) -> Iterator[LiveView]:
    with serving(f"Evolving a front for {Path(source).name}") as view:
        click.echo(f"Watch at {view.url}", err=True)
        if (
            sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
        ):  # never a text browser
            threading.Thread(target=webbrowser.open, args=(view.url,), daemon=True).start()
        yield view


@aloud()
def resume(path: str, values: Mapping[str, Any], printing: Printing) -> None:
    folder = Folder(path)
    with folder.held():
        _go_on(folder, values, printing)


def _go_on(folder: Folder, values: Mapping[str, Any], printing: Printing) -> None:
    path = folder.path
    if not folder.is_unfinished:
        if not (folder.path / RECORD).exists():
            raise InputError.at(path, None, "holds no run to continue.")
        notify(f"The run in {path} has already finished.")
        if (folder.path / "result.json").exists():
            _print_result(Result.load(path), printing)
        return
    if not (folder.work / RECORD).exists():
        raise InputError.at(
            path,
            None,
            "its run was stopped before it had recorded anything. Start it again with --force.",
        )
    experiment = read_experiment(folder.work / RECORD)
    if experiment.changed and folder.needs_inputs:
        raise InputError.at(
            experiment.changed[0],
            None,
            "has changed since this run began. Start it again with --force.",
        )
    settings = Settings(GROUPS[experiment.command], experiment.values | by_option_key(values))
    _carry_out(experiment.command, experiment.sources, settings, folder, printing)


def _carry_out(
    command: str,
    sources: Sequence[str],
    settings: Settings,
    folder: Folder | None,
    printing: Printing,
    view: LiveView | None = None,
) -> None:
    try:
        with working(settings):
            if command in STUDIES and folder:
                account = import_module(STUDIES[command]).conduct(sources, settings, folder.work)
                notify(*account.document["notices"])
                print_answer(account.document, account.blocks, printing.as_json)
            else:
                result = place(command, sources[0], settings, folder.work if folder else None, view)
                _print_result(result, printing)
                if result.interrupted and command == "run":
                    if folder:
                        _point_to(folder.show_unfinished(), "what was found so far", view)
                    raise KeyboardInterrupt
    except KeyboardInterrupt:
        if folder:
            flags = "".join(
                f" --plugin {as_typed(plugin.name)}" for plugin in plugins.loaded.values()
            )
            click.echo(f"To go on: {folder.resume_command}{flags}", err=True)
        raise
    if folder:
        _finish(folder, view)


def _finish(folder: Folder, view: LiveView | None = None) -> None:
    folder.finish()
    _point_to(folder.path / "report.html", "the results", view)


def _point_to(page: Path, what: str, view: LiveView | None) -> None:
    click.echo(f"Open {page} to explore {what}.", err=True)
    if view:
        view.end(f"The run is over. Open {page.resolve()} to explore {what}.")


def _print_result(result: Result, printing: Printing) -> None:
    notify(*result.notices)
    if printing.as_json and printing.is_full:
        notify(ignored_options(["full"], "--json prints the whole result"))
    print_answer(
        result.to_json() if printing.as_json else {},
        [] if printing.as_json else summary(result, printing.is_full),
        printing.as_json,
    )


@aloud()
def export(
    source: str, values: Mapping[str, Any], output: str, impact: str | None, layout: str | None
) -> None:
    is_a_layout = layout is not None or Path(source).is_dir()
    if impact is not None and (is_a_layout or Path(output).suffix.lower() != ".impact"):
        notify(ignored_options(["impact"], "it chooses the impact that a WST .impact file holds"))
    if Path(source).is_dir():
        if unused := [key for key in by_option_key(values) if key not in ("crs", "workers")]:
            notify(
                ignored_options(unused, f"the layout is taken from the finished run in {source}")
            )
        _export_from_folder(Path(source), output, layout, TableOptions.among(values).crs)
    elif layout is None:
        check_export_name(output)
        table, inputs = table_and_inputs("export", source, values)
        write_table(table, output, impact, inputs)
    else:
        for_the_table = by_option_key(values)
        if is_table(source):
            for_the_table.pop("network", None)  # which serves the layout, and so is not unused
        table, inputs = table_and_inputs("export", source, for_the_table)
        sites = Sites(replace(table, model=TableOptions.among(values).network or table.model))
        sensors = sites.names(layout, "layout")
        write_layout(Planner(Catalogue(table)), sensors, output, [*inputs, layout])
    click.echo(f"Wrote {output}.", err=True)


def _export_from_folder(folder: Path, output: str, number: str | None, crs: str | None) -> None:
    result = Result.load(folder / "result.json")
    stored, why_no_table = problem_behind(result, folder)
    if number is not None and not (number.isdecimal() and int(number) < len(result.layouts)):
        last = len(result.layouts) - 1
        raise InputError(
            f"--layout: give a number from 0 to {last}, as in front.csv and the report."
        )
    sensors = (result.best if number is None else result.layouts[int(number)]).sensors
    if number is None and not (result.suggested or result.review):
        notify("Nothing is detected, so no layout is suggested. This is layout 0.")
    if stored is None:
        notify(f"The sensors have no coordinates, because {why_no_table}.")
    catalogue, remarks = (stored.catalogue(), stored.remarks or {}) if stored else (None, {})
    write_layout(
        Planner(catalogue, result.existing, result.settings, remarks), sensors, output, crs=crs
    )


@aloud()
def report(paths: Sequence[str], output: str | None, as_json: bool) -> None:
    page = Path(output or ("overlay.html" if len(paths) > 1 else Path(paths[0], "report.html")))
    if len(paths) > 1:
        print_answer(*draw_overlay(paths, page), as_json)
    else:
        if as_json:
            notify(
                ignored_options(["json"], "only an overlay of several folders has figures to print")
            )
        redraw(Folder(paths[0]), page)
    click.echo(f"Wrote {page}.", err=True)


@aloud()
def reproduce(name: str, data: str | None, output: str | None, force: bool, as_json: bool) -> None:
    from experiments.reproductions.findings import reproduce as reproduce_paper

    if not output:
        if force:
            notify(ignored_options(["force"], "without -o, there is no folder to replace"))
        print_answer(*reproduce_paper(name, data, None), as_json)
        return
    folder = Folder(output)
    with folder.held():
        folder.claim("reproduce", force)
        with folder.released_if_refused(BaseException):
            account = reproduce_paper(name, data, folder.work)
        print_answer(*account, as_json)
        _finish(folder)


@aloud()
def bench(suites: Iterable[str], data: str | None, as_json: bool) -> None:
    from experiments.bench.runner import run_suites

    print_answer(*run_suites(suites, data), as_json)
