"""Matches what users say about sites and scenarios (costs, weights, criticality, other tables) to a table."""

from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from problems.io.sheets.ids import resolved
from problems.io.sheets.site_sheet import SiteSheet, check_sites, read_sites
from problems.io.sheets.value_sheets import DEFAULT, ValueEntry
from problems.io.sheets.values import Given, gather
from problems.io.tables.formats import read_table
from problems.io.tables.horizon import Horizon
from problems.io.tables.keyed import by_scenario
from problems.io.tables.options import TableOptions
from problems.io.tables.pairing import paired_scenarios
from problems.objectives.builtin import RESERVED
from problems.objectives.catalogue import Catalogue
from problems.statement.options import ProblemOptions
from problems.statement.reliability import classes_of, reliability_of
from problems.statement.sites import Sites
from problems.support.compute.arrays import Floats
from problems.support.messages.errors import InputError
from problems.support.messages.notices import gathering, notify
from problems.support.messages.wording import some
from problems.support.parsing.arguments import check_type, is_frame
from problems.support.parsing.units import Duration
from problems.table import ImpactTable, main_impact

_OPTION_FOR_COLUMN = {
    "cost": "costs",
    "class": "classes",
    "group": "groups",
    "reliability": "reliability",
    "existing": "existing",
}


class Removals(NamedTuple):
    """What the plans under review say about the sensors that exist."""

    removed: tuple[str, ...] = ()
    existing: tuple[str, ...] = ()  # used only if neither --existing nor --sites names any


def build_catalogue(
    table: ImpactTable,
    options: ProblemOptions,
    reading: TableOptions | None = None,
    may_move: bool = False,
    removals: Removals | None = None,
) -> Catalogue:
    """Existing sensors stay and cost nothing, unless they `may_move` or are among the `removals`."""
    removals = removals or Removals()
    reading = reading or TableOptions()
    with gathering() as told:
        table = _without_reserved_columns(table)
        if options.weights is not None:
            weight = by_scenario(options.weights, "weights", table, options.keyed_by)
            table = replace(table, scenarios=table.scenarios._replace(weight=weight))
        if not table.scenarios.weight.any():
            raise InputError(
                "every scenario has a weight of zero. Give at least one a positive weight."
            )
        criticality = None
        if options.criticality is not None:
            criticality = by_scenario(options.criticality, "criticality", table, options.keyed_by)
        others = {
            name: _aligned(name, source, table, reading)
            for name, source in (options.with_ or {}).items()
        }
        table = replace(table, model=reading.network or table.model)
        sheet = _site_sheet(table, options)
        table = replace(
            table, classes=classes_of(table, options.classes or sheet.classes, options.reliability)
        )
        existing = _existing(table, options, sheet, may_move, removals.removed)
        if not existing and removals.existing:
            existing = removals.existing
            notify(f"The existing sensors are taken from the plan: {some(existing, 20)}.")
        check_sites(sheet, table.locations, existing)
        costs = (
            _sheet_costs(sheet, table) if options.costs is None else _costs(options.costs, table)
        )
        if costs is not None and not may_move:
            costs = np.where(np.isin(table.locations, existing), 0.0, costs)
        reliability = reliability_of(table, options.reliability, sheet.reliability)
        uses = (
            options.costs,
            options.reliability,
            options.quota,
            options.fixed,
            options.forbidden,
            options.allowed,
        )
        if options.classes is not None and not any(uses):
            notify("Without --costs, --classes only gives names for lists of locations.")
    within = None if options.within is None else options.within.minutes
    notices = (*options.notices, *told)
    return Catalogue(
        table,
        costs,
        criticality,
        within,
        options.redundancy,
        options.tail,
        others,
        notices,
        reliability,
        sheet,
        existing,
        may_move,
        float(options.radius or Catalogue.radius),
        removed=tuple(name for name in existing if name in removals.removed),
    )


def _site_sheet(table: ImpactTable, options: ProblemOptions) -> SiteSheet:
    if options.sites is None:
        return SiteSheet()
    replaced = {
        role: f"--{key}"
        for role, key in _OPTION_FOR_COLUMN.items()
        if getattr(options, key) is not None
    }
    lacks_some_nodes = not (table.network or table.node_numbers)
    return read_sites(
        Sites(table).sheet_of(options.sites),
        table.locations,
        replaced,
        bool(options.quota),
        lacks_some_nodes,
    )


def _existing(
    table: ImpactTable,
    options: ProblemOptions,
    sheet: SiteSheet,
    may_move: bool,
    removed: Collection[str],
) -> tuple[str, ...]:
    """A sensor's node may have left the model only if the sensor may move or is removed."""
    if options.existing is not None:
        names = Sites(table).names(
            options.existing, "existing", strangers=may_move or bool(removed)
        )
        listed = [("--existing", name) for name in names]
    else:
        listed = [(sheet.places[name], name) for name in sheet.marked.get("existing", ())]
    return tuple(resolved(listed, {*table.locations, *removed}, "location", strangers=may_move))


def _sheet_costs(sheet: SiteSheet, table: ImpactTable) -> Floats | None:
    """Nothing can be installed at a site that has no price, so the 0 that it gets is never spent."""
    if sheet.costs is None:
        return None
    rest = [] if sheet.costs.has_default else [ValueEntry(sheet.path, DEFAULT, 0.0)]
    return sheet.costs._replace(entries=[*sheet.costs.entries, *rest]).match(
        table.locations, "location"
    )


def _without_reserved_columns(table: ImpactTable) -> ImpactTable:
    reserved = sorted(RESERVED.intersection(table.impacts) - {"time"})
    for name in reserved:
        notify(
            f'{table.origin}: the column "{name}" plays no part, since that is a built-in objective. Rename it.'
        )
    return replace(
        table,
        impacts={name: impact for name, impact in table.impacts.items() if name not in reserved},
    )


def _costs(given: Given, table: ImpactTable) -> Floats:
    sites = Sites(table)
    classes = sites.classifications
    values = gather(
        given, "costs", {*table.locations, *(kind for by_id in classes for kind in by_id)}
    )
    if not table.network and values.ids - set(table.locations) and sites.kinds:
        classes.append(sites.kinds)  # --network is opened only if a row needs it
    if not (table.network or table.node_numbers or classes) and values.ids > set(table.locations):
        values = values.without(
            values.ids - set(table.locations), f"{table.origin} has no detection there"
        )
    is_wsts = bool(table.node_numbers) and values.is_bare
    return values.match(table.locations, "location", 0.0 if is_wsts else None, classes)


def _aligned(name: str, source: Any, table: ImpactTable, reading: TableOptions) -> ImpactTable:
    """Another table, renumbered to this one's scenarios and locations."""
    if name in RESERVED or name in table.impacts:
        raise InputError(
            f'--with {name}: that name is taken. Choose another, such as "other-{name}".'
        )
    if not is_frame(source):
        check_type(
            source,
            str | PathLike | ImpactTable,
            f"--with {name}",
            "a file, an ImpactTable or a DataFrame",
        )
    latest = float(table.impacts["time"].undetected.max()) if "time" in table.impacts else 0.0
    horizon = Horizon(Duration(f"{latest}min"))
    if table.kind == "imported" and "horizon" in table.settings:
        horizon = Horizon(Duration(table.settings["horizon"]), given=True)
    other = read_table(
        source, TableOptions(nodemap=reading.nodemap, scenariomap=reading.scenariomap), horizon
    )
    for notice in (notice for notice in other.notices if notice not in table.notices):
        advice = (
            " To read it with other options, `simulate` it to an .npz file first."
            if " --" in notice
            else ""
        )
        notify(f"--with {name}: {notice}{advice}")
    main_impact(other)
    positions = paired_scenarios(table, other, f"--with {name}")
    index = {location: at for at, location in enumerate(table.locations)}
    renumbered = np.array([index.get(location, -1) for location in other.locations], np.int32)
    strangers = [other.locations[at] for at in np.unique(other.location) if renumbered[at] < 0]
    if strangers:
        raise InputError(
            f"--with {name}: {other.origin} has locations that {table.origin} lacks ({some(strangers)})."
        )
    other = other.select(positions)
    return replace(
        other, locations=table.locations, location=renumbered[other.location], network=None
    )
