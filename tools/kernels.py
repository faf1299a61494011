"""Writes `evo/jobs/kernels.json`: the kernels that each usual job calls, and with what types.

Run `python -m tools.kernels` after changing a kernel's name or arguments. A test says when that is needed.
"""

import json
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import evo
from evo.jobs.compiling import LISTED
from problems.io.tables.formats import write_table
from problems.support.compute.compiled import kernels
from problems.support.compute.compiling_ahead import type_to_json


def _carry_out(job: str, table: Path) -> None:
    if job == "contamination":
        write_table(evo.simulate("Net3"), table, None, [])
    elif job == "burst":
        evo.simulate("Net3", scenarios="burst")
    elif job == "leak":
        evo.simulate("Net3", scenarios="leak", leaks=100)
    elif job == "exact":
        evo.solve(table, sensors=10)
    elif job == "search":
        evo.run(table, generations=8, no_references=True)
    else:
        evo.run(table, generations=1, plain=True)


def _called_by(job: str, table: Path) -> list[str]:
    """In a process that has called none yet."""
    os.environ["WATERFRONT_CACHE"] = str(table.parent)
    vars(evo.jobs.compiling)["_compile"] = lambda _parts: None  # the list may name what is gone
    _carry_out(job, table)
    return [
        json.dumps(
            {
                "kernel": f"{it.__module__}.{it.__name__}",
                "arguments": list(map(type_to_json, signature)),
            }
        )
        for it in kernels
        for signature in it.signatures
    ]


def listed() -> list[dict[str, Any]]:
    jobs_of: dict[str, list[str]] = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        for job in ("contamination", "burst", "leak", "exact", "search", "baselines"):
            for call in pool.submit(_called_by, job, Path(folder, "table.npz")).result():
                jobs_of.setdefault(call, []).append(job)
    return [{"for": jobs, **json.loads(call)} for call, jobs in sorted(jobs_of.items())]


if __name__ == "__main__":
    LISTED.write_text("[\n" + ",\n".join(map(json.dumps, listed())) + "\n]\n", encoding="utf-8")
