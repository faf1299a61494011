"""What a run sets beside its front: greedy and exact ends, and the envelope along it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from evo.bounds import with_best_bounds
from evo.found import Found
from evo.jobs.solve import answers_to_layouts, front_layouts_exact
from evo.layout import Layout, relative_gap
from evo.reference.blends import Blends, blends_of
from evo.reference.envelope import Edge, Touch, envelope
from evo.reference.exact import ExactSolver, has_exact_form
from evo.reference.greedy import solve_greedy
from evo.reference.sweep import each_in_time, exact_sweep, why_impossible
from evo.shapes import EnvelopeRow
from problems.objectives.objective import ScenarioObjective
from problems.problem import Problem, Question
from problems.support import progress
from problems.support.clock import Clock
from problems.support.errors import InfeasibleError


class References(NamedTuple):
    ends: list[Layout]
    along: list[Layout]  # the optima of the envelope's blends
    envelope: list[EnvelopeRow]
    notices: list[str]


def greedy_references(problem: Problem, clock: Clock) -> list[Found]:
    """For each question about the problem's anchors."""
    asked = problem.questions(problem.anchors)[0]

    def answer(question: Question) -> Found:
        advance(1)
        return solve_greedy(problem, question.objective, question.case.limits, clock)

    with progress.stage("Placing greedily", len(asked)) as advance:
        return each_in_time(asked, answer, clock)


def references(problem: Problem, greedy: Sequence[Found], clock: Clock) -> References:
    asked, notices = problem.questions(problem.anchors)
    solvable = [at for at, question in enumerate(asked) if has_exact_form(question.objective)]
    solver, exact_asked, blends = ExactSolver(problem), [asked[at] for at in solvable], blends_of(problem)
    whole_front = {it.name for it in problem.objectives} == {"likelihood", "penalised-time"} and len(asked) == 2
    share = 0.5 if whole_front else 0.75 if blends else 1
    exact = exact_sweep(solver, exact_asked, clock.share(share), [greedy[at] for at in solvable])
    if exact and all(found.layout is None and found.proven for found in exact):
        raise InfeasibleError(why_impossible(problem, exact_asked[-1].case, clock))
    layouts, gaps = answers_to_layouts(problem, "exact", exact_asked, exact)
    along, rows = list[Layout](), list[EnvelopeRow]()
    if blends:
        along, rows = _along(problem, blends, exact_asked, exact, clock.share(0.3 if whole_front else 1))
    if whole_front:
        points, incomplete = front_layouts_exact(problem, solver, asked[0].case, clock)
        layouts, gaps = layouts + points, gaps + incomplete
    layouts += answers_to_layouts(problem, "greedy", asked, greedy)[0]
    if any(found.out_of_time for found in greedy):
        gaps.append("Time ran out before greedy had a layout for every count or budget.")
    return References(with_best_bounds(problem, layouts), along, rows, [*notices, *gaps])


def _along(
    problem: Problem, blends: Blends, asked: Sequence[Question], answers: Sequence[Found], clock: Clock
) -> tuple[list[Layout], list[EnvelopeRow]]:
    cases = [case for _, case in problem.questions([blends.along])[0]]
    floors: dict[str, dict[str, float]] = {str(case): {} for case in cases}
    for (objective, case), found in zip(asked, answers, strict=True):
        for axis, of in (("along", blends.along), ("up", blends.up)):
            is_its_mean = (
                isinstance(objective, ScenarioObjective) and objective.is_plain_mean and objective.losses is of.losses
            )
            if is_its_mean and found.layout is not None and found.bound is not None:
                assert isinstance(objective, ScenarioObjective)
                floors[str(case)][axis] = objective.to_loss(found.bound)
    edges, touches = envelope(blends, cases, [floors[str(case)] for case in cases], clock)
    return _touching(problem, blends, touches), [row for edge in edges for row in _rows(blends, edge)]


def _touching(problem: Problem, blends: Blends, touches: Sequence[Touch]) -> list[Layout]:
    """A layout that is best for several blends is given once: where it is proven, if it is."""
    layouts: dict[tuple[str, tuple[str, ...]], Layout] = {}
    for case, rate, standing in sorted(touches, key=lambda touch: (touch.case.limits.most, touch.standing.closed)):
        if standing.layout is not None and not problem.limits.violations(standing.layout[None])[0]:
            found = Found(standing.layout, None, standing.closed)
            layout = Layout.of(problem, blends.method, found, None, case.budget, blends.details(rate))
            layouts[str(case), layout.sensors] = replace(layout, gap=relative_gap(standing.loss, standing.bound))
    return list(layouts.values())


def _rows(blends: Blends, edge: Edge) -> list[EnvelopeRow]:
    case: EnvelopeRow = {"count": edge.case.limits.most}
    if edge.case.budget is not None:
        case["budget"] = edge.case.budget
    along, up = blends.along.from_loss(edge.levels), blends.up.from_loss(edge.least)
    pairs = {float(f"{level:.12g}"): float(f"{least:.12g}") for level, least in zip(along, up, strict=True)}
    return [{**case, blends.along.name: level, blends.up.name: least} for level, least in pairs.items()]
