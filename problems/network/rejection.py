"""Restates EPANET's reasons for refusing a model in terms of the user's own file."""

import re

from problems.errors import InputError, suggestion
from problems.network.lines import LINK_SECTIONS, NODE_SECTIONS, Inp
from problems.network.project import RejectedError

_ERROR = re.compile(r"Error (\d+):\s*(?:Error \d+:\s*)?([^\n]*)(?:\n(?!\s*Error)[^\n]*;(\d+))?")
_UNDEFINED_NODE, _ILLEGAL_NUMBER, _NO_SOURCE, _SUMMARY = "203", "202", "224", "200"
_MOST_SHOWN = 5


def explain(inp: Inp, rejection: RejectedError) -> InputError:
    found = [match.groups() for match in _ERROR.finditer(rejection.report) if match[1] != _SUMMARY]
    faults = list(dict.fromkeys(str(_fault(inp, *groups)) for groups in found))
    if len(faults) > _MOST_SHOWN:
        faults[_MOST_SHOWN:] = [f"... and {len(faults) - _MOST_SHOWN:,} more."]
    return InputError("\n".join(faults) or str(rejection))


def _fault(inp: Inp, code: str, message: str, number: str | None) -> InputError:
    for word, alias in inp.aliases.items():
        message = message.replace(alias, word)
    message = " ".join(message.split()).rstrip(":.")
    if code == _NO_SOURCE:
        return InputError.at(inp.path, None, "the model has no tank or reservoir, so no water can flow. Add one.")
    line = next((line for line in inp.lines if str(line.number) == number), None)
    if line is None:
        named = message.rpartition(" ")[2]
        sections = ("PUMPS",) if "pump" in message else NODE_SECTIONS
        place = next((line.number for line in inp.section(*sections) if line.words[0] == named), None)
        return InputError.at(inp.path, place, f"{message}.")
    if code == _UNDEFINED_NODE and line.section in LINK_SECTIONS:
        for verb, node in zip(("starts", "ends"), line.words[1:3], strict=False):
            if node not in inp.node_lines:
                link = f"{line.section.lower().removesuffix('s')} {line.words[0]}"
                cause = f'{link} {verb} at "{node}", which is not a node.{suggestion(node, inp.node_lines)}'
                return InputError.at(inp.path, line.number, cause)
    hint = " Write numbers with a decimal point and no commas." if code == _ILLEGAL_NUMBER and "," in message else ""
    return InputError.at(inp.path, line.number, f'{message}: "{" ".join(line.words)}".{hint}')
