"""Finds the lines of a model that EPANET 2.2 and 2.3 do not read alike.

The numbers passed to `Line.has` are the positions of words in EPANET's line formats, from 0.
"""

from typing import NamedTuple

from problems.water.inp.lines import Inp, Line, number_in

_METRIC = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI")
_PRESSURE_UNITS = ("PSI", "KPA", "METERS", "BAR", "FEET")
_PRESSURE_VALVES = ("PRV", "PSV", "PBV")
_LEAST_WORDS_FOR_2_2 = {"JUNCTIONS": 2, "PIPES": 6, "VALVES": 6}
_ANY = ""  # Every word starts with this prefix.


class Difference(NamedTuple):
    """Something in a model that the two versions treat differently."""

    line: int  # the number of the first line that has it
    name: str  # a phrase that completes "the model uses ..."


def new_features(inp: Inp) -> list[Difference]:
    """Return the features that the model uses and that only EPANET 2.3 has."""
    leakage = [line for line in inp.section("LEAKAGE") if _has_leakage(line)]
    no_backflow = []
    if _emitters(inp):
        no_backflow = [line for line in _option(inp, "BACK", 2, "YES", "NO") if line.has(2, "NO")]
    in_cms = [line for line in _option(inp, "UNIT", 1, _ANY) if line.has(1, "CMS")]
    disabled = [line for line in inp.section("CONTROLS") if line.ends("DISABLED")]
    disabled += [line for line in inp.section("RULES") if line.starts("DISABLED")]
    lines_by_name = {
        "pipe leakage": leakage,
        "emitters without backflow": no_backflow,
        "a positional control valve": _valves(inp, "PCV"),
        "flows in CMS": in_cms,
        "a disabled control or rule": disabled,
    }
    return _first_of_each(lines_by_name)


def other_meanings(inp: Inp) -> list[Difference]:
    """Return what the model uses that both versions have, but interpret differently."""
    junctions = _junctions(inp)
    long_pipes = [line for line in inp.section("PIPES") if _loses_status(line)]
    long_controls = [
        line for line in inp.section("CONTROLS") if _is_timed(line) and len(line.words) > 7
    ]
    like_multipliers = [
        line
        for line in inp.section("DEMANDS")
        if line.starts("MULT") and line.words[0] in junctions
    ]
    lines_by_name = {
        **_pressure_unit_differences(inp),
        "a constant-power pump in kW": metric_power_pumps(inp),
        "a closed pump that a pressure or a setting controls": _closed_controlled_pumps(inp),
        "default values for what a line leaves out": short_lines(inp),
        "words after a pipe's status": long_pipes,
        "words after a control's time": long_controls,
        'a demand at a junction whose ID starts with "MULT"': like_multipliers,
    }
    return _first_of_each(lines_by_name)


def _pressure_unit_differences(inp: Inp) -> dict[str, list[Line]]:
    """Return the lines whose meaning depends on how a version handles units of pressure."""
    unit_lines = _option(inp, "PRES", 1, *_PRESSURE_UNITS)
    is_metric = _is_metric(inp)
    is_in_kpa = any(line.has(1, "KPA") for line in unit_lines)
    emitters = _emitters(inp)
    has_pressures = _has_pressure_values(inp)
    lines_by_name = {}
    if has_pressures or emitters:
        # In 2.2 the flow unit decides: psi with US flows, and metres or kPa with metric ones.
        allowed = ("METERS", "KPA") if is_metric else ("PSI",)
        overruled = [line for line in unit_lines if not line.has(1, *allowed)]
        lines_by_name["a choice of pressure unit"] = overruled
    if is_metric and is_in_kpa:
        lines_by_name["emitters with pressures in kPa"] = emitters
    if is_metric and (emitters or (has_pressures and not is_in_kpa)):
        gravity = [line for line in _option(inp, "SPEC", 2, _ANY) if number_in(line.words[2]) != 1]
        lines_by_name["a specific gravity with pressures in metres"] = gravity
    return lines_by_name


def refused_by_2_2(line: Line) -> bool:
    """Return whether only EPANET 2.3 can parse a line, even if the line has no effect."""
    if line.section == "OPTIONS":
        return line.starts("BACK") or (line.starts("PRES") and line.has(1, "BAR", "FEET"))
    return line.section == "LEAKAGE"


def short_lines(inp: Inp) -> list[Line]:
    """Return the lines that 2.2 refuses as too short, and 2.3 completes with default values."""
    return [
        line for line in inp.lines if len(line.words) < _LEAST_WORDS_FOR_2_2.get(line.section, 0)
    ]


def metric_power_pumps(inp: Inp) -> list[Line]:
    """Return the lines of the constant-power pumps, if the model is in metric units."""
    if not _is_metric(inp):
        return []
    return [line for line in inp.section("PUMPS") if _has_power(line)]


def _has_power(pump: Line) -> bool:
    # A pump's ID and its two nodes are followed by pairs of a keyword and a value.
    keyword_positions = range(3, len(pump.words) - 1, 2)
    return any(pump.has(position, "POWER") for position in keyword_positions)


def _has_leakage(line: Line) -> bool:
    return any(number_in(word) != 0 for word in line.words[1:])


def _is_timed(control: Line) -> bool:
    return control.has(4, "TIME", "CLOCKTIME")


def _first_of_each(lines_by_name: dict[str, list[Line]]) -> list[Difference]:
    """Return a difference for each name that has any lines, in the order of the file."""
    present = {name: lines for name, lines in lines_by_name.items() if lines}
    return sorted(Difference(lines[0].number, name) for name, lines in present.items())


def _option(inp: Inp, keyword: str, position: int, *values: str) -> list[Line]:
    """Return the line of [OPTIONS] that is in force, as a list of one line or none.

    This is the last line that starts with the keyword and has one of the values at that position.
    """
    with_keyword = [line for line in inp.section("OPTIONS") if line.starts(keyword)]
    return [line for line in with_keyword if line.has(position, *values)][-1:]


def _is_metric(inp: Inp) -> bool:
    return any(line.has(1, *_METRIC) for line in _option(inp, "UNIT", 1, _ANY))


def _junctions(inp: Inp) -> set[str]:
    return {line.words[0] for line in inp.section("JUNCTIONS")}


def _valves(inp: Inp, *kinds: str) -> list[Line]:
    return [line for line in inp.section("VALVES") if line.has(4, *kinds)]


def _emitters(inp: Inp) -> list[Line]:
    """Return the lines of the emitters whose coefficient is not zero."""
    lines = inp.section("EMITTERS")
    return [line for line in lines if len(line.words) > 1 and number_in(line.words[1])]


def _pressure_controls(inp: Inp) -> list[Line]:
    """Return the controls that the pressure at a junction triggers."""
    junctions = _junctions(inp)
    return [
        line
        for line in inp.section("CONTROLS")
        if not _is_timed(line) and len(line.words) > 5 and line.words[5] in junctions
    ]


def _has_pressure_values(inp: Inp) -> bool:
    """Return whether any number in the model is in the unit of pressure."""
    return bool(
        _valves(inp, *_PRESSURE_VALVES)
        or any(line.has(2, "PDA") for line in _option(inp, "DEMA", 1, "MODEL"))
        or _pressure_controls(inp)
        or any(line.has(3, "PRESSURE") for line in inp.section("RULES"))
    )


def _closed_controlled_pumps(inp: Inp) -> list[Line]:
    """Return the [STATUS] lines that close a pump whose speed a control or a rule may set.

    In EPANET 2.2 a closed pump keeps its speed, so setting the same speed does not start it.
    """
    controlled = {line.words[1] for line in _pressure_controls(inp)}
    for line in inp.section("RULES"):
        has_numeric_status = line.has(3, "STATUS") and number_in(line.words[-1]) is not None
        if line.has(3, "SETTING") or has_numeric_status:
            controlled.add(line.words[2])
    pumps = controlled & {line.words[0] for line in inp.section("PUMPS")}
    closed = [line for line in inp.section("STATUS") if line.has(1, "CLOSED")]
    return [line for line in closed if line.words[0] in pumps]


def _loses_status(pipe: Line) -> bool:
    """Return whether EPANET 2.2 would lose a pipe's minor loss or status.

    It reads neither of them from a line that has more than eight words.
    """
    return len(pipe.words) > 8 and not (number_in(pipe.words[6]) == 0 and pipe.has(7, "OPEN"))
