"""Cuts lines into words as EPANET does: at spaces and tabs, and around double quotes.

To EPANET a non-breaking space is a letter. Here it is one inside an ID, and a space anywhere else.
"""

import re
from collections import Counter
from collections.abc import Collection

from problems.support.messages.notices import notify
from problems.support.messages.wording import some
from problems.water.inp.lines import LINK_SECTIONS, NODE_SECTIONS, Inp, number_in

_WORD = re.compile(r'"([^"]*)"?|([^ \t]+)')
_ODD_BLANK = re.compile(r"[^\S \t]")
_DEFAULT_PATTERN = "1"


def words_of(content: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(content.strip(" \t"))]


def parted(word: str, whole: Collection[str]) -> list[str]:
    """The words on either side of each odd blank, unless the word is one of those to keep `whole`."""
    if word in whole or not _ODD_BLANK.search(word):
        return [word]
    return [part for part in _ODD_BLANK.split(word) if part]


def settle_blanks(inp: Inp) -> None:
    if not any(_ODD_BLANK.search("".join(line.words)) for line in inp.lines):
        return
    whole, settled, misread = _ids_as_typed(inp), [], []
    for line in inp.lines:
        parts = [parted(word, whole) for word in line.words]
        # With a number stuck to its ID, a node or link is one that EPANET refuses, not one that it misreads.
        unnoticed = parts[1:] if line.section in (*NODE_SECTIONS, *LINK_SECTIONS) else parts
        if any(len(part) > 1 for part in unnoticed):
            misread.append(str(line.number))
        if words := [word for part in parts for word in part]:
            settled.append(line._replace(words=words))
    inp.lines = settled
    if misread:
        notify(
            f"Read non-breaking spaces as ordinary ones (line {some(misread)}). "
            "EPANET does not part words there, so its own results may differ."
        )


def _ids_as_typed(inp: Inp) -> set[str]:
    """The IDs that EPANET would find in use, blanks and all. One at an ID's edge stays only to tell two IDs apart."""
    nodes = {line.words[0] for line in inp.section(*NODE_SECTIONS)}
    ends = {word for line in inp.section(*LINK_SECTIONS) for word in line.words[1:3]}
    bare_nodes = {node.strip() for node in nodes}
    links = {
        line.words[0]
        for line in inp.section(*LINK_SECTIONS)
        if sum(word.strip() in bare_nodes for word in line.words[1:3]) == 2
    }
    whole = {
        line.words[1]
        for line in inp.section("RULES")
        if line.starts("RULE") and len(line.words) == 2
    }
    for defined, as_typed in (
        (nodes, ends),
        (links, links),
        _series(inp, "PATTERNS"),
        _series(inp, "CURVES"),
    ):
        alike = Counter(name.strip() for name in defined)
        whole |= {
            name
            for name in defined
            if alike[name.strip()] > 1 or (name in as_typed and len(name.split()) > 1)
        }
    return whole


def _series(inp: Inp, section: str) -> tuple[set[str], set[str]]:
    """The names of the patterns or curves, and those of them that are not a name in use with a value stuck to it."""
    names = {line.words[0] for line in inp.section(section)}
    others = [line for line in inp.lines if line.section not in ("PATTERNS", "CURVES")]
    mentioned = {word for line in others for word in line.words}
    wanted = {_DEFAULT_PATTERN, *(part for word in mentioned for part in word.split())}
    stuck = {
        name
        for name in names - mentioned
        if (parts := name.split())
        and parts[0] in wanted
        and all(number_in(part) is not None for part in parts[1:])
    }
    return names, names - stuck
