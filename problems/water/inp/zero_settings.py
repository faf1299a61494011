"""Lets a valve with a setting of zero be told from one that is held open or closed.

EPANET reports a setting of zero for both, but they behave differently. A PSV that is set to zero
closes against a reverse flow, a PRV that is set to zero opens at a negative pressure, and a TCV that
is set to zero loses no head in its fittings. The state of the other kinds of valve, or the head that
they lose, already shows whether they have a setting.
"""

from problems.water.epanet.project import Deck
from problems.water.inp.lines import Line, number_in

_NEARLY_ZERO = "1e-30"  # which changes no head
_VALVE_KIND, _VALVE_MINOR_LOSS = 4, 6  # places in a line of [VALVES]
# The places of the link's ID and of its setting in a line of each section.
_PLACES = {"VALVES": (0, 5), "STATUS": (0, 1), "CONTROLS": (1, 2), "RULES": (2, 5)}


def with_visible_zero_settings(deck: Deck) -> Deck:
    """Return the same model with a tiny positive number in place of each such setting of zero."""
    if "[VALVES]" not in deck.text:
        return deck
    texts = deck.text.split("\n")
    valves = set()  # In a deck, valves are defined before any line that operates them.
    section = ""
    for index, text in enumerate(texts):
        if text.startswith("["):
            section = text.strip("[]")
        elif section in _PLACES:
            content, separator, comment = text.partition(" ;")
            line = Line(index, section, content.split())
            if section == "VALVES" and _is_ambiguous(line):
                valves.add(line.words[0])
            if _sets_to_zero(line, valves):
                line.words[_PLACES[section][1]] = _NEARLY_ZERO
                texts[index] = " ".join(line.words) + separator + comment
    return deck._replace(text="\n".join(texts))


def _is_ambiguous(valve: Line) -> bool:
    has_fittings = len(valve.words) > _VALVE_MINOR_LOSS and number_in(
        valve.words[_VALVE_MINOR_LOSS]
    )
    return valve.has(_VALVE_KIND, "PRV", "PSV") or bool(
        valve.has(_VALVE_KIND, "TCV") and has_fittings
    )


def _sets_to_zero(line: Line, valves: set[str]) -> bool:
    link, setting = _PLACES[line.section]
    if len(line.words) <= setting or line.words[link] not in valves:
        return False
    if line.section == "RULES" and not line.has(3, "SETTING"):
        return False
    # A rule's condition on a setting is changed too. EPANET compares those to within 0.001.
    return number_in(line.words[setting]) == 0
