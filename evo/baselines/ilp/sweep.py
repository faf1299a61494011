"""Many exact answers within one time limit, and why a request has none."""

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

_EXPLAINING_SECONDS = 10  # for a better error message, which is not worth a long wait


def exact_sweep(
    solver: ExactSolver, asked: Sequence[Question], clock: Clock, starts: Sequence[Solution | None]
) -> list[Solution]:
    """Each objective has a thread, and each question a share of its time.

    What the quick ones leave goes to those still open, in a second pass.
    """
    answers, objectives = (
        list(starts),
        list(dict.fromkeys(question.objective for question in asked)),
    )

    def sweep(turn: int) -> None:
        objective = objectives[turn]
        mine = [at for at, question in enumerate(asked) if question.objective is objective]
        own_clock = clock.share(1 / math.ceil((len(objectives) - turn) / thread_count()))
        for first_pass in (True, False):
            open_ = [
                at
                for at in mine
                if first_pass or not (own_clock.out or solver.settles(objective, answers[at]))
            ]
            for done, at in enumerate(open_):
                if clock.overdue and at != mine[0]:
                    answers[at] = answers[at] or OUT_OF_TIME
                    continue
                share = own_clock.share(1 / (len(open_) - done))
                answers[at] = solver.solve(objective, asked[at].case.limits, share, answers[at])
                advance(first_pass)

    with progress.stage("Solving exactly", len(asked)) as advance:
        list(in_threads(sweep, range(len(objectives))))
    return [answer for answer in answers if answer is not None]


def each_in_time(
    asked: Sequence[Question], answer: Callable[[Question], Solution], clock: Clock
) -> list[Solution]:
    """For a method that does not search. Once the clock is overdue, it gets only each objective's first question."""
    firsts = {question.objective: question for question in reversed(asked)}
    return [
        answer(it) if it is firsts[it.objective] or not clock.overdue else OUT_OF_TIME
        for it in asked
    ]


def why_impossible(problem: Problem, case: Case, clock: Clock) -> str:
    """For a case that is proven to have no layout: the requirement that fails alone, or else all of them."""
    limits = case.limits
    for requirement in limits.requirements:
        if requirement.objective.has_exact_form:
            best = ExactSolver(problem).solve(
                requirement.objective,
                replace(limits, requirements=()),
                clock.overtime().within(_EXPLAINING_SECONDS),
            )
            if (
                best.bound is not None
                and requirement.objective.sign * (best.bound - requirement.limit) > 0
            ):
                return (
                    f"{requirement.text} cannot be met with {case}: no such layout does better than "
                    f"{figure(best.bound)}."
                )
    texts = [requirement.text for requirement in limits.requirements]
    return f"{' and '.join(texts)} cannot be met{' together' * (len(texts) > 1)} with {case}."
