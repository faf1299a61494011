"""Matches what users say about sites and scenarios (costs, weights, criticality, other tables) to a table."""

from dataclasses import replace
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.objectives.builtin import RESERVED
from problems.objectives.catalogue import Catalogue
from problems.problem_options import ProblemOptions
from problems.tables.formats import main_impact, read_table
from problems.tables.options import TableOptions
from problems.tables.table import ImpactTable
from problems.tables.values import Given, gather, read_classes
from problems.wording import some

_NODE_KINDS = ("junction", "reservoir", "tank")


def build_catalogue(table: ImpactTable, options: ProblemOptions, reading: TableOptions | None = None) -> Catalogue:
    if options.weights is not None:
        weight = _by_scenario(options.weights, "weights", table, shared=True)
        table = replace(table, scenarios=table.scenarios._replace(weight=weight))
    if not table.scenarios.weight.any():
        raise InputError("every scenario has a weight of zero. Give at least one a positive weight.")
    criticality = None
    if options.criticality is not None:
        criticality = _by_scenario(options.criticality, "criticality", table, shared=False)
    others = {name: _aligned(name, source, table, reading) for name, source in (options.with_ or {}).items()}
    within = None if options.within is None else options.within.minutes
    return Catalogue(table, _costs(table, options), criticality, within, options.redundancy, options.tail, others)


def _costs(table: ImpactTable, options: ProblemOptions) -> Floats | None:
    if options.costs is None:
        if options.classes is not None:
            raise InputError("--classes needs --costs, with a cost for each class.")
        return None
    classes = [] if options.classes is None else [read_classes(options.classes, table.locations)]
    if table.network:
        classes.append([_NODE_KINDS[kind] for kind in table.network.node_kind])
    known = {*table.locations, *(kind for by_id in classes for kind in by_id)}
    return gather(options.costs, "costs", known).match(table.locations, "location", classes=classes)


def _by_scenario(given: Given, option: str, table: ImpactTable, shared: bool) -> Floats:
    """A value given for a source goes to each of its scenarios, or is `shared` equally among them."""
    scenarios, names = table.scenarios, table.scenario_names
    sources = set(scenarios.sources)
    drawn = table.network and (table.network.links if table.kind == "burst" else table.network.nodes)
    values = gather(given, option, sources.union(drawn or (), scenarios.names or ()))
    if values.keyed:
        keys = {entry.key for entry in values.entries}
        by_name = values.key_heading == "scenario" or (not keys <= sources.union(drawn or ()) and keys >= set(names))
    else:
        by_name = len(values.entries) != len(sources) or len(sources) == len(names)
    if by_name:
        return values.match(names, "scenario")
    if values.keyed:  # a file for the whole network serves for any choice of sources
        idle = set(drawn or ()) - sources
        values = values._replace(entries=[entry for entry in values.entries if entry.key not in idle] or values.entries)
    by_source = values.match(scenarios.sources, "pipe" if table.kind == "burst" else "source")
    if shared:
        by_source = by_source / np.maximum(np.bincount(scenarios.source, minlength=len(by_source)), 1)
    return by_source[scenarios.source]


def _aligned(name: str, source: Any, table: ImpactTable, reading: TableOptions | None) -> ImpactTable:
    """Another table, renumbered to this one's scenarios and locations."""
    if name in RESERVED or name in table.impacts:
        raise InputError(f'--with {name}: that name is taken. Choose another, such as "other-{name}".')
    horizon = table.impacts["time"].undetected.max() if "time" in table.impacts else 0.0
    other = read_table(source, TableOptions(nodemap=reading.nodemap if reading else None), float(horizon))
    main_impact(other)
    position = {scenario: at for at, scenario in enumerate(other.scenario_names)}
    odd = sorted(set(position) ^ set(table.scenario_names))
    if odd:
        raise InputError(f"--with {name}: {other.origin} and {table.origin} differ in their scenarios ({some(odd)}).")
    index = {location: at for at, location in enumerate(table.locations)}
    renumbered = np.array([index.get(location, -1) for location in other.locations], np.int32)
    strangers = [other.locations[at] for at in np.unique(other.location) if renumbered[at] < 0]
    if strangers:
        raise InputError(f"--with {name}: {other.origin} has locations that {table.origin} lacks ({some(strangers)}).")
    other = other.select(np.array([position[scenario] for scenario in table.scenario_names]))
    return replace(other, locations=table.locations, location=renumbered[other.location], network=None)
