"""Whether a model needs EPANET 2.3, which writes its new section and options into every file that it saves."""

from problems.network.lines import Inp, Line, number_in


def settle_version(inp: Inp, saved_by_newer: bool) -> None:
    """Sets `inp.newer_feature`. If the model uses none, the lines that EPANET 2.2 would refuse are taken out."""
    options = inp.section("OPTIONS")
    backflow = [line for line in options if any(word.upper().startswith("BACK") for word in line.words[:2])]
    saved_by_newer |= bool(backflow)
    pressure_units = _free_pressure_units(options, saved_by_newer)
    uses = {
        "pipe leakage": [line for line in inp.section("LEAKAGE") if any(number_in(w) != 0 for w in line.words[1:])],
        "emitters without backflow": [line for line in backflow if line.says("NO") and inp.section("EMITTERS")],
        "a positional control valve": _valves(inp, "PCV"),
        "flows in CMS": [line for line in options if line.starts("UNIT") and line.says("CMS")],
        "a choice of pressure unit": pressure_units if _states_pressures(inp) else [],
        "a disabled control or rule": [line for line in inp.section("CONTROLS", "RULES") if line.says("DISABLED")],
    }
    inp.newer_feature = min(((lines[0].number, name) for name, lines in uses.items() if lines), default=None)
    if inp.newer_feature is None and (saved_by_newer or pressure_units):
        unused = [*backflow, *pressure_units]
        inp.lines = [line for line in inp.lines if line.section != "LEAKAGE" and line not in unused]
        inp.notices.append("Ignored the settings of EPANET 2.3 (leakage, backflow) that this model does not use.")


def _valves(inp: Inp, *kinds: str) -> list[Line]:
    return [line for line in inp.section("VALVES") if any(word.upper() in kinds for word in line.words[4:5])]


def _free_pressure_units(options: list[Line], saved_by_newer: bool) -> list[Line]:
    """EPANET 2.2 has no bar or feet, and lets the flow unit overrule the pressure unit."""
    metric = any(line.starts("UNIT") and line.says("LPS", "LPM", "MLD", "CMH", "CMD", "SI") for line in options)
    overruled = ["PSI"] if metric else ["METERS", "KPA"]
    return [line for line in options if line.starts("PRES") and line.says("BAR", "FEET", *overruled * saved_by_newer)]


def _states_pressures(inp: Inp) -> bool:
    """Whether any number in the model is in the unit of pressure."""
    junctions = {line.words[0] for line in inp.section("JUNCTIONS")}
    return bool(
        _valves(inp, "PRV", "PSV", "PBV")
        or inp.section("EMITTERS")
        or any(line.says("PDA") for line in inp.section("OPTIONS"))
        or any(junctions.intersection(line.words[5:6]) for line in inp.section("CONTROLS"))
        or any("PRESSURE" in map(str.upper, line.words) for line in inp.section("RULES"))
    )
