"""Weights and criticality, whose IDs may name scenarios or their sources."""

import numpy as np

from problems.io.sheets.values import Given, Values, gather
from problems.support.compute.arrays import Floats
from problems.support.messages.errors import InputError
from problems.support.messages.notices import gathering, notify
from problems.support.messages.wording import counted, some
from problems.table import ON_PIPES, ImpactTable

_HEADINGS = {
    **dict.fromkeys(("scenario", "entity"), "scenario"),
    **dict.fromkeys(("source", "node", "junction", "pipe", "link"), "source"),
}


def by_scenario(given: Given, option: str, table: ImpactTable, keyed_by: str | None) -> Floats:
    """(scenarios,) by the first reading that fits. A notice says so if the other fits too, and differs."""
    values = gather(
        given,
        option,
        {*table.scenarios.sources, *_possible_sources(table), *(table.scenarios.names or ())},
    )
    stated = keyed_by or _HEADINGS.get(
        values.key_heading.removesuffix("id").removesuffix("name").strip()
    )
    readings = _likeliest_first(values, table) if stated is None else [stated]
    if keyed_by is None and stated == "source" and values.ids >= set(table.scenario_names):
        readings.append("scenario")
    fits: dict[str, tuple[Floats, list[str]]] = {}
    errors = []
    for reading in readings:
        try:
            with gathering() as notices:
                fits[reading] = _read_as(reading, values, option, table), notices
        except InputError as error:
            errors.append(error)
    if not fits:
        raise errors[0]
    (reading, (result, notices)), *others = fits.items()
    for notice in notices:
        notify(notice)
    for other, (rival, _) in others:
        if not np.allclose(result * rival.sum(), rival * result.sum(), rtol=1e-9, atol=0):
            notify(
                f"{values.place}: the values are read by {reading}. They also fit by {other}, which gives other "
                f"{option}: for that, give --keyed-by {other}."
            )
    return result if table.scenarios.unsolved is None else result * ~table.scenarios.unsolved


def _possible_sources(table: ImpactTable) -> tuple[str, ...]:
    if table.network:
        return table.network.links if table.kind in ON_PIPES else table.network.nodes
    return table.locations if table.scenarios.sources != table.scenario_names else ()


def _likeliest_first(values: Values, table: ImpactTable) -> list[str]:
    """WST keys its weights by scenario. For any other table the source comes first."""
    sources, names = set(table.scenarios.sources), set(table.scenario_names)
    if not values.keyed:
        is_by_source = len(values.entries) == len(sources) != len(names)
        return ["source", "scenario"] if is_by_source else ["scenario", "source"]
    ids = values.ids
    if table.scenarios.sources == table.scenario_names:
        return ["scenario"]
    if not ids and not values.is_bare:
        return ["source"]  # one value for all
    could_be_sources = ids <= sources.union(_possible_sources(table))
    if table.node_numbers and ids <= names:
        is_every_source = ids == sources and ids != names
        return ["source", "scenario"] if is_every_source else ["scenario", "source"]
    if ids >= names and not could_be_sources:
        return ["scenario"]
    # Our own scenarios are merely numbered, so a mistyped node must not turn them all into scenarios.
    return ["source", "scenario"] if could_be_sources or table.scenarios.names else ["source"]


def _read_as(reading: str, values: Values, option: str, table: ImpactTable) -> Floats:
    """A source's weight is shared equally among its scenarios. Its criticality goes to each.

    A scenario with several sources adds up its shares, and takes the highest criticality.
    """
    scenarios, names = table.scenarios, table.scenario_names
    if reading == "scenario":
        _refuse_further_scenarios(values, table)
        is_wsts = bool(table.node_numbers) and values.is_bare and option == "weights"
        return values.match(names, "scenario", 0.0 if is_wsts else None)
    noun = "pipe" if table.kind in ON_PIPES else "source"
    idle = set(_possible_sources(table)) - set(
        scenarios.sources
    )  # a file for the whole network serves any sources
    by_source = values.without(idle, "no scenario starts there").match(scenarios.sources, noun)
    (scenario, source), each = scenarios.pairs(), np.zeros(table.scenario_count)
    if option == "weights":
        np.add.at(
            each,
            scenario,
            (by_source / np.maximum(np.bincount(source, minlength=len(by_source)), 1))[source],
        )
    else:
        np.maximum.at(each, scenario, by_source[source])
    return each


def _refuse_further_scenarios(values: Values, table: ImpactTable) -> None:
    names = set(table.scenario_names)
    if table.kind == "imported" and not table.node_numbers and values.ids > names:
        further = sorted(values.ids - names)
        raise InputError(
            f"{values.place}: {table.origin} lacks {counted(len(further), 'scenario')} ({some(further)}). "
            "Chama lists those that nothing detects only in its table of scenarios: give that as --scenario-table."
        )
