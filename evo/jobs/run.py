"""The main job: evolve a front, and set exact and greedy answers beside it."""

from pathlib import Path

import numpy as np

from evo.advice import certify, suggest
from evo.bounds import with_best_bounds
from evo.clock import Clock
from evo.indicators import nondominated
from evo.jobs.solve import answers_to_layouts, front_layouts_exact
from evo.jobs.source import problem_settings, state
from evo.layout import Layout
from evo.options import RunOptions, SearchOptions
from evo.reference.exact import ExactSolver, has_exact_form
from evo.reference.greedy import solve_greedy
from evo.reference.sweep import exact_sweep, why_impossible
from evo.result import Result
from evo.search.archive import ORIGINS
from evo.search.driver import evolve
from evo.search.evolution import Evolution
from evo.settings import Settings
from problems.options import ProblemOptions
from problems.problem import Problem
from problems.statement import single_objective
from problems.support import progress
from problems.support.errors import InfeasibleError
from problems.tables.table import ImpactTable

_REFERENCE_SECONDS = 120


def state_run(table: ImpactTable, settings: Settings) -> Problem:
    """The GA's own default is one objective, at each count."""
    if settings[SearchOptions].algorithm == "ga" and settings[ProblemOptions].objectives is None:
        settings = settings.changed({"objectives": [single_objective(table), "count"]})
    return state(table, settings, front=True)


def run(problem: Problem, settings: Settings, checkpoint: Path | None = None) -> Result:
    """At Ctrl-C it returns what it has, marked as interrupted."""
    options = settings[RunOptions]
    limit = None if options.time_limit is None else float(options.time_limit)
    with Clock().stopping_at_interrupt() as clock:
        searching = limit if limit is None or options.no_references else limit / 2
        evolution = evolve(problem, settings[SearchOptions], clock, searching, checkpoint)
        front = front_layouts(evolution)
        references: list[Layout] = []
        notices: list[str] = []
        if not options.no_references and not clock.interrupted:
            seconds = _REFERENCE_SECONDS if limit is None else max(limit - evolution.seconds, 0)
            references, notices = _references(problem, clock.within(seconds))
    if not front and not references:
        if clock.interrupted:
            raise KeyboardInterrupt
        wanted = " and ".join(requirement.text for requirement in problem.limits.requirements)
        raise InfeasibleError(f"the search found no layout that meets {wanted}. `solve` can tell whether there is one.")
    if not front:
        notices.append("The search found no layout that meets the requirements; only the references did.")
    result = Result.of("run", problem, problem_settings(settings, problem), [*front, *references], notices)
    result.certificate = certify(problem, front, [it for it in result.by("exact") if "at-least" not in it.details])
    result.suggested, result.interrupted = suggest(problem, result.layouts), clock.interrupted
    record_search(result, evolution)
    return result


def record_search(result: Result, evolution: Evolution) -> None:
    result.history = [generation.record() for generation in evolution.history]
    result.stopped_by = evolution.stop_reason or ("Ctrl-C" if result.interrupted else "time limit")


def front_layouts(evolution: Evolution) -> list[Layout]:
    """The archive, smallest layouts first. `origin` tells which part of the search came upon each."""
    problem, archive = evolution.problem, evolution.archive
    values = problem.values(archive.layouts)
    shown = np.array([[it.sign * row[it.name] for it in problem.objectives] for row in values]).reshape(
        archive.keys.shape
    )
    order = np.lexsort((*archive.keys.T[::-1], [row["count"] for row in values]))
    return [
        Layout(
            evolution.options.algorithm,
            problem.ids(archive.layouts[at]),
            values[at],
            details={"origin": ORIGINS[archive.origin[at]]},
        )
        for at in order[nondominated(shown[order])]  # a tie-break in the keys does not count here
    ]


def _references(problem: Problem, clock: Clock) -> tuple[list[Layout], list[str]]:
    asked, notices = problem.questions(problem.anchors)
    greedy = []
    with progress.stage("Placing greedily", len(asked)) as advance:
        for objective, case in asked:
            greedy.append(solve_greedy(problem, objective, case.limits))
            advance(1)
    solver, solvable = (
        ExactSolver(problem),
        [at for at, question in enumerate(asked) if has_exact_form(question.objective)],
    )
    exact_asked = [asked[at] for at in solvable]
    whole_front = {it.name for it in problem.objectives} == {"likelihood", "penalised-time"} and len(asked) == 2
    exact = exact_sweep(solver, exact_asked, clock.share(0.5 if whole_front else 1), [greedy[at] for at in solvable])
    if exact and all(found.layout is None and found.proven for found in exact):
        raise InfeasibleError(why_impossible(problem, exact_asked[-1].case, Clock()))
    layouts, gaps = answers_to_layouts(problem, "exact", exact_asked, exact)
    if whole_front:
        points, incomplete = front_layouts_exact(problem, solver, asked[0].case, clock)
        layouts, gaps = layouts + points, gaps + incomplete
    layouts += answers_to_layouts(problem, "greedy", asked, greedy)[0]
    return with_best_bounds(problem, layouts), [*notices, *gaps]
