"""Which files of a folder are results. A user's file may have the name of one, so their content decides."""

import re
import tomllib
from pathlib import Path
from typing import Any

from evo.locating.located import LOCATED
from evo.result import FRONT, RESULT
from evo.results.stored_problem import PROBLEM, SAVED
from experiments.report.page import PAGE
from problems.io.sheets.cells import csv_kind, written_rows
from problems.io.tables.npz import SAVED_TABLE
from problems.support.files.atomic import read_bytes, read_json
from problems.support.files.overwriting import FileKind, json_kind

RECORD = "experiment.toml"


def record_in(path: Path) -> dict[str, Any]:
    """What an experiment file of our writing has beyond a user's: `inputs` and `versions`."""
    return tomllib.loads(read_bytes(path).decode())["record"]


def _is_problems_table(path: Path) -> bool:
    prefix = SAVED if path.name.startswith(SAVED) else ""
    return PROBLEM.holds(path.with_name(f"{prefix}problem.json")) and SAVED_TABLE.holds(path)


def _is_reproductions_table(path: Path) -> bool:
    tables = read_json(path.with_name("reproduction.json"), newest=1)["tables"]
    return len(next(written_rows(path), [])) == len(
        tables[int(path.stem.removeprefix("table-")) - 1]["header"]
    )


EXPERIMENT = FileKind("a record", lambda path: "versions" in record_in(path))
MARKERS = {  # the file that marks each kind of result
    "result.json": RESULT,
    "comparison.json": json_kind("a comparison", "runs", "summary"),
    "study.json": json_kind("a study", "identity", "trials"),
    "reproduction.json": json_kind("a reproduction", "paper", "tables"),
    "located.json": LOCATED,
}
_COMPANIONS = {  # by a pattern of their names. A file stands before any that it is recognised by.
    "result.json": {
        RECORD: EXPERIMENT,
        "front.csv": FRONT,
        rf"({SAVED})?(table|with-\d+).npz": FileKind("a problem's table", _is_problems_table),
        f"({SAVED})?problem.json": PROBLEM,
    },
    "comparison.json": {
        RECORD: EXPERIMENT,
        "runs.csv": csv_kind("a list of runs", "variant,seed,hypervolume,.*,evaluations(,source)?"),
        "summary.csv": csv_kind("a summary", "indicator,variant,median,low,high"),
        "tests.csv": csv_kind("a list of tests", "indicator,first,second,first-wins,p,holm-p"),
        "convergence.csv": csv_kind(
            "a curve",
            "variant,(evaluations|seconds),median,lower-quartile,upper-quartile(,work)?(,source)?",
        ),
        "attainment.csv": csv_kind("a surface", "variant,surface,[^,]+,[^,]+(,source.*)?"),
        "timing.csv": csv_kind("a list of times", "variant,seed,seconds(,source)?"),
        "summary.tex": FileKind(
            "a table", lambda path: read_bytes(path).startswith(b"% Made by Waterfront.")
        ),
    },
    "study.json": {
        RECORD: EXPERIMENT,
        "best.toml": EXPERIMENT,
        "trials.csv": csv_kind("a list of trials", "trial,.*,hypervolume"),
    },
    "reproduction.json": {
        r"table-[1-9]\d*.csv": FileKind("a reproduction's table", _is_reproductions_table)
    },
    "located.json": {},
}


def named_as(marker: str, folder: Path) -> dict[Path, FileKind]:
    """The files with the names of one kind of result, the marker last, and what each would be if it were ours."""
    present = sorted(folder.iterdir()) if folder.is_dir() else []
    kinds = {**_COMPANIONS[marker], "report.html": PAGE, marker: MARKERS[marker]}
    return {
        file: kind
        for pattern, kind in kinds.items()
        for file in present
        if re.fullmatch(pattern.replace(".", r"\."), file.name)
    }


def results_in(folder: Path) -> list[Path]:
    """Ours alone: each is as we write it, and the result that it belongs to is there."""
    markers = [marker for marker, kind in MARKERS.items() if kind.holds(folder / marker)]
    found = (
        file
        for marker in markers
        for file, kind in named_as(marker, folder).items()
        if kind.holds(file)
    )
    return list(dict.fromkeys(found))
