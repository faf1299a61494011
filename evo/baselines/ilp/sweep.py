"""Solving for many counts or budgets within one time limit, and explaining an infeasible request.

A `Question` is one objective at one count or budget.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from evo.baselines.ilp.exact import ExactSolver
from evo.results.solution import OUT_OF_TIME, Solution
from problems.problem import Case, Problem, Question
from problems.support.compute.clock import Clock
from problems.support.compute.compiled import in_threads, thread_count
from problems.support.messages import progress
from problems.support.messages.wording import figure

# A better error message is not worth a longer wait than this.
_EXPLAINING_SECONDS = 10


def exact_sweep(
    solver: ExactSolver,
    questions: Sequence[Question],
    clock: Clock,
    starts: Sequence[Solution | None],
) -> list[Solution]:
    """Return an exact solution for each question, beginning from its entry in `starts`.

    Each objective is solved in a thread of its own, and each of its questions gets a share of that
    thread's time. A second pass gives the time that is left to the questions that are unfinished.
    Once the clock is overdue, only the first question of each objective is still attempted.
    """
    solutions = list(starts)
    objectives = list(dict.fromkeys(question.objective for question in questions))

    def solve_objective(position: int) -> None:
        objective = objectives[position]
        indices = [
            index for index, question in enumerate(questions) if question.objective is objective
        ]
        # With more objectives than threads, the later objectives wait, and need time too.
        batches_left = math.ceil((len(objectives) - position) / thread_count())
        objective_clock = clock.share(1 / batches_left)

        def run_pass(pending: list[int], progress_per_solve: int) -> None:
            for done, index in enumerate(pending):
                if clock.overdue and index != indices[0]:
                    solutions[index] = solutions[index] or OUT_OF_TIME
                    continue
                limits = questions[index].case.limits
                question_clock = objective_clock.share(1 / (len(pending) - done))
                solutions[index] = solver.solve(objective, limits, question_clock, solutions[index])
                advance(progress_per_solve)

        run_pass(indices, progress_per_solve=1)
        if not objective_clock.out:
            unfinished = [
                index for index in indices if not solver.is_finished(objective, solutions[index])
            ]
            run_pass(unfinished, progress_per_solve=0)

    with progress.stage("Solving exactly", len(questions)) as advance:
        list(in_threads(solve_objective, range(len(objectives))))
    return [solution for solution in solutions if solution is not None]


def each_in_time(
    questions: Sequence[Question], answer: Callable[[Question], Solution], clock: Clock
) -> list[Solution]:
    """Answer the questions in turn, with a quick method that has no time limit of its own.

    Once the clock is overdue, only the first question of each objective is still answered.
    """
    solutions = []
    answered_objectives = set()
    for question in questions:
        if question.objective in answered_objectives and clock.overdue:
            solutions.append(OUT_OF_TIME)
        else:
            solutions.append(answer(question))
            answered_objectives.add(question.objective)
    return solutions


def why_impossible(problem: Problem, case: Case, clock: Clock) -> str:
    """Return the error message for a case that is proven to have no feasible layout.

    The message names a requirement that cannot be met even alone, or else all the requirements.
    """
    requirements = case.limits.requirements
    without_requirements = replace(case.limits, requirements=())
    for requirement in requirements:
        objective = requirement.objective
        if not objective.has_exact_form:
            continue
        short_clock = clock.overtime().within(_EXPLAINING_SECONDS)
        bound = ExactSolver(problem).solve(objective, without_requirements, short_clock).bound
        if bound is not None and objective.sign * (bound - requirement.limit) > 0:
            return (
                f"{requirement.text} cannot be met with {case}: "
                f"no such layout does better than {figure(bound)}."
            )
    texts = " and ".join(requirement.text for requirement in requirements)
    if len(requirements) > 1:
        return f"{texts} cannot be met together with {case}."
    return f"{texts} cannot be met with {case}."
