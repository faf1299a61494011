"""The options of comparisons, tuning and scale-out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from evo import settings
from evo.search_options import SearchOptions
from problems.support.messages.errors import InputError, suggestion
from problems.support.parsing.options import Options, key_of, option
from problems.support.parsing.parsers import choice, flag, integer, positive, several
from problems.support.parsing.units import Duration

INDICATORS = ("igd+", "matched", "hypervolume", "epsilon")
BUDGETS = ("evaluations", "work", "seconds")


def _grid(value: Any) -> dict[str, tuple[str, ...]]:
    """`NAME=A,B` for each option to vary. Within one value, `+` joins several operators."""
    if not isinstance(value, Mapping):
        pairs = [
            str(item).partition("=")
            for item in (value if isinstance(value, list | tuple) else [value])
        ]
        value = {name: values.split(",") for name, _, values in pairs}
    grid, known = {}, SearchOptions.declarations().keys() - {"seed", *BUDGETS}
    for name, values in value.items():
        key = key_of(name.strip())
        if key not in known:
            raise InputError(
                f'"{name}" is not a search option that can vary.{suggestion(key, known)}'
            )
        grid[key] = tuple(
            dict.fromkeys(
                str(it).strip() for it in (values if isinstance(values, list | tuple) else [values])
            )
        )
        if not grid[key] or "" in grid[key]:
            raise InputError(f"expected NAME=A,B with values for {key}, as in population=50,100.")
        for text in grid[key]:
            SearchOptions.among(grid_value(key, text))
    return grid


def grid_value(key: str, text: str) -> dict[str, object]:
    """One value of a grid, as a search option."""
    if key == "plain":
        return {key: choice("true", "false", "yes", "no")(text) in ("true", "yes")}
    return {key: text.replace("+", ",")}


def _indicator() -> Any:
    return option(
        "igd+",
        choice(*INDICATORS, **{"igd": "igd+", "igd-plus": "igd+", "hv": "hypervolume"}),
        "NAME",
        "What to judge a front by: igd+, matched, epsilon, or hypervolume, which hardly tells good fronts apart.",
    )


@dataclass(frozen=True)
class ClusterOptions(Options):
    shapes_results = False

    scheduler: str | None = option(
        None,
        str,
        "ADDRESS",
        "A Dask scheduler to work on, as in tcp://host:8786. Default: this machine's cores.",
    )


@dataclass(frozen=True)
class CompareOptions(Options):
    grid: dict[str, tuple[str, ...]] | None = option(
        None,
        _grid,
        "NAME=A,B",
        "A search option and the values to compare; + joins operators. Repeatable. "
        "Beside the searches, an algorithm may be greedy, exact (or ilp), stock (pymoo's own NSGA-II) or random. "
        "Default: NSGA-II with local search, plain and stock, greedy and exact.",
        repeatable=True,
    )
    labels: tuple[str, ...] | None = option(
        None,
        several(str),
        "A,B",
        "Short names for figures and tables, one for each variant in order. Default: ours.",
    )
    repeats: int = option(
        8, integer(2, 10_000), "N", "Seeds for each variant, counting up from --seed."
    )
    indicator: str = _indicator()
    no_references: bool = option(
        False,
        flag,
        "",
        "Leave out the gap to the exact bound, and the usual greedy and exact rows.",
    )
    time_limit: Duration = option("2min", positive(Duration), "TIME", "Time for the exact bounds.")


@dataclass(frozen=True)
class TuneOptions(Options):
    sampler: str | None = option(
        None, choice("tpe", "grid"), "NAME", "tpe or grid. Default: grid with --grid, else tpe."
    )
    grid: dict[str, tuple[str, ...]] | None = option(
        None,
        _grid,
        "NAME=A,B",
        "A search option and the values to try; + joins operators. Repeatable. "
        "Default: population, both rates, operators, parents and mates.",
        repeatable=True,
    )
    trials: int | None = option(
        None,
        integer(1, 100_000),
        "N",
        "Settings to try in all; more extend a finished study. Default: 24, or the whole grid.",
    )
    repeats: int = option(
        3,
        integer(1, 1000),
        "N",
        "Seeds for each trial, counting up from --seed. A hopeless trial gets fewer.",
    )
    check_repeats: int = option(
        8,
        integer(4, 1000),
        "N",
        "Fresh seeds on which the winner meets the settings that you gave.",
    )
    indicator: str = _indicator()


GROUPS: dict[str, settings.Groups] = {
    "run": (*settings.RUN, ClusterOptions),
    "simulate": (*settings.SIMULATE, ClusterOptions),
    "solve": (*settings.SOLVE, ClusterOptions),
    "evaluate": (*settings.EVALUATE, ClusterOptions),
    "redeploy": (*settings.REDEPLOY, ClusterOptions),
    "export": (*settings.SIMULATE, ClusterOptions),
    "locate": settings.LOCATE,
    "compare": (CompareOptions, SearchOptions, *settings.PROBLEM, ClusterOptions),
    "tune": (TuneOptions, SearchOptions, *settings.PROBLEM, ClusterOptions),
}
