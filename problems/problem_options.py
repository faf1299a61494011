"""The options that state a placement problem."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from problems.errors import InputError
from problems.options import Options, option
from problems.parsers import ids_or_file, integer, number, positive, several, values_or_file
from problems.scenarios.options import within_option
from problems.units import Duration

Values = str | dict[str, float] | tuple[float, ...]


class Counts(NamedTuple):
    least: int
    most: int

    def __str__(self) -> str:
        return str(self.most) if self.least == self.most else f"{self.least}-{self.most}"


class Level(NamedTuple):
    objective: str
    at_most: bool
    value: float

    def __str__(self) -> str:
        return f"{self.objective}{'<=' if self.at_most else '>='}{self.value:.15g}"


def _counts(value: Any) -> Counts:
    text = f"{value.start}-{value.stop - 1}" if isinstance(value, range) else str(value)
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:-|–|\.\.)\s*(\d{1,9}))?\s*", text)
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise InputError(f'"{value}" is neither a count, such as 10, nor a rising range, such as 1-20.')
    return Counts(int(match[1]), int(match[2] or match[1]))


def objective_name(value: Any) -> str:
    return str(value).strip().replace("penalized", "penalised")


def _level(value: Any) -> Level:
    match = re.fullmatch(r"([^<>=]+)(<=|>=)\s*([-+.\deE]+)\s*(.*?)\s*", str(value))
    if not match:
        raise InputError(f'"{value}" should look like mass<=50000 or likelihood>=0.9.')
    name, amount = objective_name(match[1]), number()(match[3])
    if match[4] == "%":
        amount /= 100
    elif match[4] and name.partition(":")[0] in ("time", "penalised-time"):
        amount = Duration(match[3] + match[4]).minutes
    elif match[4]:
        raise InputError(f'"{value}": give a bare number, in the objective\'s own unit.')
    return Level(name, match[2] == "<=", amount)


def _levels(value: Any) -> tuple[Level, ...]:
    return tuple(map(_level, [value] if isinstance(value, str) or not isinstance(value, Iterable) else value))


def _budgets(value: Any) -> tuple[float, ...]:
    if isinstance(value, str) and re.search(r",\s*0\d\d\b", value):
        raise InputError(f'commas separate several budgets, so write "{value}" without commas inside a number.')
    return tuple(sorted(set(several(number())(value))))


def _named_tables(value: Any) -> dict[str, Any]:
    if isinstance(value, Mapping):
        return {str(name): table for name, table in value.items()}
    pairs = [str(item).partition("=") for item in (value if isinstance(value, list | tuple) else [value])]
    if not all(name and path for name, _, path in pairs):
        raise InputError("expected NAME=FILE, as in mass=Net3_mc.impact.")
    return {name: path for name, _, path in pairs}


def _classes(value: Any) -> str | dict[str, str]:
    return {str(key): str(kind) for key, kind in value.items()} if hasattr(value, "items") else str(value)


@dataclass(frozen=True)
class ProblemOptions(Options):
    sensors: Counts | None = option(
        None, _counts, "N|N-M", "Number of sensors, or a range. Default: 1-20; any number under a budget."
    )
    objectives: tuple[str, ...] | None = option(
        None,
        several(objective_name),
        "NAMES",
        "What to optimise: likelihood, time (min), penalised-time (min), coverage, mass (mg), volume (L), extent (m), "
        "population, impact, worst-missed, count, cost; NAME:worst or NAME:cvar for risk. "
        "Default: likelihood,time,count.",
    )
    budget: tuple[float, ...] | None = option(
        None, _budgets, "AMOUNTS", "Most to spend, in the unit of --costs; several give a curve. Default: no limit."
    )
    costs: Values | None = option(
        None, values_or_file, "FILE", "Cost by location ID or by class of site. Default: none.", names_file=True
    )
    classes: str | dict[str, str] | None = option(
        None,
        _classes,
        "FILE",
        "Class of site by ID, for --costs. Default: junction, tank or reservoir.",
        names_file=True,
    )
    weights: Values | None = option(
        None,
        values_or_file,
        "FILE",
        "Probability by source ID or scenario, or one for all. Default: equal.",
        names_file=True,
    )
    criticality: Values | None = option(
        None, values_or_file, "FILE", "Criticality by source ID or scenario, for worst-missed.", names_file=True
    )
    fixed: str | tuple[str, ...] | None = option(
        None, ids_or_file, "IDS|FILE", "Locations that must hold a sensor. Default: none.", names_file=True
    )
    forbidden: str | tuple[str, ...] | None = option(
        None, ids_or_file, "IDS|FILE", "Locations that cannot hold a sensor. Default: none.", names_file=True
    )
    within: Duration | None = within_option()
    redundancy: int = option(1, integer(1, 100), "N", "Sensors that must detect a scenario for `coverage` to count it.")
    tail: float = option(0.05, positive(number(0, 1)), "SHARE", "Share of scenarios that NAME:cvar averages.")
    with_: dict[str, Any] | None = option(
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

    def named_objectives(self) -> list[str]:
        return [*(self.objectives or ()), *(level.objective for level in self.require or ())]
