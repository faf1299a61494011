"""The library's side of what this package does. Keyword options are the command line's, with underscores."""

from collections.abc import Callable, Mapping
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
from experiments.study import comparison, tuning
from problems.support.compiled import using_threads
from problems.support.files import AnyPath

__all__ = ["compare", "export_layout", "tune", "write_report"]


def compare(
    source: AnyPath, output: AnyPath, *, force: bool = False, **options: Unpack[CompareKeywords]
) -> dict[str, Any]:
    """Fills the folder as `waterfront compare` does, and returns its `comparison.json`."""
    return _conduct("compare", comparison.conduct, str(source), Folder(output), force, options)


def tune(source: AnyPath, output: AnyPath, *, force: bool = False, **options: Unpack[TuneKeywords]) -> dict[str, Any]:
    """Fills the folder as `waterfront tune` does, and returns its `study.json`."""
    return _conduct("tune", tuning.conduct, str(source), Folder(output), force, options)


def _conduct(
    command: str,
    conduct: Callable[[str, Settings, Path], Account],
    source: str,
    folder: Folder,
    force: bool,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    settings = Settings(GROUPS[command], options)
    with recorded(folder, command, source, settings, force), using_threads(settings[MachineOptions].workers):
        account = conduct(source, settings, folder.work)
        folder.finish()
    return account.document
