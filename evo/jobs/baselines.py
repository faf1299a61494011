"""What a run sets beside its front: the greedy and exact extreme points, and a lower-bound set along it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from evo.analysis.bounds import with_best_bounds
from evo.baselines.fronts.lower_bound_set import BoundCurve, ScalarisedOptimum, envelope
from evo.baselines.fronts.scalarisations import Scalarisations, scalarisations_of
from evo.baselines.greedy import solve_greedy
from evo.baselines.ilp.exact import ExactSolver
from evo.baselines.ilp.sweep import each_in_time, exact_sweep, why_impossible
from evo.baselines.spread import solve_spread
from evo.jobs.solve import answers_to_layouts, front_layouts_exact
from evo.results.layout import Layout, relative_gap
from evo.results.shapes import EnvelopeRow
from evo.results.solution import Solution
from problems.problem import Problem, Question
from problems.support.compute.clock import Clock
from problems.support.messages import progress
from problems.support.messages.errors import InfeasibleError


class Baselines(NamedTuple):
    extremes: list[Layout]
    along: list[Layout]  # the optima of the scalarisations behind the lower-bound set
    envelope: list[EnvelopeRow]
    notices: list[str]


def greedy_baselines(problem: Problem, clock: Clock) -> list[Solution]:
    """For each question about the problem's extreme objectives."""
    asked = problem.questions(problem.extreme_objectives)[0]

    def answer(question: Question) -> Solution:
        advance(1)
        return solve_greedy(problem, question.objective, question.case.limits, clock)

    with progress.stage("Placing greedily", len(asked)) as advance:
        return each_in_time(asked, answer, clock)


def baselines(problem: Problem, greedy: Sequence[Solution], clock: Clock) -> Baselines:
    asked, notices = problem.questions(problem.extreme_objectives)
    solvable = [at for at, question in enumerate(asked) if question.objective.has_exact_form]
    solver = ExactSolver(problem)
    exact_asked = [asked[at] for at in solvable]
    family = scalarisations_of(problem)
    whole_front = {it.name for it in problem.objectives} == {
        "likelihood",
        "penalised-time",
    } and len(asked) == 2
    share = 0.5 if whole_front else 0.75 if family else 1
    exact = exact_sweep(solver, exact_asked, clock.share(share), [greedy[at] for at in solvable])
    if exact and all(found.layout is None and found.proven for found in exact):
        raise InfeasibleError(why_impossible(problem, exact_asked[-1].case, clock))
    layouts, gaps = answers_to_layouts(problem, "exact", exact_asked, exact)
    along, rows = list[Layout](), list[EnvelopeRow]()
    if family:
        along, rows = _along(
            problem, family, exact_asked, exact, clock.share(0.3 if whole_front else 1)
        )
    if whole_front:
        points, incomplete = front_layouts_exact(problem, solver, asked[0].case, clock)
        layouts, gaps = layouts + points, gaps + incomplete
    layouts += answers_to_layouts(problem, "greedy", asked, greedy)[0]
    if problem.table.leaks:
        cases = problem.questions([problem.primary])[0]
        spreads = each_in_time(cases, lambda it: solve_spread(problem, it.case.limits), clock)
        layouts += answers_to_layouts(problem, "spread", cases, spreads)[0]
    if any(found.out_of_time for found in greedy):
        gaps.append("Time ran out before greedy had a layout for every count or budget.")
    return Baselines(with_best_bounds(problem, layouts), along, rows, [*notices, *gaps])


def _along(
    problem: Problem,
    family: Scalarisations,
    asked: Sequence[Question],
    answers: Sequence[Solution],
    clock: Clock,
) -> tuple[list[Layout], list[EnvelopeRow]]:
    cases = [case for _, case in problem.questions([family.along])[0]]
    floors: dict[str, dict[str, float]] = {str(case): {} for case in cases}
    for (objective, case), found in zip(asked, answers, strict=True):
        for axis, of in (("along", family.along), ("up", family.up)):
            is_its_mean = objective.is_plain_mean and of.losses in objective.losses_used
            if is_its_mean and found.layout is not None and found.bound is not None:
                floors[str(case)][axis] = objective.to_loss(found.bound)
    curves, optima = envelope(family, cases, [floors[str(case)] for case in cases], clock)
    return _as_layouts(problem, family, optima), [
        row for curve in curves for row in _rows(family, curve)
    ]


def _as_layouts(
    problem: Problem, family: Scalarisations, optima: Sequence[ScalarisedOptimum]
) -> list[Layout]:
    """A layout that is best for several scalarisations is given once: where it is proven, if it is."""
    layouts: dict[tuple[str, tuple[str, ...]], Layout] = {}
    for case, rate, incumbent in sorted(
        optima, key=lambda it: (it.case.limits.most, it.incumbent.closed)
    ):
        if (
            incumbent.layout is not None
            and not problem.limits.violations(incumbent.layout[None])[0]
        ):
            found = Solution(incumbent.layout, None, incumbent.closed)
            layout = Layout.of(
                problem, family.method, found, None, case.budget, family.details(rate)
            )
            layouts[str(case), layout.sensors] = replace(
                layout, gap=relative_gap(incumbent.loss, incumbent.bound)
            )
    return list(layouts.values())


def _rows(family: Scalarisations, curve: BoundCurve) -> list[EnvelopeRow]:
    case: EnvelopeRow = {"count": curve.case.limits.most}
    if curve.case.budget is not None:
        case["budget"] = curve.case.budget
    along, up = family.along.from_loss(curve.levels), family.up.from_loss(curve.least)
    pairs = {
        float(f"{level:.12g}"): float(f"{least:.12g}")
        for level, least in zip(along, up, strict=True)
    }
    return [
        {**case, family.along.name: level, family.up.name: least} for level, least in pairs.items()
    ]
