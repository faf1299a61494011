"""The public functions of the library.

Their keyword arguments are the command line's options with underscores, as in `start_every="6h"`.
The decorator `documenting` adds those options to each function's docstring.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Unpack

from evo import keywords
from evo import settings as groups
from evo.algorithms import registry
from evo.algorithms.watching import Callback
from evo.jobs.evaluate import evaluate as evaluate_problem
from evo.jobs.redeploy import redeploy as redeploy_problem
from evo.jobs.redeploy import state_redeployment
from evo.jobs.run import run as run_problem
from evo.jobs.run import state_run
from evo.jobs.solve import solve as solve_problem
from evo.jobs.source import obtain_table, problem_from_settings, state_review
from evo.keyword_types import Ids
from evo.locating.job import locate as locate_from
from evo.locating.located import Located
from evo.options import MachineOptions
from evo.result import Result
from evo.search_options import PAPERS_GA, SearchOptions
from evo.settings import Settings
from problems.pymoo import SetProblem
from problems.statement.source import Source, check_source
from problems.support.compute.compiled import using_threads
from problems.support.files.plugins import check_arguments
from problems.support.messages.errors import InputError
from problems.support.messages.notices import as_warnings, notify
from problems.support.parsing.arguments import is_frame
from problems.support.parsing.options import documenting
from problems.table import ImpactTable

_OPERATOR_KEYS = ("sampling", "crossover", "crossover_rate", "mutation", "mutation_rate", "plain")


@contextmanager
def _prepared(
    source: Source, option_groups: groups.Groups, options: Mapping[str, Any]
) -> Iterator[tuple[ImpactTable, Settings]]:
    """Parse the options, limit the number of threads, and obtain the table."""
    check_source(source)
    settings = Settings(option_groups, options)
    with using_threads(settings[MachineOptions].workers):
        yield obtain_table(source, settings), settings


@documenting(groups.LOCATE)
def locate(source: Source, **options: Unpack[keywords.LocateKeywords]) -> Located:
    """Locate a leak from loggers' `pressures`, or the source of a contaminant from `alarms`.

    Args:
        source: An `.inp` file, the name of an example network or a `wntr` model.

    Returns:
        The `candidates`, best first, each with its `id` and `probability`. There are no candidates
        if the readings show nothing.

    Raises:
        InputError: A file or an option cannot be used. The message names the file, the line and the
            cause.

    Examples:
        >>> import pandas as pd
        >>> alarms = pd.DataFrame({"node": "15", "time": ["6:00", "8:00"], "alarm": ["no", "yes"]})
        >>> found = evo.locate("Net3", alarms=alarms, samples=2)
        >>> found.candidates[0]["contradictions"], len(found.samples)
        (0, 2)
    """
    check_source(source)
    if isinstance(source, ImpactTable) or is_frame(source):
        raise InputError(
            "`locate` needs the network itself, not a table. Give an .inp file or a `wntr` model."
        )
    settings = Settings(groups.LOCATE, options)
    with using_threads(settings[MachineOptions].workers):
        return locate_from(source, settings)


@documenting(groups.SIMULATE)
def simulate(source: Source, **options: Unpack[keywords.SimulateKeywords]) -> ImpactTable:
    """Simulate the scenarios of a network, or read a table of them.

    Every job that places or scores sensors accepts the table in place of the network, so one
    simulation can serve many questions.

    Args:
        source: An `.inp` file, the name of an example network or a `wntr` model, which is
            simulated; or an `ImpactTable`, a table's file or a DataFrame, which is read.

    Returns:
        A table that lists, for each scenario, the locations that detect it and the impacts up to
        each detection.

    Raises:
        InputError: A file or an option cannot be used. The message names the file, the line and the
            cause.
        TooLargeError: The request exceeds a size limit. The message says what to reduce.

    Examples:
        >>> table = evo.simulate("Net3", start_every="6h")
        >>> table.scenario_count, len(table.locations)
        (368, 97)
    """
    with _prepared(source, groups.SIMULATE, options) as (table, _):
        return table


@documenting(groups.RUN)
def run(
    source: Source, *, callback: Callback | None = None, **options: Unpack[keywords.RunKeywords]
) -> Result:
    """Evolve a Pareto front of layouts, and compare it with exact and greedy baselines.

    The default algorithm is NSGA-II with local search.

    Args:
        source: An `.inp` file, the name of an example network or a `wntr` model, which is
            simulated; or an `ImpactTable`, a table's file or a DataFrame, which is read.
        callback: A function that is called with a `Snapshot` after each generation. It can watch or
            stop the search.

    Returns:
        The front and the baselines as `layouts`, with a suggestion (`best`) and the gaps to the
        exact bounds.

    Raises:
        InputError: A file or an option cannot be used. The message names the file, the line and the
            cause.
        InfeasibleError: No layout meets the limits. The message names the limit that is the cause.
        TooLargeError: The request exceeds a size limit. The message says what to reduce.

    Examples:
        >>> result = evo.run("Net3", sensors=3, objectives=["likelihood", "time"], generations=5)
        >>> sorted({layout.method for layout in result.layouts} & {"nsga2", "exact", "greedy"})
        ['exact', 'greedy', 'nsga2']
    """
    if callback is not None:
        check_arguments(callback, "the callback", "snapshot")
    with _prepared(source, groups.RUN, options) as (table, settings):
        return run_problem(state_run(table, settings), settings, callback=callback)


@documenting(groups.SOLVE)
def solve(source: Source, **options: Unpack[keywords.SolveKeywords]) -> Result:
    """Find one layout for each count or budget.

    The default method is exact. It proves each layout optimal, or gives its gap to a bound.

    Args:
        source: An `.inp` file, the name of an example network or a `wntr` model, which is
            simulated; or an `ImpactTable`, a table's file or a DataFrame, which is read.

    Returns:
        A layout for each count or budget, with its `bound`, `gap` and whether it is `proven`.

    Raises:
        InputError: A file or an option cannot be used. The message names the file, the line and the
            cause.
        InfeasibleError: No layout meets the limits. The message names the limit that is the cause.
        TooLargeError: The request exceeds a size limit. The message says what to reduce.

    Examples:
        >>> best = evo.solve("Net3", sensors=3, objective="likelihood").best
        >>> len(best.sensors), best.proven
        (3, True)
    """
    with _prepared(source, groups.SOLVE, options) as (table, settings):
        problem = problem_from_settings(table, settings, front=False)
        return solve_problem(source, problem, settings)


@documenting(groups.EVALUATE)
def evaluate(source: Source, *layouts: Ids, **options: Unpack[keywords.EvaluateKeywords]) -> Result:
    """Score given layouts, and compare each with the optimum of the same count or cost.

    Args:
        source: An `.inp` file, the name of an example network or a `wntr` model, which is
            simulated; or an `ImpactTable`, a table's file or a DataFrame, which is read.
        *layouts: Each layout is a list of IDs, text with comma-separated IDs, or a file of IDs.

    Returns:
        The given `layouts` in their order, and a `review` of each.

    Raises:
        InputError: A file or an option cannot be used. The message names the file, the line and the
            cause.

    Examples:
        >>> result = evo.evaluate("Net3", ["15", "35", "253"])
        >>> result.review[0]["optimum"]["layout"]["proven"]
        True
    """
    with _prepared(source, groups.EVALUATE, {"layout": layouts, **options}) as (table, settings):
        return evaluate_problem(source, state_review(table, settings), settings)


@documenting(groups.REDEPLOY)
def redeploy(source: Source, **options: Unpack[keywords.RedeployKeywords]) -> Result:
    """Move at most `move` of the `existing` sensors, and place `add` new ones.

    Args:
        source: An `.inp` file, the name of an example network or a `wntr` model, which is
            simulated; or an `ImpactTable`, a table's file or a DataFrame, which is read.

    Returns:
        The new layout. Its `redeployment` says what to keep, remove and install, and how much each
        further move would gain.

    Raises:
        InputError: A file or an option cannot be used. The message names the file, the line and the
            cause.
        InfeasibleError: No layout meets the limits. The message names the limit that is the cause.

    Examples:
        >>> plan = evo.redeploy("Net3", existing=["10", "20"], move=1, add=1).redeployment
        >>> len(plan["keep"]), len(plan["install"])
        (1, 2)
    """
    with _prepared(source, groups.REDEPLOY, options) as (table, settings):
        return redeploy_problem(state_redeployment(table, settings), settings)


@documenting(groups.PROBLEM)
def pymoo_problem(source: Source, **options: Unpack[keywords.ProblemKeywords]) -> SetProblem:
    """State a placement problem for `pymoo.optimize.minimize`.

    Args:
        source: An `.inp` file, the name of an example network or a `wntr` model, which is
            simulated; or an `ImpactTable`, a table's file or a DataFrame, which is read.

    Returns:
        A pymoo problem over sets of locations. Its `sensors(x)` decodes a chromosome into IDs.

    Raises:
        InputError: A file or an option cannot be used. The message names the file, the line and the
            cause.
        InfeasibleError: No layout meets the limits. The message names the limit that is the cause.

    Examples:
        >>> problem = evo.pymoo_problem("Net3", sensors=4, objectives=["likelihood", "time"])
        >>> problem.n_var, problem.n_obj
        (4, 2)
    """
    with _prepared(source, groups.PROBLEM, options) as (table, settings):
        return SetProblem(problem_from_settings(table, settings, front=True))


@documenting([SearchOptions], only=_OPERATOR_KEYS)
def pymoo_operators(**options: Unpack[keywords.OperatorsKeywords]) -> dict[str, Any]:
    """Return the operators on sets of locations, for use in one of pymoo's genetic algorithms.

    Here the defaults are the random crossovers `region` and `gain`, the mutations of `plain`, and a
    mutation rate of 0.5. Any other option of the search is ignored, with a warning.

    Returns:
        The keyword arguments `sampling`, `crossover`, `mutation` and `eliminate_duplicates` for the
        algorithm.

    Raises:
        InputError: An option or an operator's name is unknown.

    Examples:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> algorithm = NSGA2(pop_size=20, **evo.pymoo_operators(crossover="shared"))
    """
    with_defaults = {"mutation_rate": PAPERS_GA["mutation_rate"], **options}
    operators = registry.pymoo_operators(SearchOptions.of(**with_defaults))
    given = [name for name, value in options.items() if value is not None]
    if ignored := [name for name in given if name not in _OPERATOR_KEYS]:
        with as_warnings():
            notify(
                f"pymoo_operators ignores {', '.join(ignored)}. "
                "Give such settings to pymoo's algorithm or to minimize."
            )
    return operators
