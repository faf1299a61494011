"""Many exact answers within one time limit, and why a request has none."""

from collections.abc import Sequence
from dataclasses import replace

from evo.clock import Clock
from evo.reference.exact import ExactSolver, has_exact_form
from evo.reference.found import Found
from problems.problem import Case, Problem, Question
from problems.support import progress
from problems.support.wording import figure

_EXPLAINING_SECONDS = 10


def exact_sweep(
    solver: ExactSolver, asked: Sequence[Question], clock: Clock, starts: Sequence[Found | None]
) -> list[Found]:
    """Each question gets a share of the time. What the quick ones leave goes to those still open, in a second pass."""
    answers = list(starts)
    with progress.stage("Solving exactly", len(asked)) as advance:
        for first_pass in (True, False):
            open_ = [
                at
                for at, answer in enumerate(answers)
                if first_pass or not (clock.out or solver.settles(asked[at].objective, answer))
            ]
            for done, at in enumerate(open_):
                objective, case = asked[at]
                answers[at] = solver.solve(objective, case.limits, clock.share(1 / (len(open_) - done)), answers[at])
                advance(first_pass)
    return [answer for answer in answers if answer is not None]


def why_impossible(problem: Problem, case: Case, clock: Clock) -> str:
    """For a case that is proven to have no layout: the requirement that fails alone, or else all of them."""
    limits = case.limits
    for requirement in limits.requirements:
        if has_exact_form(requirement.objective):
            best = ExactSolver(problem).solve(
                requirement.objective, replace(limits, requirements=()), clock.within(_EXPLAINING_SECONDS)
            )
            if best.bound is not None and requirement.objective.sign * (best.bound - requirement.limit) > 0:
                return (
                    f"{requirement.text} cannot be met with {case}: no such layout does better than "
                    f"{figure(best.bound)}."
                )
    texts = [requirement.text for requirement in limits.requirements]
    return f"{' and '.join(texts)} cannot be met{' together' * (len(texts) > 1)} with {case}."
