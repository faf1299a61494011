"""Writes the library's keyword options as TypedDicts, for editors and type checkers. `make keywords` runs it."""

import json
import textwrap
from dataclasses import fields
from pathlib import Path

from evo import settings
from evo.search_options import SearchOptions
from experiments.options import GROUPS
from problems.support.parsing.options import Options, key_of
from problems.support.parsing.units import Quantity

ROOT = Path(__file__).parent.parent
_JOBS: dict[str, settings.Groups] = {
    "simulate": settings.SIMULATE,
    "problem": settings.PROBLEM,
    "operators": (SearchOptions,),
    **settings.OF_JOB,
    "locate": settings.LOCATE,
}
_STUDIES = {name: GROUPS[name] for name in ("compare", "tune")}
_HEAD = """\"\"\"Keyword options, written by `make keywords` from their declarations. Do not edit.\"\"\"

from typing import Any, TypedDict
"""
_ACCEPTED = {
    bool: "bool",
    int: "int | str",
    float: "float | str",
}  # by what an option is parsed into


def _accepted(parsed: object) -> str:
    """Options that take lists, files or frames take too many forms to spell out."""
    kinds = set(getattr(parsed, "__args__", [parsed])) - {type(None)}
    (kind, *others) = kinds
    if others or "[" in str(parsed) or not isinstance(kind, type):
        return "Any"
    if issubclass(kind, Quantity):
        return "str | int | None"  # a bare zero needs no unit
    return f"{_ACCEPTED[kind]} | None" if kind in _ACCEPTED else "Any"


def _class_name(group: type[Options]) -> str:
    return group.__name__.removesuffix("Options") + "Group"


def _group_class(group: type[Options]) -> str:
    lines = [f"\n\nclass {_class_name(group)}(TypedDict, total=False):"]
    for item in fields(group):
        told = textwrap.wrap(
            json.dumps(item.metadata["declared"].help, ensure_ascii=False)[1:-1], 108
        )
        for name in [
            item.name,
            *(alias for alias, key in settings.ALIASES.items() if key == key_of(item.name)),
        ]:
            lines += [
                f"    {name}: {_accepted(item.type)}",
                '    """' + "\n    ".join(told) + '"""',
            ]
    return "\n".join(lines) + "\n"


def _job_class(name: str, groups: settings.Groups) -> str:
    bases = "".join(f"    {_class_name(group)},\n" for group in groups)
    return (
        f'\n\nclass {name.capitalize()}Keywords(\n{bases}):\n    """The options of `{name}`."""\n'
    )


def _groups_of(jobs: dict[str, settings.Groups]) -> list[type[Options]]:
    return list(dict.fromkeys(group for groups in jobs.values() for group in groups))


def _module(jobs: dict[str, settings.Groups], in_evo: list[type[Options]]) -> str:
    """Groups that are already written `in_evo` are imported from there."""
    borrowed = sorted(_class_name(group) for group in _groups_of(jobs) if group in in_evo)
    imports = f"\nfrom evo.keywords import {', '.join(borrowed)}\n" if borrowed else ""
    own = [_group_class(group) for group in _groups_of(jobs) if group not in in_evo]
    return "".join([_HEAD, imports, *own, *(_job_class(*job) for job in jobs.items())])


def modules() -> dict[Path, str]:
    return {
        ROOT / "evo" / "keywords.py": _module(_JOBS, []),
        ROOT / "experiments" / "keywords.py": _module(_STUDIES, _groups_of(_JOBS)),
    }


if __name__ == "__main__":
    for path, text in modules().items():
        path.write_text(text, "utf-8")
