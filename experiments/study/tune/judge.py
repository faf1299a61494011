"""Scores search settings on several problems, in a way that does not depend on which others are tried."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from evo.search_options import SearchOptions
from experiments.study.runs import Run, jobs_of, search
from experiments.study.scores import indicators
from problems.problem import Problem
from problems.support.compute.workers import Workers
from problems.support.messages import progress
from problems.support.messages.progress import Advance

Scores = dict[str, list[float]]  # by name, each seed's mean over the problems
_TARGET_SEED = 0  # which no trial uses, since theirs start from 1 by default


class Judge:
    """Indicators are measured against the front of a default search, run until it converges."""

    def __init__(
        self,
        workers: Workers,
        problems: Sequence[Problem],
        work: Sequence[int | None],
        advance: Advance,
    ) -> None:
        """`work` is the budget of a run on each problem."""
        self._workers, self._problems, self._work, self._advance = workers, problems, work, advance
        jobs = [(at, SearchOptions.of(seed=_TARGET_SEED)) for at in range(len(problems))]
        with progress.stage("Finding the fronts to measure against", None):
            targets = list(workers.map(_search_one_of, problems, jobs))
        self._targets = [run.points for run in targets]
        self.notices = list(dict.fromkeys(text for run in targets for text in run.notices))

    def scores(self, variants: Sequence[Mapping[str, Any]], seeds: Sequence[int]) -> list[Scores]:
        """For each variant, which is a set of search options."""
        count = len(self._problems)
        jobs = [
            (at, replace(job, work=work))
            for job in jobs_of(variants, seeds)
            for at, work in enumerate(self._work)
        ]
        runs = self._workers.map(_search_one_of, self._problems, jobs)
        measured = [self._measures(at, run) for (at, _), run in zip(jobs, runs, strict=True)]
        means = [
            {key: fmean(it[key] for it in measured[begin : begin + count]) for key in measured[0]}
            for begin in range(0, len(jobs), count)
        ]
        by_variant = [
            means[begin : begin + len(seeds)] for begin in range(0, len(means), len(seeds))
        ]
        return [{key: [it[key] for it in by_seed] for key in by_seed[0]} for by_seed in by_variant]

    def _measures(self, problem: int, run: Run) -> dict[str, float]:
        self._advance(1)
        self.notices += [text for text in run.notices if text not in self.notices]
        spent = {"generations": len(run.history), "evaluations": run.history[-1].evaluations}
        return {**indicators(run, self._targets[problem], self._problems[problem]), **spent}


def _search_one_of(problems: Sequence[Problem], job: tuple[int, SearchOptions]) -> Run:
    return search(problems[job[0]], job[1])
