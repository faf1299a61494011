"""The definitions of the built-in objectives.

Each objective has a function that builds it from the `Ingredients` of a problem. To add one, write
such a function and list it in `BUILDERS`.
"""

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

# The unit of a cost.
MONEY = "currency of the costs"
# The label and the unit of each impact that can be simulated.
IMPACT_LABELS = {
    "mass": ("Mass consumed", "mg"),
    "volume": ("Contaminated water consumed", "L"),
    "extent": ("Pipe contaminated", "m"),
    "population": ("People exposed", "people"),
    "affected": ("People affected", "people"),
}


def impact_objective_of(name: str, losses: Losses) -> ScenarioObjective:
    """Return the objective that is the mean of an impact over all scenarios."""
    label, unit = IMPACT_LABELS.get(name, (name.capitalize(), "table's unit"))
    return ScenarioObjective(name=name, label=label, unit=unit, losses=losses)


def _count(ingredients: Ingredients) -> Objective:
    """Build the number of sensors."""
    prices = np.ones(len(ingredients.table.locations))
    return SiteObjective(name="count", label="Sensors", prices=prices, counts_sensors=True)


def _cost(ingredients: Ingredients) -> Objective:
    """Build the total cost of the sensors."""
    if ingredients.costs is None:
        raise InputError(
            f"a cost or a budget needs {ingredients.input_names.costs}, "
            "a file of the cost at each location."
        )
    return SiteObjective(name="cost", label="Cost", unit=MONEY, prices=ingredients.costs)


def _likelihood(ingredients: Ingredients) -> Objective:
    """Build the weighted share of the scenarios that are detected."""
    label = "Detection likelihood"
    if ingredients.table.leaks:
        return LeakDetected(
            name="likelihood",
            label=label,
            unit="share",
            maximise=True,
            locator=ingredients.locator,
            weight=_normalised_weights(ingredients),
        )
    return ScenarioObjective(
        name="likelihood", label=label, unit="share", maximise=True, losses=ingredients.misses
    )


def _detected(ingredients: Ingredients) -> Objective:
    """Build the total weight of the scenarios that are detected."""
    if ingredients.table.kind == "burst":
        label = "Expected bursts detected"
        unit = "bursts"
    else:
        label = "Detected"
        unit = "scenarios"
    return ScenarioObjective(
        name="detected",
        label=label,
        unit=unit,
        maximise=True,
        losses=ingredients.misses,
        whole=float(ingredients.table.scenarios.weight.sum()),
    )


def _time(ingredients: Ingredients) -> Objective:
    """Build the mean time to detection, over the scenarios that are detected."""
    losses = ingredients.minutes
    minutes = ingredients.table.impacts["time"]
    # Only an imported table can have several horizons, or a detection that is past its horizon.
    latest = max(minutes.detected.max(initial=0), losses.missed.max())
    if latest > losses.missed.min():
        losses = ingredients.over_detected(minutes)
    return ScenarioObjective(
        name="time",
        label="Time to detection",
        unit="min",
        losses=losses,
        statistic=Statistic(detected_only=True),
    )


def _penalised_time(ingredients: Ingredients) -> Objective:
    """Build the mean time to detection, in which an undetected scenario counts as the horizon."""
    return ScenarioObjective(
        name="penalised-time", label="Penalised time", unit="min", losses=ingredients.minutes
    )


def _coverage(ingredients: Ingredients) -> Objective:
    """Build the share of the scenarios that enough sensors detect soon enough."""
    table = ingredients.table
    losses = ingredients.misses
    if ingredients.within is not None:
        if "time" not in table.impacts:
            raise InputError(
                f"{ingredients.input_names.within} needs detection times, "
                f"and {table.origin} has none."
            )
        minutes = table.impacts["time"].detected
        # The deadline is rounded to the precision of the table's times.
        deadline = minutes.dtype.type(ingredients.within * (1 + ROUNDING))
        is_late = minutes > deadline
        losses = losses.mapped(is_late.astype(losses.value.dtype), losses.missed)
    return ScenarioObjective(
        name="coverage",
        label="Coverage",
        unit="share",
        maximise=True,
        losses=losses,
        statistic=Statistic(rank=ingredients.redundancy),
    )


def _worst_missed(ingredients: Ingredients) -> Objective:
    """Build the highest criticality of any undetected scenario, whatever its weight."""
    equal_weights = np.ones(ingredients.table.scenario_count)
    return ScenarioObjective(
        name="worst-missed",
        label="Highest criticality missed",
        unit="criticality",
        losses=replace(ingredients.misses, missed=_criticality(ingredients), weight=equal_weights),
        statistic=Statistic(WORST),
    )


def _criticality_covered(ingredients: Ingredients) -> Objective:
    """Build the total criticality of the scenarios that are detected."""
    criticality = _criticality(ingredients)
    return ScenarioObjective(
        name="criticality-covered",
        label="Criticality covered",
        unit="criticality",
        maximise=True,
        losses=replace(ingredients.misses, weight=criticality),
        whole=float(criticality.sum()),
    )


def _located(ingredients: Ingredients) -> Objective:
    """Build the share of the leaks that are located to within the radius."""
    return LeakLocated(
        name="located",
        label="Leaks located",
        unit="share",
        maximise=True,
        locator=ingredients.locator,
        weight=_normalised_weights(ingredients),
    )


def _location_error(ingredients: Ingredients) -> Objective:
    """Build the mean distance between a leak and the pipe that the locator names."""
    return LocationError(
        name="location-error",
        label="Location error",
        unit="m",
        locator=ingredients.locator,
        weight=_normalised_weights(ingredients),
    )


def _identified(ingredients: Ingredients) -> Objective:
    """Build the share of the pairs of scenarios that can be told apart."""
    if ingredients.reliability is not None:
        raise InputError(
            f'"identified" cannot be combined with {ingredients.input_names.reliability}: '
            "it takes every sensor to work."
        )
    return Separation.of(ingredients.table)


def _normalised_weights(ingredients: Ingredients) -> Floats:
    weight = ingredients.table.scenarios.weight
    return weight / weight.sum()


def _criticality(ingredients: Ingredients) -> Floats:
    if ingredients.criticality is None:
        raise InputError(
            f"worst-missed needs {ingredients.input_names.criticality}, "
            "a file of each scenario's or source's criticality."
        )
    return ingredients.criticality


# Users' own objectives are added to this registry when they are declared.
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
# Neither a user's objective nor a table's column can take one of these names.
RESERVED = frozenset(BUILDERS)
# A user's objective or a table's column with one of these names replaces the built-in objective.
UNRESERVED = {"located": _located, "location-error": _location_error, "identified": _identified}


def known_names() -> list[str]:
    """Return the name of every objective that a simulated table could offer."""
    return [*BUILDERS, *UNRESERVED, *IMPACT_LABELS]
