"""Restates EPANET's reasons for refusing a model in terms of the user's own file."""

import re

from problems.support.messages.errors import InputError, suggestion
from problems.water.epanet.project import RejectedError
from problems.water.inp.differences import short_lines
from problems.water.inp.lines import LINK_SECTIONS, MARK_AS_NEWER, NODE_SECTIONS, Inp, Line

# The groups are the code, the message, and the number in the comment of the line that follows.
_ERROR = re.compile(r"Error (\d+):\s*(?:Error \d+:\s*)?([^\n]*)(?:\n(?!\s*Error)[^\n]*;(\d+))?")
# An error in a rule comes in two parts, and only the second repeats the line with its number.
_RULE_ERROR = re.compile(
    r"Input Error (\d+): *([^\n]*?) in following line of ([^\n]*):\n[^\n]*\n[^\n]*(\n[^\n]*)"
)
# These are EPANET's error codes.
_SYNTAX = "201"
_ILLEGAL_NUMBER = "202"
_UNDEFINED_NODE = "203"
_UNDEFINED_LINK = "204"
_NO_SOURCE = "224"
_SUMMARIES = ("200", "110")  # These only say that there were other errors.

_SECTIONS_THAT_DEFINE = {
    "tank": NODE_SECTIONS,
    "pump": ("PUMPS",),
    "curve": ("CURVES",),
    "pattern": ("PATTERNS",),
}
_MOST_SHOWN = 5  # Later errors often follow from the first ones.


def explain(inp: Inp, rejection: RejectedError) -> InputError:
    """Return an error that gives the file, the line and the cause of each of EPANET's errors."""
    report = _RULE_ERROR.sub(r"Error \1: \2\4", rejection.report)
    errors = [match.groups() for match in _ERROR.finditer(report) if match[1] not in _SUMMARIES]
    messages = list(dict.fromkeys(str(_restate(inp, *error)) for error in errors))
    if len(messages) > _MOST_SHOWN:
        messages[_MOST_SHOWN:] = [f"... and {len(messages) - _MOST_SHOWN:,} more."]
    return InputError("\n".join(messages) or str(rejection))


def _restate(inp: Inp, code: str, message: str, number: str | None) -> InputError:
    """Restate one error. `number` is that of the line which EPANET quotes, if it quotes one."""
    if code == _NO_SOURCE:
        cause = "the model has no tank or reservoir, so no water can flow. Add one."
        return InputError.at(inp.path, None, cause)
    original_id = {alias: word for word, alias in inp.aliases.items() if alias.endswith("~")}
    words = [original_id.get(word, word) for word in message.strip().rstrip(":.").split()]
    message = " ".join(words)
    line = next((line for line in inp.lines if str(line.number) == number), None)
    if line is None:
        return InputError.at(inp.path, _defining_line(inp, words), f"{message}.")

    if line.section == "RULES":
        message += f" in {_rule_of(inp, line)}"
    cause = _describe_undefined(inp, code, line) or f'{message}: "{line.text()}".'
    if code == _ILLEGAL_NUMBER and any("," in word for word in line.words[1:]):
        cause += " Write numbers with a decimal point and no commas."
    if code == _SYNTAX and line in short_lines(inp):
        cause += f" Values are missing, for which only EPANET 2.3 has defaults. {MARK_AS_NEWER}"
    return InputError.at(inp.path, line.number, cause)


def _defining_line(inp: Inp, message: list[str]) -> int | None:
    """Return the number of the line that defines the ID at the end of a message, if any does."""
    sections: tuple[str, ...] = NODE_SECTIONS
    for kind, defining_sections in _SECTIONS_THAT_DEFINE.items():
        if kind in message[:-1]:
            sections = defining_sections
            break
    for line in inp.section(*sections):
        if message and line.words[0] == message[-1]:
            return line.number
    return None


def _describe_undefined(inp: Inp, code: str, line: Line) -> str | None:
    """Say which unknown node or link a line refers to, or return None for any other error."""
    if code == _UNDEFINED_NODE and line.section in LINK_SECTIONS:
        for verb, node in zip(("starts", "ends"), line.words[1:3], strict=False):
            if node not in inp.node_lines:
                hint = suggestion(node, inp.node_lines)
                return f'{line.subject()} {verb} at "{node}", which is not a node.{hint}'
    if code not in (_UNDEFINED_NODE, _UNDEFINED_LINK):
        return None

    # In [LEAKAGE], EPANET reports an unknown pipe as an unknown node.
    is_link = code == _UNDEFINED_LINK or line.section == "LEAKAGE"
    if line.section == "RULES":
        subject = _rule_of(inp, line)
        name = line.words[2]
    elif line.section == "CONTROLS":
        subject = "the control"
        name = line.words[1] if is_link else line.words[5]
    elif line.section == "LEAKAGE":
        subject = "[LEAKAGE]"
        name = line.words[0]
    else:
        return None
    if is_link:
        kind = "link"
        hint = suggestion(name, [link.words[0] for link in inp.section(*LINK_SECTIONS)])
    else:
        kind = "node"
        hint = suggestion(name, list(inp.node_lines))
    return f'{subject} names {kind} {name}, but there is no {kind} "{name}".{hint}'


def _rule_of(inp: Inp, clause: Line) -> str:
    """Return a name for the rule that a line belongs to, such as "rule 3"."""
    for line in reversed(inp.section("RULES")):
        if line.starts("RULE") and line.number <= clause.number:
            return f"rule {line.words[1]}"
    return "[RULES]"
