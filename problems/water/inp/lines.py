"""A model as the lines that go to EPANET, each with its line number in the user's file."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
MARK_AS_NEWER = (
    "If the model is meant for 2.3, add an empty [LEAKAGE] section, as 2.3 does when it saves."
)
# Sections are written in this order: the nodes first, and whatever refers to links last.
_SECTION_RANK = {
    "JUNCTIONS": 0,
    "RESERVOIRS": 1,
    "TANKS": 1,
    "STATUS": 3,
    "CONTROLS": 3,
    "RULES": 3,
    "LEAKAGE": 3,
}
_OTHER_SECTION_RANK = 2


def number_in(word: str) -> float | None:
    """Return the finite number that a word spells, or None if it is not one."""
    try:
        value = float(word)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


class Line(NamedTuple):
    """One line of a model, without its comment."""

    number: int
    section: str
    words: list[str]

    def has(self, position: int, *prefixes: str) -> bool:
        """Return whether there is a word at this position that starts with one of the prefixes.

        This is how EPANET recognises keywords: by their first letters, in either case.
        """
        if position >= len(self.words):
            return False
        return self.words[position].lstrip(" ").upper().startswith(prefixes)

    def starts(self, *prefixes: str) -> bool:
        """Return whether the first word is one of these keywords."""
        return self.has(0, *prefixes)

    def ends(self, *prefixes: str) -> bool:
        """Return whether the last word is one of these keywords."""
        return self.has(len(self.words) - 1, *prefixes)

    def text(self) -> str:
        """Return the words, separated by single spaces."""
        return " ".join(self.words)

    def subject(self) -> str:
        """Return a name for the link that this line defines, such as "pipe 10"."""
        return f"{self.section.lower().removesuffix('s')} {self.words[0]}"


@dataclass
class Inp:
    """A parsed .inp file. `lines` holds only what affects the hydraulics and the mixing."""

    path: str
    title: str = ""
    lines: list[Line] = field(default_factory=list)
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)
    vertices: list[tuple[str, float, float]] = field(default_factory=list)  # a link's ID, x and y
    crs: str = ""
    has_leakage_section: bool = False  # This is True even if the section is empty.
    node_lines: dict[str, int] = field(default_factory=dict)  # the line that defines each node
    # EPANET is given these substitutes for the words that it cannot hold.
    aliases: dict[str, str] = field(default_factory=dict)

    def section(self, *names: str) -> list[Line]:
        """Return the lines of the named sections, in the order of the file."""
        return [line for line in self.lines if line.section in names]

    def text(self) -> str:
        """Return the model in ASCII, with each line's number in the user's file as its comment.

        Lines are reordered only as `_SECTION_RANK` requires, because EPANET 2.3's default values
        depend on the options that come before them.
        """

        def rank(line: Line) -> int:
            return _SECTION_RANK.get(line.section, _OTHER_SECTION_RANK)

        written = []
        section = None
        for line in sorted(self.lines, key=rank):
            if line.section != section:
                section = line.section
                written.append(f"[{section}]")
            words = " ".join(self.aliases.get(word, word) for word in line.words)
            written.append(f"{words} ;{line.number}")
        return "\n".join(written) + "\n"
