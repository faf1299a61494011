"""What `--horizon` does to a table that was made elsewhere."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import offsets_of
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, figure
from problems.support.parsing.units import Duration
from problems.table import Impact, ImpactTable


class Horizon(NamedTuple):
    """The undetected time where a table gives none. One that the user `gave` also ends the table."""

    length: Duration
    given: bool = False

    def undetected(self, latest: float) -> float:
        """Minutes, for a table whose detections last until `latest`."""
        return self.length.minutes if self.given else max(self.length.minutes, latest)


def cut_at(table: ImpactTable, horizon: Horizon, on_the_clock: bool = False) -> ImpactTable:
    """A time at or beyond a given horizon is no detection. `on_the_clock`, it counts from the simulation's start."""
    if not horizon.given:
        return table
    if "time" not in table.impacts:
        notify(f"Ignored --horizon: {table.origin} has no column of times.")
        return table
    times, end, owner = (
        table.impacts["time"],
        horizon.length.minutes,
        table.scenario_of_detections(),
    )
    kept = times.detected + (table.scenarios.start[owner] if on_the_clock else 0) < end
    impacts = {name: Impact(it.detected[kept], it.undetected) for name, it in table.impacts.items()}
    impacts["time"] = Impact(times.detected[kept], np.minimum(times.undetected, end))
    if not kept.all():
        notify(
            f"{table.origin}: a time at or beyond the --horizon of {figure(end)} min is no detection, which leaves out "
            f"{counted(int((~kept).sum()), 'cell')}. A longer horizon keeps them."
        )
    if times.undetected.max() > end:
        others = " Its other undetected impacts stay as they are." if len(impacts) > 1 else ""
        notify(
            f"{table.origin}: its own undetected time is cut to the --horizon of {figure(end)} min.{others}"
        )
    elif times.undetected.max() < end:
        notify(
            f"{table.origin} keeps its own undetected time, {figure(times.undetected.max())} min, under --horizon."
        )
    return replace(
        table,
        offsets=offsets_of(np.bincount(owner[kept], minlength=table.scenario_count)),
        location=table.location[kept],
        impacts=impacts,
        settings={**table.settings, "horizon": str(horizon.length)},
    )
