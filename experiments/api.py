"""The library's side of what this package does. Keyword options are the command line's, with underscores."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from evo.options import MachineOptions
from evo.settings import Settings
from experiments.keywords import CompareKeywords, TuneKeywords
from experiments.options import GROUPS
from experiments.report.account import Account
from experiments.report.document import write_report
from experiments.runs.experiment_file import recorded
from experiments.runs.folder import Folder
from experiments.runs.layout_files import export_layout
from experiments.runs.overlay import draw_overlay
from experiments.study import comparison, tuning
from problems.support.compiled import using_threads
from problems.support.files import AnyPath

__all__ = ["compare", "export_layout", "overlay", "tune", "write_report"]

Sources = AnyPath | list[AnyPath] | list[str] | tuple[AnyPath, ...]


def compare(
    source: Sources, output: AnyPath, *, force: bool = False, **options: Unpack[CompareKeywords]
) -> dict[str, Any]:
    """Fills the folder as `waterfront compare` does, and returns its `comparison.json`."""
    return _conduct("compare", comparison.conduct, source, Folder(output), force, options)


def tune(source: Sources, output: AnyPath, *, force: bool = False, **options: Unpack[TuneKeywords]) -> dict[str, Any]:
    """Fills the folder as `waterfront tune` does, and returns its `study.json`."""
    return _conduct("tune", tuning.conduct, source, Folder(output), force, options)


def overlay(folders: Sequence[AnyPath], path: AnyPath) -> dict[str, Any]:
    """Draws saved runs of one problem on one page, and returns how each measures against the others."""
    return draw_overlay(folders, path).document


def _conduct(
    command: str,
    conduct: Callable[[Sequence[str], Settings, Path], Account],
    source: Sources,
    folder: Folder,
    force: bool,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    settings = Settings(GROUPS[command], options)
    sources = [str(it) for it in (source if isinstance(source, list | tuple) else [source])]
    with recorded(folder, command, sources, settings, force), using_threads(settings[MachineOptions].workers):
        account = conduct(sources, settings, folder.work)
        folder.finish()
    return account.document
