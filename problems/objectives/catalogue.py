"""Objectives by name: the built-in ones, the table's impacts, and those that users register."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Offsets
from problems.errors import InputError, unknown
from problems.objectives.builtin import BUILDERS, IMPACT_LABELS, impact_objective_of, known_names
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ScenarioObjective
from problems.objectives.statistics import CVAR, MEAN, WORST, Statistic
from problems.sparse import Pattern
from problems.tables.formats import main_impact
from problems.tables.table import Impact, ImpactTable

_STATISTICS = {"worst": WORST, "cvar": CVAR}
_DETECTED = "detected"
_PENALISED = "penalised-"


class _Column(NamedTuple):
    """An impact as a table holds it."""

    impact: Impact
    other: ImpactTable | None = None  # that table, if it is not the main one
    is_detected_only: bool = False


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
    notices: tuple[str, ...] = ()  # about the files that all this came from
    _built: dict[str, Objective] = field(default_factory=dict, init=False)

    def __getitem__(self, name: str) -> Objective:
        if name not in self._built:
            self._built[name] = self._build(name)
        return self._built[name]

    def add(self, objective: Objective) -> None:
        self._built[objective.name] = objective

    def stand_in(self, name: str) -> str:
        """For a mean over detected scenarios, the objective that charges the undetected ones too."""
        base, *suffixes = name.split(":")
        over_all = base if self[base].is_monotone else _PENALISED + base
        return ":".join([over_all, *(suffix for suffix in suffixes if suffix != _DETECTED)])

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
        names = [name for name, can in offered.items() if can]
        penalised = [_PENALISED + name for name in table.detected_only]
        return list(dict.fromkeys([*names, *table.impacts, *penalised, *self.others]))

    def losses(self, impact: Impact, other: ImpactTable | None = None) -> Losses:
        pattern = Pattern(other.offsets, other.location, len(other.locations)) if other else self._pattern
        return Losses.of(pattern, impact, self.table.scenarios.weight)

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
        return self.losses(Impact(np.zeros(self.table.detection_count), np.ones(self.table.scenario_count)))

    @cached_property
    def minutes(self) -> Losses:
        if "time" not in self.table.impacts:
            raise InputError(f"{self.table.origin} has no detection times. Choose from {', '.join(self.scorable())}.")
        return self.losses(self.table.impacts["time"])

    def _build(self, name: str) -> Objective:
        base, colon, suffix = name.rpartition(":")
        if colon:
            return self._detected(self[base]) if suffix == _DETECTED else self._with_statistic(self[base], suffix)
        if name in BUILDERS:
            return BUILDERS[name](self)
        if column := self._column(name):
            if column.is_detected_only:
                losses = self.over_detected(column.impact, column.other)
                return _over_detected(impact_objective_of(name, losses), name, losses)
            return impact_objective_of(name, self.losses(column.impact, column.other))
        if (column := self._column(name.removeprefix(_PENALISED))) and column.is_detected_only:
            charged = impact_objective_of(name, self.over_detected(column.impact, column.other))
            return replace(charged, label=f"Penalised {name.removeprefix(_PENALISED)}")
        if name in IMPACT_LABELS:
            raise InputError(f'{self.table.origin} has no "{name}". Simulate it with --impacts {name}.')
        raise unknown("objective", name, dict.fromkeys([*self.scorable(), *known_names()]))

    def _column(self, name: str) -> _Column | None:
        other = self.others.get(name)
        table, column = (other, main_impact(other)) if other else (self.table, name)
        return _Column(table.impacts[column], other, column in table.detected_only) if column in table.impacts else None

    def _detected(self, base: Objective) -> Objective:
        if not isinstance(base, ScenarioObjective) or base.maximise or base.statistic.kind != MEAN:
            raise InputError(f'"{base.name}" is not the mean of an impact, so it has no :{_DETECTED}.')
        name = f"{base.name}:{_DETECTED}"
        if base.statistic.detected_only:
            return replace(base, name=name)
        column = self._column(base.name.removeprefix(_PENALISED)) or _Column(
            Impact(base.losses.value, base.losses.missed)
        )
        return _over_detected(base, name, self.over_detected(column.impact, column.other))

    def _with_statistic(self, base: Objective, suffix: str) -> Objective:
        if suffix not in _STATISTICS:
            raise unknown("statistic", suffix, [*_STATISTICS, _DETECTED])
        if not isinstance(base, ScenarioObjective) or base.statistic.kind == WORST:
            raise InputError(f'"{base.name}" is not a mean over scenarios, so it has no :{suffix}.')
        label = f"{base.label}, worst {'case' if suffix == 'worst' else f'{100 * self.tail:g}%'}"
        statistic = base.statistic._replace(kind=_STATISTICS[suffix], tail=self.tail)
        return replace(base, name=f"{base.name}:{suffix}", label=label, statistic=statistic)


def _over_detected(base: ScenarioObjective, name: str, losses: Losses) -> Objective:
    label = f"{base.label} of detected scenarios"
    return replace(base, name=name, label=label, losses=losses, statistic=Statistic(detected_only=True))
