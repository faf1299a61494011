"""Objectives by name: the built-in ones, the table's impacts, and those that users register."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from problems.objectives.builtin import (
    BUILDERS,
    IMPACT_LABELS,
    RESERVED,
    UNRESERVED,
    impact_objective_of,
    known_names,
)
from problems.objectives.ingredients import PENALISED, Ingredients
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ScenarioObjective, over_scenarios
from problems.objectives.scoring import CVAR, MEAN, WORST, Statistic
from problems.support.compute.arrays import Offsets
from problems.support.messages.errors import InputError, unknown
from problems.table import Impact, ImpactTable, main_impact

_STATISTICS = {"worst": WORST, "cvar": CVAR}
_DETECTED = "detected"


class _Column(NamedTuple):
    """An impact as a table holds it."""

    impact: Impact
    other: ImpactTable | None = None  # that table, if it is not the main one
    is_detected_only: bool = False


@dataclass(frozen=True, eq=False)
class Catalogue(Ingredients):
    """The objectives of one table, each built on first use."""

    _built: dict[str, Objective] = field(default_factory=dict, init=False)

    def __getitem__(self, name: str) -> Objective:
        if name not in self._built:
            self._built[name] = self._build(name)
        return self._built[name]

    def over_scenarios(self, name: str) -> ScenarioObjective:
        """For a name that is known to be that of a statistic over scenarios."""
        return over_scenarios([self[name]])[0]

    def add(self, objective: Objective) -> None:
        self._built[objective.name] = objective

    def stand_in(self, name: str) -> str:
        """For a mean over detected scenarios, the objective that charges the undetected ones too."""
        base, *suffixes = name.split(":")
        over_all = base if self[base].is_monotone else PENALISED + base
        return ":".join([over_all, *(suffix for suffix in suffixes if suffix != _DETECTED)])

    def select(self, chosen: Offsets) -> "Catalogue":
        """The same objectives over some of the scenarios."""
        criticality = None if self.criticality is None else self.criticality[chosen]
        others = {name: other.select(chosen) for name, other in self.others.items()}
        return replace(
            self, table=self.table.select(chosen), criticality=criticality, others=others
        )

    def _build(self, name: str) -> Objective:
        base, colon, suffix = name.rpartition(":")
        if colon:
            return (
                self._detected(self[base])
                if suffix == _DETECTED
                else self._with_statistic(self[base], suffix)
            )
        if name in BUILDERS:
            return BUILDERS[name](self)
        if column := self._column(name):
            if column.is_detected_only:
                losses = self.over_detected(column.impact, column.other)
                return _over_detected(impact_objective_of(name, losses), name, losses)
            return impact_objective_of(name, self.losses(column.impact, column.other))
        if (column := self._column(name.removeprefix(PENALISED))) and column.is_detected_only:
            charged = impact_objective_of(name, self.over_detected(column.impact, column.other))
            return replace(charged, label=f"Penalised {name.removeprefix(PENALISED)}")
        if name in UNRESERVED:
            return UNRESERVED[name](self)
        if name in IMPACT_LABELS:
            raise InputError(
                f'{self.table.origin} has no "{name}". Simulate it with --impacts {name}.'
            )
        raise unknown("objective", name, dict.fromkeys([*self.scorable(), *known_names()]))

    def _column(self, name: str) -> _Column | None:
        other = self.others.get(name)
        table, column = (other, main_impact(other)) if other else (self.table, name)
        return (
            _Column(table.impacts[column], other, column in table.detected_only)
            if column in table.impacts
            else None
        )

    def _detected(self, base: Objective) -> Objective:
        if not isinstance(base, ScenarioObjective) or base.maximise or base.statistic.kind != MEAN:
            raise InputError(
                f'"{base.name}" is not the mean of an impact, so it has no :{_DETECTED}.'
            )
        name = f"{base.name}:{_DETECTED}"
        if base.is_over_detected:
            return replace(base, name=name)
        is_users = base.name in BUILDERS and base.name not in RESERVED
        column = (
            None
            if is_users
            else self._column(base.name) or self._column(base.name.removeprefix(PENALISED))
        )
        column = column or _Column(
            self.unclipped.get(base.name) or Impact(base.losses.value, base.losses.missed)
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
    return replace(
        base, name=name, label=label, losses=losses, statistic=Statistic(detected_only=True)
    )
