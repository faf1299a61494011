"""Objectives by name: the built-in ones, the table's impacts, and those that users register."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from problems.arrays import Floats, Indices, Offsets
from problems.errors import InputError, unknown
from problems.objectives.losses import Losses
from problems.objectives.objective import FunctionObjective, Objective, ScenarioObjective, SiteObjective
from problems.objectives.statistics import CVAR, WORST, Statistic
from problems.sparse import Pattern
from problems.tables.formats import main_impact
from problems.tables.table import Impact, ImpactTable

_IMPACTS = {
    "mass": ("Mass consumed", "mg"),
    "volume": ("Contaminated water consumed", "L"),
    "extent": ("Pipe contaminated", "m"),
    "population": ("People exposed", "people"),
}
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
        if name in _BUILDERS:
            return _BUILDERS[name](self)
        if name in self.others:
            other = self.others[name]
            return _impact(name, self.losses(other.impacts[main_impact(other)], other))
        if name in self.table.impacts:
            return _impact(name, self.losses(self.table.impacts[name]))
        if name in _IMPACTS:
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


def _impact(name: str, losses: Losses) -> Objective:
    label, unit = _IMPACTS.get(name, (name.capitalize(), "table's unit"))
    return ScenarioObjective(name=name, label=label, unit=unit, losses=losses)


def _count(of: Catalogue) -> Objective:
    return SiteObjective(name="count", label="Sensors", prices=np.ones(len(of.table.locations)))


def _cost(of: Catalogue) -> Objective:
    if of.costs is None:
        raise InputError("a cost or a budget needs --costs, a file of the cost at each location.")
    return SiteObjective(name="cost", label="Cost", unit="currency of the costs", prices=of.costs)


def _likelihood(of: Catalogue) -> Objective:
    return ScenarioObjective(
        name="likelihood", label="Detection likelihood", unit="share", maximise=True, losses=of.misses
    )


def _detected(of: Catalogue) -> Objective:
    label, unit = ("Expected bursts detected", "bursts") if of.table.kind == "burst" else ("Detected", "scenarios")
    whole = float(of.table.scenarios.weight.sum())
    return ScenarioObjective(name="detected", label=label, unit=unit, maximise=True, losses=of.misses, whole=whole)


def _time(of: Catalogue) -> Objective:
    statistic = Statistic(detected_only=True)
    return ScenarioObjective(name="time", label="Time to detection", unit="min", losses=of.minutes, statistic=statistic)


def _penalised_time(of: Catalogue) -> Objective:
    return ScenarioObjective(name="penalised-time", label="Penalised time", unit="min", losses=of.minutes)


def _coverage(of: Catalogue) -> Objective:
    losses = of.misses
    if of.within is not None:
        if "time" not in of.table.impacts:
            raise InputError(f"--within needs detection times, and {of.table.origin} has none.")
        minutes = of.table.impacts["time"].detected
        losses = losses.mapped((minutes > minutes.dtype.type(of.within)).astype(np.float64), losses.missed)
    statistic = Statistic(rank=of.redundancy)
    return ScenarioObjective(
        name="coverage", label="Coverage", unit="share", maximise=True, losses=losses, statistic=statistic
    )


def _criticality(of: Catalogue) -> Floats:
    if of.criticality is None:
        raise InputError("worst-missed needs --criticality, a file of each scenario's or source's criticality.")
    return of.criticality


def _worst_missed(of: Catalogue) -> Objective:
    losses = replace(of.misses, missed=_criticality(of), weight=np.ones(of.table.scenario_count))
    label = "Highest criticality missed"
    return ScenarioObjective(
        name="worst-missed", label=label, unit="criticality", losses=losses, statistic=Statistic(WORST)
    )


def _criticality_covered(of: Catalogue) -> Objective:
    whole = float(_criticality(of).sum())
    return ScenarioObjective(
        name="criticality-covered",
        label="Criticality covered",
        unit="criticality",
        maximise=True,
        losses=replace(of.misses, weight=_criticality(of)),
        whole=whole,
    )


_BUILDERS: dict[str, Callable[[Catalogue], Objective]] = {
    "count": _count,
    "cost": _cost,
    "likelihood": _likelihood,
    "detected": _detected,
    "time": _time,
    "penalised-time": _penalised_time,
    "coverage": _coverage,
    "worst-missed": _worst_missed,
    "criticality-covered": _criticality_covered,
}
RESERVED = frozenset(_BUILDERS)

LayoutFunction = TypeVar("LayoutFunction", bound=Callable[[ImpactTable, Indices], float])
ImpactFunction = TypeVar("ImpactFunction", bound=Callable[[ImpactTable], tuple[Floats, Floats]])


def known_names() -> list[str]:
    """Every objective that a simulated table could offer."""
    return [*_BUILDERS, *_IMPACTS]


def _register(name: str, builder: Callable[[Catalogue], Objective]) -> None:
    if name in RESERVED or name in _IMPACTS or not name or set(name) & set(":,<>="):
        raise InputError(f'"{name}" cannot name a new objective: it is built in, or holds one of : , < > =.')
    _BUILDERS[name] = builder


def layout_objective(
    name: str, *, unit: str = "", maximise: bool = False
) -> Callable[[LayoutFunction], LayoutFunction]:
    """Registers `function(table, layout) -> float`, where `layout` holds indices into `table.locations`."""

    def register(function: LayoutFunction) -> LayoutFunction:
        described = partial(FunctionObjective, name=name, label=name.capitalize(), unit=unit, maximise=maximise)
        _register(name, lambda of: described(function=partial(function, of.table)))
        return function

    return register


def impact_objective(name: str, *, unit: str = "") -> Callable[[ImpactFunction], ImpactFunction]:
    """Registers `function(table) -> (loss at each detection, loss of each scenario if undetected)`.

    Its mean is minimised, and every solver handles it as it does a built-in impact.
    """

    def register(function: ImpactFunction) -> ImpactFunction:
        def build(of: Catalogue) -> Objective:
            impact = Impact(*(np.asarray(values, np.float64) for values in function(of.table)))
            shapes = [(of.table.detection_count,), (of.table.scenario_count,)]
            if [values.shape for values in impact] != shapes or not all(
                np.all((v >= 0) & (v < np.inf)) for v in impact
            ):
                raise InputError(
                    f'"{name}" must give arrays of shapes {shapes[0]} and {shapes[1]}, finite and not negative.'
                )
            return replace(_impact(name, of.losses(impact)), unit=unit)

        _register(name, build)
        return function

    return register
