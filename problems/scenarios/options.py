"""The options that decide which scenarios are simulated, and how."""

from dataclasses import dataclass
from typing import Any

from problems.sheets.parsers import Values, values_or_file
from problems.support.options import Options, option
from problems.support.parsers import choice, ids_or_file, positive, several
from problems.support.units import Concentration, DecayRate, Duration, Flow, Mass, MassRate, Pressure

IMPACTS = ("mass", "volume", "extent", "population")
_OWN_OPTIONS = {
    "contamination": (
        *("start-every", "start-window", "duration", "rate", "threshold", "horizon", "step", "delay", "decay"),
        *("impacts", "people", "dose", "tsg", "engine"),
    ),
    "travel-time": ("within",),
    "burst": ("burst-flow", "pressure-drop", "burst-times"),
}


def within_option() -> Any:
    """`--within` bounds both travel-time scenarios and the `coverage` objective."""
    return option(
        None,
        Duration,
        "TIME",
        "Time allowed for `coverage` and for travel-time scenarios, as in 2h. Default: any.",
    )


@dataclass(frozen=True)
class ScenarioOptions(Options):
    """Durations are seconds; see `problems.support.units` for the other base units."""

    scenarios: str = option(
        "contamination",
        choice("contamination", "travel-time", "burst"),
        "KIND",
        "Kind of event: contamination, travel-time or burst.",
    )
    sources: str | tuple[str, ...] | None = option(
        None,
        ids_or_file,
        "WHERE",
        "Where events start: all, junctions, demand, ID,ID,... or a file of IDs. "
        "Default: junctions (for bursts, every pipe).",
        names_file=True,
    )
    start_every: Duration = option("2h", positive(Duration), "TIME", "Time between injection starts.")
    start_window: Duration = option("24h", positive(Duration), "TIME", "Injections start before this time.")
    duration: Duration = option("2h", positive(Duration), "TIME", "Length of an injection.")
    rate: MassRate = option("200g/min", positive(MassRate), "RATE", "Mass injected per unit of time.")
    threshold: Concentration = option("1mg/L", Concentration, "CONC", "A sensor detects anything above this.")
    horizon: Duration = option("48h", positive(Duration), "TIME", "Length of the simulation.")
    step: Duration = option("5min", positive(Duration), "TIME", "Time between a sensor's samples.")
    delay: Duration = option("0min", Duration, "TIME", "Time for which damage goes on after detection.")
    decay: DecayRate = option("0/d", DecayRate, "RATE", "First-order decay of the contaminant, as in 0.5/d.")
    impacts: tuple[str, ...] | None = option(
        None,
        several(choice(*IMPACTS)),
        "NAMES",
        "Impacts to compute: mass (mg), volume (L), extent (m), population. Default: those the objectives need.",
    )
    people: Values | None = option(
        None,
        values_or_file,
        "FILE",
        "People at each node, for `population`. Default: one for every 300 L a day of demand.",
        names_file=True,
    )
    dose: Mass = option("1mg", Mass, "MASS", "A person who drinks more than this counts as exposed.")
    tsg: str | None = option(None, str, "FILE", "Take the injections from a WST .tsg file.", names_file=True)
    engine: str = option(
        "fast", choice("fast", "epanet"), "NAME", "fast, or epanet for one EPANET quality run a scenario."
    )
    within: Duration | None = within_option()
    burst_flow: Flow = option("10L/s", positive(Flow), "FLOW", "Size of a burst.")
    pressure_drop: Pressure = option(
        "0.5m", positive(Pressure), "PRESSURE", "A sensor detects a burst that lowers its pressure by more."
    )
    burst_times: tuple[Duration, ...] = option(
        "3h",
        several(Duration),
        "TIMES",
        "When bursts happen, from the start of the simulation, as in 3h,12h.",
    )

    def in_effect(self) -> dict[str, Any]:
        """The record of those options that shape this kind of table."""
        keys = {"scenarios", "sources", *_OWN_OPTIONS[self.scenarios]}
        if self.tsg and self.scenarios == "contamination":
            keys -= {"sources", "start-every", "start-window", "duration", "rate"}
        if "population" not in (self.impacts or ()):
            keys -= {"people", "dose"}
        record = {"sources": "all" if self.scenarios == "burst" else "junctions", **self.record()}
        return {key: value for key, value in record.items() if key in keys}
