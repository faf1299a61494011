"""One layout, scenario by scenario and sensor by sensor."""

import numpy as np

from evo.results.shapes import Contribution, Distribution, InstallationStep, Tally, ValueRange
from problems.chromosome import EMPTY, pack
from problems.objectives.catalogue import Catalogue
from problems.objectives.objective import Objective, ScenarioObjective
from problems.problem import Problem
from problems.support.compute.arrays import Floats, Indices

_QUANTILES = {
    "least": 0.0,
    "lower-quartile": 0.25,
    "median": 0.5,
    "upper-quartile": 0.75,
    "95th-percentile": 0.95,
    "worst": 1.0,
}


def shown_measure(problem: Problem) -> Objective:
    """The one whose spread over the scenarios is worth showing."""
    return problem.catalogue["location-error"] if problem.table.leaks else shown_impact(problem)


def shown_impact(problem: Problem) -> ScenarioObjective:
    """The mean whose scenarios are worth showing: the primary objective's, unless that is only detected or not."""
    primary, catalogue = problem.primary, problem.catalogue
    if primary.is_impact and primary.name != "worst-missed":
        return catalogue.over_scenarios(primary.name.partition(":")[0])
    if "time" in problem.table.impacts:
        return catalogue.over_scenarios("penalised-time")
    fallback = "worst-missed" if "worst-missed" in catalogue.scorable() else "likelihood"
    return catalogue.over_scenarios(next(iter(problem.table.impacts), fallback))


def value_ranges(problem: Problem) -> dict[str, ValueRange]:
    """For each objective over scenarios. No layout beats `everywhere`, except on a mean over detected scenarios."""
    extremes = pack([problem.limits.everywhere[:0], problem.limits.everywhere])
    reach: dict[str, ValueRange] = {}
    for name in problem.reported:
        if (objective := problem.catalogue[name]).is_over_scenarios:
            none, everywhere = (float(f"{value:.12g}") for value in objective.score(extremes))
            reach[name] = {"none": none, "everywhere": everywhere}
    return reach


def quantiles(each: Floats, weight: Floats, shares: Floats) -> Floats:
    """The least loss that each share of the weight does not exceed."""
    counted = np.flatnonzero(weight)
    rising = counted[np.argsort(each[counted])]
    reached = np.cumsum(weight[rising])
    return each[rising[np.searchsorted(reached, shares * reached[-1] * (1 - 1e-12))]]


def distribution(problem: Problem, layout: Indices) -> Distribution:
    """Weighted quantiles of the impact over the scenarios, its mean, and the mean of its tail."""
    (each, weight), tail = shown_measure(problem).outcomes(layout), problem.catalogue.tail
    *named, threshold = quantiles(each, weight, np.array([*_QUANTILES.values(), 1 - tail])).tolist()
    mean, excess = (
        float(np.average(it, weights=weight)) for it in (each, np.maximum(each - threshold, 0))
    )
    return dict(zip(_QUANTILES, named, strict=True)) | {
        "mean": mean,
        "tail-mean": threshold + excess / tail,
    }


def contributions(problem: Problem, layout: Indices) -> list[Contribution]:
    """For each sensor: the shares of scenarios that it detects at all, first, and alone, and the score if it fails.

    Sensors that detect a scenario at the same moment share it.
    """
    catalogue, primary = problem.catalogue, problem.primary
    losses = catalogue.minutes if "time" in problem.table.impacts else catalogue.misses
    alarms = losses.alarms(layout)
    seen, fires = (
        alarms.owners(),
        np.ones(len(layout)) if losses.reliability is None else losses.reliability[layout],
    )
    share, own = losses.weight[seen] / losses.total_weight, fires[alarms.slot]
    # The chance that all the others stay silent. Those that never fail are counted apart, as they have no logarithm.
    is_sure, logs = own == 1, np.log(np.where(own == 1, 1, 1 - own))
    unaided = np.exp(alarms.summed(logs)[seen] - logs) * (
        alarms.summed(1.0 * is_sure)[seen] == is_sure
    )
    parts = share * own, share * alarms.chance, share * own * unaided
    detects, first, alone = (np.bincount(alarms.slot, part, len(layout)).tolist() for part in parts)
    each_missing = np.where(np.eye(len(layout), dtype=bool), EMPTY, layout).astype(np.int32)
    without = primary.score(each_missing).tolist()
    if len(layout) == 1 and primary.needs_a_sensor:
        without = [None]
    if problem.table.leaks:  # which the sensors detect together
        likelihood = catalogue["likelihood"]
        detects = first = likelihood.score(layout[:, None]).tolist()
        alone = np.maximum(likelihood.value(layout) - likelihood.score(each_missing), 0).tolist()
    return [
        {
            "sensor": name,
            "detects": detects[at],
            "first": first[at],
            "alone": alone[at],
            "if-it-fails": without[at],
        }
        for at, name in enumerate(problem.ids(layout))
    ]


def installation_order(
    problem: Problem, objective: Objective, layout: Indices
) -> list[InstallationStep]:
    """At each step the sensor that then helps most, with the objective once it is in."""
    placed, steps = layout[:0], list[InstallationStep]()
    while len(placed) < len(layout):
        trials = pack([np.append(placed, sensor) for sensor in np.setdiff1d(layout, placed)])
        placed = trials[np.argmin(objective.minimised(trials))]
        steps.append(
            {"sensor": problem.table.locations[placed[-1]], "value": objective.value(placed)}
        )
    return steps


def scenario_by_scenario(problem: Problem, layout: Indices, other: Indices) -> Tally:
    """The shares of scenarios in which `layout` does better than `other`, the same, and worse."""
    losses = shown_impact(problem).losses
    difference = losses.under(layout) - losses.under(other)
    return {
        "better": losses.mean(difference < 0),
        "same": losses.mean(difference == 0),
        "worse": losses.mean(difference > 0),
    }


def by_source(catalogue: Catalogue, layout: Indices) -> tuple[Floats, Floats]:
    """(sources,) the share of each one's scenarios detected, and their mean minutes (NaN if there are none).

    Of leaks, it is the share that are located.
    """
    scenarios = catalogue.table.scenarios
    (scenario, source), size = scenarios.pairs(), len(scenarios.sources)
    if catalogue.table.leaks:
        is_located = catalogue.locator.outcomes(layout, is_fresh=True).error <= catalogue.radius
        return np.bincount(source, is_located, size) / np.maximum(
            np.bincount(source, None, size), 1
        ), np.full(size, np.nan)
    has_time = "time" in catalogue.table.impacts
    alarms = (catalogue.minutes if has_time else catalogue.misses).alarms(layout)
    found = np.bincount(source, 1 - alarms.silence[scenario], size)
    minutes = np.bincount(source, alarms.summed(alarms.chance * alarms.loss)[scenario], size)
    share = found / np.maximum(np.bincount(source, minlength=size), 1)
    return share, np.divide(minutes, found, out=np.full(size, np.nan), where=(found > 0) & has_time)
