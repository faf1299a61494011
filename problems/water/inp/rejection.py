"""Restates EPANET's reasons for refusing a model in terms of the user's own file."""

import re

from problems.support.messages.errors import InputError, suggestion
from problems.water.epanet.project import RejectedError
from problems.water.inp.differences import short_lines
from problems.water.inp.lines import LINK_SECTIONS, MARK_AS_NEWER, NODE_SECTIONS, Inp, Line

_ERROR = re.compile(r"Error (\d+):\s*(?:Error \d+:\s*)?([^\n]*)(?:\n(?!\s*Error)[^\n]*;(\d+))?")
# A rule's fault comes in two parts, and only the second repeats the line with its number.
_RULE_ERROR = re.compile(
    r"Input Error (\d+): *([^\n]*?) in following line of ([^\n]*):\n[^\n]*\n[^\n]*(\n[^\n]*)"
)
_SYNTAX, _ILLEGAL_NUMBER, _UNDEFINED_NODE, _UNDEFINED_LINK, _NO_SOURCE = (
    "201",
    "202",
    "203",
    "204",
    "224",
)
_SUMMARIES = ("200", "110")
_NAMED_IN = {
    "tank": NODE_SECTIONS,
    "pump": ("PUMPS",),
    "curve": ("CURVES",),
    "pattern": ("PATTERNS",),
}
_MOST_SHOWN = 5  # errors, since later ones often follow from the first


def explain(inp: Inp, rejection: RejectedError) -> InputError:
    report = _RULE_ERROR.sub(r"Error \1: \2\4", rejection.report)
    found = [match.groups() for match in _ERROR.finditer(report) if match[1] not in _SUMMARIES]
    faults = list(dict.fromkeys(str(_fault(inp, *groups)) for groups in found))
    if len(faults) > _MOST_SHOWN:
        faults[_MOST_SHOWN:] = [f"... and {len(faults) - _MOST_SHOWN:,} more."]
    return InputError("\n".join(faults) or str(rejection))


def _fault(inp: Inp, code: str, message: str, number: str | None) -> InputError:
    typed = {alias: word for word, alias in inp.aliases.items() if alias.endswith("~")}
    words = [typed.get(word, word) for word in message.strip().rstrip(":.").split()]
    message = " ".join(words)
    if code == _NO_SOURCE:
        return InputError.at(
            inp.path, None, "the model has no tank or reservoir, so no water can flow. Add one."
        )
    line = next((line for line in inp.lines if str(line.number) == number), None)
    if line is None:
        sections = next(
            (sections for kind, sections in _NAMED_IN.items() if kind in words[:-1]), NODE_SECTIONS
        )
        place = next(
            (line.number for line in inp.section(*sections) if [line.words[0]] == words[-1:]), None
        )
        return InputError.at(inp.path, place, f"{message}.")
    where = f" in {_rule_of(inp, line)}" if line.section == "RULES" else ""
    cause = _undefined(inp, code, line) or f'{message}{where}: "{" ".join(line.words)}".'
    if code == _ILLEGAL_NUMBER and any("," in word for word in line.words[1:]):
        cause += " Write numbers with a decimal point and no commas."
    if code == _SYNTAX and line in short_lines(inp):
        cause += f" Values are missing, for which only EPANET 2.3 has defaults. {MARK_AS_NEWER}"
    return InputError.at(inp.path, line.number, cause)


def _undefined(inp: Inp, code: str, line: Line) -> str | None:
    """Says which node or link a line names that the model does not have."""
    if code == _UNDEFINED_NODE and line.section in LINK_SECTIONS:
        for verb, node in zip(("starts", "ends"), line.words[1:3], strict=False):
            if node not in inp.node_lines:
                link = f"{line.section.lower().removesuffix('s')} {line.words[0]}"
                return f'{link} {verb} at "{node}", which is not a node.{suggestion(node, inp.node_lines)}'
    if code not in (_UNDEFINED_NODE, _UNDEFINED_LINK) or line.section not in (
        "RULES",
        "CONTROLS",
        "LEAKAGE",
    ):
        return None
    is_link = (
        code == _UNDEFINED_LINK or line.section == "LEAKAGE"
    )  # whose unknown pipes EPANET calls nodes
    known = (
        [link.words[0] for link in inp.section(*LINK_SECTIONS)] if is_link else list(inp.node_lines)
    )
    who, at = {
        "RULES": (_rule_of(inp, line), 2),
        "CONTROLS": ("the control", 1 if is_link else 5),
        "LEAKAGE": ("[LEAKAGE]", 0),
    }[line.section]
    name, kind = line.words[at], "link" if is_link else "node"
    return f'{who} names {kind} {name}, but there is no {kind} "{name}".{suggestion(name, known)}'


def _rule_of(inp: Inp, clause: Line) -> str:
    above = [
        line
        for line in inp.section("RULES")
        if line.starts("RULE") and line.number <= clause.number
    ]
    return f"rule {above[-1].words[1]}" if above else "[RULES]"
