"""Scores search settings on several problems, in a way that does not depend on which others are tried."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from experiments.study.runs import Run, indicators, repeat
from problems.problem import Problem
from problems.support import progress
from problems.support.progress import Advance
from problems.support.workers import Workers

_TARGET_SEED = 0


class Judge:
    def __init__(self, workers: Workers, problems: Sequence[Problem], indicator: str, advance: Advance) -> None:
        """IGD+ and epsilon need a front to measure against: that of a default search, run until it converges."""
        self._workers, self._problems, self._advance = workers, problems, advance
        self._targets = []
        if indicator != "hypervolume":
            with progress.stage("Finding the fronts to measure against", len(problems)) as found:
                self._targets = [runs[0][0].keys for runs in repeat(workers, problems, [{}], [_TARGET_SEED], found)]

    def scores(self, variants: Sequence[Mapping[str, Any]], seeds: Sequence[int]) -> list[dict[str, list[float]]]:
        """For each variant and by name, each seed's mean over the problems."""
        by_problem, scores = repeat(self._workers, self._problems, variants, seeds, self._advance), []
        for of_variant in zip(*by_problem, strict=True):
            by_seed = [[self._measures(*it) for it in enumerate(runs)] for runs in zip(*of_variant, strict=True)]
            scores.append({key: [fmean(it[key] for it in each) for each in by_seed] for key in by_seed[0][0]})
        return scores

    def _measures(self, problem: int, run: Run) -> dict[str, float]:
        measures = {
            "hypervolume": run.hypervolume,
            "generations": len(run.history),
            "evaluations": run.history[-1].evaluations,
        }
        if not self._targets:
            return measures
        target = self._targets[problem] if len(self._targets[problem]) else self._problems[problem].extent[1:]
        return measures | indicators(run, target, self._problems[problem])
