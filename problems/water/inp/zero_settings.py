"""Distinguishes a valve that is set to zero from one that is held open or closed.

EPANET reports a setting of zero for both, but they behave differently. A PSV that is set to zero
closes against a reverse flow, a PRV that is set to zero opens at a negative pressure, and a TCV
that is set to zero loses no head in its fittings. The state of the other kinds of valve, or the
head that they lose, already shows whether they have a setting.
"""

from problems.water.epanet.project import Deck
from problems.water.inp.lines import Line, number_in

_NEARLY_ZERO = "1e-30"  # This setting is too small to change any head.
# These are positions in a line of [VALVES].
_VALVE_KIND = 4
_VALVE_MINOR_LOSS = 6
# These are the positions of the link's ID and of its setting in a line of each section.
_POSITIONS = {"VALVES": (0, 5), "STATUS": (0, 1), "CONTROLS": (1, 2), "RULES": (2, 5)}


def with_visible_zero_settings(deck: Deck) -> Deck:
    """Return the same model with a tiny positive number in place of each ambiguous zero setting."""
    if "[VALVES]" not in deck.text:
        return deck
    texts = deck.text.split("\n")
    valves = set()  # In a deck, valves are defined before any line that operates them.
    section = ""
    for index, text in enumerate(texts):
        if text.startswith("["):
            section = text.strip("[]")
        elif section in _POSITIONS:
            content, separator, comment = text.partition(" ;")
            line = Line(index, section, content.split())
            if section == "VALVES" and _is_ambiguous(line):
                valves.add(line.words[0])
            if _sets_to_zero(line, valves):
                _, setting = _POSITIONS[section]
                line.words[setting] = _NEARLY_ZERO
                texts[index] = line.text() + separator + comment
    return deck._replace(text="\n".join(texts))


def _is_ambiguous(valve: Line) -> bool:
    """Return whether a valve is a PRV, a PSV, or a TCV that has a minor loss."""
    if valve.has(_VALVE_KIND, "TCV") and len(valve.words) > _VALVE_MINOR_LOSS:
        return bool(number_in(valve.words[_VALVE_MINOR_LOSS]))
    return valve.has(_VALVE_KIND, "PRV", "PSV")


def _sets_to_zero(line: Line, valves: set[str]) -> bool:
    """Return whether a line gives one of the valves a setting of zero."""
    link, setting = _POSITIONS[line.section]
    if len(line.words) <= setting or line.words[link] not in valves:
        return False
    if line.section == "RULES" and not line.has(3, "SETTING"):
        return False
    # A rule's condition on a setting is changed too. EPANET compares those to within 0.001.
    return number_in(line.words[setting]) == 0
