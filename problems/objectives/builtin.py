"""The definitions of the built-in objectives."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from problems.objectives.ingredients import Ingredients
from problems.objectives.locating import LeakDetected, LeakLocated, LocationError
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ScenarioObjective, SiteObjective
from problems.objectives.scoring import WORST, Statistic
from problems.objectives.separation import Separation
from problems.support.compute.arrays import Floats
from problems.support.compute.tolerance import ROUNDING
from problems.support.messages.errors import InputError

MONEY = "currency of the costs"  # as a unit
IMPACT_LABELS = {
    "mass": ("Mass consumed", "mg"),
    "volume": ("Contaminated water consumed", "L"),
    "extent": ("Pipe contaminated", "m"),
    "population": ("People exposed", "people"),
    "affected": ("People affected", "people"),
}


def impact_objective_of(name: str, losses: Losses) -> ScenarioObjective:
    label, unit = IMPACT_LABELS.get(name, (name.capitalize(), "table's unit"))
    return ScenarioObjective(name=name, label=label, unit=unit, losses=losses)


def _count(of: Ingredients) -> Objective:
    return SiteObjective(
        name="count", label="Sensors", prices=np.ones(len(of.table.locations)), counts_sensors=True
    )


def _cost(of: Ingredients) -> Objective:
    if of.costs is None:
        raise InputError("a cost or a budget needs --costs, a file of the cost at each location.")
    return SiteObjective(name="cost", label="Cost", unit=MONEY, prices=of.costs)


def _shares(of: Ingredients) -> Floats:
    return of.table.scenarios.weight / of.table.scenarios.weight.sum()


def _located(of: Ingredients) -> Objective:
    label = "Leaks located"
    return LeakLocated(
        name="located",
        label=label,
        unit="share",
        maximise=True,
        locator=of.locator,
        weight=_shares(of),
    )


def _location_error(of: Ingredients) -> Objective:
    return LocationError(
        name="location-error",
        label="Location error",
        unit="m",
        locator=of.locator,
        weight=_shares(of),
    )


def _identified(of: Ingredients) -> Objective:
    if of.reliability is not None:
        raise InputError(
            '"identified" cannot be combined with --reliability: it takes every sensor to work.'
        )
    return Separation.of(of.table)


def _likelihood(of: Ingredients) -> Objective:
    if of.table.leaks:
        label, weight = "Detection likelihood", _shares(of)
        return LeakDetected(
            name="likelihood",
            label=label,
            unit="share",
            maximise=True,
            locator=of.locator,
            weight=weight,
        )
    return ScenarioObjective(
        name="likelihood",
        label="Detection likelihood",
        unit="share",
        maximise=True,
        losses=of.misses,
    )


def _detected(of: Ingredients) -> Objective:
    label, unit = (
        ("Expected bursts detected", "bursts")
        if of.table.kind == "burst"
        else ("Detected", "scenarios")
    )
    whole = float(of.table.scenarios.weight.sum())
    return ScenarioObjective(
        name="detected", label=label, unit=unit, maximise=True, losses=of.misses, whole=whole
    )


def _time(of: Ingredients) -> Objective:
    losses, minutes, statistic = of.minutes, of.table.impacts["time"], Statistic(detected_only=True)
    if (
        max(minutes.detected.max(initial=0), losses.missed.max()) > losses.missed.min()
    ):  # only in an imported table
        losses = of.over_detected(minutes)
    return ScenarioObjective(
        name="time", label="Time to detection", unit="min", losses=losses, statistic=statistic
    )


def _penalised_time(of: Ingredients) -> Objective:
    return ScenarioObjective(
        name="penalised-time", label="Penalised time", unit="min", losses=of.minutes
    )


def _coverage(of: Ingredients) -> Objective:
    losses = of.misses
    if of.within is not None:
        if "time" not in of.table.impacts:
            raise InputError(f"--within needs detection times, and {of.table.origin} has none.")
        minutes = of.table.impacts["time"].detected
        late = minutes > minutes.dtype.type(of.within * (1 + ROUNDING))
        losses = losses.mapped(late.astype(losses.value.dtype), losses.missed)
    statistic = Statistic(rank=of.redundancy)
    return ScenarioObjective(
        name="coverage",
        label="Coverage",
        unit="share",
        maximise=True,
        losses=losses,
        statistic=statistic,
    )


def _criticality(of: Ingredients) -> Floats:
    if of.criticality is None:
        raise InputError(
            "worst-missed needs --criticality, a file of each scenario's or source's criticality."
        )
    return of.criticality


def _worst_missed(of: Ingredients) -> Objective:
    losses = replace(of.misses, missed=_criticality(of), weight=np.ones(of.table.scenario_count))
    label = "Highest criticality missed"
    return ScenarioObjective(
        name="worst-missed",
        label=label,
        unit="criticality",
        losses=losses,
        statistic=Statistic(WORST),
    )


def _criticality_covered(of: Ingredients) -> Objective:
    whole = float(_criticality(of).sum())
    return ScenarioObjective(
        name="criticality-covered",
        label="Criticality covered",
        unit="criticality",
        maximise=True,
        losses=replace(of.misses, weight=_criticality(of)),
        whole=whole,
    )


BUILDERS: dict[str, Callable[[Ingredients], Objective]] = {
    "count": _count,
    "cost": _cost,
    "likelihood": _likelihood,
    "detected": _detected,
    "time": _time,
    "penalised-time": _penalised_time,
    "coverage": _coverage,
    "worst-missed": _worst_missed,
    "criticality-covered": _criticality_covered,
}
RESERVED = frozenset(BUILDERS)
# These give way to a user's own objective, or a table's column, of the same name.
UNRESERVED = {"located": _located, "location-error": _location_error, "identified": _identified}


def known_names() -> list[str]:
    """Every objective that a simulated table could offer."""
    return [*BUILDERS, *UNRESERVED, *IMPACT_LABELS]
