"""Objectives as a reader meets them: by name, in everyday units, and with what they mean."""

from evo.result import Result
from problems.objectives.builtin import MONEY
from problems.support.messages.wording import device_for, figure, percent
from problems.support.parsing.units import Duration

_LARGER_UNITS = {"mg": (("kg", 1e6), ("g", 1e3)), "L": (("m³", 1e3),), "m": (("km", 1e3),)}
_MONEY_DECIMALS = 4  # more than cents, because costs may be given in thousands or millions
_UNTIL_ALARM = "before the alarm, on average"
_MEANINGS = {
    "count": "The number of {device}s.",
    "cost": "What the {bought}{device}s cost together, in the currency of the costs given.",
    "likelihood": "The share of the {events} that at least one {device} detects.",
    "detected": "How many of the {events} are detected, each counted by its weight.",
    "time": "The mean wait for an alarm, over the detected {events} only.",
    "penalised-time": "The mean wait for an alarm over all {events}, where a missed one counts as {horizon}.",
    "coverage": "The share of the {events} that {watchers}{within}.",
    "mass": f"Contaminant that reaches consumers {_UNTIL_ALARM}.",
    "volume": f"Contaminated water that consumers draw {_UNTIL_ALARM}.",
    "extent": f"The length of pipe that is contaminated {_UNTIL_ALARM}.",
    "population": f"People who drink more than the harmful dose {_UNTIL_ALARM}.",
    "affected": f"People whom the dose-response curve expects to be affected {_UNTIL_ALARM}.",
    "impact": f"The table's own measure of harm {_UNTIL_ALARM}.",
    "worst-missed": "The highest criticality among the {events} that no {device} detects.",
    "criticality-covered": "The criticality of all the detected {events}, added up.",
}
_TO_LOCATE = {
    "located": "The share of leaks for which the pipe that fits the drops best is within {radius}, along the pipes.",
    "location-error": "The mean distance along the pipes from the pipe that fits the drops best to the leak.",
    "identified": "The share of the pairs of {events}, from different places, that give different alarms.",
}
_OF_LEAKS = {"likelihood": "The share of the leaks that the loggers together can tell from noise."}
_CHANGES = {
    "cost": "What all the {device}s would cost new, including those that are kept.",
    "moved": "Existing sensors that leave their place.",
    "added": "Sensors beyond those that exist.",
    "change-cost": "What it costs to take sensors out and put others in.",
}
_STATISTICS = {
    "worst": "Here it is the worst single case.",
    "cvar": "Here it is the mean of the worst {tail}.",
    "detected": "Here only the detected {events} count.",
}


def events(result: Result) -> str:
    return {"burst": "bursts", "leak": "leaks", "acoustic": "leaks", "travel-time": "sources"}.get(
        result.kind, "scenarios"
    )


def device(result: Result) -> str:
    return device_for(result.kind)


def label(result: Result, name: str) -> str:
    """For the middle of a sentence."""
    text = result.measures[name]["label"]
    return text[:1].lower() + text[1:]


def meaning(result: Result, name: str) -> str:
    base, *statistics = name.split(":")
    settings, needed = result.settings, result.settings.get("redundancy", 1)
    penalty = result.reach["penalised-time"]["none"] if "penalised-time" in result.reach else None
    penalty = penalty or ("horizon" in settings and Duration(settings["horizon"]).minutes)
    words = {
        "events": events(result),
        "horizon": duration(penalty) if penalty else "the whole horizon",
        "device": device(result),
        "radius": settings.get("radius", "300m"),
        "bought": "new " if result.existing and not result.redeployment else "",
        "watchers": f"at least {needed} {device(result)}s detect"
        if needed > 1
        else f"a {device(result)} detects",
        "within": f" within {settings['within']}" if "within" in settings else "",
        "tail": percent(settings.get("tail", 0.05)),
    }
    meanings = (
        _MEANINGS
        | (_CHANGES if result.redeployment else {})
        | (_OF_LEAKS if result.kind == "leak" else {})
    )
    if result.measures[name]["label"].startswith(
        ("Leaks located", "Location error", "Pairs told apart")
    ):
        meanings |= _TO_LOCATE  # and not a user's own objective of the same name
    told = meanings.get(base, "A measure that came with the table, or from your own code.")
    if {"worst", "cvar"} & set(statistics):
        told = told.replace(", on average", "").replace("mean wait", "wait")
    return " ".join([told, *(_STATISTICS[it] for it in statistics)]).format(**words)


def amount(result: Result, name: str, value: float | None) -> str:
    """For a table, whose heading has the unit."""
    unit = result.measures[name]["unit"]
    if value is None or unit == "share":
        return percent(value)
    return money(value) if unit == MONEY else figure(value)


def money(value: float) -> str:
    """Write an amount with its decimals, however large it is, so that amounts add up to their total."""
    if 0 < abs(value) < 10**-_MONEY_DECIMALS:
        return figure(value)
    whole, decimals = f"{value:,.{_MONEY_DECIMALS}f}".split(".")
    decimals = decimals.rstrip("0")
    return f"{whole}.{decimals:0<2}" if decimals else whole


def spoken(result: Result, name: str, value: float) -> str:
    """As one would say it: `2 h 53 min`, `1.24 kg`, `85.3%`. The page's scripts do the same."""
    unit = result.measures[name]["unit"]
    if unit == "share":
        return percent(_half_up(1000 * value) / 1000 if 0.001 <= value <= 0.999 else value)
    if unit == "min":
        return duration(value)
    if unit not in _LARGER_UNITS:
        return money(value) if unit == MONEY else _rough(value)
    unit, size = next((larger for larger in _LARGER_UNITS[unit] if value >= larger[1]), (unit, 1))
    return f"{_rough(value / size)} {unit}"


def duration(minutes: float) -> str:
    if minutes < 9.95:
        return f"{minutes:.2g} min"
    hours, rest = divmod(_half_up(minutes), 60)
    return " ".join([*[f"{hours:,} h"] * bool(hours), *[f"{rest} min"] * bool(rest)])


def _half_up(value: float) -> int:
    return int(value + 0.5)


def _rough(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"
