"""The node map and the scenario map that lie beside a WST impact file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from problems.support.files.atomic import AnyPath
from problems.support.files.text import guess_notices, read_text
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify

_INJECTION_WORDS = 6


class Incident(NamedTuple):
    source: str
    start: float  # minutes


def words_of(path: AnyPath) -> Iterator[tuple[int, list[str]]]:
    """Of each line but blank ones and comments, with its number."""
    text = read_text(path)
    for notice in guess_notices(
        text.guessed, (line for line in text.lines if not line.startswith("#"))
    ):
        notify(f"{path}: {notice}")
    lines = ((number, line.split()) for number, line in enumerate(text.lines, 1))
    return ((number, words) for number, words in lines if words and not words[0].startswith("#"))


def beside(path: AnyPath, ending: str) -> Path | None:
    """`Net3_ec.impact` goes with `Net3_ec.nodemap`, or else with `Net3.nodemap`."""
    parts = Path(path).stem.removesuffix(".impact").split("_")
    candidates = (
        Path(path).with_name("_".join(parts[:kept]) + ending) for kept in range(len(parts), 0, -1)
    )
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def find_map(path: AnyPath, ending: str) -> Path | None:
    """WST adds one word to the name of an ensemble. A map whose name is shorter still may be another ensemble's."""
    found = beside(path, ending)
    if found and found.stem.count("_") + 1 < Path(path).stem.count("_"):
        notify(
            f"{found.name} is taken to belong to {Path(path).name}. --{ending[1:]} names another."
        )
    return found


def read_nodemap(path: AnyPath) -> dict[int, str]:
    ids: dict[int, str] = {}
    seen = set()
    for line, (number, *words) in words_of(path):
        if not number.isdecimal() or not words:
            raise InputError.at(path, line, "expected a node's index and then its ID.")
        name = " ".join(words)
        if int(number) in ids or name in seen:
            raise InputError.at(path, line, f'index {number} or ID "{name}" is listed twice.')
        ids[int(number)] = name
        seen.add(name)
    if not ids:
        raise InputError.at(path, None, "is empty.")
    return ids


def read_scenariomap(path: AnyPath) -> list[Incident]:
    """A line is `index ID type start stop strength`, once for each injection. WST writes seconds, whatever it says."""
    return [_incident(path, line, words) for line, words in words_of(path)]


def _incident(path: AnyPath, line: int, words: list[str]) -> Incident:
    injections = [
        words[at : at + _INJECTION_WORDS] for at in range(0, len(words), _INJECTION_WORDS)
    ]
    if len(words) > _INJECTION_WORDS and not all(
        len(it) == _INJECTION_WORDS and it[0].isdecimal() for it in injections
    ):
        injections = [[words[0], " ".join(words[1:-4]), *words[-4:]]]  # an ID with spaces
    try:
        start = min(float(injection[3]) for injection in injections)
    except (ValueError, IndexError):
        start = math.nan
    if not 0 <= start < math.inf:
        raise InputError.at(
            path,
            line,
            "expected a node's index and ID, a type, a start and a stop (s), and a strength.",
        )
    return Incident("+".join(injection[1] for injection in injections), start / 60)
