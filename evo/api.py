"""The library's jobs. Keyword options are the command line's, with underscores: `start_every="6h"`."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Unpack

from evo import keywords
from evo import settings as groups
from evo.jobs.evaluate import evaluate as evaluate_problem
from evo.jobs.existing import state_redeployment
from evo.jobs.redeploy import redeploy as redeploy_problem
from evo.jobs.run import run as run_problem
from evo.jobs.run import state_run
from evo.jobs.solve import solve as solve_problem
from evo.jobs.source import obtain_table, state, state_review
from evo.options import PAPERS_GA, MachineOptions, SearchOptions
from evo.result import Result
from evo.search import algorithms
from evo.search.watching import Callback
from evo.settings import Settings
from problems.pymoo_problems import SetProblem
from problems.source import Source
from problems.support.compiled import using_threads
from problems.support.notices import warn
from problems.support.plugins import check_arguments
from problems.tables.table import ImpactTable


@contextmanager
def _prepared(
    source: Source, kinds: groups.Groups, options: Mapping[str, Any]
) -> Iterator[tuple[ImpactTable, Settings]]:
    settings = Settings(kinds, options)
    with using_threads(settings[MachineOptions].workers):
        yield obtain_table(source, settings), settings


def simulate(source: Source, **options: Unpack[keywords.SimulateKeywords]) -> ImpactTable:
    """The table of a source.

    A source is an .inp file, an example's name or a `WaterNetworkModel`, which is simulated; or a table, a
    table's file or a DataFrame, which is read. Every job takes any of them.
    """
    with _prepared(source, groups.SIMULATE, options) as (table, _):
        return table


def run(source: Source, *, callback: Callback | None = None, **options: Unpack[keywords.RunKeywords]) -> Result:
    """An evolved front, with exact and greedy layouts beside it. `callback` gets a `Snapshot` of each generation."""
    if callback is not None:
        check_arguments(callback, "the callback", "snapshot")
    with _prepared(source, groups.RUN, options) as (table, settings):
        return run_problem(state_run(table, settings), settings, callback=callback)


def solve(source: Source, **options: Unpack[keywords.SolveKeywords]) -> Result:
    """One layout for each count or budget, by one `method`."""
    with _prepared(source, groups.SOLVE, options) as (table, settings):
        return solve_problem(source, state(table, settings, front=False), settings)


def evaluate(source: Source, *layouts: Iterable[str] | str, **options: Unpack[keywords.EvaluateKeywords]) -> Result:
    """Scores and reviews layouts, each a list of IDs, comma-separated IDs, or a file of them."""
    with _prepared(source, groups.EVALUATE, {"layout": layouts, **options}) as (table, settings):
        return evaluate_problem(source, state_review(table, settings), settings)


def redeploy(source: Source, **options: Unpack[keywords.RedeployKeywords]) -> Result:
    """Keeps the `existing` sensors, but for at most `move` of them, and places `add` more."""
    with _prepared(source, groups.REDEPLOY, options) as (table, settings):
        return redeploy_problem(state_redeployment(table, settings), settings)


def pymoo_problem(source: Source, **options: Unpack[keywords.ProblemKeywords]) -> SetProblem:
    """For `pymoo.optimize.minimize`. Its `sensors(x)` gives the IDs of a chromosome."""
    with _prepared(source, groups.PROBLEM, options) as (table, settings):
        return SetProblem(state(table, settings, front=True))


def pymoo_operators(**options: Unpack[keywords.OperatorsKeywords]) -> dict[str, Any]:
    """Sampling, crossover, mutation and duplicate elimination, as keyword arguments for a pymoo algorithm."""
    operators = algorithms.pymoo_operators(SearchOptions.of(**{"mutation_rate": PAPERS_GA["mutation_rate"], **options}))
    heeded = ("sampling", "crossover", "crossover_rate", "mutation", "mutation_rate", "plain")
    if ignored := [name for name, value in options.items() if name not in heeded and value is not None]:
        warn(f"pymoo_operators ignores {', '.join(ignored)}. Give such settings to pymoo's algorithm or to minimize.")
    return operators
