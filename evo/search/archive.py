"""The front that a search has met: every non-dominated layout, or on a large front the best in each small box."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from evo.indicators import nondominated
from operators.resolution import Resolution
from problems.layouts import EMPTY, sizes_of
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.arrays import Floats, Indices, Mask, Offsets

USUAL_PROMISE = 0.02  # of a layout whose lead is not known
_LEAST_PROMISE = 0.001
_BITS = 36
MOST_EXACT = 5000  # members, beyond which the front is kept in boxes
MOST_MEMBERS = 25_000  # beyond which the boxes double in size


def scored_by(problem: Problem) -> tuple[Objective, ...]:
    """The objectives, and then the anchors that are not among them."""
    return tuple(dict.fromkeys([*problem.objectives, *problem.anchors]))


def _rounded(scores: Floats) -> Floats:
    """Equal scores that were summed in different orders must come out equal."""
    fraction, exponent = np.frexp(scores)
    return np.ldexp(np.rint(np.ldexp(fraction, _BITS)), exponent - _BITS)


class Archive(NamedTuple):
    """Of layouts that score the same, the first one met stays."""

    layouts: Indices  # (members, width) padded
    keys: Floats  # (members, objectives)
    origin: Indices  # (members,) the part of the search that made each
    promise: Floats  # (members,) how far ahead of the front it was when it came; 0 once it has been scanned
    marks: Floats  # (members, further anchors) their keys
    grain: int = 0  # the size of its boxes, in the usual ones; 0 while it has none

    @classmethod
    def empty(cls, problem: Problem) -> "Archive":
        objectives, layouts = len(problem.objectives), np.zeros((0, max(problem.limits.most, 1)), np.int32)
        marks = np.zeros((0, len(scored_by(problem)) - objectives))
        return cls(layouts, np.zeros((0, objectives)), np.zeros(0, np.int32), np.zeros(0), marks)

    @property
    def scores(self) -> Floats:
        return np.hstack([self.keys, self.marks])

    def joined(
        self, problem: Problem, layouts: Indices, scores: Floats, origin: int | Indices, leads: Floats | None = None
    ) -> "Archive":
        """`scores` are the keys of all that the problem is `scored_by`."""
        if not len(layouts):
            return self
        padded = np.full((len(layouts), self.layouts.shape[1]), EMPTY, np.int32)
        padded[:, : layouts.shape[1]] = layouts[:, : padded.shape[1]]
        keys, marks = np.hsplit(_rounded(scores), [self.keys.shape[1]])
        promise = np.full(len(keys), USUAL_PROMISE) if leads is None else leads + _LEAST_PROMISE
        added = (padded, keys, np.full(len(keys), origin, np.int32), promise, marks)
        merged: list[Any] = [np.concatenate(parts) for parts in zip(self[:-1], added, strict=True)]
        archive = Archive._make([*merged, self.grain])
        archive = archive._only(nondominated(archive.keys))
        if archive.grain or len(archive.keys) > MOST_EXACT:
            archive = archive._boxed(problem, max(archive.grain, 1))
        while len(archive.keys) > MOST_MEMBERS and archive.grain < MOST_MEMBERS:
            archive = archive._boxed(problem, 2 * archive.grain)
        return archive

    def most_promising(self, count: int, rng: Generator) -> Offsets:
        """Members, drawn without repeats and with odds by the square of their promise. Scanned ones come last."""
        waits = rng.exponential(size=len(self.promise)) / np.maximum(self.promise**2, 1e-30)
        return np.argsort(waits, kind="stable")[:count]

    def ends(self, problem: Problem) -> Offsets:
        """(cases, scores) the member that is best on each score, at each count and within each budget."""
        scores, sizes = self.scores, sizes_of(self.layouts)
        cases = [sizes == size for size in np.unique(sizes)]
        if problem.budgets:
            cost = problem.catalogue["cost"].score(self.layouts)
            cases += [within for budget in problem.budgets if (within := cost <= budget * (1 + 1e-11)).any()]
        members = [np.flatnonzero(case) for case in cases]
        return np.array([it[np.argmin(scores[it], axis=0)] for it in members], np.int64).reshape(-1, scores.shape[1])

    def _boxed(self, problem: Problem, grain: int) -> "Archive":
        kept = nondominated(Resolution.of(problem).coarser(grain).boxed(self.keys))
        kept[self.ends(problem)] = True
        return self._only(kept)._replace(grain=grain)

    def _only(self, kept: Mask) -> "Archive":
        members: tuple[Any, ...] = self[:-1]
        return Archive._make([*(values[kept] for values in members), self.grain])
