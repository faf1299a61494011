"""Imported impacts that are larger when detected than when not."""

from dataclasses import replace

import numpy as np

from problems.support.messages.notices import notify
from problems.support.messages.wording import figure
from problems.table import Impact, ImpactTable, notify_of_clipping


def with_undetected_settled(table: ImpactTable, undetected: float | None) -> ImpactTable:
    """An impact of 0 for every undetected scenario is meant for the detected ones alone, as WST's `dtd` and `dmc` are.

    A positive `undetected` gives such an impact the value that it lacks.
    """
    impacts, detected_only = dict(table.impacts), []
    for name, impact in table.impacts.items():
        if name == "time" or impact.undetected.any() or not impact.detected.any():
            continue
        if undetected:
            impacts[name] = Impact(impact.detected, np.full(table.scenario_count, undetected))
            continue
        detected_only.append(name)
        notify(
            f"{table.origin} gives every undetected scenario 0, so its {name} is the mean over detected scenarios. "
            f"One sensor at a dead end is best at that, so it is never optimised alone: penalised-{name} stands in, "
            f"which charges an undetected scenario the largest value, {figure(impact.detected.max())}. "
            "--undetected sets another charge."
        )
    if undetected or detected_only:
        table = replace(table, impacts=impacts, detected_only=tuple(detected_only))
    for name in (name for name in impacts if name not in detected_only):
        notify_of_clipping(table, name, impacts[name], table.origin)
    return table
