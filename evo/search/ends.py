"""Descents to the ends of a front: the best of each anchor at each count or budget."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from evo.search.archive import Archive, scored_by
from operators.construction import greedy_layout
from operators.improvement import Improver
from problems.layouts import sizes_of, unpack
from problems.objectives.objective import Objective
from problems.problem import Problem, Question
from problems.support.arrays import Indices, Mask

Descent = Callable[[Generator, int], tuple[Indices, int]]  # takes the most steps; gives a layout and the steps taken
Seed = tuple[Question, Indices]
_FROM_OFFSPRING = 0.25
_FROM_NEXT_CASE = 0.3
_NEAR_END = 50  # members at each count


class Ends:
    def __init__(self, problem: Problem, anchors: Sequence[Objective]) -> None:
        self._problem, self.anchors = problem, anchors
        self._questions = problem.questions(anchors)[0]
        self._improvers: dict[Objective, Improver] = {}

    def seeds(self) -> list[Seed]:
        """The greedy answer to every question."""
        built = ((it, greedy_layout(self._problem, it.objective, it.case.limits)) for it in self._questions)
        return [(question, np.sort(layout)) for question, layout in built if layout is not None]

    def work_with(self, improver: Callable[[Objective], Improver]) -> None:
        self._improvers = {anchor: improver(anchor) for anchor in self.anchors}

    def sites_near(self, anchor: Objective, archive: Archive) -> Mask:
        """(locations,) those of the members that are nearly best on it, and enough for a layout in every case."""
        scores, sizes = archive.scores[:, scored_by(self._problem).index(anchor)], sizes_of(archive.layouts)
        order = np.lexsort((scores, sizes))
        place = np.arange(len(order)) - np.searchsorted(sizes[order], sizes[order])
        near = np.zeros(len(self._problem.limits.allowed) + 1, bool)
        near[archive.layouts[order[place < _NEAR_END]]] = near[archive.layouts[archive.ends(self._problem)]] = True
        for question in self._questions:
            near[question.case.limits.example] = True
        return near[:-1]

    def polishing(self, seeds: Sequence[Seed]) -> list[Descent]:
        return [self._descent(question, layout, 0) for question, layout in seeds if self._can_descend(question)]

    def descents(
        self, count: int, patience: int, offspring: Indices, archive: Archive, rng: Generator
    ) -> list[Descent]:
        """From an offspring, or from an end with a few of its sensors taken away. Larger cases are drawn more often."""
        questions = [question for question in self._questions if self._can_descend(question)]
        if not questions:
            return []
        odds = np.array([max(question.case.limits.most, 1) for question in questions])
        ends, descents = np.unique(archive.ends(self._problem)), []
        for question in (questions[at] for at in rng.choice(len(questions), count, p=odds / odds.sum())):
            start = unpack(rng.choice(offspring))
            if len(ends) and rng.random() > _FROM_OFFSPRING:
                start = self._end_for(question, archive, ends, rng)
                start = rng.permutation(start)[rng.integers(2, len(start) // 3 + 3) :]
            descents.append(self._descent(question, start, patience))
        return descents

    def _end_for(self, question: Question, archive: Archive, ends: Indices, rng: Generator) -> Indices:
        """The best that fits the case; or now and then, that of a case with a sensor more or less."""
        limits, layouts = question.case.limits, archive.layouts[ends]
        shift = int(rng.choice([-1, 1])) if rng.random() < _FROM_NEXT_CASE else 0
        misfit = limits.sized(limits.least + shift, limits.most + shift).site_violations(layouts)
        scores = archive.scores[ends, scored_by(self._problem).index(question.objective)]
        return unpack(layouts[np.lexsort((scores, misfit))[0]])

    def _can_descend(self, question: Question) -> bool:
        return self._improvers[question.objective].can_descend

    def _descent(self, question: Question, start: Indices, patience: int) -> Descent:
        anchor, case = question
        return partial(self._improvers[anchor].towards, anchor, case.limits, start, patience)
