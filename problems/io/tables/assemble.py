"""Builds an ImpactTable from detections listed in any order, as other tools' files list them."""

from collections.abc import Mapping, Sequence

import numpy as np

from problems.support.compute.arrays import Floats, offsets_of
from problems.support.messages.notices import notify
from problems.table import Impact, ImpactTable, Scenarios


def plain_scenarios(names: Sequence[str]) -> Scenarios:
    """Scenarios known only by name, each of which is then its own source."""
    count = len(names)
    return Scenarios(
        tuple(names),
        np.arange(count, dtype=np.int32),
        np.zeros(count),
        np.ones(count),
        tuple(names),
    )


def with_sources(scenarios: Scenarios, sources: Sequence[str], start: Floats) -> Scenarios:
    index = {name: at for at, name in enumerate(dict.fromkeys(sources))}
    return scenarios._replace(
        sources=tuple(index),
        source=np.array([index[name] for name in sources], np.int32),
        start=start,
    )


def assemble(
    origin: str,
    locations: Sequence[str],
    scenarios: Scenarios,
    pairs: Sequence[tuple[int, int]] | np.ndarray,
    impacts: Mapping[str, Impact],
) -> ImpactTable:
    """`pairs` holds each detection's scenario and location, in the order of the impacts' values."""
    scenario, location = np.array(pairs, np.int32).reshape(-1, 2).T
    order = np.argsort(scenario, kind="stable")
    if not len(order):
        notify(f"Nothing is detected: {origin} lists no detection. Check the tool that wrote it.")
    return ImpactTable(
        tuple(locations),
        scenarios,
        offsets_of(np.bincount(scenario, minlength=len(scenarios.source))),
        location[order],
        {
            name: Impact(impact.detected[order], impact.undetected)
            for name, impact in impacts.items()
        },
        origin=origin,
    )
