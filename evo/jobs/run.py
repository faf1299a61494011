"""The main job: evolve a front, and set exact and greedy answers beside it."""

from functools import partial
from pathlib import Path

from evo.algorithms.driver import evolve, layouts_found
from evo.algorithms.nsga2 import NSGA2
from evo.algorithms.watching import Callback
from evo.analysis.advice import certify, suggest
from evo.jobs.baselines import Baselines, baselines, greedy_baselines
from evo.jobs.own_cost import judge_at_own_cost
from evo.jobs.source import problem_from_settings, problem_settings, search_options
from evo.options import AdviceOptions, RunOptions
from evo.result import Result
from evo.results.released_keys import with_released_contributors
from evo.search_options import SearchOptions
from evo.settings import Settings
from problems.problem import Problem
from problems.statement.builder import single_objective
from problems.statement.options import ProblemOptions
from problems.support.compute.clock import Clock, in_background
from problems.support.compute.compiled import thread_count
from problems.support.messages.errors import InfeasibleError
from problems.support.messages.notices import gathering
from problems.support.sizes import is_large
from problems.table import ImpactTable

_BASELINE_SECONDS = 120  # enough to prove a city's extreme points, and short enough to wait for


def state_run(table: ImpactTable, settings: Settings) -> Problem:
    """The GA's own default is one objective, at each count."""
    if settings[SearchOptions].algorithm == "ga" and settings[ProblemOptions].objectives is None:
        settings = settings.changed({"objectives": [single_objective(table), "count"]})
    return problem_from_settings(table, settings, front=True)


def run(
    problem: Problem,
    settings: Settings,
    checkpoint: Path | None = None,
    callback: Callback | None = None,
) -> Result:
    """At Ctrl-C it returns what it has, marked as interrupted."""
    with (
        Clock(settings[RunOptions].time_limit).stopping_at_interrupt() as clock,
        gathering() as told,
    ):
        evolution, beside = _search_and_baselines(problem, settings, clock, checkpoint, callback)
        front = layouts_found(evolution, settings[SearchOptions].algorithm)
    if not front and not beside.extremes:
        if clock.interrupted:
            raise KeyboardInterrupt
        wanted = " and ".join(requirement.text for requirement in problem.limits.requirements)
        raise InfeasibleError(
            f"the search found no layout that meets {wanted}. `solve` can tell whether there is one."
        )
    if not front:
        beside.notices.append(
            "The search found no layout that meets the requirements; only the baselines did."
        )
    result = Result.of(
        "run",
        problem,
        problem_settings(settings, problem),
        [*front, *beside.extremes],
        [*told, *beside.notices],
    )
    result.certificate = certify(
        problem, front, [it for it in result.by("exact") if "at-least" not in it.details]
    )
    result.suggested, result.interrupted = (
        suggest(problem, result.layouts, settings[AdviceOptions]),
        clock.interrupted,
    )
    result.layouts += beside.along
    if beside.extremes:
        with clock.stopping_at_interrupt():
            judge_at_own_cost(result, problem, clock)
    result.envelope = beside.envelope
    record_search(result, evolution)
    return result


def _search_and_baselines(
    problem: Problem,
    settings: Settings,
    clock: Clock,
    checkpoint: Path | None,
    callback: Callback | None,
) -> tuple[NSGA2, Baselines]:
    """Neither sees the other. On a large table they run side by side, since neither alone keeps every core busy."""
    options, none = settings[RunOptions], Baselines([], [], [], [])
    search = partial(
        evolve,
        problem,
        search_options(settings, problem),
        clock,
        checkpoint=checkpoint,
        callback=callback,
    )
    if options.no_references:
        return search(options.time_limit), none
    if (
        options.time_limit is None
        and thread_count() > 1
        and is_large(problem.table.detection_count)
    ):
        greedy = greedy_baselines(problem, clock)  # first, as it builds what the two share
        with in_background(
            partial(baselines, problem, greedy), clock.within(_BASELINE_SECONDS)
        ) as finished:
            evolution = search(None)
            return evolution, none if clock.interrupted else finished()
    evolution = search(options.time_limit and options.time_limit / 2)
    seconds = (
        _BASELINE_SECONDS
        if options.time_limit is None
        else max(options.time_limit - evolution.log.seconds, 0)
    )
    return evolution, none if clock.interrupted else baselines(
        problem, greedy_baselines(problem, clock), clock.within(seconds)
    )


def record_search(result: Result, evolution: NSGA2) -> None:
    result.history = [generation.record() for generation in evolution.log.generations]
    for row in result.history:
        if "contributions" in row:
            row["contributions"] = with_released_contributors(row["contributions"])
    result.replay = evolution.log.replay.frames(evolution.front.problem)
    result.stopped_by = evolution.stop_reason or ("Ctrl-C" if result.interrupted else "time limit")
