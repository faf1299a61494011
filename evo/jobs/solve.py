"""One method, and one layout for each count or budget."""

from collections.abc import Sequence

import numpy as np

from evo.advice import suggest
from evo.bounds import with_best_bounds
from evo.clock import Clock
from evo.found import Found
from evo.jobs.source import network_behind, problem_settings
from evo.layout import Layout
from evo.options import SolveOptions
from evo.reference.baselines import refuse_if_endless, solve_exhaustive, solve_random
from evo.reference.epsilon import exact_front
from evo.reference.exact import ExactSolver
from evo.reference.greedy import solve_greedy
from evo.reference.sweep import exact_sweep, why_impossible
from evo.result import Result
from evo.settings import Settings
from evo.shapes import Details
from problems.problem import Case, Problem, Question
from problems.source import Source
from problems.support.errors import InfeasibleError, InputError
from problems.support.wording import some


def solve(source: Source, problem: Problem, settings: Settings) -> Result:
    """At the time limit or at Ctrl-C, the exact solver returns the best that it has, with its bound."""
    options, objectives = settings[SolveOptions], problem.objectives
    if len(objectives) > 2 or (len(objectives) == 2 and options.method != "exact"):
        raise InputError(
            "`solve` takes one --objective, or two for an exact front. `run` evolves a front of any number."
        )
    asked, notices = problem.questions(objectives[:1])
    with Clock(options.time_limit).stopping_at_interrupt() as clock:
        solver = ExactSolver(problem, options.gap)
        if len(objectives) == 2:
            fronts = [
                front_layouts_exact(problem, solver, it.case, clock.share(1 / (len(asked) - at)))
                for at, it in enumerate(asked)
            ]
            layouts, gaps = [it for points, _ in fronts for it in points], [it for _, texts in fronts for it in texts]
            answers = [Found(None, None, not gaps)]
        else:
            answers, details = _answers(source, problem, settings, asked, solver, clock)
            layouts, gaps = answers_to_layouts(problem, options.method, asked, answers, details)
    if not layouts:
        raise no_layout(problem, options.method, asked[-1].case, answers[-1])
    if clock.interrupted:
        gaps.append("Stopped by Ctrl-C. These are the best layouts found by then.")
    layouts = with_best_bounds(problem, layouts)
    result = Result.of("solve", problem, problem_settings(settings, problem), layouts, [*notices, *gaps])
    result.suggested, result.interrupted = suggest(problem, layouts), clock.interrupted
    return result


def no_layout(problem: Problem, method: str, case: Case, answer: Found) -> InfeasibleError:
    if answer.proven:
        return InfeasibleError(why_impossible(problem, case, Clock()))
    wanted = " and ".join(case.limits.texts)
    advice = (
        "Allow more --time-limit."
        if method in ("exact", "exhaustive")
        else "--method exact can tell whether there is one."
    )
    return InfeasibleError(f"{method} found no layout of {case} that meets {wanted}. {advice}")


def _answers(
    source: Source, problem: Problem, settings: Settings, asked: list[Question], solver: ExactSolver, clock: Clock
) -> tuple[list[Found], list[Details]]:
    options = settings[SolveOptions]
    if options.method == "exact":
        return exact_sweep(solver, asked, clock, [None] * len(asked)), []
    if options.method == "greedy":
        return [solve_greedy(problem, objective, case.limits) for objective, case in asked], []
    if options.method == "exhaustive":
        refuse_if_endless(asked[0].objective, [case.limits for _, case in asked])
        return [solve_exhaustive(objective, case.limits, clock) for objective, case in asked], []
    if options.method == "random":
        rng = np.random.default_rng(options.seed)
        drawn = [solve_random(objective, case.limits, options.draws, rng) for objective, case in asked]
        return [found for found, _ in drawn], [{"percentiles": spread, "draws": options.draws} for _, spread in drawn]
    from evo.reference.sensitivity import Sensitivity

    sensitivity = Sensitivity(
        network_behind(source, settings, problem.table, "--method sensitivity"), round(options.at)
    )
    longest = None if problem.limits.caps else sensitivity.choose(problem.limits)
    answers, details = [], list[Details]()
    for _, case in asked:
        order, sums = longest or sensitivity.choose(case.limits)
        order = order[: case.limits.most]
        answers.append(Found(order if case.limits.admits(order) else None))
        details.append(
            {"order": list(problem.ids(order)), "row-sums": sums[: len(order) - len(case.limits.fixed)].tolist()}
        )
    return answers, details


def answers_to_layouts(
    problem: Problem, method: str, asked: Sequence[Question], answers: Sequence[Found], details: Sequence[Details] = ()
) -> tuple[list[Layout], list[str]]:
    """Also notices of the cases that have no layout."""
    layouts: list[Layout] = []
    lacking: dict[bool, dict[str, None]] = {True: {}, False: {}}
    for at, ((objective, case), found) in enumerate(zip(asked, answers, strict=True)):
        if found.layout is None:
            lacking[found.proven][str(case)] = None
        else:
            name = None if method == "sensitivity" else objective.name
            layouts.append(Layout.of(problem, method, found, name, case.budget, details[at] if details else None))
    wording = {
        True: "No layout meets the requirements with",
        False: f"The {method} method found no layout that meets the requirements with",
    }
    return layouts, [f"{wording[proven]} {some(list(cases), 6)}." for proven, cases in lacking.items() if cases]


def front_layouts_exact(
    problem: Problem, solver: ExactSolver, case: Case, clock: Clock
) -> tuple[list[Layout], list[str]]:
    """The maximised objective is the one stepped, since a share of scenarios moves in whole steps."""
    stepped, best = sorted(problem.objectives, key=lambda objective: not objective.maximise)
    points, whole = exact_front(solver, stepped, best, case.limits, clock)
    layouts = [Layout.of(problem, "exact", point, best.name, case.budget) for point in points]
    for layout in layouts:
        layout.details["at-least"] = {stepped.name: layout.values[stepped.name]}
    return layouts, [] if whole else [f"Time ran out on the exact front of {case}, so points may be missing from it."]
