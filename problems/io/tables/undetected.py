"""Imported impacts that are larger when detected than when not."""

from dataclasses import replace

import numpy as np

from problems.support.messages.notices import notify
from problems.support.messages.wording import figure
from problems.table import Impact, ImpactTable, notify_of_clipping


def with_undetected_settled(table: ImpactTable, undetected: float | None) -> ImpactTable:
    """Handle impacts that are 0 for every undetected scenario, and report any that will be clipped.

    Such an impact is meant for the detected scenarios alone, as WST's `dtd` and `dmc` are, and is
    marked as such. If `undetected` is positive, it supplies the missing value instead.
    """
    impacts = dict(table.impacts)
    detected_only = []
    for name, impact in table.impacts.items():
        if name == "time" or impact.undetected.any() or not impact.detected.any():
            continue
        if undetected:
            impacts[name] = Impact(impact.detected, np.full(table.scenario_count, undetected))
            continue
        detected_only.append(name)
        notify(
            f"{table.origin} gives every undetected scenario 0, so its {name} is the mean over "
            "detected scenarios. One sensor at a dead end is best at that, so it is never "
            f"optimised alone: penalised-{name} stands in, which charges an undetected scenario "
            f"the largest value, {figure(impact.detected.max())}. --undetected sets another "
            "charge."
        )
    if undetected or detected_only:
        table = replace(table, impacts=impacts, detected_only=tuple(detected_only))
    for name, impact in impacts.items():
        if name not in detected_only:
            notify_of_clipping(table, name, impact, table.origin)
    return table
