"""Builds an ImpactTable from detections listed in any order, as other tools' files list them."""

from collections.abc import Mapping, Sequence

import numpy as np

from problems.support.compute.arrays import Floats, offsets_of
from problems.support.messages.notices import notify
from problems.table import Impact, ImpactTable, Scenarios


def plain_scenarios(names: Sequence[str]) -> Scenarios:
    """Make scenarios of which only the names are known. Each name also serves as the source."""
    count = len(names)
    return Scenarios(
        sources=tuple(names),
        source=np.arange(count, dtype=np.int32),
        start=np.zeros(count),
        weight=np.ones(count),
        names=tuple(names),
    )


def with_sources(scenarios: Scenarios, sources: Sequence[str], start: Floats) -> Scenarios:
    """Give each scenario the ID of its source, and its start time in minutes."""
    positions = {name: position for position, name in enumerate(dict.fromkeys(sources))}
    return scenarios._replace(
        sources=tuple(positions),
        source=np.array([positions[name] for name in sources], np.int32),
        start=start,
    )


def assemble(
    origin: str,
    locations: Sequence[str],
    scenarios: Scenarios,
    pairs: Sequence[tuple[int, int]] | np.ndarray,
    impacts: Mapping[str, Impact],
) -> ImpactTable:
    """Build a table by sorting detections by scenario.

    `pairs` holds the positions of each detection's scenario and location, in the same order as the
    impacts' values. `origin` is the name by which messages refer to the table.
    """
    scenario, location = np.array(pairs, np.int32).reshape(-1, 2).T
    order = np.argsort(scenario, kind="stable")
    if not len(order):
        notify(f"Nothing is detected: {origin} lists no detection. Check the tool that wrote it.")
    offsets = offsets_of(np.bincount(scenario, minlength=len(scenarios.source)))
    sorted_impacts = {
        name: Impact(impact.detected[order], impact.undetected) for name, impact in impacts.items()
    }
    return ImpactTable(
        tuple(locations), scenarios, offsets, location[order], sorted_impacts, origin=origin
    )
