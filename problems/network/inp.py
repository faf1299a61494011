"""Turns an .inp file, as people and their tools save it, into text that EPANET reads without surprise.

EPANET itself parses the result. This module only decides which lines it gets, and remembers where each came from.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from problems.errors import InputError, suggestion
from problems.text import Text, guess_notices
from problems.wording import counted, some

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
_HYDRAULIC = (*NODE_SECTIONS, *LINK_SECTIONS, "DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "PATTERNS", "CURVES")
_KEPT = (*_HYDRAULIC, "CONTROLS", "RULES", "MIXING", "TIMES", "OPTIONS")
_CHEMISTRY = ("QUALITY", "SOURCES", "REACTIONS")
_OTHER = ("TITLE", "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "TAGS", "REPORT", "ENERGY", "ROUGHNESS", "END")
_SECTIONS = {name.rstrip("S"): name for name in (*_KEPT, *_CHEMISTRY, *_OTHER)}

# EPANET matches keywords by these prefixes.
_OPTIONS = (
    *("UNIT", "PRES", "HEADL", "UNBA", "PATT", "DEMA", "SPEC", "EMIT", "MINI", "REQ", "DAMPLIMIT", "FLOWCHANGE"),
    *("HEADERROR", "VISC", "TRIAL", "ACCU", "HTOL", "QTOL", "RQTOL", "CHECKFREQ", "MAXCHECK", "BACK"),
)
_OPTIONS_WE_SET = ("TOLER", "DIFF", "SEGM")
_TIMES = ("DURA", "HYDR", "RULE", "PATT", "REPO", "STAR")
_TIMES_WE_SET = ("QUAL", "STAT", "MINI")

_TOKEN = re.compile(r'"([^"]+)"|(\S+)')
_LONGEST_ID = 31
_PATTERN_VALUES_A_LINE = 12  # EPANET silently drops what follows a line's fortieth word


class Line(NamedTuple):
    number: int
    section: str
    words: list[str]

    def starts(self, *prefixes: str) -> bool:
        return self.words[0].upper().startswith(prefixes)

    def says(self, *words: str) -> bool:
        return self.words[-1].upper() in words


@dataclass
class Inp:
    """The lines of a model that bear on its hydraulics and mixing."""

    path: str
    title: str = ""
    lines: list[Line] = field(default_factory=list)
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    newer_feature: tuple[int, str] | None = None  # the line and name of a feature that needs EPANET 2.3
    node_lines: dict[str, int] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)  # stand-ins for IDs that EPANET cannot hold

    def section(self, *names: str) -> list[Line]:
        return [line for line in self.lines if line.section in names]

    def text(self) -> str:
        """ASCII, nodes before links, each line ending in a comment that gives its place in the user's file."""
        tier = dict.fromkeys(NODE_SECTIONS, 1) | dict.fromkeys(LINK_SECTIONS, 2) | {"JUNCTIONS": 0}
        written, section = [], None
        for line in sorted(self.lines, key=lambda line: tier.get(line.section, 3)):
            if line.section != section:
                section = line.section
                written.append(f"[{section}]")
            written.append(f"{' '.join(self.aliases.get(word, word) for word in line.words)} ;{line.number}")
        return "\n".join(written) + "\n"


def parse_inp(path: str, text: Text) -> Inp:
    inp = Inp(path)
    sections = _split(inp, text.lines)
    inp.lines = sorted(line for name in _KEPT for line in sections.get(name, []))
    inp.node_lines = {line.words[0]: line.number for line in inp.section(*NODE_SECTIONS)}
    if not inp.node_lines:
        raise InputError.at(path, None, "has no [JUNCTIONS], [RESERVOIRS] or [TANKS], so it is not an EPANET model.")
    _mention_ignored(inp, sections)
    _read_coordinates(inp, sections.get("COORDINATES", []))
    _drop_unlinked_junctions(inp)
    inp.lines = [mended for line in inp.lines if _wanted(inp, line) for mended in _mend(line)]
    _settle_version(inp, saved_by_newer="LEAKAGE" in sections)
    _choose_aliases(inp)
    inp.notices += guess_notices(text.guessed, [inp.title, *inp.aliases])
    return inp


def _split(inp: Inp, lines: list[str]) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = defaultdict(list)
    section = None
    for number, whole in enumerate(lines, 1):
        content = whole.partition(";")[0].strip()
        if heading := re.match(r"\[\s*([^\]]*?)\s*\]", content):
            name = heading[1].upper()
            section = _SECTIONS.get(name.rstrip("S"), name)
            if section == "END":
                break
            sections.setdefault(section, [])
        elif content and section == "TITLE":
            inp.title = inp.title or whole.strip()
        elif content and section is not None:
            sections[section].append(Line(number, section, [a or b for a, b in _TOKEN.findall(content)]))
    return sections


def _mention_ignored(inp: Inp, sections: dict[str, list[Line]]) -> None:
    chemistry = [
        f"[{name}]"
        for name in _CHEMISTRY
        if any(not line.starts("ORDER") and any(map(_number, line.words[1:])) for line in sections.get(name, []))
    ]
    if chemistry:
        inp.notices.append(f"The file's own {', '.join(chemistry)} play no part: only the scenarios' contaminant does.")
    for name, lines in sections.items():
        if lines and name not in _SECTIONS.values():
            inp.notices.append(
                f"Ignored [{name}] ({counted(len(lines), 'line')} from line {lines[0].number}), "
                f"which is not an EPANET section.{suggestion(name, _KEPT)}"
            )


def _number(word: str) -> float | None:
    try:
        value = float(word)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _read_coordinates(inp: Inp, lines: list[Line]) -> None:
    for line in lines:
        x, y = (*map(_number, line.words[1:3]), None, None)[:2]
        if x is not None and y is not None:
            inp.coordinates[line.words[0]] = (x, y)


def _drop_unlinked_junctions(inp: Inp) -> None:
    """EPANET refuses a model with a junction that no link touches, although no water can reach it."""
    linked = {word for line in inp.section(*LINK_SECTIONS) for word in line.words[1:3]}
    alone = {line.words[0] for line in inp.section("JUNCTIONS")} - linked
    if alone and linked:
        about_junctions = ("JUNCTIONS", "DEMANDS", "EMITTERS")
        inp.lines = [line for line in inp.lines if not (line.section in about_junctions and line.words[0] in alone)]
        inp.notices.append(f"Left out {counted(len(alone), 'junction')} that no link touches: {some(sorted(alone))}.")


def _wanted(inp: Inp, line: Line) -> bool:
    """Whether a line goes to EPANET. Leaving out anything that the user may count on earns a notice."""
    if line.section == "TIMES":
        if line.starts(*_TIMES, *_TIMES_WE_SET):
            return line.starts(*_TIMES)
        reason = "EPANET has no such setting"
    elif line.section != "OPTIONS":
        return True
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
    inp.notices.append(f'Ignored "{" ".join(line.words)}" (line {line.number}): {reason}.')
    return False


def _mend(line: Line) -> list[Line]:
    name, *values = line.words
    if line.section == "PATTERNS" and len(values) > _PATTERN_VALUES_A_LINE:
        starts = range(0, len(values), _PATTERN_VALUES_A_LINE)
        return [line._replace(words=[name, *values[at : at + _PATTERN_VALUES_A_LINE]]) for at in starts]
    if line.section in ("TIMES", "CONTROLS") and (joined := re.fullmatch(r"(?i)([\d:.]+)([ap]m)", line.words[-1])):
        return [line._replace(words=[*line.words[:-1], *joined.groups()])]
    return [line]


def _settle_version(inp: Inp, saved_by_newer: bool) -> None:
    """EPANET 2.3 writes its new section and option into every file. They go, unless the model really uses them."""
    options = inp.section("OPTIONS")
    backflow = [line for line in options if any(word.upper().startswith("BACK") for word in line.words[:2])]
    metric = any(line.starts("UNIT") and line.says("LPS", "LPM", "MLD", "CMH", "CMD", "SI") for line in options)
    foreign_pressure = ["BAR", "FEET"]
    if saved_by_newer or backflow:
        foreign_pressure += ["PSI"] if metric else ["METERS", "KPA"]
    uses = {
        "pipe leakage": [line for line in inp.section("LEAKAGE") if any(_number(w) != 0 for w in line.words[1:])],
        "emitters without backflow": [line for line in backflow if line.says("NO") and inp.section("EMITTERS")],
        "a positional control valve": [ln for ln in inp.section("VALVES") if "PCV" in map(str.upper, ln.words[4:5])],
        "flows in CMS": [line for line in options if line.starts("UNIT") and line.says("CMS")],
        "a choice of pressure unit": [ln for ln in options if ln.starts("PRES") and ln.says(*foreign_pressure)],
        "a disabled control or rule": [line for line in inp.section("CONTROLS", "RULES") if line.says("DISABLED")],
    }
    inp.newer_feature = min(((lines[0].number, name) for name, lines in uses.items() if lines), default=None)
    if inp.newer_feature is None and (saved_by_newer or backflow):
        inp.lines = [line for line in inp.lines if line.section != "LEAKAGE" and line not in backflow]
        inp.notices.append("Ignored the leakage and backflow settings of EPANET 2.3, which this model does not use.")


def _choose_aliases(inp: Inp) -> None:
    words = dict.fromkeys(word for line in inp.lines for word in line.words)
    awkward = [
        word
        for word in words
        if not re.fullmatch(r"[!#-~]+", word) or (len(word) > _LONGEST_ID and _number(word) is None)
    ]
    free = (alias for serial in range(len(words) + len(awkward)) if (alias := f"~{serial}~") not in words)
    inp.aliases = dict(zip(awkward, free, strict=False))
