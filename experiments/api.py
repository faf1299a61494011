"""The library's side of what this package does. Keyword options are the command line's, with underscores."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from evo.options import MachineOptions
from evo.settings import Settings
from experiments.account import Account
from experiments.experiment_file import recorded
from experiments.folder import Folder
from experiments.layout_files import export_layout
from experiments.options import GROUPS
from experiments.report.document import write_report
from experiments.study import comparison, tuning
from problems.compiled import using_threads
from problems.files import AnyPath

__all__ = ["compare", "export_layout", "tune", "write_report"]


def compare(source: AnyPath, output: AnyPath, *, force: bool = False, **options: Any) -> dict[str, Any]:
    """Fills the folder as `waterfront compare` does, and returns its `comparison.json`."""
    return _conduct("compare", comparison.conduct, str(source), Folder(output), force, options)


def tune(source: AnyPath, output: AnyPath, *, force: bool = False, **options: Any) -> dict[str, Any]:
    """Fills the folder as `waterfront tune` does, and returns its `study.json`."""
    return _conduct("tune", tuning.conduct, str(source), Folder(output), force, options)


def _conduct(
    command: str,
    conduct: Callable[[str, Settings, Path], Account],
    source: str,
    folder: Folder,
    force: bool,
    options: dict[str, Any],
) -> dict[str, Any]:
    settings = Settings(GROUPS[command], options)
    with recorded(folder, command, source, settings, force), using_threads(settings[MachineOptions].workers):
        account = conduct(source, settings, folder.work)
        folder.finish()
    return account.document
