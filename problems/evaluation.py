"""Scores a batch of layouts on all that a search needs, with one pass for the means that share their losses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from problems.chromosome import EMPTY
from problems.objectives.losses import Losses
from problems.objectives.objective import (
    FunctionObjective,
    Objective,
    ScenarioObjective,
    over_scenarios,
)
from problems.problem import Problem
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.compiled import in_threads, kernel, summing, thread_count
from problems.support.compute.sparse import Sparse

# Work is counted in table entries read, which take a few nanoseconds each. It stands for time, but repeats exactly.
PYTHON_CALL_WORK = 30_000  # what a user's function or operator counts for
LAYOUT_WORK = 3_000  # for making and keeping one, beyond reading its columns
GENERATION_WORK = (
    1_000_000  # for selection, survival and the records, which small populations pay for most often
)
SEARCH_WORK = 500_000  # for preparing an operator that searches, and taking in what it found
_WORTH_THREADS = 1_000_000  # entries; starting threads takes as long as a few hundred thousand


class Scored(NamedTuple):
    """Layouts with their scores."""

    layouts: Indices  # (layouts, width) padded
    scores: Floats  # (layouts, scored objectives) as minimised
    violation: Floats  # (layouts,) of the requirements; zero if they are met

    @classmethod
    def none(cls, problem: Problem) -> "Scored":
        """No layouts, in the shapes of a problem's."""
        layouts = np.zeros((0, max(problem.limits.most, 1)), np.int32)
        return cls(layouts, np.zeros((0, len(scored_by(problem)))), np.zeros(0))

    def take(self, chosen: object) -> "Scored":
        """Those that an index array, a mask or a slice picks."""
        return Scored._make(values[chosen] for values in self)  # type: ignore[call-overload]

    @classmethod
    def joined(cls, parts: Sequence["Scored"]) -> "Scored":
        """Of parts that have one width."""
        return cls._make(np.concatenate(values) for values in zip(*parts, strict=True))


def scored_by(problem: Problem) -> tuple[Objective, ...]:
    """The objectives, and then the extreme objectives that are not among them."""
    return tuple(dict.fromkeys([*problem.objectives, *problem.extreme_objectives]))


def score_columns(problem: Problem, objectives: Sequence[Objective]) -> list[int]:
    """Where each of them stands among the scores."""
    return [scored_by(problem).index(objective) for objective in objectives]


class BatchScorer:
    """Its scores equal the objectives' own but for rounding, since it adds up in another order."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.objectives = problem, scored_by(problem)
        means = [it for it in over_scenarios(self.objectives) if _is_simple_mean(it)]
        misses = problem.catalogue.misses
        # A pass over any losses of the same detections and weights also gives the share that is detected.
        alike = [
            it.losses
            for it in means
            if it.losses is not misses and _has_same_detections(it.losses, misses)
        ]
        self._pass_of: dict[Objective, Losses] = {
            it: alike[0] if alike and it.losses is misses else it.losses for it in means
        }
        self._passes = list(dict.fromkeys(self._pass_of.values()))
        apart = [it for it in self.objectives if it not in self._pass_of] + [
            requirement.objective for requirement in problem.limits.requirements
        ]
        self._call_work = sum(
            it.call_work or PYTHON_CALL_WORK for it in apart if not (it.is_price or it.losses_used)
        )
        self.is_slow = any(it.is_held_out for it in apart)  # so that few layouts can be scored
        self.calls_a_function = any(isinstance(objective, FunctionObjective) for objective in apart)
        self._readings = len(self._passes) + 2 * len(over_scenarios(apart))
        self._column_sizes = np.append(np.diff(misses.columns.offsets), 0)

    @classmethod
    def of(cls, problem: Problem) -> "BatchScorer":
        """The one that all searches of a problem share."""
        return problem.derived("evaluator", lambda: cls(problem))

    def work(self, layouts: Indices) -> int:
        """What scoring them takes."""
        entries = (
            int(self._column_sizes[layouts].sum())
            + len(layouts) * self.problem.table.scenario_count
        )
        return self._readings * entries + (LAYOUT_WORK + self._call_work) * len(layouts)

    def __call__(self, layouts: Indices) -> Scored:
        """`layouts` is a padded batch."""
        layouts = np.ascontiguousarray(layouts, np.int32)
        in_parallel = thread_count() > 1 and self.work(layouts) > _WORTH_THREADS
        parts = np.array_split(layouts, thread_count()) if in_parallel else [layouts]
        sums = {losses: _sums_of(losses, parts) for losses in self._passes}
        scores = np.empty((len(layouts), len(self.objectives)))
        for column, objective in enumerate(self.objectives):
            losses = self._pass_of.get(objective)
            scores[:, column] = (
                objective.minimised(layouts)
                if losses is None
                else _key(objective, losses, sums[losses])
            )
        return Scored(layouts, scores, self.problem.limits.violations(layouts))


def _is_simple_mean(objective: ScenarioObjective) -> bool:
    """A maximised share is taken from the weight detected, which suits it only if every detection counts in full."""
    losses = objective.losses
    is_mean = objective.is_additive and losses.reliability is None and losses.total_weight > 0
    return is_mean and (losses.is_binary or not objective.maximise)


def _has_same_detections(first: Losses, second: Losses) -> bool:
    return first.pattern is second.pattern and np.array_equal(first.weight, second.weight)


def _sums_of(losses: Losses, parts: list[Indices]) -> Floats:
    columns = losses.columns
    return np.concatenate(
        list(in_threads(lambda part: _sums(columns, losses.missed, losses.weight, part), parts))
    )


def _key(objective: Objective, losses: Losses, sums: Floats) -> Floats:
    detected, lost_if_detected, lost_if_missed = sums.T
    if objective.maximise:
        return -objective.whole / losses.total_weight * detected
    if objective.is_over_detected:
        worst = np.full(len(sums), losses.missed.max())
        return np.divide(lost_if_detected, detected, out=worst, where=detected > 0)
    return (lost_if_detected + lost_if_missed) / losses.total_weight


@kernel
def _sums(columns: Sparse, missed: Floats, weight: Floats, layouts: Indices) -> Floats:
    """(layouts, 3) the weight that is detected, and the weighted loss of the detected and of the missed scenarios."""
    sums, least = np.empty((len(layouts), 3)), np.full(len(missed), np.inf)
    for row in range(len(layouts)):
        for location in layouts[row]:
            if location != EMPTY:
                for at in range(
                    np.uint64(columns.offsets[location]), np.uint64(columns.offsets[location + 1])
                ):
                    scenario = np.uint32(columns.indices[at])
                    least[scenario] = min(least[scenario], columns.value[at])
        sums[row, 0], sums[row, 1], sums[row, 2] = _add_up_and_reset(least, missed, weight)
    return sums


@summing
def _add_up_and_reset(least: Floats, missed: Floats, weight: Floats) -> tuple[float, float, float]:
    detected = lost_if_detected = lost_if_missed = 0.0
    for scenario in range(len(least)):
        counts = weight[scenario] if least[scenario] < np.inf else 0.0
        detected += counts
        lost_if_detected += counts * min(least[scenario], missed[scenario])
        lost_if_missed += (weight[scenario] - counts) * missed[scenario]
        least[scenario] = np.inf
    return detected, lost_if_detected, lost_if_missed
