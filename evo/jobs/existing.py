"""States a redeployment as an ordinary Problem, around the sensors that exist."""

from dataclasses import replace
from functools import partial

import numpy as np

from evo.jobs.source import CHANGE_OBJECTIVES, with_unused_options_noted
from evo.options import RedeployOptions
from evo.settings import Settings
from problems.io.sheets.ids import not_known
from problems.io.tables.options import TableOptions
from problems.objectives.builtin import BUILDERS, MONEY
from problems.objectives.catalogue import Catalogue
from problems.objectives.objective import SiteObjective
from problems.problem import Problem
from problems.statement.builder import fixed_and_forbidden, single_objective, state_problem
from problems.statement.options import Counts, Level, ProblemOptions
from problems.statement.side_data import build_catalogue
from problems.support.messages.errors import InfeasibleError, InputError
from problems.support.messages.notices import gathering, notify
from problems.support.messages.wording import counted, some
from problems.table import ImpactTable


def gone_from_model(catalogue: Catalogue) -> list[str]:
    """The existing sensors that are at no location of the table."""
    locations = set(catalogue.table.locations)
    return [name for name in catalogue.existing if name not in locations]


def state_redeployment(table: ImpactTable, settings: Settings) -> Problem:
    """`moved` and `added` are objectives like any other, and K1 is a level that `moved` is required to keep."""
    options, asked = settings[RedeployOptions], settings[ProblemOptions]
    catalogue = build_catalogue(table, asked, settings[TableOptions], may_move=True)
    if not catalogue.existing:
        raise InputError(
            "--existing is needed: where the sensors are now, as IDs, a file, or a column of --sites."
        )
    missing, front = gone_from_model(catalogue), options.method == "nsga2"
    with gathering() as told:
        _, forbidden = fixed_and_forbidden(catalogue, asked)
        added = _added(asked, front)
    if asked.sensors is not None or len(asked.objectives or ()) > 1 or len(asked.budget or ()) > 1:
        raise InputError(
            "`redeploy` takes one --objective and at most one --budget; --existing and --add set the count."
        )
    own_names = {
        *catalogue.scorable(),
        *BUILDERS.keys() & {name.split(":")[0] for name in asked.named_objectives()},
    }
    if taken := sorted(own_names.intersection(CHANGE_OBJECTIVES)):
        raise InputError(
            f'`redeploy` has an objective "{taken[0]}" of its own. Give yours another name.'
        )
    forced = [
        *missing,
        *(table.locations[at] for at in np.intersect1d(catalogue.present, forbidden).astype(int)),
    ]
    if len(forced) > options.move:
        raise InfeasibleError(
            f"{counted(len(forced), 'existing sensor')} must move, being no longer in the model, --forbidden or "
            f"not --allowed ({some(forced)}), but --move allows {options.move}. Use --move {len(forced)} or more."
        )
    now, room = len(catalogue.existing), len(table.locations) - len(forbidden)
    least, most, _ = added.plus(now)
    if least > room and added.least:
        raise InfeasibleError(
            f"--add {added.least} makes {least:,} sensors, and there is room for {room:,}."
        )
    changes = _add_change_objectives(catalogue, options)
    against = changes[2:] or ["moved", *(["added"] if added.most else [])]
    asked = replace(
        asked,
        add=None,
        sensors=Counts(least, max(min(most, room), now)),
        objectives=(*(asked.objectives or [single_objective(table)]), *(against if front else [])),
        require=(Level("moved", True, options.move), *(asked.require or ())),
    )
    problem = with_unused_options_noted(state_problem(catalogue, asked, ()), settings)
    notices = [
        f"Existing sensor {not_known(name, 'location of this model', table.locations)} It counts as one that must move."
        for name in missing
    ]
    reported, notices = [*problem.reported, *changes], [*problem.notices, *told, *notices]
    return replace(
        problem, reported=tuple(dict.fromkeys(reported)), notices=tuple(dict.fromkeys(notices))
    )


def _added(asked: ProblemOptions, front: bool) -> Counts:
    """A front runs from none to the number given. Any other method gives one layout, so it takes one number."""
    added = asked.added or Counts(0, 0)
    if asked.budget and not added.most:
        notify(
            "Nothing is bought, since `redeploy` adds only as many as --add says, and its --budget limits the cost of "
            "the whole layout. To spend a budget on new sensors, use `solve` or `run` with --existing."
        )
    if added.listed or (added.least < added.most and not front):
        raise InputError(
            f"--add {added}: `redeploy` takes one number, or a range with --method nsga2. "
            "Where no sensor is to move, `solve` and `run` take --existing with any --add."
        )
    return Counts(0, added.most) if front and added.least == added.most else added


def _add_change_objectives(catalogue: Catalogue, options: RedeployOptions) -> list[str]:
    held, now = (
        np.isin(np.arange(len(catalogue.table.locations)), catalogue.present),
        len(catalogue.existing),
    )
    counting = partial(SiteObjective, counts_sensors=True)
    catalogue.add(counting(name="moved", label="Sensors moved", prices=-1.0 * held, base=now))
    catalogue.add(
        counting(name="added", label="Sensors added", prices=np.ones(len(held)), base=-now)
    )
    install = catalogue.costs if options.install_cost is None else options.install_cost
    if install is None and options.removal_cost is None:
        return ["moved", "added"]
    removal = options.removal_cost or 0.0
    prices = np.where(held, -removal, 0.0 if install is None else install)
    label, unit = "Cost of the change", MONEY
    catalogue.add(
        SiteObjective(name="change-cost", label=label, unit=unit, prices=prices, base=removal * now)
    )
    return ["moved", "added", "change-cost"]
