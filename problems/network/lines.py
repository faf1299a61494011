"""A model as the lines that go to EPANET, each with its place in the user's file."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")


def number_in(word: str) -> float | None:
    try:
        value = float(word)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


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
