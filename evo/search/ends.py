"""Descents to the ends of a front: the best of each anchor at each count or budget."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import takewhile

import numpy as np
from numpy.random import Generator

from evo.search.archive import Archive, scored_by
from operators.construction import greedy_layout
from operators.improvement import Improver
from problems.layouts import sizes_of, unpack
from problems.limits import Limits
from problems.objectives.objective import Objective
from problems.problem import Problem, Question
from problems.support.arrays import Indices, Mask, Offsets
from problems.support.clock import Clock

Descent = Callable[[Generator, int], tuple[Indices, int]]  # takes the most steps; gives a layout and the steps taken
Seed = tuple[Question, Indices]
_FROM_OFFSPRING = 0.35
_FROM_RUNNER_UP = 0.4
_FEW = 3  # members, among which there is no runner-up to speak of
_FROM_NEXT_CASE = 0.3
_NEAR_END = 80  # members at each count


class Ends:
    def __init__(self, problem: Problem, anchors: Sequence[Objective]) -> None:
        self._problem, self.anchors = problem, anchors
        self._questions = problem.questions(anchors)[0]
        self._improvers: dict[Objective, Improver] = {}

    def seeds(self, clock: Clock) -> list[Seed]:
        """The greedy answer to every question."""
        in_time = takewhile(lambda _question: not clock.overdue, self._questions)
        built = ((it, greedy_layout(self._problem, it.objective, it.case.limits, clock)) for it in in_time)
        return [(question, np.sort(layout)) for question, layout in built if layout is not None]

    def work_with(self, improver: Callable[[Objective], Improver]) -> None:
        self._improvers = {anchor: improver(anchor) for anchor in self.anchors}

    def sites_near(self, anchor: Objective, archive: Archive) -> Mask:
        """(locations,) those of the members that are nearly best on it, and enough for a layout in every case."""
        near = np.zeros(len(self._problem.limits.allowed) + 1, bool)
        near[archive.layouts[self._near(anchor, archive)]] = True
        for question in self._questions:
            near[question.case.limits.example] = True
        return near[:-1]

    def polishing(self, seeds: Sequence[Seed]) -> list[Descent]:
        return [self._descent(question, layout, 0) for question, layout in seeds if self._can_descend(question)]

    def descents(
        self, count: int, patience: int, offspring: Indices, archive: Archive, rng: Generator
    ) -> list[Descent]:
        """From an offspring, or from a member that is nearly best. Larger cases are drawn more often."""
        questions = [question for question in self._questions if self._can_descend(question)]
        if not questions:
            return []
        odds = np.sqrt([max(question.case.limits.most, 1) for question in questions])
        near, descents = {anchor: self._near(anchor, archive) for anchor in self.anchors}, []
        for question in (questions[at] for at in rng.choice(len(questions), count, p=odds / odds.sum())):
            start = unpack(rng.choice(offspring))
            if len(archive.keys) and rng.random() > _FROM_OFFSPRING:
                start = _start_among(archive.layouts[near[question.objective]], question.case.limits, rng)
            descents.append(self._descent(question, start, patience))
        return descents

    def relays(self, most: int, archive: Archive) -> tuple[list[Descent], Offsets]:
        """From each new end to the cases on either side, whose best is often its kin. Also gives those ends."""
        descents: list[Descent] = []
        ends, sizes, relayed = archive.ends(self._problem), sizes_of(archive.layouts), []
        for member, anchor in (
            (case[scored_by(self._problem).index(it)], it) for case in ends[::-1] for it in self.anchors
        ):
            if archive.promise[member] and len(descents) < most:
                beside = [
                    it
                    for it in self._questions
                    if it.objective is anchor and abs(it.case.limits.most - sizes[member]) == 1
                ]
                descents += [
                    self._descent(it, unpack(archive.layouts[member]), 0) for it in beside if self._can_descend(it)
                ]
                relayed.append(member)
        return descents, np.unique(np.array(relayed, np.int64))

    def _near(self, anchor: Objective, archive: Archive) -> Offsets:
        """The members that are nearly best on it at some count, and all the ends; best first."""
        scores, sizes = archive.scores[:, scored_by(self._problem).index(anchor)], sizes_of(archive.layouts)
        order = np.lexsort((scores, sizes))
        place = np.arange(len(order)) - np.searchsorted(sizes[order], sizes[order])
        members = np.union1d(order[place < _NEAR_END], archive.ends(self._problem))
        return members[np.argsort(scores[members], kind="stable")]

    def _can_descend(self, question: Question) -> bool:
        return self._improvers[question.objective].can_descend

    def _descent(self, question: Question, start: Indices, patience: int) -> Descent:
        anchor, case = question
        return partial(self._improvers[anchor].towards, anchor, case.limits, start, patience)


def _start_among(best_first: Indices, limits: Limits, rng: Generator) -> Indices:
    """One that fits the case, or now and then has a sensor more or less.

    It is the best, less a few sensors; or else a runner-up, which may be of quite another kind.
    """
    shift = int(rng.choice([-1, 1])) if rng.random() < _FROM_NEXT_CASE else 0
    misfit = limits.sized(limits.least + shift, limits.most + shift).site_violations(best_first)
    fitting = best_first[misfit == misfit.min()][:_NEAR_END]
    if len(fitting) > _FEW and rng.random() < _FROM_RUNNER_UP:
        return unpack(rng.choice(fitting))
    best = unpack(fitting[0])
    return rng.permutation(best)[rng.integers(2, len(best) // 3 + 3) :]
