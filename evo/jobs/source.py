"""From whatever the user names as SOURCE to a table, and on to a Problem."""

from dataclasses import replace

from evo.jobs import unused_options
from evo.jobs.compiling import compile_for
from evo.jobs.plans import removals_in
from evo.options import RedeployOptions, RunOptions, SolveOptions
from evo.search_options import SearchOptions, defaults_for_slow_scores
from evo.settings import Settings
from problems.io.tables.formats import is_table, read_table
from problems.io.tables.geographic import definition_of, placed_in, system_named
from problems.io.tables.horizon import Horizon
from problems.io.tables.options import TableOptions
from problems.objectives.builtin import BUILDERS, known_names
from problems.problem import Problem
from problems.statement.builder import front_objectives, single_objective, state_problem
from problems.statement.options import Counts, ProblemOptions
from problems.statement.side_data import Removals, build_catalogue
from problems.statement.source import Source
from problems.support.compute.workers import Workers
from problems.support.files.atomic import ending_of
from problems.support.messages.errors import InputError, unknown
from problems.support.messages.notices import gathering
from problems.support.messages.wording import ignored_options
from problems.table import ImpactTable
from problems.water.network import Network, open_network
from problems.water.scenarios.build import build_table
from problems.water.scenarios.burst import at_pressure_drop
from problems.water.scenarios.options import IMPACTS, ScenarioOptions

CHANGE_OBJECTIVES = ("moved", "added", "change-cost")  # which `redeploy` adds


def obtain_table(source: Source, settings: Settings, workers: Workers | None = None) -> ImpactTable:
    """Reads a table, or simulates a network with whatever impacts the objectives need."""
    options, crs = settings[ScenarioOptions], settings[TableOptions].crs
    if crs is not None:  # before a long simulation, not after it
        system_named(definition_of(crs), "--crs")
    if SearchOptions in settings.groups:
        from evo.algorithms.registry import check_names

        check_names(settings[SearchOptions])
    if is_table(source):
        table = read_table(
            source, settings[TableOptions], Horizon(options.horizon, "horizon" in settings.given)
        )
        if "pressure-drop" in settings.given:
            table = at_pressure_drop(table, options.pressure_drop)
        heeded = {"horizon"} if table.kind == "imported" else set()
        heeded |= {
            key for key, value in options.record().items() if table.settings.get(key) == value
        }
        why = "the source is a finished table"
        compile_for(settings, table.kind, simulates=False)
    else:
        network = open_network(source)
        if crs is not None:  # The points of --sources may have to be converted.
            network = replace(network, map=network.map._replace(crs=definition_of(crs)))
        with_impacts = _with_needed_impacts(settings)
        compile_for(settings, options.scenarios, simulates=True)
        with gathering() as told:
            table = build_table(network, with_impacts, workers)
        table = replace(table, model=network.deck, notices=(*table.notices, *told))
        heeded, why = {*table.settings}, f"it has no bearing on these {options.scenarios} scenarios"
    if ProblemOptions in settings.groups:
        heeded.add("within")  # which is also an option of the objective `coverage`
    ignored = [key for key in options.declarations() if key in settings.given and key not in heeded]
    is_saved = isinstance(source, ImpactTable) or ending_of(str(source)) == ".npz"
    is_wst_file = bool(table.node_numbers) and not is_saved
    with gathering() as told:
        table = placed_in(table, crs)
    notices = [
        *settings.notices(ProblemOptions),
        *told,
        *([ignored_options(ignored, why)] if ignored else []),
        *unused_options.about_the_table(settings, table, not is_table(source), is_wst_file),
    ]
    return replace(table, notices=(*table.notices, *notices)) if notices else table


def _with_needed_impacts(settings: Settings) -> ScenarioOptions:
    options = settings[ScenarioOptions]
    if ProblemOptions not in settings.groups:
        return options
    asked = settings[ProblemOptions]
    names = {name.partition(":")[0] for name in asked.named_objectives()} - {
        *(asked.with_ or ()),
        *CHANGE_OBJECTIVES,
    }
    for name in sorted(names - set(known_names())):  # before a long simulation, not after it
        raise unknown("objective", name, known_names())
    names -= BUILDERS.keys()  # a plug-in may define `affected` itself
    return replace(
        options,
        impacts=tuple(name for name in IMPACTS if name in {*names, *(options.impacts or ())})
        or None,
    )


def problem_from_settings(
    table: ImpactTable,
    settings: Settings,
    front: bool,
    only_scoring: bool = False,
    removals: Removals | None = None,
) -> Problem:
    """`front` decides the default objectives: several, or one."""
    options = settings[ProblemOptions]
    catalogue = build_catalogue(table, options, settings[TableOptions], removals=removals)
    default = (
        front_objectives(catalogue.table, options) if front else [single_objective(catalogue.table)]
    )
    return with_unused_options_noted(
        state_problem(catalogue, options, default, only_scoring), settings
    )


def with_unused_options_noted(problem: Problem, settings: Settings) -> Problem:
    """Add a notice to the problem for each option that has no effect on it."""
    return replace(
        problem, notices=(*problem.notices, *unused_options.about_the_problem(settings, problem))
    )


def state_review(
    table: ImpactTable, settings: Settings, removals: Removals | None = None
) -> Problem:
    """State the problem of `evaluate`. By default, the `removals` are read from the layouts' files."""
    if removals is None:
        removals = removals_in(table, settings)
    return problem_from_settings(table, settings, front=False, only_scoring=True, removals=removals)


def network_behind(source: Source, settings: Settings, table: ImpactTable, need: str) -> Network:
    """The model itself, for work that a table alone cannot do."""
    given = settings[TableOptions].network if is_table(source) else source
    if given is None:
        raise InputError(
            f"{need} needs the network. Give the .inp file as the source, or name it with --network."
        )
    network = open_network(given)
    if network.map.nodes != table.locations:
        raise InputError(
            f"{network.name} does not have the locations of {table.origin}, in the same order."
        )
    return network


def search_options(settings: Settings, problem: Problem) -> SearchOptions:
    """Where a layout is slow to score, the defaults are a small population and a set number of generations."""
    return settings.changed(_for_slow_scores(settings, problem))[SearchOptions]


def _for_slow_scores(settings: Settings, problem: Problem) -> dict[str, object]:
    return defaults_for_slow_scores(settings.given) if problem.is_slow_to_score else {}


def with_resolved_defaults(settings: Settings, problem: Problem) -> Settings:
    """With the defaults that depend on the table or on other options filled in, so that a record is complete."""
    values: dict[str, object] = {}
    if RunOptions in settings.groups or SolveOptions in settings.groups:
        asked, counts = settings[ProblemOptions], Counts(problem.limits.least, problem.limits.most)
        values["objectives"] = [objective.name for objective in problem.objectives]
        if asked.sensors is None and asked.add is None:
            owned = len(problem.catalogue.owned)
            values |= {"add": counts.plus(-owned)} if owned else {"sensors": counts}
    if RedeployOptions in settings.groups:
        values["add"] = settings[ProblemOptions].add or 0
    if RunOptions in settings.groups:
        search = search_options(settings, problem)
        values |= _for_slow_scores(settings, problem) | {
            "sampling": search.samplings,
            "crossover": search.crossovers or None,
            "mutation": search.mutations or None,
        }
    return settings.changed(values)


def problem_settings(settings: Settings, problem: Problem) -> dict[str, object]:
    """What a result records besides its table's own settings."""
    record = with_resolved_defaults(settings, problem).record(ScenarioOptions)
    if SearchOptions in settings.groups and (
        mutations := search_options(settings, problem).mutations
    ):
        record.setdefault(
            "mutation", list(mutations)
        )  # released results name them, even where no search runs
    quotas = ("local-search", "scans", "matings") if RunOptions in settings.groups else ()
    return record | {key: record.get(key, "auto") for key in quotas}
