"""Pairs the scenarios of two tables, so that both can be scored as one problem."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Offsets
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import clock, some
from problems.table import ImpactTable


class _Event(NamedTuple):
    """What happens in a scenario, as far as both tables record it."""

    sources: tuple[str, ...]
    start: int | None  # seconds
    realisation: int

    def __str__(self) -> str:
        when = "" if self.start is None else f" at {clock(self.start)}"
        demands = f" in realisation {self.realisation + 1}" if self.realisation else ""
        return f"source {'+'.join(self.sources)}{when}{demands}"


def paired_scenarios(table: ImpactTable, other: ImpactTable, option: str) -> Offsets:
    """Return the position in `other` of each scenario of `table`.

    Most tables number their scenarios from 1, so equal names prove little. Where both tables record
    their sources, the paired scenarios must therefore have the same source and start time. Messages
    begin with `option`.
    """
    by_name = _paired_by_name(table, other)
    if not (_records_sources(table) and _records_sources(other)):
        if by_name is None:
            unmatched = sorted(set(table.scenario_names) ^ set(other.scenario_names))
            raise InputError(
                f"{option}: {other.origin} and {table.origin} differ in their scenarios "
                f"({some(unmatched)})."
            )
        return by_name

    ours = _events(table, other)
    theirs = _events(other, table)
    if by_name is not None and ours == [theirs[position] for position in by_name]:
        _notify_of_other_settings(table, other, option)
        return by_name

    positions = {event: position for position, event in enumerate(theirs)}
    unmatched_events = sorted(set(ours) ^ set(theirs))
    if unmatched_events:
        raise InputError(
            f"{option}: {other.origin} and {table.origin} differ in their scenarios. Only one of "
            f"the two tables has {some([str(event) for event in unmatched_events])}. Simulate "
            "both with the same sources and start times."
        )
    if not len(ours) == len(theirs) == len(positions):
        raise InputError(
            f"{option}: {other.origin} and {table.origin} differ in their scenarios. They cannot "
            "be paired by source and start time either, because several scenarios share both."
        )
    notify(
        f"{option}: the two tables number their scenarios differently, so they are paired by "
        "source and start time."
    )
    _notify_of_other_settings(table, other, option)
    return np.array([positions[event] for event in ours])


def _paired_by_name(table: ImpactTable, other: ImpactTable) -> Offsets | None:
    """Return the position in `other` of each scenario's name, or None if the names differ."""
    positions = {name: position for position, name in enumerate(other.scenario_names)}
    if positions.keys() != set(table.scenario_names):
        return None
    return np.array([positions[name] for name in table.scenario_names])


def _records_sources(table: ImpactTable) -> bool:
    """Tell whether a table records its sources. If not, the scenarios' names stand in for them."""
    scenarios = table.scenarios
    sources = tuple(scenarios.sources[source] for source in scenarios.source)
    return table.kind != "imported" or sources != table.scenario_names


def _events(table: ImpactTable, partner: ImpactTable) -> list[_Event]:
    """Describe each scenario of a table, leaving out whatever its partner may not record.

    An imported table may have no start times, and an exported one keeps only the first of several
    sources.
    """
    imported = [either for either in (table, partner) if either.kind == "imported"]
    have_starts = all(either.scenarios.start.any() for either in imported)
    scenarios = table.scenarios
    events = []
    for position in range(table.scenario_count):
        sources = [scenarios.sources[scenarios.source[position]]]
        realisation = 0
        if imported:
            # Simultaneous sources from a WST scenario map are joined by "+".
            sources = [sources[0].partition("+")[0]]
        else:
            if scenarios.further is not None:
                sources += [
                    scenarios.sources[source]
                    for source in scenarios.further[position]
                    if source >= 0
                ]
            if scenarios.realisation is not None:
                realisation = int(scenarios.realisation[position])
        start = round(60 * float(scenarios.start[position])) if have_starts else None
        events.append(_Event(tuple(sorted(sources)), start, realisation))
    return events


def _notify_of_other_settings(table: ImpactTable, other: ImpactTable, option: str) -> None:
    """Report the settings in which two tables differ.

    This is not an error, since tables may differ on purpose, for example in their threshold.
    """
    differences = [
        f"--{key} {other.settings[key]} rather than {value}"
        for key, value in table.settings.items()
        if key not in ("impacts", "sources", "engine") and other.settings.get(key, value) != value
    ]
    if differences:
        notify(f"{option}: that table was simulated with {some(differences)}.")
