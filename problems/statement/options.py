"""The options that state a placement problem."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from problems.io.sheets.parsers import (
    Values,
    chance_or_file,
    classes_or_file,
    groups_or_file,
    ids_or_file,
    rows_or_file,
    values_or_file,
)
from problems.statement.quotas import Quota, quotas
from problems.support.messages.errors import InputError
from problems.support.parsing.numerals import split_amounts
from problems.support.parsing.options import Options, option
from problems.support.parsing.parsers import (
    amount,
    choice,
    integer,
    number,
    positive,
    several,
    share,
)
from problems.support.parsing.units import Duration, Length
from problems.water.scenarios.options import within_option

_MOST_LISTED = 100_000
_ALWAYS_SHARES = ("likelihood", "coverage")  # objectives that no table or plug-in can redefine


class Counts(NamedTuple):
    least: int
    most: int
    listed: tuple[int, ...] = ()  # if only some of the counts between are meant

    def __str__(self) -> str:
        if self.listed:
            return ",".join(map(str, self.listed))
        return str(self.most) if self.least == self.most else f"{self.least}-{self.most}"

    def plus(self, more: int) -> "Counts":
        return Counts(
            self.least + more, self.most + more, tuple(count + more for count in self.listed)
        )

    def holds(self, count: int) -> bool:
        return count in self.listed if self.listed else self.least <= count <= self.most


class Level(NamedTuple):
    objective: str
    at_most: bool
    value: float
    is_percentage: bool = (
        False  # if so, what `value` means depends on the objective, which is not yet known
    )

    def __str__(self) -> str:
        relation = "<=" if self.at_most else ">="
        unit = "%" if self.is_percentage else ""
        return f"{self.objective}{relation}{self.value:.15g}{unit}"


def _counts(value: Any) -> Counts:
    """`10`, `1-20` or `2,4,6`; or a range or a list of counts."""
    if isinstance(value, range) and value.step == 1:
        value = f"{value.start}-{value.stop - 1}"
    if isinstance(value, Iterable) and not isinstance(value, str | Counts):
        value = ",".join(map(str, islice(value, _MOST_LISTED + 1)))
    if re.fullmatch(r"\s*[1-9]\d{0,2}(,\d{3})+\s*", str(value)) and re.search(r",0", str(value)):
        raise InputError(
            f'"{value}" can be read in two ways. Commas separate counts, so write 1,000 as 1000.'
        )
    if re.fullmatch(r"\s*\d{1,9}\s*(,\s*\d{1,9}\s*)+", str(value)):
        listed = sorted(set(map(int, str(value).split(","))))
        if listed[-1] > _MOST_LISTED:
            raise InputError(
                f"a list of counts may go up to {_MOST_LISTED:,}. Give a range, such as 1-20."
            )
        return Counts(
            listed[0], listed[-1], tuple(listed) if len(listed) <= listed[-1] - listed[0] else ()
        )
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:-|–|\.\.)\s*(\d{1,9}))?\s*", str(value))
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise InputError(
            f'"{value}" is not a count (10), a rising range (1-20) or a list of counts (2,4,6).'
        )
    return Counts(int(match[1]), int(match[2] or match[1]))


def _count_or_counts(value: Any) -> int | Counts:
    """One count stays a number, which is how results record it."""
    is_one = not isinstance(value, Iterable) or re.fullmatch(r"\s*[-+]?\d*\.?\d+\s*", str(value))
    return integer()(str(value)) if is_one else _counts(value)


def objective_name(value: Any) -> str:
    return str(value).strip().replace("penalized", "penalised")


def _level(value: Any) -> Level:
    match = re.fullmatch(r"([^<>=]+)(<=|>=)\s*([$€£]?[-+.,_\deE]+)\s*(.*?)\s*", str(value))
    if not match:
        raise InputError(f'"{value}" should look like mass<=50000 or likelihood>=0.9.')
    name, digits, unit = objective_name(match[1]), match[3], match[4]
    if unit == "%" and name.partition(":")[0] not in _ALWAYS_SHARES:
        return Level(name, match[2] == "<=", number()(digits), is_percentage=True)
    if unit == "%":
        level = number()(digits) / 100
    elif unit and name.partition(":")[0] in ("time", "penalised-time"):
        level = Duration(digits + unit).minutes
    elif name in ("cost", "change-cost") or unit in ("k", "M"):  # elsewhere "m" may be metres
        level = amount()(digits + unit)
    elif unit:
        raise InputError(f'"{value}": give a bare number, in the objective\'s own unit.')
    else:
        level = number()(digits)
    return Level(name, match[2] == "<=", level)


def _levels(value: Any) -> tuple[Level, ...]:
    return tuple(
        map(_level, [value] if isinstance(value, str) or not isinstance(value, Iterable) else value)
    )


def _budgets(value: Any) -> tuple[float, ...]:
    return tuple(
        sorted(set(several(amount())(split_amounts(value) if isinstance(value, str) else value)))
    )


def _named_tables(value: Any) -> dict[str, object]:
    if isinstance(value, Mapping):
        return {str(name): table for name, table in value.items()}
    pairs = [
        str(item).partition("=") for item in (value if isinstance(value, list | tuple) else [value])
    ]
    if not all(name and path for name, _, path in pairs):
        raise InputError("expected NAME=FILE, as in mass=Net3_mc.impact.")
    return {name: path for name, _, path in pairs}


@dataclass(frozen=True)
class ProblemOptions(Options):
    sensors: Counts | None = option(
        None,
        _counts,
        "N|N-M",
        "Number of sensors, a range, or a list. Default: 1-20; any number under a budget.",
    )
    objectives: tuple[str, ...] | None = option(
        None,
        several(objective_name),
        "NAMES",
        "What to optimise: likelihood, time (min), penalised-time (min), coverage, mass (mg), volume (L), extent (m), "
        "population, affected, impact, worst-missed, located, location-error (m), identified, count, cost; "
        "NAME:worst or NAME:cvar for risk; "
        "NAME:detected for the mean over detected scenarios. "
        "Default: likelihood,time,count; for leaks, located,count.",
    )
    budget: tuple[float, ...] | None = option(
        None,
        _budgets,
        "AMOUNTS",
        "Most to spend, in the unit of --costs, as in 100k; several give a curve. Default: no limit.",
    )
    costs: Values | None = option(
        None,
        partial(values_or_file, option="costs"),
        "FILE",
        "Cost by location ID or by class of site. Default: none.",
        names_file=True,
    )
    classes: str | dict[str, str] | None = option(
        None,
        classes_or_file,
        "FILE",
        "Class of site by ID, for --costs, --reliability, --quota and lists of locations. "
        "Default: junction, tank or reservoir.",
        names_file=True,
    )
    weights: Values | None = option(
        None,
        partial(values_or_file, option="weights"),
        "FILE",
        "Probability by source ID or scenario, or one for all. Default: equal.",
        names_file=True,
    )
    criticality: Values | None = option(
        None,
        partial(values_or_file, option="criticality"),
        "FILE",
        "Criticality by source ID or scenario, for worst-missed.",
        names_file=True,
    )
    keyed_by: str | None = option(
        None,
        choice("scenario", "source"),
        "scenario|source",
        "What the IDs of --weights and --criticality name. Default: what their heading or the IDs themselves show.",
    )
    fixed: str | tuple[str, ...] | None = option(
        None,
        partial(ids_or_file, option="fixed"),
        "IDS|FILE",
        "Locations that must hold a sensor, by ID, kind or class. Default: none.",
        names_file=True,
    )
    forbidden: str | tuple[str, ...] | None = option(
        None,
        partial(ids_or_file, option="forbidden"),
        "IDS|FILE",
        "Locations that cannot hold a sensor, by ID, kind (tank) or class; or a WST location file. Default: none.",
        names_file=True,
    )
    within: Duration | None = within_option()
    redundancy: int = option(
        1, integer(1, 100), "N", "Sensors that must detect a scenario for `coverage` to count it."
    )
    tail: float = option(
        0.05, positive(share), "SHARE", "Share of scenarios that NAME:cvar averages."
    )
    with_: dict[str, object] | None = option(
        None,
        _named_tables,
        "NAME=FILE",
        "Another table of the same scenarios, as objective NAME. Repeatable.",
        repeatable=True,
    )
    require: tuple[Level, ...] | None = option(
        None,
        _levels,
        "LEVEL",
        "A level to reach, as in 'mass<=50000' or 'likelihood>=0.9'. Repeatable.",
        repeatable=True,
    )
    allowed: str | tuple[str, ...] | None = option(
        None,
        partial(ids_or_file, option="allowed"),
        "IDS|FILE",
        "The only locations that may hold a sensor, by ID, kind or class. Default: all.",
        names_file=True,
    )
    groups: str | dict[str, list[str]] | None = option(
        None,
        groups_or_file,
        "FILE",
        "Rows of an ID and a group, for --quota. Groups may overlap. Default: the classes and kinds of node.",
        names_file=True,
    )
    quota: tuple[Quota, ...] | None = option(
        None,
        quotas,
        "GROUP=N-M",
        "Sensors that a group must hold, as in 'north=1-3' or 'tank<=1'. Repeatable.",
        repeatable=True,
    )
    reliability: Values | None = option(
        None,
        chance_or_file,
        "P|FILE",
        "Chance that a sensor fires, as in 0.9: for all, or by location ID or class. Default: 1.",
        names_file=True,
    )
    sites: str | tuple[tuple[str, ...], ...] | None = option(
        None,
        rows_or_file,
        "FILE",
        "A row for each site, with any of the columns cost, existing, forbidden, allowed, group, class and "
        "reliability. Other columns go through to the page and the exports. Default: none.",
        names_file=True,
    )
    existing: str | tuple[str, ...] | None = option(
        None,
        partial(ids_or_file, option="existing"),
        "IDS|FILE",
        "Where sensors are now. They stay and cost nothing, unless `redeploy` moves them. Default: none.",
        names_file=True,
    )
    add: int | Counts | None = option(
        None,
        _count_or_counts,
        "N|N-M",
        "Sensors to buy, beside the existing ones. Default: 0-20, any number under a budget, and 0 for `redeploy`.",
    )
    radius: Length | None = option(
        None,
        positive(Length),
        "LENGTH",
        "A leak is `located` if placed this near, along the pipes. Default: 300m.",
    )

    @property
    def added(self) -> Counts | None:
        """`add` as a range."""
        return Counts(self.add, self.add) if isinstance(self.add, int) else self.add

    def named_objectives(self) -> list[str]:
        return [*(self.objectives or ()), *(level.objective for level in self.require or ())]
