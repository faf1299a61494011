"""What the commands do once their options are parsed."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

import click

from evo.options import MachineOptions
from evo.result import Result
from evo.settings import Settings, spelt
from experiments.cli.terminal import Terminal, show, summary
from experiments.experiment_file import read_experiment, recorded
from experiments.folder import RECORD, Folder
from experiments.layout_files import export_layout
from experiments.options import GROUPS
from experiments.placement import load_run, place
from experiments.report.document import write_report
from experiments.scale_out import table_for
from problems import progress
from problems.compiled import using_threads
from problems.errors import InputError
from problems.files import json_text
from problems.tables.formats import check_export_name, export_table
from problems.tables.ids import read_names
from problems.tables.npz import save_table
from problems.wording import counted

_STUDIES = {"compare": "experiments.study.comparison", "tune": "experiments.study.tuning"}


@contextmanager
def _working(settings: Settings | None = None) -> Iterator[None]:
    with progress.listening(Terminal()), using_threads(settings[MachineOptions].workers if settings else None):
        yield


def _notices(notices: Iterable[str]) -> None:
    for notice in notices:
        click.echo(f"Notice: {notice}", err=True)


def _settle(command: str, source: str, values: Mapping[str, Any]) -> tuple[str, Settings, str | None]:
    """The source, settings and output, with an experiment file's values under the command line's."""
    if Path(source).suffix.lower() != ".toml":
        return source, Settings(GROUPS[command], values), None
    experiment = read_experiment(source, command)
    _notices(f"{name} has changed since this record was made." for name in experiment.changed)
    return experiment.source, Settings(GROUPS[command], experiment.values | spelt(values)), experiment.output


def demo(output: str | None, force: bool, as_json: bool) -> None:
    names = (f"demo-{number}" if number > 1 else "demo" for number in count(1))
    start("run", "Net3", {}, output or next(name for name in names if force or not Path(name).exists()), force, as_json)


def start(
    command: str,
    source: str,
    values: Mapping[str, Any],
    output: str | None,
    force: bool,
    as_json: bool,
    needs_folder: bool = False,
) -> None:
    source, settings, recorded_output = _settle(command, source, values)
    output = output or recorded_output
    if output is None:
        if needs_folder:
            raise InputError(f"`{command}` needs -o DIR, a folder for its results.")
        _carry_out(command, source, settings, None, as_json)
        return
    folder = Folder(output)
    with recorded(folder, command, source, settings, force):
        _carry_out(command, source, settings, folder, as_json)


def resume(path: str, values: Mapping[str, Any], as_json: bool) -> None:
    folder = Folder(path)
    if folder.is_finishing:
        folder.finish()
    if not folder.is_unfinished:
        if not (folder.path / RECORD).exists():
            raise InputError.at(path, None, "holds no run to continue.")
        _notices([f"The run in {path} has already finished."])
        if (folder.path / "result.json").exists():
            _print_result(Result.load(path), as_json)
        return
    if not (folder.work / RECORD).exists():
        raise InputError.at(
            path, None, "its run was stopped before it had recorded anything. Start it again with --force."
        )
    experiment = read_experiment(folder.work / RECORD)
    if experiment.changed and not (folder.work / "problem.json").exists():
        raise InputError.at(
            experiment.changed[0], None, "has changed since this run began. Start it again with --force."
        )
    settings = Settings(GROUPS[experiment.command], experiment.values | spelt(values))
    _carry_out(experiment.command, experiment.source, settings, folder, as_json)


def _carry_out(command: str, source: str, settings: Settings, folder: Folder | None, as_json: bool) -> None:
    try:
        with _working(settings):
            if command in _STUDIES and folder:
                account = import_module(_STUDIES[command]).conduct(source, settings, folder.work)
                _notices(account.document["notices"])
                _print(account.document, account.blocks, as_json)
            else:
                result = place(command, source, settings, folder.work if folder else None)
                _print_result(result, as_json)
                if result.interrupted and command == "run":
                    raise KeyboardInterrupt
    except KeyboardInterrupt:
        if folder:
            click.echo(f"To go on: waterfront resume {folder.path}", err=True)
        raise
    if folder:
        _finish(folder)


def _finish(folder: Folder) -> None:
    folder.finish()
    click.echo(f"\nOpen {folder.path / 'report.html'} to explore the results.", err=True)


def _print_result(result: Result, as_json: bool) -> None:
    _notices(result.notices)
    _print(result.to_json() if as_json else {}, [] if as_json else summary(result), as_json)


def _print(document: Mapping[str, Any], blocks: Iterable[object], as_json: bool) -> None:
    if as_json:
        click.echo(json_text(document), nl=False)
    else:
        show(blocks)


def simulate(source: str, values: Mapping[str, Any], output: str, as_json: bool) -> None:
    if Path(output).suffix.lower() != ".npz":
        raise InputError.at(output, None, "a saved table's name must end in .npz. `export` writes other formats.")
    source, settings, _ = _settle("simulate", source, values)
    with _working(settings):
        table = table_for(source, settings)
    save_table(table, output)
    _notices(table.notices)
    sizes = {"scenario": table.scenario_count, "location": len(table.locations), "detection": table.detection_count}
    document = {"format": 1, **{f"{noun}s": size for noun, size in sizes.items()}, "layouts": []}
    told = f"Saved {output}: {', '.join(counted(size, noun) for noun, size in sizes.items())}."
    _print({**document, "impacts": list(table.impacts), "notices": table.notices}, [told], as_json)


def export(source: str, values: Mapping[str, Any], output: str, impact: str | None, layout: str | None) -> None:
    if Path(source).is_dir():
        result = load_run(Path(source))
        if layout is not None and not (layout.isdecimal() and int(layout) < len(result.layouts)):
            raise InputError(
                f"--layout: give a number from 0 to {len(result.layouts) - 1}, as in front.csv and the report."
            )
        assert result.problem is not None
        export_layout(
            result.problem.table, (result.best if layout is None else result.layouts[int(layout)]).sensors, output
        )
    else:
        if layout is None:
            check_export_name(output)
        source, settings, _ = _settle("export", source, values)
        with _working(settings):
            table = table_for(source, settings)
        _notices(table.notices)
        if layout is None:
            export_table(table, output, impact)
        else:
            export_layout(table, read_names(layout, "layout", set(table.locations), "location"), output)
    click.echo(f"Wrote {output}.", err=True)


def report(path: str, output: str | None) -> None:
    folder = Folder(path)
    if not (folder.path / "result.json").exists():
        advice = f"`waterfront resume {path}` finishes it." if folder.is_unfinished else "Name the -o folder of a run."
        raise InputError.at(path, None, f"holds no result.json to report on. {advice}")
    with _working():
        write_report(load_run(folder.path), output or folder.path / "report.html")
    click.echo(f"Wrote {output or folder.path / 'report.html'}.", err=True)


def reproduce(name: str, data: str | None, output: str | None, force: bool, as_json: bool) -> None:
    from experiments.reproductions.findings import reproduce as reproduce_paper

    folder = Folder(output) if output else None
    if folder:
        folder.claim("reproduce", force)
    with _working(), folder.released_if_refused(BaseException) if folder else nullcontext():
        account = reproduce_paper(name, data, folder.work if folder else None)
    _print(account.document, account.blocks, as_json)
    if folder:
        _finish(folder)


def bench(suites: Iterable[str], data: str | None, as_json: bool) -> None:
    from experiments.bench.runner import run_suites

    with _working():
        account = run_suites(suites, data)
    _print(account.document, account.blocks, as_json)
