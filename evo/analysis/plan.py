"""A layout as a list of work: what to keep, install and remove, and what each costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from problems.objectives.catalogue import Catalogue
from problems.problem import Problem
from problems.support.compute.arrays import Floats
from problems.table import Remarks

COLUMNS = (
    "sensor",
    "x",
    "y",
    "action",
    "cost",
    "detects",
)  # of an exported layout, before a sheet's own
_TAKEN = (*COLUMNS, "fid", "geom", "geometry")  # the last three by GIS formats
_SHARE_DECIMALS = 4

Action = Literal["keep", "install", "remove"]


class Task(NamedTuple):
    sensor: str
    action: Action
    cost: float | None  # None if no costs were given
    detects: float | None  # the share of scenarios; None if the location is not in a table at hand
    remarks: list[str]  # under the planner's `headings`


@dataclass(frozen=True)
class Planner:
    """What is known of the sites, for turning any layout into tasks."""

    catalogue: Catalogue | None  # None if a result was saved without its table
    existing: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # a result's
    remarks: Remarks = field(default_factory=dict)

    @classmethod
    def of(
        cls, problem: Problem | None, existing: Sequence[str], settings: Mapping[str, Any]
    ) -> "Planner":
        if problem is None:
            return cls(None, existing, settings)
        return cls(problem.catalogue, existing, settings, problem.remarks)

    @property
    def headings(self) -> list[str]:
        """Of the remarks, told apart from our own columns."""
        return [
            f"{title} (sheet)" if title.casefold() in _TAKEN else title for title in self.remarks
        ]

    @property
    def removal_cost(self) -> float:
        return float(self.settings.get("removal-cost") or 0)

    def install_costs(self) -> Floats | None:
        """(locations,) or None if nothing has a price."""
        if self.catalogue is None:
            return None
        costs, flat = self.catalogue.costs, self.settings.get("install-cost")
        if flat is None and (costs is not None or "removal-cost" not in self.settings):
            return costs
        return np.full(len(self.catalogue.table.locations), float(flat or 0))

    def tasks(self, sensors: Sequence[str]) -> list[Task]:
        """One for each sensor, in order, and then one for each existing sensor that is not among them."""
        actions: dict[str, Action] = {
            name: "keep" if name in self.existing else "install" for name in sensors
        }
        actions |= {name: "remove" for name in self.existing if name not in actions}
        index = (
            {name: at for at, name in enumerate(self.catalogue.table.locations)}
            if self.catalogue
            else {}
        )
        prices, tasks = self.install_costs(), []
        for name, action in actions.items():
            cost: float | None = None
            if prices is not None:
                cost = (
                    prices[index[name]].item()
                    if action == "install"
                    else self.removal_cost * (action == "remove")
                )
            remarks = [cells.get(name, "") for cells in self.remarks.values()]
            tasks.append(Task(name, action, cost, self._detects(index.get(name)), remarks))
        return tasks

    def _detects(self, location: int | None) -> float | None:
        if self.catalogue is None or location is None:
            return None
        return round(
            self.catalogue["likelihood"].value(np.array([location], np.int32)), _SHARE_DECIMALS
        )
