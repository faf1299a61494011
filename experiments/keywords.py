"""Keyword options, written by `make keywords` from their declarations. Do not edit."""

from typing import Any, TypedDict

from evo.keywords import MachineGroup, ProblemGroup, ScenarioGroup, SearchGroup, TableGroup


class CompareGroup(TypedDict, total=False):
    grid: Any
    """A search option and the values to compare; + joins operators. Repeatable. Beside the searches, an algorithm
    may be greedy, exact (or ilp), stock (pymoo's own NSGA-II) or random. Default: NSGA-II with local search,
    plain and stock, greedy and exact."""
    labels: Any
    """Short names for figures and tables, one for each variant in order. Default: ours."""
    repeats: int | str | None
    """Seeds for each variant, counting up from --seed."""
    indicator: Any
    """What to judge a front by: igd+, matched, epsilon, or hypervolume, which hardly tells good fronts apart."""
    no_references: bool | None
    """Leave out the gap to the exact bound, and the usual greedy and exact rows."""
    time_limit: str | int | None
    """Time for the exact bounds."""


class ClusterGroup(TypedDict, total=False):
    scheduler: Any
    """A Dask scheduler to work on, as in tcp://host:8786. Default: this machine's cores."""


class TuneGroup(TypedDict, total=False):
    sampler: Any
    """tpe or grid. Default: grid with --grid, else tpe."""
    grid: Any
    """A search option and the values to try; + joins operators. Repeatable. Default: population, both rates,
    operators, parents and mates."""
    trials: int | str | None
    """Settings to try in all; more extend a finished study. Default: 24, or the whole grid."""
    repeats: int | str | None
    """Seeds for each trial, counting up from --seed. A hopeless trial gets fewer."""
    check_repeats: int | str | None
    """Fresh seeds on which the winner meets the settings that you gave."""
    indicator: Any
    """What to judge a front by: igd+, matched, epsilon, or hypervolume, which hardly tells good fronts apart."""


class CompareKeywords(
    CompareGroup,
    SearchGroup,
    ProblemGroup,
    ScenarioGroup,
    TableGroup,
    MachineGroup,
    ClusterGroup,
):
    """The options of `compare`."""


class TuneKeywords(
    TuneGroup,
    SearchGroup,
    ProblemGroup,
    ScenarioGroup,
    TableGroup,
    MachineGroup,
    ClusterGroup,
):
    """The options of `tune`."""
