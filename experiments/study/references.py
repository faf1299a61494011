"""Greedy and exact answers as rows of a comparison. Neither has a seed or a budget, so each is worked out once."""

from collections.abc import Callable, Sequence

from evo.found import Found
from evo.indicators import hypervolume, nondominated
from evo.jobs.references import greedy_references
from evo.jobs.solve import answers_to_layouts
from evo.layout import Layout
from evo.reference.exact import ExactSolver, has_exact_form
from evo.reference.sweep import exact_sweep
from evo.search.history import Generation
from experiments.study.runs import Run
from problems.layouts import pack
from problems.objectives.objective import Objective
from problems.problem import Problem, Question
from problems.support.arrays import Floats
from problems.support.clock import Clock
from problems.support.compiled import compiler_time, using_threads
from problems.support.errors import InputError
from problems.support.timing import timed

Answers = tuple[Sequence[Question], Sequence[Found]]


def _greedy(problem: Problem, clock: Clock) -> Answers:
    return problem.questions(problem.anchors)[0], greedy_references(problem, clock)


def _exact(problem: Problem, clock: Clock) -> Answers:
    if not can_be_exact(problem):
        raise InputError("--grid: no objective here has an exact form. Leave out algorithm=exact.")
    return _optima(problem, problem.anchors, clock)


def _optima(problem: Problem, objectives: Sequence[Objective], clock: Clock) -> Answers:
    asked, _ = problem.questions([it for it in objectives if has_exact_form(it)])
    return asked, exact_sweep(ExactSolver(problem), asked, clock, [None] * len(asked))


REFERENCES: dict[str, Callable[[Problem, Clock], Answers]] = {"greedy": _greedy, "exact": _exact}


def can_be_exact(problem: Problem) -> bool:
    """Whether the exact solver has anything to say about it."""
    return any(map(has_exact_form, problem.anchors))


def reference_run(problem: Problem, method: str, clock: Clock) -> Run:
    """Its answer for each objective at each count or budget, as a front. Like each search, it has one core."""
    compiling = compiler_time.seconds()
    with using_threads(1):
        answers, seconds = timed(lambda: REFERENCES[method](problem, clock))
    seconds -= compiler_time.seconds() - compiling
    layouts, notices = answers_to_layouts(problem, method, *answers)
    keys = keys_of(problem, layouts)
    keys = keys[nondominated(keys)]
    return Run(keys, layouts, [Generation(0, 0, seconds, hypervolume(keys, problem.extent), len(keys))], notices)


def bounding_layouts(problem: Problem, exact: Run | None, clock: Clock) -> list[Layout]:
    """The exact solver's on the primary objective, by which gaps are measured: from its row, if it has one."""
    if exact is not None:
        return [it for it in exact.extremes if it.objective == problem.headline.name]
    return answers_to_layouts(problem, "exact", *_optima(problem, [problem.headline], clock))[0]


def keys_of(problem: Problem, layouts: Sequence[Layout]) -> Floats:
    """(layouts, objectives) as minimised."""
    return problem.keys(pack([problem.layout_of(layout.sensors) for layout in layouts]))
