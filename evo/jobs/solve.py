"""One method, and one layout for each count or budget."""

from collections.abc import Sequence

import numpy as np

from evo.analysis.advice import suggest
from evo.analysis.bounds import with_best_bounds
from evo.baselines.enumeration import refuse_if_endless, solve_exhaustive, solve_random
from evo.baselines.fronts.epsilon_constraint import exact_front
from evo.baselines.greedy import solve_greedy
from evo.baselines.ilp.exact import ExactSolver
from evo.baselines.ilp.sweep import each_in_time, exact_sweep, why_impossible
from evo.baselines.spread import solve_spread
from evo.jobs.source import network_behind, problem_settings
from evo.options import AdviceOptions, SolveOptions
from evo.result import Result
from evo.results.layout import Layout
from evo.results.shapes import Details
from evo.results.solution import Solution
from evo.settings import Settings
from problems.problem import Case, Problem, Question
from problems.statement.source import Source
from problems.support.compute.clock import Clock
from problems.support.messages.errors import InfeasibleError, InputError
from problems.support.messages.notices import gathering
from problems.support.messages.wording import some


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
                if not (at and clock.overdue)
                else ([], [f"Time ran out before the exact front of {it.case}."])
                for at, it in enumerate(asked)
            ]
            layouts, gaps = (
                [it for points, _ in fronts for it in points],
                [it for _, texts in fronts for it in texts],
            )
            answers = [Solution(None, None, not gaps, out_of_time=bool(gaps))]
        else:
            with gathering() as told:
                answers, details = _answers(source, problem, settings, asked, solver, clock)
            notices += [notice for notice in told if notice not in notices]
            layouts, gaps = answers_to_layouts(problem, options.method, asked, answers, details)
    if not layouts:
        raise no_layout(problem, options.method, asked[-1].case, answers[-1], clock)
    if clock.interrupted:
        gaps.append("Stopped by Ctrl-C. These are the best layouts found by then.")
    layouts = with_best_bounds(problem, layouts)
    result = Result.of(
        "solve", problem, problem_settings(settings, problem), layouts, [*notices, *gaps]
    )
    result.suggested, result.interrupted = (
        suggest(problem, layouts, settings[AdviceOptions]),
        clock.interrupted,
    )
    return result


def no_layout(
    problem: Problem, method: str, case: Case, answer: Solution, clock: Clock
) -> BaseException:
    """What to raise."""
    if answer.proven:
        return InfeasibleError(why_impossible(problem, case, clock))
    if clock.interrupted:
        return KeyboardInterrupt()
    if answer.out_of_time and not case.limits.texts:
        return InfeasibleError(
            f"{method} had no layout of {case} when time ran out. Allow more --time-limit."
        )
    wanted = " and ".join(case.limits.texts)
    advice = (
        "Allow more --time-limit."
        if method in ("exact", "exhaustive") or answer.out_of_time
        else "--method exact can tell whether there is one."
    )
    return InfeasibleError(f"{method} found no layout of {case} that meets {wanted}. {advice}")


def _answers(
    source: Source,
    problem: Problem,
    settings: Settings,
    asked: list[Question],
    solver: ExactSolver,
    clock: Clock,
) -> tuple[list[Solution], list[Details]]:
    options = settings[SolveOptions]
    if options.method == "exact":
        return exact_sweep(solver, asked, clock, [None] * len(asked)), []
    if options.method == "greedy":
        return each_in_time(
            asked, lambda it: solve_greedy(problem, it.objective, it.case.limits, clock), clock
        ), []
    if options.method == "spread":
        return each_in_time(asked, lambda it: solve_spread(problem, it.case.limits), clock), []
    if options.method == "exhaustive":
        refuse_if_endless(asked[0].objective, [case.limits for _, case in asked])
        return each_in_time(
            asked, lambda it: solve_exhaustive(it.objective, it.case.limits, clock), clock
        ), []
    if options.method == "random":
        rng, details = np.random.default_rng(options.seed), list[Details]()

        def drawn(question: Question) -> Solution:
            share = clock.share(1 / (len(asked) - len(details)))
            found, about = solve_random(
                question.objective, question.case.limits, options.draws, rng, share
            )
            details.append(about)
            return found

        return each_in_time(asked, drawn, clock), details
    from evo.baselines.sensitivity import Sensitivity

    sensitivity = Sensitivity(
        network_behind(source, settings, problem.table, "--method sensitivity"), round(options.at)
    )
    longest = None if problem.limits.caps else sensitivity.choose(problem.limits, clock)
    answers, details = [], list[Details]()
    for _, case in asked:
        order, sums = longest or sensitivity.choose(case.limits, clock)
        order = order[: case.limits.most]
        answers.append(
            Solution(order)
            if case.limits.admits(order)
            else Solution(None, out_of_time=clock.overdue)
        )
        details.append(
            {
                "order": list(problem.ids(order)),
                "row-sums": sums[: len(order) - len(case.limits.fixed)].tolist(),
            }
        )
    return answers, details


def answers_to_layouts(
    problem: Problem,
    method: str,
    asked: Sequence[Question],
    answers: Sequence[Solution],
    details: Sequence[Details] = (),
) -> tuple[list[Layout], list[str]]:
    """Also notices of the cases that have no layout."""
    layouts: list[Layout] = []
    lacking: dict[str, dict[str, None]] = {}  # the cases, by why they have no layout
    for at, ((objective, case), found) in enumerate(zip(asked, answers, strict=True)):
        if found.layout is None:
            lacking.setdefault(_why_lacking(method, found), {})[str(case)] = None
        else:
            name = None if method in ("sensitivity", "spread") else objective.name
            layouts.append(
                Layout.of(
                    problem, method, found, name, case.budget, details[at] if details else None
                )
            )
    return layouts, [f"{why} {some(list(cases), 6)}." for why, cases in lacking.items()]


def _why_lacking(method: str, found: Solution) -> str:
    if found.proven:
        return "No layout meets the requirements with"
    if found.out_of_time:
        return f"Time ran out before the {method} method had a layout with"
    return f"The {method} method found no layout that meets the requirements with"


def front_layouts_exact(
    problem: Problem, solver: ExactSolver, case: Case, clock: Clock
) -> tuple[list[Layout], list[str]]:
    """The maximised objective is the one stepped, since a share of scenarios moves in whole steps."""
    stepped, best = sorted(problem.objectives, key=lambda objective: not objective.maximise)
    points, whole = exact_front(solver, stepped, best, case.limits, clock)
    layouts: list[Layout] = []
    for point in points:
        layout = Layout.of(problem, "exact", point, best.name, case.budget)
        level = layout.values[stepped.name]
        # Each point is worse than the one before in `best`. If its gain in `stepped` is too small to appear in the
        # reported digits, as with sensors that almost never fail, the point before dominates it.
        if not layouts or level != layouts[-1].values[stepped.name]:
            layout.details["at-least"] = {stepped.name: level}
            layouts.append(layout)
    return layouts, [] if whole else [
        f"Time ran out on the exact front of {case}, so points may be missing from it."
    ]
