"""Respells the lines that EPANET would refuse, cut short or crash on, without changing what they mean."""

import re
from collections.abc import Iterator

from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import some
from problems.water.inp.lines import LINK_SECTIONS, NODE_SECTIONS, Inp, Line, number_in

_MOST_WORDS = 40  # EPANET silently drops what follows
_LONGEST_LINE = 1023  # characters that EPANET reads
_LONGEST_ID = 30  # EPANET allows 31, but then finds a pattern or a curve only by luck
_PATTERN_VALUES_A_LINE = (
    12  # when a long one is broken up, which is well within EPANET's limit on words
)
_VOLUME_CURVE = 7  # its place among a tank's words
_LEAST_WORDS = {
    "PIPES": 3,
    "PUMPS": 3,
    "VALVES": 5,
}  # EPANET 2.3 silently leaves out a link with fewer
_KEPT_OF_AN_ID = re.compile(r"(?!\[)[!#-}]{0,16}")


def normalise_lines(inp: Inp) -> None:
    inp.lines = [_without_empty_quotes(line) if "" in line.words else line for line in inp.lines]
    _mention_long_patterns(inp)
    for line in inp.lines:
        if cause := _fault(line):
            raise InputError.at(inp.path, line.number, f'{cause}: "{" ".join(line.words)}".')
    inp.lines = [mended for line in inp.lines for mended in _mended(inp, line)]
    _choose_aliases(inp)


def _without_empty_quotes(line: Line) -> Line:
    """A pair of quotes with nothing between stands for no pattern, or no curve."""
    words = list(line.words)
    while (
        len(words) > 1 and not words[-1] and line.section != "OPTIONS"
    ):  # where it turns the default pattern off
        words.pop()
    if line.section == "TANKS" and words[_VOLUME_CURVE : _VOLUME_CURVE + 1] == [""]:
        words[_VOLUME_CURVE] = "*"
    return line._replace(words=words)


def _mention_long_patterns(inp: Inp) -> None:
    long = [
        f"{line.words[0]} (line {line.number})"
        for line in inp.section("PATTERNS")
        if len(line.words) > _MOST_WORDS or len(" ".join(line.words)) > _LONGEST_LINE
    ]
    if long:
        notify(
            f"Read all the values of pattern {some(long)}. EPANET reads only {_MOST_WORDS} words of a line "
            f"(and {_LONGEST_LINE:,} characters), so its own results differ. Break the line to make them agree."
        )


def _fault(line: Line) -> str | None:
    """What EPANET would not report, or not survive."""
    if len(line.words) < _LEAST_WORDS.get(line.section, 0):
        return f"{line.section.lower().removesuffix('s')} {line.words[0]} has too few values"
    if line.section == "RULES" and line.starts("RULE", "PRIO") and len(line.words) < 2:
        return "the rule has no name" if line.starts("RULE") else "the priority has no value"
    if any(len(re.findall("[^:]+", word)) > 3 for word in line.words[_times(line)]):
        return "a time has more parts than hours, minutes and seconds"
    return None


def _times(line: Line) -> slice:
    """The words that may hold a time."""
    if line.section == "TIMES":
        return slice(max(len(line.words) - 2, 1), None)
    if line.section == "CONTROLS" and line.has(4, "TIME", "CLOCKTIME"):
        return slice(5, 6)
    if line.section == "RULES" and (line.has(1, "SYSTEM") and line.has(2, "TIME", "CLOCKTIME")):
        return slice(4, 5)
    return slice(0, 0)


def _mended(inp: Inp, line: Line) -> Iterator[Line]:
    words = list(line.words)
    for at in reversed(range(len(words))[_times(line)]):
        if joined := re.fullmatch(r"(?i)([\d:.]+)([ap]m)", words[at]):
            words[at : at + 1] = joined.groups()
    if line.section == "OPTIONS" and line.starts("EMIT") and line.has(1, "BACK"):
        words[:2] = ["BACKFLOW", "ALLOWED"]  # as drafts of EPANET 2.3 spelt it
    if line.section == "PATTERNS" and len(words) > 1:
        for at in range(1, len(words), _PATTERN_VALUES_A_LINE):
            yield line._replace(words=[words[0], *words[at : at + _PATTERN_VALUES_A_LINE]])
    elif (
        line.section == "STATUS"
        and len(words) > 2
        and (_opens_or_closes(line) or number_in(words[-1]) is not None)
    ):
        links = _links_in_range(inp, line)
        if not links:
            notify(
                f'Ignored "{" ".join(words)}" (line {line.number}): no link lies between those two IDs.'
            )
        yield from (line._replace(words=[link, words[-1]]) for link in links)
    else:
        yield line._replace(words=words[:_MOST_WORDS])


def _links_in_range(inp: Inp, status: Line) -> list[str]:
    """`first last status` sets the links above it whose IDs lie between, as numbers or else as text.

    They are named one by one, since the stand-ins for awkward IDs sort differently.
    """
    links = inp.section(*LINK_SECTIONS)
    links = [link for link in links if link.number < status.number] or links
    first, last = status.words[:2]
    if _leading_integer(first) > 0 and _leading_integer(last) > 0:
        span = range(_leading_integer(first), _leading_integer(last) + 1)
        chosen = [link for link in links if _leading_integer(link.words[0]) in span]
    else:
        chosen = [link for link in links if first <= link.words[0] <= last]
    return [
        link.words[0]
        for link in chosen
        if not (link.section == "PIPES" and (link.has(6, "CV") or link.has(7, "CV")))
        and not (link.section == "VALVES" and link.has(4, "GPV") and not _opens_or_closes(status))
    ]


def _opens_or_closes(status: Line) -> bool:
    return status.has(len(status.words) - 1, "OPEN", "CLOSED")


def _leading_integer(word: str) -> int:
    digits = re.match(r" *[+-]?[0-9]{1,18}", word)
    return int(digits[0]) if digits else 0


def _choose_aliases(inp: Inp) -> None:
    """A stand-in starts as its word does, since EPANET knows a keyword by its first letters, as in `Unités`."""
    ids = {
        line.words[0] for line in inp.section(*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES")
    }
    words = dict.fromkeys(word for line in inp.lines for word in line.words)
    serial = 0
    for word in words:
        if len(word) <= _LONGEST_ID and re.fullmatch(r"[!#-~]+", word):
            continue
        if word not in ids and word.isascii() and (value := number_in(word)) is not None:
            inp.aliases[word] = repr(value)
            continue
        start = _KEPT_OF_AN_ID.match(word)
        while (alias := f"{start[0] if start else ''}~{serial}~") in words:
            serial += 1
        inp.aliases[word] = alias
        serial += 1
