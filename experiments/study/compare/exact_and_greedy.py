"""Greedy and exact answers as rows of a comparison. Neither has a seed or a budget, so each is worked out once."""

from collections.abc import Callable, Sequence

from evo.algorithms.records.history import Generation
from evo.analysis.indicators import hypervolume, nondominated
from evo.baselines.ilp.exact import ExactSolver
from evo.baselines.ilp.sweep import exact_sweep
from evo.jobs.baselines import greedy_baselines
from evo.jobs.solve import answers_to_layouts
from evo.results.layout import Layout
from evo.results.solution import Solution
from experiments.study.runs import Run
from problems.chromosome import pack
from problems.objectives.objective import Objective
from problems.problem import Problem, Question
from problems.support.compute.arrays import Floats
from problems.support.compute.clock import Clock
from problems.support.compute.compiled import compiler_time, using_threads
from problems.support.compute.timing import timed
from problems.support.messages.errors import InputError

Answers = tuple[Sequence[Question], Sequence[Solution]]


def _greedy(problem: Problem, clock: Clock) -> Answers:
    return problem.questions(problem.extreme_objectives)[0], greedy_baselines(problem, clock)


def _exact(problem: Problem, clock: Clock) -> Answers:
    if not can_be_exact(problem):
        raise InputError("--grid: no objective here has an exact form. Leave out algorithm=exact.")
    return _optima(problem, problem.extreme_objectives, clock)


def _optima(problem: Problem, objectives: Sequence[Objective], clock: Clock) -> Answers:
    asked, _ = problem.questions([it for it in objectives if it.has_exact_form])
    return asked, exact_sweep(ExactSolver(problem), asked, clock, [None] * len(asked))


REFERENCES: dict[str, Callable[[Problem, Clock], Answers]] = {"greedy": _greedy, "exact": _exact}


def can_be_exact(problem: Problem) -> bool:
    """Whether the exact solver has anything to say about it."""
    return any(objective.has_exact_form for objective in problem.extreme_objectives)


def reference_run(problem: Problem, method: str, clock: Clock) -> Run:
    """Its answer for each objective at each count or budget, as a front. Like each search, it has one core."""
    compiling = compiler_time.seconds()
    with using_threads(1):
        answers, seconds = timed(lambda: REFERENCES[method](problem, clock))
    seconds -= compiler_time.seconds() - compiling
    layouts, notices = answers_to_layouts(problem, method, *answers)
    points = keys_of(problem, layouts)
    points = points[nondominated(points)]
    return Run(
        points,
        layouts,
        [Generation(0, 0, seconds, hypervolume(points, problem.extent), len(points))],
        notices,
    )


def bounding_layouts(problem: Problem, exact: Run | None, clock: Clock) -> list[Layout]:
    """The exact solver's on the primary objective, by which gaps are measured: from its row, if it has one."""
    if exact is not None:
        return [it for it in exact.extremes if it.objective == problem.primary.name]
    return answers_to_layouts(problem, "exact", *_optima(problem, [problem.primary], clock))[0]


def keys_of(problem: Problem, layouts: Sequence[Layout]) -> Floats:
    """(layouts, objectives) as minimised."""
    return problem.minimised(pack([problem.layout_of(layout.sensors) for layout in layouts]))
