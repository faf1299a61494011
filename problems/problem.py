"""A placement problem: a table, the objectives to optimise, and the limits to keep."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from problems.chromosome import as_layout, pack
from problems.limits import Limits
from problems.objectives.catalogue import Catalogue
from problems.objectives.objective import Objective, SiteObjective
from problems.support.compute.arrays import Floats, Indices
from problems.support.messages.errors import InfeasibleError
from problems.support.messages.wording import counted, figure
from problems.table import ImpactTable, Remarks

Derived = TypeVar("Derived")


class Case(NamedTuple):
    """One count or one budget: what a method that gives a single layout is asked for."""

    limits: Limits
    budget: float | None = None

    def __str__(self) -> str:
        if self.budget is not None:
            return f"a budget of {figure(self.budget)}"
        span = "" if self.limits.least == self.limits.most else "up to "
        return span + counted(self.limits.most, "sensor")


class Question(NamedTuple):
    objective: Objective
    case: Case


@dataclass(frozen=True, eq=False)
class Problem:
    catalogue: Catalogue
    objectives: tuple[Objective, ...]
    limits: Limits  # under the largest budget
    budgets: tuple[float, ...] = ()
    reported: tuple[str, ...] = ()  # the objectives that each layout of a result is scored on
    notices: tuple[str, ...] = ()
    remarks: Remarks = field(default_factory=dict)  # the own columns of a sheet of sites
    _derived: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def __deepcopy__(self, _memo: object) -> "Problem":
        """A problem never changes, so the copies that pymoo makes of an algorithm can share it."""
        return self

    @property
    def table(self) -> ImpactTable:
        return self.catalogue.table

    @cached_property
    def extreme_objectives(self) -> tuple[Objective, ...]:
        """The objectives whose optima are the extreme points of the front.

        A mean over detected scenarios is not monotone, so `likelihood` and the mean over all of them stand in for it.
        """
        names: list[str] = []
        for objective in self.objectives:
            if objective.is_over_detected:
                names += ["likelihood", self.catalogue.stand_in(objective.name)]
            elif not objective.is_price:
                names.append(objective.name)
        return tuple(self.catalogue[name] for name in dict.fromkeys(names)) or self.objectives[:1]

    @property
    def primary(self) -> Objective:
        """The one objective to judge by where only one can be: the first of those that is not likelihood."""
        return next(
            (objective for objective in self.extreme_objectives if objective.name != "likelihood"),
            self.extreme_objectives[0],
        )

    @property
    def is_slow_to_score(self) -> bool:
        """Whether one layout takes milliseconds to score, as it does for the objectives that locate leaks."""
        required = [requirement.objective for requirement in self.limits.requirements]
        return any(objective.is_held_out for objective in [*self.objectives, *required])

    def cases(self, objective: Objective) -> list[Case]:
        """One for each budget, or else for each count; the fewest or cheapest sensors are sought over all counts."""
        limits = self.limits
        if self.budgets:
            *others, budget = limits.caps
            return [
                Case(replace(limits, caps=(*others, limits.budget_cap(budget.prices, most))), most)
                for most in self.budgets
            ]
        if objective.is_price:
            return [Case(limits)]
        return [Case(limits.sized(count)) for count in limits.counts]

    def questions(self, objectives: Sequence[Objective]) -> tuple[list[Question], list[str]]:
        """One for each objective and case, and a notice for each case that the sites alone rule out."""
        asked = []
        notices: dict[str, None] = {}
        for objective in objectives:
            for case in self.cases(objective):
                try:
                    asked.append(Question(objective, case._replace(limits=case.limits.tightened())))
                except InfeasibleError as error:
                    notices[f"No layout for {case}: {error}"] = None
        return asked, list(notices)

    def minimised(self, layouts: Indices) -> Floats:
        """(layouts, objectives), all to be minimised."""
        return np.column_stack([objective.minimised(layouts) for objective in self.objectives])

    def values(self, layouts: Indices) -> list[dict[str, float]]:
        """Every reported objective of each layout, to twelve significant digits."""
        columns = [self.catalogue[name].score(layouts) for name in self.reported]
        rows = ([float(f"{value:.12g}") for value in row] for row in zip(*columns, strict=True))
        whole = {name for name in self.reported if self.catalogue[name].counts_sensors}
        return [
            {n: int(v) if n in whole else v for n, v in zip(self.reported, row, strict=True)}
            for row in rows
        ]

    def ids(self, layout: Indices) -> tuple[str, ...]:
        return tuple(self.table.locations[location] for location in layout if location >= 0)

    def layout_of(self, ids: Any) -> Indices:
        index = self.derived(
            "index", lambda: {name: at for at, name in enumerate(self.table.locations)}
        )
        return as_layout(index[name] for name in ids)

    @cached_property
    def extent(self) -> Floats:
        """(2, objectives) the best and worst to expect, as minimised. They depend on the problem alone."""
        return np.array([self.extent_of(objective) for objective in self.objectives]).T

    def derived(self, key: Hashable, make: Callable[[], Derived]) -> Derived:
        """Whatever solvers and operators work out from the problem once and keep."""
        if key not in self._derived:
            self._derived[key] = make()
        return self._derived[key]

    def extent_of(self, objective: Objective) -> tuple[float, float]:
        limits = self.limits
        if objective.losses_used:
            ends = [objective.from_loss(0.0), objective.value(as_layout([]))]
        elif objective.is_over_scenarios:
            ends = [float(objective.maximise), objective.searched(pack([as_layout([])]))[0]]
        elif isinstance(objective, SiteObjective):
            rising = np.sort(objective.prices[limits.allowed])
            dearest = np.maximum(rising[::-1][: limits.most], 0).sum()
            if objective.name == "cost" and self.budgets:
                dearest = min(dearest, self.budgets[-1])
            # One more sensor's worth, so that the largest layouts add volume too.
            ends = [
                objective.base + np.minimum(rising, 0).sum(),
                objective.base + dearest + abs(rising).max(),
            ]
        else:
            rng, sizes = (
                np.random.default_rng(0),
                np.linspace(limits.least, limits.most, 200).round().astype(int),
            )
            drawn = objective.score(
                pack([as_layout(rng.permutation(limits.everywhere)[:n]) for n in sizes])
            )
            ends = [drawn.min() - np.ptp(drawn) / 2, drawn.max() + np.ptp(drawn) / 2]
        best, worst = sorted(objective.sign * float(end) for end in ends)
        return best, worst if worst > best else best + 1
