"""Keyword options, written by `make keywords` from their declarations. Do not edit."""

from typing import Any, TypedDict

from evo.keywords import MachineGroup, ProblemGroup, ScenarioGroup, SearchGroup, TableGroup


class CompareGroup(TypedDict, total=False):
    grid: Any
    """A search option and the values to compare; + joins operators. Repeatable. Default: the three multi-objective
    algorithms, and plain NSGA-II."""
    repeats: int | str | None
    """Seeds for each variant, counting up from --seed."""
    indicator: Any
    """What to judge a front by: hypervolume, or igd+ or epsilon, which tell good fronts apart better."""
    no_references: bool | None
    """Leave out the gap to the exact bound."""
    time_limit: str | int | None
    """Time for the exact bounds."""


class ClusterGroup(TypedDict, total=False):
    scheduler: Any
    """A Dask scheduler to work on, as in tcp://host:8786. Default: this machine's cores."""


class TuneGroup(TypedDict, total=False):
    sampler: Any
    """tpe or grid. Default: grid with --grid, else tpe."""
    grid: Any
    """A search option and the values to try; + joins operators. Repeatable. Default: population, rates, operators
    and local search."""
    trials: int | str | None
    """Settings to try. Default: 24, or the whole grid."""
    repeats: int | str | None
    """Seeds for each trial, counting up from --seed."""
    check_repeats: int | str | None
    """Fresh seeds on which the winner meets the settings that you gave."""
    indicator: Any
    """What to judge a front by: hypervolume, or igd+ or epsilon, which tell good fronts apart better."""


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
