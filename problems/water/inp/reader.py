"""Turns an .inp file, as people and their tools save it, into text that EPANET reads without surprise.

EPANET itself parses the result. This module only decides which lines it gets, and remembers where each came from.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import takewhile

from problems.support.files.text import Text, guess_notices
from problems.support.messages.errors import InputError, suggestion
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, some
from problems.water.inp.lines import LINK_SECTIONS, NODE_SECTIONS, Inp, Line, number_in
from problems.water.inp.normalising import normalise_lines
from problems.water.inp.words import parted, settle_blanks, words_of

_HYDRAULIC = (
    *NODE_SECTIONS,
    *LINK_SECTIONS,
    "DEMANDS",
    "EMITTERS",
    "LEAKAGE",
    "STATUS",
    "PATTERNS",
    "CURVES",
)
_KEPT = (*_HYDRAULIC, "CONTROLS", "RULES", "MIXING", "TIMES", "OPTIONS")
_CHEMISTRY = ("QUALITY", "SOURCES", "REACTIONS")
_OTHER = (
    "TITLE",
    "COORDINATES",
    "VERTICES",
    "LABELS",
    "BACKDROP",
    "TAGS",
    "REPORT",
    "ENERGY",
    "ROUGHNESS",
    "END",
)
_SECTIONS = {name.rstrip("S"): name for name in (*_KEPT, *_CHEMISTRY, *_OTHER)}

# EPANET matches keywords by these prefixes.
_OPTIONS = (
    *(
        "UNIT",
        "PRES",
        "HEADL",
        "UNBA",
        "PATT",
        "DEMA",
        "SPEC",
        "EMIT",
        "MINI",
        "REQ",
        "DAMPLIMIT",
        "FLOWCHANGE",
    ),
    *(
        "HEADERROR",
        "VISC",
        "TRIAL",
        "ACCU",
        "HTOL",
        "QTOL",
        "RQTOL",
        "CHECKFREQ",
        "MAXCHECK",
        "BACK",
    ),
)
_OPTIONS_WE_SET = ("TOLER", "DIFF", "SEGM")
_TIMES = ("DURA", "HYDR", "RULE", "PATT", "REPO", "STAR")
_TIMES_WE_SET = ("QUAL", "STAT", "MINI")

_PROJECTION = re.compile(r";\s*(PROJECTION\w*)\s+(.+)")
_HEADING = re.compile(r"\[\s*([^\]]*?)\s*(\]|$)")


def parse_inp(path: str, text: Text) -> Inp:
    inp = Inp(path)
    sections = _split(inp, text.lines)
    inp.has_leakage_section = "LEAKAGE" in sections
    inp.lines = sorted(line for name in _KEPT for line in sections.get(name, []))
    settle_blanks(inp)
    inp.node_lines = {line.words[0]: line.number for line in inp.section(*NODE_SECTIONS)}
    if not inp.node_lines:
        raise InputError.at(
            path, None, "has no [JUNCTIONS], [RESERVOIRS] or [TANKS], so it is not an EPANET model."
        )
    _mention_ignored(inp, sections)
    inp.coordinates = {
        node: (x, y) for node, x, y in _points(sections.get("COORDINATES", []), inp.node_lines)
    }
    inp.vertices = list(
        _points(sections.get("VERTICES", []), {it.words[0] for it in inp.section(*LINK_SECTIONS)})
    )
    inp.crs = _projection(text.lines)
    _drop_unlinked_junctions(inp)
    inp.lines = [line for line in inp.lines if _wanted(inp, line)]
    normalise_lines(inp)
    notify(*guess_notices(text.guessed, [inp.title, *inp.aliases]))
    return inp


def _split(inp: Inp, lines: list[str]) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = defaultdict(list)
    section = None
    for number, whole in enumerate(lines, 1):
        content = whole.partition(";")[0]
        if not content.strip():
            continue
        if heading := _heading(content):
            section = heading
            if section == "END":
                break
            sections.setdefault(section, [])
        elif section == "TITLE":
            inp.title = inp.title or whole.strip()
        elif section is not None:
            sections[section].append(Line(number, section, words_of(content)))
    return sections


def _heading(content: str) -> str | None:
    """The section that a line opens. One of EPANET's own may lack its closing bracket."""
    found = _HEADING.match(content.strip())
    if found is None:
        return None
    name = found[1].upper()
    return _SECTIONS.get(name.rstrip("S"), (name or " ") if found[2] else None)


def _mention_ignored(inp: Inp, sections: dict[str, list[Line]]) -> None:
    chemistry = [
        f"[{name}]"
        for name in _CHEMISTRY
        if any(
            not line.starts("ORDER") and any(map(number_in, line.words[1:]))
            for line in sections.get(name, [])
        )
    ]
    if chemistry:
        notify(
            f"The file's own {', '.join(chemistry)} play no part: only the scenarios' contaminant does."
        )
    for name, lines in sections.items():
        if lines and name not in _SECTIONS.values():
            notify(
                f"Ignored [{name}] ({counted(len(lines), 'line')} from line {lines[0].number}), "
                f"which is not an EPANET section.{suggestion(name, _KEPT)}"
            )


def _points(lines: list[Line], known: Collection[str]) -> Iterator[tuple[str, float, float]]:
    for line in lines:
        name, *numbers = (part for word in line.words for part in parted(word, known))
        x, y = (*map(number_in, numbers[:2]), None, None)[:2]
        if x is not None and y is not None:
            yield name, x, y


def _projection(lines: list[str]) -> str:
    """From the comments that epanet-js puts first. An EPSG code is taken before a PROJ string."""
    comments = takewhile(lambda line: not line.lstrip().startswith("["), lines)
    stated = {
        match[1]: match[2] for line in comments if (match := _PROJECTION.fullmatch(line.strip()))
    }
    name = stated.get("PROJECTION", "")
    return name if name.upper().startswith("EPSG:") else stated.get("PROJECTION_PROJ4", "")


def _drop_unlinked_junctions(inp: Inp) -> None:
    """EPANET refuses a model with a junction that no link touches, although no water can reach it."""
    linked = {word for line in inp.section(*LINK_SECTIONS) for word in line.words[1:3]}
    alone = {line.words[0] for line in inp.section("JUNCTIONS")} - linked
    if alone and linked:
        about_junctions = ("JUNCTIONS", "DEMANDS", "EMITTERS")
        inp.lines = [
            line
            for line in inp.lines
            if not (line.section in about_junctions and line.words[0] in alone)
        ]
        notify(
            f"Left out {counted(len(alone), 'junction')} that no link touches: {some(sorted(alone))}."
        )


def _wanted(inp: Inp, line: Line) -> bool:
    """Whether a line goes to EPANET. Leaving out anything that the user may count on earns a notice."""
    if line.section == "TIMES":
        if line.starts(*_TIMES, *_TIMES_WE_SET):
            return line.starts(*_TIMES)
        reason = "EPANET has no such setting"
    elif line.section != "OPTIONS":
        return True
    elif line.starts("BACK") and not (line.has(1, "ALLOW") and line.has(2, "")):
        reason = 'EPANET reads only "Backflow Allowed Yes" or "No"'
    elif line.starts(*_OPTIONS, *_OPTIONS_WE_SET):
        return line.starts(*_OPTIONS)
    elif line.starts("QUAL"):
        if "NONE" in (word.upper() for word in line.words):
            return False
        reason = "the scenarios decide what is traced"
    elif line.starts("HYDR", "MAP", "VERI"):
        reason = "it names a file on the modeller's machine"
    else:
        reason = "EPANET has no such option"
    notify(f'Ignored "{" ".join(line.words)}" (line {line.number}): {reason}.')
    return False
