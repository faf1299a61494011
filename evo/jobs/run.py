"""The main job: evolve a front, and set exact and greedy answers beside it."""

from functools import partial
from pathlib import Path

from evo.advice import certify, suggest
from evo.jobs.own_cost import judge_at_own_cost
from evo.jobs.references import References, greedy_references, references
from evo.jobs.source import problem_settings, state
from evo.options import RunOptions, SearchOptions
from evo.result import Result
from evo.search.driver import evolve
from evo.search.evolution import Evolution
from evo.search.front import front_layouts
from evo.search.watching import Callback
from evo.settings import Settings
from problems.objectives.losses import LARGE
from problems.options import ProblemOptions
from problems.problem import Problem
from problems.statement import single_objective
from problems.support.clock import Clock, in_background
from problems.support.compiled import thread_count
from problems.support.errors import InfeasibleError
from problems.support.notices import gathering
from problems.tables.table import ImpactTable

_REFERENCE_SECONDS = 120


def state_run(table: ImpactTable, settings: Settings) -> Problem:
    """The GA's own default is one objective, at each count."""
    if settings[SearchOptions].algorithm == "ga" and settings[ProblemOptions].objectives is None:
        settings = settings.changed({"objectives": [single_objective(table), "count"]})
    return state(table, settings, front=True)


def run(
    problem: Problem, settings: Settings, checkpoint: Path | None = None, callback: Callback | None = None
) -> Result:
    """At Ctrl-C it returns what it has, marked as interrupted."""
    with Clock(settings[RunOptions].time_limit).stopping_at_interrupt() as clock, gathering() as told:
        evolution, beside = _search_and_references(problem, settings, clock, checkpoint, callback)
        front = front_layouts(evolution)
    if not front and not beside.ends:
        if clock.interrupted:
            raise KeyboardInterrupt
        wanted = " and ".join(requirement.text for requirement in problem.limits.requirements)
        raise InfeasibleError(f"the search found no layout that meets {wanted}. `solve` can tell whether there is one.")
    if not front:
        beside.notices.append("The search found no layout that meets the requirements; only the references did.")
    result = Result.of(
        "run", problem, problem_settings(settings, problem), [*front, *beside.ends], [*told, *beside.notices]
    )
    result.certificate = certify(problem, front, [it for it in result.by("exact") if "at-least" not in it.details])
    result.suggested, result.interrupted = suggest(problem, result.layouts), clock.interrupted
    result.layouts += beside.along
    if beside.ends:
        with clock.stopping_at_interrupt():
            judge_at_own_cost(result, problem, clock)
    result.envelope = beside.envelope
    record_search(result, evolution)
    return result


def _search_and_references(
    problem: Problem, settings: Settings, clock: Clock, checkpoint: Path | None, callback: Callback | None
) -> tuple[Evolution, References]:
    """Neither sees the other. On a large table they run side by side, since neither alone keeps every core busy."""
    options, none = settings[RunOptions], References([], [], [], [])
    search = partial(evolve, problem, settings[SearchOptions], clock, checkpoint=checkpoint, callback=callback)
    if options.no_references:
        return search(options.time_limit), none
    if options.time_limit is None and thread_count() > 1 and problem.table.detection_count > LARGE:
        greedy = greedy_references(problem, clock)  # first, as it builds what the two share
        with in_background(partial(references, problem, greedy), clock.within(_REFERENCE_SECONDS)) as finished:
            evolution = search(None)
            return evolution, none if clock.interrupted else finished()
    evolution = search(options.time_limit and options.time_limit / 2)
    seconds = _REFERENCE_SECONDS if options.time_limit is None else max(options.time_limit - evolution.seconds, 0)
    return evolution, none if clock.interrupted else references(
        problem, greedy_references(problem, clock), clock.within(seconds)
    )


def record_search(result: Result, evolution: Evolution) -> None:
    result.history = [generation.record() for generation in evolution.history]
    result.replay = evolution.replay.frames(evolution.problem)
    result.stopped_by = evolution.stop_reason or ("Ctrl-C" if result.interrupted else "time limit")
