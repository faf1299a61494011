"""Draws the page of any folder that we write, from what the folder stores."""

from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

from experiments.report.document import draw_report
from experiments.runs.folder import Folder
from experiments.runs.folder_files import MARKERS
from experiments.runs.placement import load_run
from problems.support.files.atomic import read_json
from problems.support.messages.errors import InputError

_WRITERS = {  # each has a `FORMAT` and a `draw(document, folder, page)`
    "comparison.json": "experiments.study.compare.comparison",
    "study.json": "experiments.study.tune.tuning",
    "reproduction.json": "experiments.reproductions.findings",
    "located.json": "experiments.report.located_page",
}


def redraw(folder: Folder, page: Path) -> None:
    writes_inside = folder.path.is_dir() and page.parent.resolve().is_relative_to(
        folder.path.resolve()
    )
    with folder.held() if writes_inside else nullcontext():
        marker = _marker(folder)
        if marker.name == "result.json":
            result, why_no_table = load_run(folder.path)
            draw_report(result, page, why_no_table)
            return
        writer = import_module(_WRITERS[marker.name])
        document = read_json(marker, writer.FORMAT)
        try:
            writer.draw(document, folder.path, page)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError.at(
                marker, None, f"is damaged: a part is missing or malformed ({error})."
            ) from None


def _marker(folder: Folder) -> Path:
    """The newest that is ours. Failing that, any, so that what is wrong with it gets told."""
    present = (
        []
        if folder.is_finishing
        else [file for name in MARKERS if (file := folder.path / name).is_file()]
    )
    if not present:
        advice = (
            f"`{folder.resume_command}` finishes it."
            if folder.is_unfinished
            else "Name the -o folder of a command, or a folder from Result.save."
        )
        *names, last = MARKERS
        raise InputError.at(
            folder.path, None, f"holds no {', '.join(names)} or {last} to report on. {advice}"
        )
    return max(present, key=lambda file: (MARKERS[file.name].holds(file), file.stat().st_mtime))
