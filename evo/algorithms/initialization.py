"""The greedy layouts that join the first population."""

from collections.abc import Sequence

import numpy as np

from evo.algorithms.evaluator import ArchivingEvaluator
from operators.greedy.construction import greedy_layout
from problems.chromosome import pack
from problems.evaluation import Scored
from problems.objectives.objective import Objective
from problems.support.compute.clock import Clock
from problems.support.messages.notices import notify


def greedy_seeds(
    evaluator: ArchivingEvaluator, objectives: Sequence[Objective], clock: Clock
) -> Scored:
    """Build and evaluate the greedy layout for each objective, at each count or budget."""
    problem = evaluator.problem
    questions, _notices = problem.questions(objectives)
    built = []
    for objective, case in questions:
        if clock.overdue:
            break
        layout = greedy_layout(problem, objective, case.limits, clock)
        if layout is not None:
            built.append(np.sort(layout))
    layouts = pack(built, max(problem.limits.most, 1))
    distinct = layouts[evaluator.seen.add(layouts)]
    seeds, _improvements = evaluator.evaluate(distinct, evaluator.origins.seeded)
    if evaluator.evaluations_left < 1:
        # Fewer seeds are counted, so that one evaluation is left for the random sample.
        evaluator.n_eval += evaluator.evaluations_left - 1
        notify(
            f"The {len(seeds.layouts)} greedy seeds are all kept, "
            "though --evaluations counts fewer of them."
        )
    return seeds
