"""Objectives by name: the built-in ones, the table's impacts, and those that users register."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from problems.arrays import Floats, Offsets
from problems.errors import InputError, unknown
from problems.objectives.builtin import BUILDERS, IMPACT_LABELS, impact_objective_of, known_names
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ScenarioObjective
from problems.objectives.statistics import CVAR, WORST
from problems.sparse import Pattern
from problems.tables.formats import main_impact
from problems.tables.table import Impact, ImpactTable

_STATISTICS = {"worst": WORST, "cvar": CVAR}


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The objectives of one table, each built on first use. The table's weights are the ones in force."""

    table: ImpactTable
    costs: Floats | None = None  # (locations,)
    criticality: Floats | None = None  # (scenarios,)
    within: float | None = None  # minutes
    redundancy: int = 1
    tail: float = 0.05
    others: Mapping[str, ImpactTable] = field(default_factory=dict)  # same scenarios and locations, by name
    _built: dict[str, Objective] = field(default_factory=dict, init=False)

    def __getitem__(self, name: str) -> Objective:
        if name not in self._built:
            self._built[name] = self._build(name)
        return self._built[name]

    def add(self, objective: Objective) -> None:
        self._built[objective.name] = objective

    def select(self, chosen: Offsets) -> "Catalogue":
        """The same objectives over some of the scenarios."""
        criticality = None if self.criticality is None else self.criticality[chosen]
        others = {name: other.select(chosen) for name, other in self.others.items()}
        return replace(self, table=self.table.select(chosen), criticality=criticality, others=others)

    def scorable(self) -> list[str]:
        """What a result reports without being asked."""
        table = self.table
        offered = {
            "count": True,
            "cost": self.costs is not None,
            "likelihood": True,
            "detected": True,
            "time": "time" in table.impacts,
            "penalised-time": "time" in table.impacts,
            "coverage": self.within is not None or self.redundancy > 1 or table.kind == "travel-time",
            "worst-missed": self.criticality is not None,
            "criticality-covered": self.criticality is not None,
        }
        return list(dict.fromkeys([*(name for name, can in offered.items() if can), *table.impacts, *self.others]))

    def losses(self, impact: Impact, other: ImpactTable | None = None) -> Losses:
        pattern = Pattern(other.offsets, other.location, len(other.locations)) if other else self._pattern
        return Losses.of(pattern, impact, self.table.scenarios.weight)

    @cached_property
    def _pattern(self) -> Pattern:
        return Pattern(self.table.offsets, self.table.location, len(self.table.locations))

    @cached_property
    def misses(self) -> Losses:
        """A loss of 1 for an undetected scenario."""
        return self.losses(Impact(np.zeros(self.table.detection_count), np.ones(self.table.scenario_count)))

    @cached_property
    def minutes(self) -> Losses:
        if "time" not in self.table.impacts:
            raise InputError(f"{self.table.origin} has no detection times. Choose from {', '.join(self.scorable())}.")
        return self.losses(self.table.impacts["time"])

    def _build(self, name: str) -> Objective:
        base, colon, suffix = name.partition(":")
        if colon:
            return self._with_statistic(self[base], suffix)
        if name in BUILDERS:
            return BUILDERS[name](self)
        if name in self.others:
            other = self.others[name]
            return impact_objective_of(name, self.losses(other.impacts[main_impact(other)], other))
        if name in self.table.impacts:
            return impact_objective_of(name, self.losses(self.table.impacts[name]))
        if name in IMPACT_LABELS:
            raise InputError(f'{self.table.origin} has no "{name}". Simulate it with --impacts {name}.')
        raise unknown("objective", name, dict.fromkeys([*self.scorable(), *known_names()]))

    def _with_statistic(self, base: Objective, suffix: str) -> Objective:
        if suffix not in _STATISTICS:
            raise unknown("statistic", suffix, _STATISTICS)
        if not isinstance(base, ScenarioObjective) or base.statistic.kind == WORST:
            raise InputError(f'"{base.name}" is not a mean over scenarios, so it has no :{suffix}.')
        label = f"{base.label}, worst {'case' if suffix == 'worst' else f'{100 * self.tail:g}%'}"
        statistic = base.statistic._replace(kind=_STATISTICS[suffix], tail=self.tail)
        return replace(base, name=f"{base.name}:{suffix}", label=label, statistic=statistic)
