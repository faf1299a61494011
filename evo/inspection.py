"""One layout, scenario by scenario and sensor by sensor."""

import numpy as np

from evo.shapes import Contribution, Distribution, InstallationStep, Tally
from problems.layouts import EMPTY, pack
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ScenarioObjective
from problems.problem import Problem
from problems.support.arrays import Floats, Indices, offsets_of

_QUANTILES = {
    "least": 0.0,
    "lower-quartile": 0.25,
    "median": 0.5,
    "upper-quartile": 0.75,
    "95th-percentile": 0.95,
    "worst": 1.0,
}


def shown_impact(problem: Problem) -> ScenarioObjective:
    """The mean whose scenarios are worth showing: the headline's, unless that is only detected or not."""
    headline, catalogue = problem.headline, problem.catalogue
    if isinstance(headline, ScenarioObjective) and not headline.maximise and "worst-missed" not in headline.name:
        objective = catalogue[headline.name.partition(":")[0]]
    else:
        fallback = "likelihood" if catalogue.criticality is None else "worst-missed"
        objective = catalogue[
            "penalised-time" if "time" in problem.table.impacts else next(iter(problem.table.impacts), fallback)
        ]
    assert isinstance(objective, ScenarioObjective)
    return objective


def quantiles(losses: Losses, each: Floats, shares: Floats) -> Floats:
    """The least loss that each share of the scenarios' weight does not exceed."""
    counted = np.flatnonzero(losses.weight)
    rising = counted[np.argsort(each[counted])]
    reached = np.cumsum(losses.weight[rising])
    return each[rising[np.searchsorted(reached, shares * reached[-1] * (1 - 1e-12))]]


def distribution(problem: Problem, layout: Indices) -> Distribution:
    """Weighted quantiles of the impact over the scenarios, its mean, and the mean of its tail."""
    losses, tail = shown_impact(problem).losses, problem.catalogue.tail
    each = losses.under(layout)
    *named, threshold = quantiles(losses, each, np.array([*_QUANTILES.values(), 1 - tail])).tolist()
    tail_mean = threshold + losses.mean(np.maximum(each - threshold, 0)) / tail
    return dict(zip(_QUANTILES, named, strict=True)) | {"mean": losses.mean(each), "tail-mean": tail_mean}


def contributions(problem: Problem, layout: Indices) -> list[Contribution]:
    """For each sensor: the shares of scenarios that it detects at all, first, and alone; and the headline if it fails.

    Sensors that detect a scenario at the same moment share it.
    """
    catalogue, headline = problem.catalogue, problem.headline
    losses = catalogue.minutes if "time" in problem.table.impacts else catalogue.misses
    (offsets, scenario, value), soonest = losses.columns, losses.under(layout)
    sizes = offsets[layout + 1] - offsets[layout]
    entry = np.arange(sizes.sum()) + np.repeat(offsets[layout] - offsets_of(sizes)[:-1], sizes)
    sensor, seen = np.repeat(np.arange(len(layout)), sizes), scenario[entry]
    is_first, share = value[entry] == soonest[seen], losses.weight[seen] / losses.total_weight
    watchers, ties = np.bincount(seen)[seen], np.bincount(seen, is_first)[seen]
    parts = share, share * is_first / np.maximum(ties, 1), share * (watchers == 1)
    detects, first, alone = (np.bincount(sensor, part, len(layout)).tolist() for part in parts)
    without = headline.score(np.where(np.eye(len(layout), dtype=bool), EMPTY, layout).astype(np.int32)).tolist()
    return [
        {"sensor": name, "detects": detects[at], "first": first[at], "alone": alone[at], "if-it-fails": without[at]}
        for at, name in enumerate(problem.ids(layout))
    ]


def installation_order(problem: Problem, objective: Objective, layout: Indices) -> list[InstallationStep]:
    """At each step the sensor that then helps most, with the objective once it is in."""
    placed, steps = layout[:0], list[InstallationStep]()
    while len(placed) < len(layout):
        trials = pack([np.append(placed, sensor) for sensor in np.setdiff1d(layout, placed)])
        placed = trials[np.argmin(objective.key(trials))]
        steps.append({"sensor": problem.table.locations[placed[-1]], "value": objective.value(placed)})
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


def by_source(problem: Problem, layout: Indices) -> tuple[Floats, Floats]:
    """(sources,) the share of each one's scenarios detected, and their mean minutes (NaN if there are none)."""
    catalogue, scenarios = problem.catalogue, problem.table.scenarios
    detected, size = 1 - catalogue.misses.under(layout), len(scenarios.sources)
    found = np.bincount(scenarios.source, detected, size)
    share = found / np.maximum(np.bincount(scenarios.source, minlength=size), 1)
    if "time" not in problem.table.impacts:
        return share, np.full(size, np.nan)
    minutes = np.bincount(scenarios.source, detected * catalogue.minutes.under(layout), size)
    return share, np.divide(minutes, found, out=np.full(size, np.nan), where=found > 0)
