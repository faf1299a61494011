"""The work plan for a layout: which sensors to keep, install and remove, and what each costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from problems.objectives.catalogue import Catalogue
from problems.problem import Problem
from problems.support.compute.arrays import Floats
from problems.table import Remarks

# An exported layout has these columns, followed by the remarks from the user's sheet of sites.
COLUMNS = ("sensor", "x", "y", "action", "cost", "detects")
# A column of remarks may not have one of these headings. GIS formats use the last three.
_RESERVED_HEADINGS = (*COLUMNS, "fid", "geom", "geometry")
_SHARE_DECIMALS = 4

Action = Literal["keep", "install", "remove"]


class Task(NamedTuple):
    """The work to be done at one location.

    Attributes:
        sensor: The ID of the location.
        action: Whether a sensor is kept, installed or removed there.
        cost: The cost of the action, or None if no costs were given.
        detects: The share of the scenarios that a sensor there detects. It is None if there is no
            table, or if the table lacks the location.
        remarks: The user's remarks about the site, one for each of the planner's `headings`.
    """

    sensor: str
    action: Action
    cost: float | None
    detects: float | None
    remarks: list[str]


@dataclass(frozen=True)
class Planner:
    """Turns any layout into tasks, using what is known about the sites.

    Attributes:
        catalogue: The problem's objectives and costs, or None if a result has no table.
        existing: The IDs of the locations that have a sensor now.
        settings: The result's settings, which may give the costs of installation and removal.
        remarks: The extra columns of the user's sheet of sites.
    """

    catalogue: Catalogue | None
    existing: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    remarks: Remarks = field(default_factory=dict)

    @classmethod
    def of(
        cls, problem: Problem | None, existing: Sequence[str], settings: Mapping[str, Any]
    ) -> "Planner":
        """Return the planner for a result. `problem` is None if it was saved without its table."""
        if problem is None:
            return cls(None, existing, settings)
        return cls(problem.catalogue, existing, settings, problem.remarks)

    @property
    def headings(self) -> list[str]:
        """The headings of the remarks, with a suffix on any that clashes with a reserved one."""
        return [
            f"{title} (sheet)" if title.casefold() in _RESERVED_HEADINGS else title
            for title in self.remarks
        ]

    @property
    def removal_cost(self) -> float:
        return float(self.settings.get("removal-cost") or 0)

    def install_costs(self) -> Floats | None:
        """Return the cost of installing at each location, or None if nothing has a price."""
        if self.catalogue is None:
            return None
        location_count = len(self.catalogue.table.locations)
        flat_cost = self.settings.get("install-cost")
        if flat_cost is not None:
            return np.full(location_count, float(flat_cost))
        if self.catalogue.costs is None and "removal-cost" in self.settings:
            return np.zeros(location_count)
        return self.catalogue.costs

    def tasks(self, sensors: Sequence[str]) -> list[Task]:
        """Return a task for each sensor in order, and then one for each sensor to be removed."""
        actions: dict[str, Action] = {}
        for name in sensors:
            actions[name] = "keep" if name in self.existing else "install"
        for name in self.existing:
            actions.setdefault(name, "remove")

        location_of = {}
        if self.catalogue is not None:
            location_of = {name: index for index, name in enumerate(self.catalogue.table.locations)}
        install_costs = self.install_costs()
        tasks = []
        for name, action in actions.items():
            if install_costs is None:
                cost = None
            elif action == "install":
                cost = install_costs[location_of[name]].item()
            elif action == "remove":
                cost = self.removal_cost
            else:
                cost = 0.0
            detects = self._share_detected(location_of.get(name))
            remarks = [cells.get(name, "") for cells in self.remarks.values()]
            tasks.append(Task(name, action, cost, detects, remarks))
        return tasks

    def _share_detected(self, location: int | None) -> float | None:
        if self.catalogue is None or location is None:
            return None
        share = self.catalogue["likelihood"].value(np.array([location], np.int32))
        return round(share, _SHARE_DECIMALS)
