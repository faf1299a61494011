"""What a layout must satisfy: its size, its sites, its budget, and required levels of objectives."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from problems.chromosome import EMPTY, as_layout
from problems.objectives.objective import Objective
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.compute.tolerance import ROUNDING, plain
from problems.support.messages.errors import InfeasibleError, WaterfrontError
from problems.support.messages.wording import counted, figure

_INFEASIBLE = 2  # a status of SciPy's


class Cap(NamedTuple):
    """The prices of the chosen locations add up to at most `most`. A budget is one."""

    prices: Floats  # (locations,)
    most: float
    text: str  # as the user gave it
    group: str | None = (
        None  # if it is one side of a quota, whose prices are 1 or −1 in that group and else 0
    )

    @property
    def ceiling(self) -> float:
        """With room for rounding, so that 0.1 + 0.2 fits in 0.3, and 0.3 − 0.1 − 0.2 in nothing."""
        refunds = -self.prices[self.prices < 0].sum() if self.prices.max() > 0 else 0.0
        return self.most + ROUNDING * (abs(self.most) + refunds)

    def in_plain_unit(self) -> "Cap":
        (prices, most), _ = plain(self.prices, np.array([self.most]))
        return self._replace(prices=prices, most=float(most[0]))


class Requirement(NamedTuple):
    """An objective must be at least as good as `level`."""

    objective: Objective
    level: float
    text: str
    needs_all: bool = (
        False  # whether the level is the whole of a share, so that no scenario may be missed
    )

    @classmethod
    def of(cls, objective: Objective, level: float, text: str) -> "Requirement":
        """For a level that a user gives. The whole of a share counts as such when it is rounded as results show it."""
        whole = objective.whole
        is_whole = min(whole, float(f"{whole:.12g}")) <= level <= whole * (1 + ROUNDING)
        return cls(objective, level, text, needs_all=objective.is_share and is_whole)

    @property
    def limit(self) -> float:
        """The worst value that meets it. There is room for rounding, except that "all of them" means all."""
        objective = self.objective
        return (
            objective.whole
            if self.needs_all
            else self.level + objective.sign * ROUNDING * abs(self.level)
        )

    def violation(self, layouts: Indices) -> Floats:
        """(layouts,) how far each falls short, as a share of the level; zero if it does not."""
        objective = self.objective
        if self.needs_all:
            return objective.loss(layouts) * (
                objective.whole > 0
            )  # a share near 1 is rounded, and its loss is not
        short = np.maximum(objective.sign * (objective.searched(layouts) - self.limit), 0.0)
        worst = max((losses.missed.max() for losses in objective.losses_used), default=0.0)
        return short / (abs(self.level) or worst or 1.0)


@dataclass(frozen=True, eq=False)
class Limits:
    """Fixed sensors count towards the size and the budget."""

    least: int
    most: int
    fixed: Indices
    allowed: Mask  # (locations,) true at the fixed ones too
    caps: tuple[Cap, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    skipped: frozenset[int] = (
        frozenset()
    )  # counts between the least and the most that were not asked for

    @property
    def counts(self) -> list[int]:
        return [count for count in range(self.least, self.most + 1) if count not in self.skipped]

    @cached_property
    def nearest_counts(self) -> Indices:
        """(most + 1,) what repair makes of each count: the next below that is allowed, or else the least."""
        counts = np.array(self.counts, np.int32)
        return counts[
            np.maximum(np.searchsorted(counts, np.arange(self.most + 1), side="right") - 1, 0)
        ]

    @cached_property
    def everywhere(self) -> Indices:
        """The layout with a sensor at every allowed location."""
        return np.flatnonzero(self.allowed).astype(np.int32)

    @cached_property
    def is_free(self) -> Mask:
        """(locations,) those that a solver may take or leave."""
        free = self.allowed.copy()
        free[self.fixed] = False
        return free

    @cached_property
    def free(self) -> Indices:
        return np.flatnonzero(self.is_free).astype(np.int32)

    @cached_property
    def prices(self) -> Floats:
        """(caps, locations + 1), ending in a zero for the padding of a batch."""
        return np.array([np.append(cap.prices, 0.0) for cap in self.caps]).reshape(
            -1, len(self.allowed) + 1
        )

    @cached_property
    def ceilings(self) -> Floats:
        return np.array([cap.ceiling for cap in self.caps], np.float64)

    @property
    def texts(self) -> list[str]:
        """The caps and requirements, as the user gave them."""
        return list(
            dict.fromkeys(
                [*(cap.text for cap in self.caps), *(it.text for it in self.requirements)]
            )
        )

    @property
    def can_always_grow(self) -> bool:
        """Whether a layout that keeps the other limits still does with any sensor added."""
        unpriced = all(cap.prices.max() <= 0 for cap in self.caps)
        return unpriced and all(
            requirement.objective.is_monotone for requirement in self.requirements
        )

    @cached_property
    def affordable(self) -> Mask:
        """(locations,) the allowed ones, less those that break a cap whatever else is chosen."""
        within = self.is_free.copy()
        for cap, slack in zip(self.caps, self.slack(self.fixed), strict=True):
            within &= cap.prices + np.minimum(cap.prices[self.free], 0).sum() <= slack + np.minimum(
                cap.prices, 0
            )
        within[self.fixed] = True
        return within

    def budget_cap(self, costs: Floats, most: float) -> Cap:
        return Cap(costs, most, f"--budget {most:.15g}")

    def sized(self, least: int, most: int | None = None) -> "Limits":
        return replace(self, least=least, most=least if most is None else most, skipped=frozenset())

    def at(self, sites: Indices) -> "Limits":
        """For a table of these locations alone, which rise and include the fixed ones. Requirements are left out."""
        caps = tuple(cap._replace(prices=cap.prices[sites]) for cap in self.caps)
        fixed = np.searchsorted(sites, self.fixed).astype(np.int32)
        return Limits(self.least, self.most, fixed, self.allowed[sites], caps)

    def slack(self, layout: Indices) -> Floats:
        """(caps,) what is left under each."""
        return self.ceilings - self.prices[:, layout].sum(axis=1)

    def site_violations(self, layouts: Indices) -> Floats:
        """(layouts,) zero for those of the right size, at the right sites and within every cap."""
        size = np.sum(layouts != EMPTY, axis=1)
        wrong = np.sum(np.append(~self.allowed, False)[layouts], axis=1)
        lacking = len(self.fixed) - np.sum(
            np.append(self.allowed & ~self.is_free, False)[layouts], axis=1
        )
        typical = np.array([abs(cap.most) or abs(cap.prices).max() or 1.0 for cap in self.caps])
        over = (self.prices[:, layouts].sum(axis=2).T - self.ceilings) / typical
        return (
            np.maximum(self.least - size, 0)
            + np.maximum(size - self.most, 0)
            + (np.isin(size, list(self.skipped)) if self.skipped else 0)
            + wrong
            + lacking
            + np.maximum(over, 0).sum(axis=1)
        )

    def violations(self, layouts: Indices) -> Floats:
        """(layouts,) zero for those that meet every requirement."""
        return sum(
            (requirement.violation(layouts) for requirement in self.requirements),
            np.zeros(len(layouts)),
        )

    def admit(self, layouts: Indices) -> Mask:
        return (self.site_violations(layouts) == 0) & (self.violations(layouts) == 0)

    def admits(self, layout: Indices) -> bool:
        return bool(self.admit(layout.reshape(1, -1))[0])

    def addable(self, layout: Indices) -> Mask:
        """(locations,) those whose addition still leaves a way to meet the least size under each cap."""
        open_ = self.is_free & (len(layout) < self.most)
        open_[layout] = False
        needed, room = (
            max(self.least - len(layout) - 1, 0),
            min(self.most - len(layout), int(open_.sum())) - 1,
        )
        if room < needed:
            return np.zeros_like(open_)
        fits = open_.copy()
        for cap, slack in zip(self.caps, self.slack(layout), strict=True):
            rising = np.sort(cap.prices[open_])
            helpful = int(np.sum(rising < 0))
            counts = {min(max(count, needed), room) for count in (helpful - 1, helpful)}
            fits &= (
                np.min(
                    [np.maximum(cap.prices, rising[n]) + rising[:n].sum() for n in counts], axis=0
                )
                <= slack
            )
        owed, settles_one = self._owed(layout)
        return fits & (owed - settles_one <= room)

    def _owed(self, layout: Indices) -> tuple[int, Mask]:
        """The sensors that quotas on separate groups still ask for between them, and where one of those would go."""
        owed, counted_at = 0, np.zeros(len(self.allowed), bool)
        for cap, slack in zip(self.caps, self.slack(layout), strict=True):
            is_short = cap.group is not None and cap.most < 0 and slack < 0
            if is_short and not counted_at[cap.prices < 0].any():
                owed, counted_at = owed + math.ceil(-slack), counted_at | (cap.prices < 0)
        return owed, counted_at

    @cached_property
    def example(self) -> Indices:
        """Some layout within the size, sites and caps. If there is none, the error says which limit is the cause."""
        fewest, fixed = max(self.least, len(self.fixed)), len(self.fixed)
        if fixed > self.most:
            raise InfeasibleError(
                f"--fixed names {counted(fixed, 'location')}, but --sensors allows only {self.most}."
            )
        if fewest > fixed + len(self.free):
            why = "" if self.allowed.all() else " that --forbidden and --allowed leave"
            raise InfeasibleError(
                f"--sensors asks for {fewest}, but there are only {counted(int(self.allowed.sum()), 'location')}{why}."
            )
        candidates = [self._cheapest(cap, fewest - fixed) for cap in self.caps]
        for cap, layout in zip(self.caps, candidates, strict=True):
            if cap.prices[layout].sum() > cap.ceiling:
                which = (
                    f"the {counted(fixed, 'sensor')} of --fixed"
                    if fixed == len(layout)
                    else f"the best choice of {counted(len(layout), 'sensor')}"
                )
                over = figure(cap.prices[layout].sum() - cap.most)
                raise InfeasibleError(f"{cap.text} cannot be met: {which} would miss it by {over}.")
        for layout in candidates or [as_layout([*self.fixed, *self.free[: fewest - fixed]])]:
            if np.all(self.slack(layout) >= 0):
                return layout
        return self._within_all_caps()

    @property
    def has_a_layout(self) -> bool:
        """Whether any layout is within the size, sites and caps."""
        try:
            return self.example is not None
        except InfeasibleError:
            return False

    def tightened(self) -> "Limits":
        """With the size narrowed to what the sites and each cap permit."""
        most = min(self.most, int(self.allowed.sum()))
        for cap, slack in zip(self.caps, self.slack(self.fixed), strict=True):
            affordable = np.flatnonzero(np.cumsum(np.sort(cap.prices[self.free])) <= slack)
            most = min(most, len(self.fixed) + int(affordable.max(initial=-1)) + 1)
        least, most = (
            max(self.least, len(self.fixed) + self._owed(self.fixed)[0]),
            max(most, len(self.example)),
        )
        if not self.skipped:
            return self.sized(least, most)
        counts = [
            count
            for count in self.counts
            if least <= count <= most and self.sized(count).has_a_layout
        ]
        if not counts:
            raise InfeasibleError(
                f"the other limits allow {least} to {most} sensors, and --sensors lists none of those."
            )
        return replace(self, least=counts[0], most=counts[-1])

    def _cheapest(self, cap: Cap, needed: int) -> Indices:
        rising = self.free[np.argsort(cap.prices[self.free], kind="stable")]
        count = min(max(needed, int(np.sum(cap.prices[rising] < 0))), self.most - len(self.fixed))
        return as_layout([*self.fixed, *rising[:count]])

    def _within_all_caps(self) -> Indices:
        """A feasibility problem over the sites alone, which knows nothing of any objective."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        ones, prices = np.ones(len(self.allowed)), self.prices[:, :-1] * self.affordable
        size = np.where(prices.any(axis=1), abs(prices).max(axis=1), 1.0)
        rows = [
            LinearConstraint(
                prices / size[:, None],
                ub=np.clip(self.ceilings / size, -2 * len(ones), 2 * len(ones)),
            ),
            LinearConstraint(ones, self.least, self.most),
        ]
        bounds = Bounds(ones * (self.allowed & ~self.is_free), ones * self.affordable)
        names = " and ".join(dict.fromkeys(cap.text for cap in self.caps))
        while True:
            solved = milp(
                0 * ones,
                constraints=rows,
                integrality=ones,
                bounds=bounds,
                options={"presolve": False},
            )
            if solved.status == _INFEASIBLE:
                raise InfeasibleError(
                    f"{names} cannot all be met together by {counted(self.most, 'sensor')}."
                )
            if solved.x is None:
                raise WaterfrontError(
                    f"HiGHS could not tell whether {names} can be met together ({solved.message})."
                )
            chosen = solved.x > 0.5
            layout = as_layout(np.flatnonzero(chosen))
            if np.all(self.slack(layout) >= 0):
                return layout
            rows.append(
                LinearConstraint(np.where(chosen, 1.0, -1.0), ub=len(layout) - 1)
            )  # a near miss
