"""The lines of a model that EPANET 2.2 and 2.3 do not read alike."""

from typing import NamedTuple

from problems.water.inp.lines import Inp, Line, number_in

_METRIC = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI")
_PRESSURE_UNITS = ("PSI", "KPA", "METERS", "BAR", "FEET")
_PRESSURE_VALVES = ("PRV", "PSV", "PBV")
_WORDS_FOR_2_2 = {"JUNCTIONS": 2, "PIPES": 6, "VALVES": 6}


class Difference(NamedTuple):
    line: int
    name: str  # completes "the model uses"


def new_features(inp: Inp) -> list[Difference]:
    """What only EPANET 2.3 has, and the model makes use of."""
    backflow = _option(inp, "BACK", 2, "YES", "NO")
    flow = _option(inp, "UNIT", 1, "")
    return _first_of_each(
        {
            "pipe leakage": [
                line
                for line in inp.section("LEAKAGE")
                if any(number_in(w) != 0 for w in line.words[1:])
            ],
            "emitters without backflow": [
                line for line in backflow if line.has(2, "NO") and _emitters(inp)
            ],
            "a positional control valve": _valves(inp, "PCV"),
            "flows in CMS": [line for line in flow if line.has(1, "CMS")],
            "a disabled control or rule": [
                *(
                    line
                    for line in inp.section("CONTROLS")
                    if line.has(len(line.words) - 1, "DISABLED")
                ),
                *(line for line in inp.section("RULES") if line.starts("DISABLED")),
            ],
        }
    )


def other_meanings(inp: Inp) -> list[Difference]:
    """What both versions have, but with another meaning."""
    pressure = _option(inp, "PRES", 1, *_PRESSURE_UNITS)
    gravity = [line for line in _option(inp, "SPEC", 2, "") if number_in(line.words[2]) != 1]
    metric, emitters, pressures = _is_metric(inp), _emitters(inp), _states_pressures(inp)
    # In 2.2 the flow unit decides: psi with US flows, and metres or kPa with metric ones.
    overruled = [
        line for line in pressure if not line.has(1, *(("METERS", "KPA") if metric else ("PSI",)))
    ]
    in_kpa = any(line.has(1, "KPA") for line in pressure)
    junctions = _junctions(inp)
    return _first_of_each(
        {
            "a choice of pressure unit": overruled if pressures or emitters else [],
            "emitters with pressures in kPa": emitters if metric and in_kpa else [],
            "a specific gravity with pressures in metres": (
                gravity if metric and (emitters or (pressures and not in_kpa)) else []
            ),
            "a constant-power pump in kW": metric_power_pumps(inp),
            "a closed pump that a pressure or a setting controls": _closed_controlled_pumps(inp),
            "default values for what a line leaves out": short_lines(inp),
            "words after a pipe's status": [
                line for line in inp.section("PIPES") if _loses_status(line)
            ],
            "words after a control's time": [
                line
                for line in inp.section("CONTROLS")
                if line.has(4, "TIME", "CLOCKTIME") and len(line.words) > 7
            ],
            'a demand at a junction whose ID starts with "MULT"': [
                line
                for line in inp.section("DEMANDS")
                if line.starts("MULT") and line.words[0] in junctions
            ],
        }
    )


def refused_by_2_2(line: Line) -> bool:
    """Whether a line is of a kind that only EPANET 2.3 knows, whether or not the model depends on it."""
    return line.section == "LEAKAGE" or (
        line.section == "OPTIONS"
        and (line.starts("BACK") or (line.starts("PRES") and line.has(1, "BAR", "FEET")))
    )


def short_lines(inp: Inp) -> list[Line]:
    """Those that EPANET 2.2 refuses, and 2.3 completes with values of its own."""
    return [line for line in inp.lines if len(line.words) < _WORDS_FOR_2_2.get(line.section, 0)]


def metric_power_pumps(inp: Inp) -> list[Line]:
    pumps = inp.section("PUMPS") if _is_metric(inp) else []
    return [
        line
        for line in pumps
        if any(line.has(at, "POWER") for at in range(3, len(line.words) - 1, 2))
    ]


def _first_of_each(found: dict[str, list[Line]]) -> list[Difference]:
    return sorted(Difference(lines[0].number, name) for name, lines in found.items() if lines)


def _option(inp: Inp, keyword: str, at: int, *values: str) -> list[Line]:
    """The line that is in force, if any: the last with this keyword and one of these values at this place."""
    return [
        line for line in inp.section("OPTIONS") if line.starts(keyword) and line.has(at, *values)
    ][-1:]


def _is_metric(inp: Inp) -> bool:
    return any(line.has(1, *_METRIC) for line in _option(inp, "UNIT", 1, ""))


def _junctions(inp: Inp) -> set[str]:
    return {line.words[0] for line in inp.section("JUNCTIONS")}


def _valves(inp: Inp, *kinds: str) -> list[Line]:
    return [line for line in inp.section("VALVES") if line.has(4, *kinds)]


def _emitters(inp: Inp) -> list[Line]:
    return [line for line in inp.section("EMITTERS") if any(map(number_in, line.words[1:2]))]


def _pressure_controls(inp: Inp) -> list[Line]:
    junctions = _junctions(inp)
    return [
        line
        for line in inp.section("CONTROLS")
        if not line.has(4, "TIME", "CLOCKTIME") and junctions.intersection(line.words[5:6])
    ]


def _states_pressures(inp: Inp) -> bool:
    """Whether any number in the model is in the unit of pressure."""
    return bool(
        _valves(inp, *_PRESSURE_VALVES)
        or any(line.has(2, "PDA") for line in _option(inp, "DEMA", 1, "MODEL"))
        or _pressure_controls(inp)
        or any(line.has(3, "PRESSURE") for line in inp.section("RULES"))
    )


def _closed_controlled_pumps(inp: Inp) -> list[Line]:
    """A closed pump keeps its speed in 2.2, so a control that sets the same speed does not start it."""
    pumps = {line.words[0] for line in inp.section("PUMPS")}
    controlled = {line.words[1] for line in _pressure_controls(inp)} | {
        line.words[2]
        for line in inp.section("RULES")
        if line.has(3, "SETTING")
        or (line.has(3, "STATUS") and number_in(line.words[-1]) is not None)
    }
    return [
        line
        for line in inp.section("STATUS")
        if line.has(1, "CLOSED") and line.words[0] in pumps & controlled
    ]


def _loses_status(pipe: Line) -> bool:
    """With more than eight words, EPANET 2.2 reads neither the minor loss nor the status."""
    return len(pipe.words) > 8 and not (number_in(pipe.words[6]) == 0 and pipe.has(7, "OPEN"))
