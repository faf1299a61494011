"""What objectives are built from: a table, what the user says about it, and the losses that several share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from problems.chromosome import as_layout
from problems.io.sheets.site_sheet import SiteSheet
from problems.objectives.locator import Locator
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.sparse import Pattern
from problems.support.messages.errors import InputError
from problems.table import Impact, ImpactTable

PENALISED = "penalised-"


@dataclass(frozen=True, eq=False)
class Ingredients:
    """The table's weights are the ones in force."""

    table: ImpactTable
    costs: Floats | None = None  # (locations,)
    criticality: Floats | None = None  # (scenarios,)
    within: float | None = None  # minutes
    redundancy: int = 1
    tail: float = 0.05
    others: Mapping[str, ImpactTable] = field(
        default_factory=dict
    )  # same scenarios and locations, by name
    notices: tuple[str, ...] = ()  # about the files that all this came from
    reliability: Floats | None = None  # (locations,) None if every sensor is perfect
    sheet: SiteSheet = field(default_factory=SiteSheet)
    existing: tuple[str, ...] = ()  # where sensors are now
    may_move: bool = False  # whether those may; otherwise they stay, and cost nothing
    radius: float = 300.0  # m, within which a leak counts as located
    removed: tuple[str, ...] = ()  # existing sensors that a plan under review takes out
    unclipped: dict[str, Impact] = field(
        default_factory=dict, init=False
    )  # users' impacts, as they were returned

    @cached_property
    def present(self) -> Indices:
        """The existing sensors that are at a location of the table."""
        existing = set(self.existing)
        return as_layout(at for at, name in enumerate(self.table.locations) if name in existing)

    @property
    def owned(self) -> Indices:
        """The existing sensors that every layout keeps."""
        if self.may_move:
            return self.present[:0]
        locations = self.table.locations
        return as_layout(site for site in self.present if locations[site] not in self.removed)

    @cached_property
    def locator(self) -> Locator:
        """Which the objectives of a table of leaks share."""
        if self.table.leaks is None:
            raise InputError(f"{self.table.origin} has no leaks to locate. Use --scenarios leak.")
        if self.reliability is not None:
            raise InputError(
                "--reliability cannot be combined with leaks, where every logger is taken to work."
            )
        return Locator(self.table.leaks, self.radius, self.table.settings["false-alarms"])

    def scorable(self) -> list[str]:
        """What a result reports without being asked."""
        table = self.table
        offered = {
            "count": True,
            "cost": self.costs is not None,
            "likelihood": True,
            "detected": table.leaks is None,
            "located": table.leaks is not None,
            "location-error": table.leaks is not None,
            "identified": table.kind == "acoustic" and self.reliability is None,
            "time": "time" in table.impacts,
            "penalised-time": "time" in table.impacts,
            "coverage": self.within is not None
            or self.redundancy > 1
            or table.kind == "travel-time",
            "worst-missed": self.criticality is not None and self.reliability is None,
            "criticality-covered": self.criticality is not None,
        }
        names = [name for name, can in offered.items() if can]
        penalised = [PENALISED + name for name in table.detected_only]
        return list(dict.fromkeys([*names, *table.impacts, *penalised, *self.others]))

    def losses(self, impact: Impact, other: ImpactTable | None = None) -> Losses:
        pattern = (
            Pattern(other.offsets, other.location, len(other.locations)) if other else self._pattern
        )
        return Losses.of(pattern, impact, self.table.scenarios.weight, self.reliability)

    def over_detected(self, impact: Impact, other: ImpactTable | None = None) -> Losses:
        """Nothing is clipped to an undetected value. Those all become the largest value, which no detection scores."""
        largest = max(float(impact.undetected.max()), float(impact.detected.max(initial=0)))
        return self.losses(Impact(impact.detected, np.full(len(impact.undetected), largest)), other)

    @cached_property
    def _pattern(self) -> Pattern:
        return Pattern(self.table.offsets, self.table.location, len(self.table.locations))

    @cached_property
    def misses(self) -> Losses:
        """A loss of 1 for an undetected scenario."""
        return self.losses(
            Impact(
                np.zeros(self.table.detection_count, np.float32), np.ones(self.table.scenario_count)
            )
        )

    @cached_property
    def minutes(self) -> Losses:
        if "time" not in self.table.impacts:
            raise InputError(
                f"{self.table.origin} has no detection times. Choose from {', '.join(self.scorable())}."
            )
        return self.losses(self.table.impacts["time"])
