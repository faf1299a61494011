"""What an objective can say of itself; and three kinds: over scenarios, over the sites, and any function."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self, TypedDict

import numpy as np

from problems.chromosome import mask_of, unpack
from problems.objectives.alarms import expected_means
from problems.objectives.condensing import condense
from problems.objectives.losses import Losses
from problems.objectives.scoring import MEAN, WORST, Statistic, summarise
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.compiled import in_threads, thread_count
from problems.support.messages.errors import InputError

_TIE_BREAK = 1e-9  # of the worst value, which is less than any proof tells apart
_SAME_SHARE = 1e-12  # as two sums of the same weights are
_MANY_LAYOUTS = 1000  # on which condensing the table first may pay
_MOST_KNOWN_VALUES = 2_000_000  # of a user's function, which take about 400 MB
_WORTH_THREADS = 2_000_000  # layouts × scenarios


class ObjectiveDescription(TypedDict):
    label: str
    unit: str
    maximise: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Objective(ABC):
    name: str
    label: str
    unit: str = ""
    maximise: bool = False
    counts_sensors: bool = False  # so that its values are whole numbers
    statistic: Statistic = field(default_factory=Statistic)  # of the losses, if it has any
    whole: float = 1.0  # for a share of the scenarios: the value if none is missed

    is_price: ClassVar[bool] = (
        False  # whether it is a sum over the chosen sites, and so is sought over all counts
    )
    needs_a_sensor: ClassVar[bool] = False  # whether it has no value for the empty layout
    estimates_gains: ClassVar[bool] = False  # whether it has `gains`
    is_held_out: ClassVar[bool] = False  # whether `score` comes from scenarios that no search sees

    def __deepcopy__(self, _memo: object) -> Self:
        """Objectives never change and are compared by identity, so a copy of an algorithm must share them."""
        return self

    @abstractmethod
    def score(self, layouts: Indices) -> Floats:
        """(layouts,) values of a padded batch, as users read them."""

    def searched(self, layouts: Indices) -> Floats:
        """The same, as far as a search may know them."""
        return self.score(layouts)

    def gains(self, layout: Indices, changed: Indices) -> Floats:
        """(changed,) roughly what adding each would gain; or, given the layout itself, what taking each out would."""
        raise NotImplementedError

    def outcomes(self, layout: Indices) -> tuple[Floats, Floats]:
        """For one over scenarios, every way that a scenario may end: its value, and its weight times its chance."""
        raise NotImplementedError

    def forget_values(self) -> None:  # noqa: B027
        """Drop the values that it remembers from earlier calls, if it remembers any."""

    def relaxation(self) -> "ObjectiveRelaxation | None":
        """A new one, if its integer program is too large to write out."""
        return None

    @property
    def call_work(self) -> int | None:
        """For one that has no losses: what scoring a layout takes, in table entries, if that is known."""
        return None

    @property
    def is_over_scenarios(self) -> bool:
        """Whether it measures what becomes of the scenarios, so that it has a value for any layout."""
        return bool(self.losses_used)

    @property
    def sign(self) -> float:
        return -1.0 if self.maximise else 1.0

    @property
    def is_monotone(self) -> bool:
        """Whether a further sensor is known never to make it worse."""
        return bool(self.losses_used) and not self.is_over_detected

    @property
    def is_over_detected(self) -> bool:
        """Whether it leaves undetected scenarios out, so that detecting fewer can improve it."""
        return self.statistic.detected_only

    @property
    def losses_used(self) -> tuple[Losses, ...]:
        """The losses that it is a statistic of; none if it is not one over scenarios."""
        return ()

    @property
    def is_impact(self) -> bool:
        """Whether it is a harm done by the scenarios, such as a time or a mass."""
        return bool(self.losses_used) and not self.maximise

    @property
    def is_share(self) -> bool:
        """Whether it is the part of the scenarios that are detected or covered, out of `whole`."""
        return bool(self.losses_used) and self.maximise

    @property
    def is_plain_mean(self) -> bool:
        """Whether it is a mean over all scenarios, whose improvement is monotone and submodular."""
        return self.is_additive and self.is_monotone

    @property
    def is_additive(self) -> bool:
        """Whether it follows from sums over first detections or over sites, which neighbouring layouts share."""
        return self.is_price or (
            bool(self.losses_used) and self.statistic.kind == MEAN and self.statistic.rank == 1
        )

    @property
    def has_exact_form(self) -> bool:
        """Whether an integer program can minimise it."""
        return self.is_price or self.is_monotone

    @property
    def mean(self) -> "Objective":
        """The plain mean of the same losses, if it has any."""
        return self

    def restricted(self, sites: Indices, merged: Callable[[Losses], Losses]) -> "Objective":
        """For a table of these locations alone, whose losses `merged` gives. It must be additive."""
        raise NotImplementedError

    def loss(self, layouts: Indices) -> Floats:
        """(layouts,) what the exact solver minimises."""
        return self.sign * self.searched(layouts)

    def from_loss(self, loss: Any) -> Any:
        return self.whole * (1 - loss) if self.is_share else self.sign * loss

    def to_loss(self, value: float) -> float:
        return 1 - value / (self.whole or 1.0) if self.is_share else self.sign * value

    def minimised(self, layouts: Indices) -> Floats:
        """What searches minimise."""
        return self.sign * self.score(layouts)

    def ranking(self, layouts: Indices) -> list[Floats]:
        """Measures to minimise, each breaking the ties of the one before."""
        return [self.sign * self.score(layouts)]

    def value(self, layout: Indices) -> float:
        return float(self.score(layout.reshape(1, -1))[0])

    def describe(self) -> ObjectiveDescription:
        return {"label": self.label, "unit": self.unit, "maximise": self.maximise}


class ObjectiveRelaxation(ABC):
    """A mean of losses that never makes a layout look worse than another objective does."""

    objective: Objective

    @abstractmethod
    def converted(self, value: float) -> float:
        """From a value of either objective to the other's."""

    @abstractmethod
    def tighten(self, layout: Indices) -> bool:
        """Makes it exact for a layout, or more nearly so. False if nothing could be added."""

    def is_exact_at(self, whole: Objective, layout: Indices) -> bool:
        return (
            abs(self.converted(self.objective.value(layout)) - whole.value(layout)) <= _SAME_SHARE
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ScenarioObjective(Objective):
    """A statistic of the losses. One that is maximised reads `whole × (1 − loss)`."""

    losses: Losses

    def __post_init__(self) -> None:
        if self.losses.reliability is not None and (
            self.statistic.kind != MEAN or self.statistic.rank > 1
        ):
            what = "--redundancy" if self.statistic.rank > 1 else f'"{self.name}"'
            raise InputError(
                f"{what} cannot be combined with --reliability. Imperfect sensors are scored by the expected mean "
                "of the first alarm, so a worst case, a tail or several alarms at once are not supported."
            )

    @property
    def losses_used(self) -> tuple[Losses, ...]:
        return (self.losses,)

    @cached_property
    def mean(self) -> "ScenarioObjective":
        return replace(self, statistic=Statistic())

    def restricted(self, sites: Indices, merged: Callable[[Losses], Losses]) -> Objective:
        return replace(self, losses=merged(self.losses))

    def loss(self, layouts: Indices) -> Floats:
        return self._summarised(layouts, complement=False)

    def outcomes(self, layout: Indices) -> tuple[Floats, Floats]:
        """They are losses. With perfect sensors, each scenario has one."""
        losses = self.losses
        if losses.reliability is None:
            return losses.under(layout), losses.weight
        alarms = losses.alarms(layout)
        weight = np.append(
            losses.weight[alarms.owners()] * alarms.chance, losses.weight * alarms.silence
        )
        return np.append(alarms.loss, losses.missed), weight

    def _summarised(self, layouts: Indices, complement: bool) -> Floats:
        losses = self.losses
        if self.is_additive and _is_worth_condensing(losses, len(layouts)):
            condensed = condense(losses, mask_of(layouts, losses.locations))
            losses, layouts = condensed.of(losses), condensed.local(layouts)
        layouts, columns = np.ascontiguousarray(layouts, np.int32), losses.columns

        def of(part: Indices) -> Floats:
            if losses.reliability is None:
                return summarise(
                    columns, losses.missed, losses.weight, self.statistic, part, complement
                )
            over_detected = self.is_over_detected
            return expected_means(
                columns,
                losses.missed,
                losses.weight,
                losses.reliability,
                part,
                over_detected,
                complement,
            )

        if len(layouts) * len(losses.missed) < _WORTH_THREADS:
            return of(layouts)
        return np.concatenate(list(in_threads(of, np.array_split(layouts, thread_count()))))

    def score(self, layouts: Indices) -> Floats:
        return (
            self.whole * self._summarised(layouts, complement=True)
            if self.maximise
            else self.loss(layouts)
        )

    def ranking(self, layouts: Indices) -> list[Floats]:
        """A worst case is the same for many layouts, so the mean of the same losses breaks its ties."""
        return super().ranking(layouts) + (
            [self.mean.loss(layouts)] if self.statistic.kind == WORST else []
        )

    def minimised(self, layouts: Indices) -> Floats:
        key, *tie_break = self.ranking(layouts)
        return key + _TIE_BREAK * tie_break[0] if tie_break else key


def _is_worth_condensing(losses: Losses, layouts: int) -> bool:
    """Condensing costs about as much as scoring a few hundred layouts."""
    return layouts > _MANY_LAYOUTS and layouts * len(losses.missed) > 20 * _WORTH_THREADS


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteObjective(Objective):
    """`base` plus the prices of the chosen locations."""

    prices: Floats  # (locations,)
    base: float = 0.0
    is_price = True

    def restricted(self, sites: Indices, merged: Callable[[Losses], Losses]) -> Objective:
        return replace(self, prices=self.prices[sites])

    def score(self, layouts: Indices) -> Floats:
        return self.base + np.append(self.prices, 0.0)[layouts].sum(axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class FunctionObjective(Objective):
    """A user's function of a layout. It may be expensive, so it is called only once for each layout."""

    function: Callable[[Indices], float]
    known_values: dict[bytes, float] = field(default_factory=dict, init=False, repr=False)
    needs_a_sensor = True

    def score(self, layouts: Indices) -> Floats:
        return np.array([self._value_of(np.sort(unpack(row)).astype(np.int32)) for row in layouts])

    def forget_values(self) -> None:
        self.known_values.clear()

    def _value_of(self, layout: Indices) -> float:
        """An empty layout scores zero without a call. Greedy starts from one, and few functions allow for it."""
        if not len(layout):
            return 0.0
        key = layout.tobytes()
        value = self.known_values.get(key)
        if value is None:
            if len(self.known_values) >= _MOST_KNOWN_VALUES:
                self.known_values.clear()
            value = self.known_values[key] = self._checked(self.function(layout))
        return value

    def _checked(self, returned: Any) -> float:
        is_number = isinstance(returned, Real | Decimal) or (
            getattr(returned, "shape", None) == () and returned.dtype.kind in "biuf"
        )
        if not (is_number and math.isfinite(returned)):
            raise InputError(
                f'the objective "{self.name}" gave {reprlib.repr(returned)}, which is not a finite number.'
            )
        return float(returned)


def over_scenarios(objectives: Iterable[Objective]) -> list[ScenarioObjective]:
    """Those that are statistics of losses."""
    return [it for it in objectives if isinstance(it, ScenarioObjective)]


def over_sites(objectives: Iterable[Objective]) -> list[SiteObjective]:
    """Those that are sums of prices."""
    return [it for it in objectives if isinstance(it, SiteObjective)]
