"""A model as the lines that go to EPANET, each with its place in the user's file."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
MARK_AS_NEWER = (
    "If the model is meant for 2.3, add an empty [LEAKAGE] section, as 2.3 does when it saves."
)
_ABOUT_LINKS = ("STATUS", "CONTROLS", "RULES", "LEAKAGE")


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
        return self.has(0, *prefixes)

    def has(self, at: int, *prefixes: str) -> bool:
        """Whether there is a word at this place that EPANET takes for one of these keywords, by its first letters."""
        return at < len(self.words) and self.words[at].lstrip(" ").upper().startswith(prefixes)


@dataclass
class Inp:
    """The lines of a model that bear on its hydraulics and mixing."""

    path: str
    title: str = ""
    lines: list[Line] = field(default_factory=list)
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)
    vertices: list[tuple[str, float, float]] = field(default_factory=list)  # of links
    crs: str = ""
    has_leakage_section: bool = False  # even an empty one
    node_lines: dict[str, int] = field(default_factory=dict)
    aliases: dict[str, str] = field(
        default_factory=dict
    )  # stand-ins for words that EPANET cannot hold

    def section(self, *names: str) -> list[Line]:
        return [line for line in self.lines if line.section in names]

    def text(self) -> str:
        """ASCII, each line ending in a comment that gives its place in the user's file.

        Nodes come first, and what names a link comes last. The rest keeps its order, since EPANET 2.3's default
        values depend on the options above them.
        """
        tier = dict.fromkeys(NODE_SECTIONS, 1) | dict.fromkeys(_ABOUT_LINKS, 3) | {"JUNCTIONS": 0}
        written, section = [], None
        for line in sorted(self.lines, key=lambda line: tier.get(line.section, 2)):
            if line.section != section:
                section = line.section
                written.append(f"[{section}]")
            written.append(
                f"{' '.join(self.aliases.get(word, word) for word in line.words)} ;{line.number}"
            )
        return "\n".join(written) + "\n"
