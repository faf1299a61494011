"""Which kernels a job will need. `kernels.json` lists those of each usual job, and `tools/kernels.py` writes it."""

import json
from functools import cache
from pathlib import Path

from evo.options import RunOptions, SolveOptions
from evo.search_options import SearchOptions
from evo.settings import Settings
from problems.support.compute.compiling_ahead import Wanted, compile_ahead

LISTED = Path(__file__).with_name("kernels.json")


def compile_for(settings: Settings, kind: str, simulates: bool) -> None:
    """For a job on scenarios of that `kind`, which it `simulates` or has read."""
    parts = [kind] if simulates else []
    if RunOptions in settings.groups and kind != "leak":
        parts += [] if settings[SearchOptions].is_plain else ["search"]
        parts += [] if settings[RunOptions].no_references else ["baselines"]
    elif (
        SolveOptions in settings.groups
        and kind != "leak"
        and settings[SolveOptions].method == "exact"
    ):
        parts += ["exact"]
    _compile(frozenset(parts))


@cache
def _compile(parts: frozenset[str]) -> None:
    listed = json.loads(LISTED.read_text(encoding="utf-8"))
    compile_ahead(Wanted(it["kernel"], it["arguments"]) for it in listed if parts & set(it["for"]))
