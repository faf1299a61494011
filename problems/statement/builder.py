"""From a catalogue of objectives and the user's options to a Problem."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from problems.chromosome import as_layout
from problems.limits import Cap, Limits, Requirement
from problems.objectives.catalogue import Catalogue
from problems.objectives.objective import Objective, SiteObjective, over_sites
from problems.problem import Problem
from problems.statement.groups import quota_caps
from problems.statement.options import Counts, Level, ProblemOptions
from problems.statement.sites import Sites
from problems.support.compute.arrays import Indices
from problems.support.messages.errors import InfeasibleError, InputError
from problems.support.messages.notices import gathering, notify
from problems.support.messages.wording import figure, some
from problems.table import ImpactTable, main_impact

_TO_LOCATE = {"leak": "located", "acoustic": "identified"}  # the objective that such a table is for
_USUAL_MOST = 20  # sensors to buy
_PERCENT = ("%", "percent", "per cent")  # as the unit of a user's objective
_UNSTATED_UNITS = (
    "",
    "table's unit",
    "criticality",
    "fraction",
    "probability",
)  # whose values may be shares


def front_objectives(table: ImpactTable, options: ProblemOptions) -> tuple[str, ...]:
    """The default for a front."""
    price = "cost" if options.budget else "count"
    if table.kind in _TO_LOCATE:
        return ("located", price) if table.leaks else ("likelihood", "identified", price)
    harm = ["time"] if "time" in table.impacts else [main_impact(table)] if table.impacts else []
    return ("likelihood", *harm, price)


def single_objective(table: ImpactTable) -> str:
    """The default where a method takes one objective."""
    if table.kind in _TO_LOCATE:
        return _TO_LOCATE[table.kind]
    if table.kind == "travel-time":
        return "coverage"
    if not table.impacts:
        return "likelihood"
    name = "time" if table.kind == "contamination" else main_impact(table)
    return f"penalised-{name}" if name in ("time", *table.detected_only) else name


def state_problem(
    catalogue: Catalogue,
    options: ProblemOptions,
    default: Sequence[str],
    only_scoring: bool = False,
) -> Problem:
    """`default` names the objectives if the options do not.

    Scoring a mean over detected scenarios alone is no fault, so there likelihood joins it unasked.
    """
    names = list(dict.fromkeys(options.objectives or default))
    with gathering() as told:
        if (
            only_scoring
            and "likelihood" not in names
            and any(catalogue[name].is_over_detected for name in names)
        ):
            names.append("likelihood")
        objectives = [catalogue[name] for name in names]
        limits = _limits(catalogue, options, objectives)
        reached = Counts(limits.least, limits.most)
        if (
            options.added
            and (added := reached.plus(-len(catalogue.owned)))[:2] != options.added[:2]
        ):
            notify(f"The other limits narrow --add {options.added} to {added}.")
        elif options.sensors and reached[:2] != options.sensors[:2]:
            notify(f"The other limits narrow --sensors {options.sensors} to {reached}.")
    if limits.least == limits.most and len(objectives) > 1:
        objectives = [objective for objective in objectives if objective.name != "count"]
    harms = [it for it in objectives if not it.is_price]
    if harms and all(harm.is_over_detected for harm in harms):
        raise InputError(
            f"{harms[0].name} cannot be optimised alone: it counts only detected scenarios, so one sensor at a dead "
            f"end would score best. Pair it with likelihood, or use {catalogue.stand_in(harms[0].name)}."
        )
    notices = dict.fromkeys([*catalogue.notices, *told])
    reported = tuple(dict.fromkeys([*catalogue.scorable(), *names, *options.named_objectives()]))
    budgets, remarks = options.budget or (), catalogue.sheet.remarks
    problem = Problem(
        catalogue, tuple(objectives), limits, budgets, reported, tuple(notices), remarks
    )
    return replace(
        problem,
        reported=tuple(
            dict.fromkeys(
                [*reported, *(objective.name for objective in problem.extreme_objectives)]
            )
        ),
    )


def fixed_and_forbidden(catalogue: Catalogue, options: ProblemOptions) -> tuple[Indices, Indices]:
    """By the options and the sheet of sites together. Owned sensors are fixed, wherever they are."""
    locations, sheet, owned = catalogue.table.locations, catalogue.sheet, catalogue.owned
    fixed, forbidden = Sites(catalogue.table).limits(
        options.fixed, options.forbidden, options.allowed
    )
    if both := [locations[at] for at in np.setdiff1d(np.intersect1d(fixed, forbidden), owned)]:
        raise InfeasibleError(f"--fixed and --forbidden both name {some(both)}.")
    if sheet.path:
        fixed = np.union1d(fixed, np.flatnonzero(np.isin(locations, sheet.marked.get("fixed", []))))
        forbidden = np.union1d(
            forbidden, np.flatnonzero(np.isin(locations, list(sheet.barred(locations))))
        )
        if both := [locations[at] for at in np.setdiff1d(np.intersect1d(fixed, forbidden), owned)]:
            raise InfeasibleError(
                f"a sensor is fixed at {some(both)}, where {sheet.path} or an option allows none."
            )
    if staying := [locations[at] for at in np.intersect1d(owned, forbidden)]:
        notify(
            f"The existing sensor at {some(staying)} stays, though none may be placed there. `redeploy` moves it."
        )
    return as_layout(np.union1d(fixed, owned)), as_layout(np.setdiff1d(forbidden, owned))


def _counts_asked(options: ProblemOptions, owned: int) -> Counts | None:
    """Of all the sensors of a layout, by --sensors and --add together."""
    total, with_added = options.sensors, options.added and options.added.plus(owned)
    if total and total.most < owned:
        raise InfeasibleError(
            f"--sensors {total} counts the {owned} existing sensors too. Use --add for new ones."
        )
    if not total or not with_added:
        return total or with_added
    least, most = max(total.least, with_added.least), min(total.most, with_added.most)
    listed = [
        count
        for count in total.listed or with_added.listed
        if total.holds(count) and with_added.holds(count)
    ]
    if least > most or ((total.listed or with_added.listed) and not listed):
        raise InfeasibleError(
            f"--add {options.added} makes {with_added} sensors, and --sensors asks for {total}."
        )
    return Counts(listed[0], listed[-1], tuple(listed)) if listed else Counts(least, most)


def _limits(
    catalogue: Catalogue, options: ProblemOptions, objectives: Sequence[Objective]
) -> Limits:
    locations, owned = catalogue.table.locations, len(catalogue.owned)
    fixed, forbidden = fixed_and_forbidden(catalogue, options)
    allowed = np.ones(len(locations), bool)
    allowed[forbidden] = False
    # Under a budget, or where only sensors or money are to be saved, the solver chooses the count.
    count_is_free = bool(options.budget) or all(it.is_price for it in objectives)
    usual = Counts(1, len(locations) if count_is_free else owned + _USUAL_MOST)
    needed = len(fixed) + sum(quota.least for quota in options.quota or ())
    least, most, listed = _counts_asked(options, owned) or Counts(
        usual.least, max(usual.most, needed)
    )
    if listed and count_is_free:
        asked = f"--sensors {options.sensors}" if options.sensors else f"--add {options.added}"
        raise InputError(f"{asked}: where the solver chooses the count, give a range or one count.")
    if least == 0:
        least = _fewest_sensors(
            [*objectives, *(catalogue[level.objective] for level in options.require or ())], most
        )
    skipped = frozenset(range(least, most)).difference(listed) if listed else frozenset()
    limits = Limits(least, most, fixed, allowed, skipped=skipped)
    for level in options.require or ():
        limits = _requiring(limits, catalogue[level.objective], level)
    groups = options.groups or catalogue.sheet.groups
    limits = replace(
        limits, caps=(*limits.caps, *quota_caps(catalogue.table, groups, options.quota or ()))
    )
    if options.budget:
        (cost,) = over_sites([catalogue["cost"]])
        limits = replace(
            limits, caps=(*limits.caps, limits.budget_cap(cost.prices, options.budget[-1]))
        )
    return limits.tightened()


def _fewest_sensors(objectives: Sequence[Objective], most: int) -> int:
    """A user's function of a layout is never given an empty one, so that cannot be compared with the others."""
    needing = [objective.name for objective in objectives if objective.needs_a_sensor]
    if needing and most:
        notify(f'The layout with no sensors is left out, since "{needing[0]}" has no value for it.')
    return int(bool(needing and most))


def _in_own_unit(objective: Objective, level: Level) -> float:
    """Convert a level to the objective's unit. A percentage is of the whole, and is refused where there is none."""
    if not level.is_percentage:
        if objective.is_share and 0 < level.value < 1 < objective.whole:
            percentage = level._replace(value=100 * level.value, is_percentage=True)
            notify(
                f"--require {level} is read as {level.value:g} out of {figure(objective.whole)} ({objective.unit}), "
                f"not as a share. For a share, write {percentage}."
            )
        return level.value
    share = level.value / 100
    if objective.is_share or objective.unit == "share":
        return share * objective.whole
    if objective.unit.casefold() in _PERCENT:
        return level.value
    if objective.unit in _UNSTATED_UNITS and not objective.is_price:
        notify(
            f"--require {level} is read as {share:g} in the unit of {objective.name}, not as a share of a total."
        )
        return share
    unit = "sensors" if objective.counts_sensors else objective.unit
    raise InputError(
        f"--require {level}: {objective.name} is not a share, so a percentage has no meaning. "
        f"Give a number in its own unit ({unit})."
    )


def _requiring(limits: Limits, objective: Objective, level: Level) -> Limits:
    text, value = f"--require {level}", _in_own_unit(objective, level)
    if isinstance(objective, SiteObjective):
        sign = 1 if level.at_most else -1
        return replace(
            limits,
            caps=(
                *limits.caps,
                Cap(sign * objective.prices, sign * (value - objective.base), text),
            ),
        )
    if level.at_most == objective.maximise:
        better = ">=" if objective.maximise else "<="
        raise InputError(
            f"{text}: {'more' if objective.maximise else 'less'} {objective.name} is better, so use {better}."
        )
    requirement = Requirement.of(objective, value, text)
    everywhere = limits.everywhere
    if objective.is_monotone and requirement.violation(everywhere[None]):
        where = "every location" + (
            "" if limits.allowed.all() else " that --forbidden and --allowed leave"
        )
        reached = figure(objective.value(everywhere))
        if requirement.needs_all and reached == figure(value):
            reached = "a little less, and this level allows no chance of a miss"
        raise InfeasibleError(f"{text} cannot be met: a sensor at {where} gives {reached}.")
    return replace(limits, requirements=(*limits.requirements, requirement))
