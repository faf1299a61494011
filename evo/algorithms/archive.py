"""The front that a search has met: every non-dominated layout, or on a large front the best in each small box."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evo.analysis.indicators import nondominated
from operators.epsilon_boxes import EpsilonBoxes, dominated
from operators.selection import places_of
from problems.evaluation import Scored, score_columns
from problems.problem import Problem
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets
from problems.support.compute.compiled import leaf
from problems.support.compute.tolerance import ROUNDING

MOST_EXACT = 5000  # members, beyond which the front is kept in boxes
MOST_MEMBERS = 25_000  # beyond which the boxes double in size
_GROWTH = 1.05  # of a boxed front, at which it is thinned again
_TICKS = 4096  # to a box. Leads are worked out in whole numbers, which the processor compares eight at a time
_BITS = 36  # of a score that count, since equal scores that were summed in different orders must come out equal
_LARGEST_LEAD = 20.0  # boxes; the first layouts of a search are endlessly ahead of an empty front


class Members(NamedTuple):
    """Arrays with a row for each layout."""

    layouts: Indices  # (members, width) padded
    scores: Floats  # (members, scored objectives)
    origin: Indices  # (members,) the part of the search that made each
    promise: Floats  # (members,) how far ahead of the front it was when it came, in boxes; it fades as it breeds
    position: Indices  # (members, objectives) in ticks
    place: Floats  # (members,) by which they are sorted, so that neighbours on the front are side by side


@dataclass(frozen=True, eq=False)
class Archive:
    """Of layouts that score the same, the first one met stays."""

    problem: Problem
    members: Members
    box_size: int = 0  # in the usual boxes; 0 while it has none
    thinned_to: int = 0  # members that it had when it was last thinned
    # pymoo's individual for each member, or None until the algorithm has made it. Members keep theirs from one
    # archive to the next, since making thousands in each generation would take longer than the generation.
    individuals: NDArray[np.object_] = field(default_factory=lambda: np.empty(0, object))

    def __post_init__(self) -> None:
        if len(self.individuals) != len(self):
            object.__setattr__(self, "individuals", np.empty(len(self), object))

    @classmethod
    def empty(cls, problem: Problem) -> "Archive":
        layouts, scores, _ = Scored.none(problem)
        position = np.zeros((0, len(problem.objectives)), np.int32)
        return cls(
            problem,
            Members(layouts, scores, np.zeros(0, np.int32), np.zeros(0), position, np.zeros(0)),
        )

    def __len__(self) -> int:
        return len(self.members.place)

    @cached_property
    def points(self) -> Floats:
        """(members, objectives) as minimised."""
        return self.members.scores[:, : len(self.problem.objectives)]

    @cached_property
    def scored(self) -> Scored:
        return Scored(self.members.layouts, self.members.scores, np.zeros(len(self)))

    @cached_property
    def starts(self) -> Offsets:
        """(most sensors + 2,) where the members of each count begin."""
        return np.searchsorted(self.members.place, np.arange(self.problem.limits.most + 2))

    @cached_property
    def _best_members(self) -> Offsets:
        best = np.full((len(self.starts) - 1, self.members.scores.shape[1]), -1)
        _best_of_each_count(self.members.scores, self.starts, best)
        return best

    @cached_property
    def best_at_each_count(self) -> Floats:
        """(most sensors + 1, scored objectives) infinite where it has no member."""
        scores = self.members.scores
        return np.take_along_axis(
            np.vstack([scores, np.full(scores.shape[1], np.inf)]), self._best_members, axis=0
        )

    @cached_property
    def extremes(self) -> Offsets:
        """(cases, scored objectives) the member that is best on each, at each count and within each budget."""
        problem, scores, best = self.problem, self.members.scores, self._best_members
        cases = [best[best[:, 0] >= 0]]
        cost = (
            problem.catalogue["cost"].score(self.members.layouts)
            if problem.budgets
            else np.zeros(0)
        )
        for budget in problem.budgets:
            if len(within := np.flatnonzero(cost <= budget * (1 + ROUNDING))):
                cases.append(within[np.argmin(scores[within], axis=0)][None])
        return np.concatenate(cases)

    @property
    def extreme_columns(self) -> list[int]:
        """Where the objectives whose extreme points are sought stand among the scores."""
        return sorted(score_columns(self.problem, self.problem.extreme_objectives))

    def near_extremes(self, count: int, beside: int, rng: Generator) -> Offsets:
        """Members at an extreme point, or up to `beside` places from one. Large counts come more often."""
        extremes = self.extremes[:, self.extreme_columns].ravel()
        which, distance, side = rng.random((3, count))
        members = extremes[(len(extremes) * np.cbrt(which)).astype(np.int64)]
        sizes, steps = (
            self.members.place[members].astype(np.int64),
            (beside * distance**3).astype(np.int64),
        )
        return np.clip(
            members + np.where(side < 0.5, steps, -steps),
            self.starts[sizes],
            self.starts[sizes + 1] - 1,
        )

    def mark_as_bred(self, parents: Scored, fading: float) -> None:
        """Those of them that are members keep only the share `fading` of their promise."""
        places = places_of(self.problem, parents.layouts, _rounded(parents.scores))
        at = np.searchsorted(self.members.place, places).clip(max=len(self) - 1)
        if len(self):
            self.members.promise[at[self.members.place[at] == places]] *= fading

    def joined(self, offered: Scored, origin: int | Indices) -> tuple["Archive", Floats]:
        """With those of the offered layouts that add to it. Also gives how far each was ahead, or 0 if it was not."""
        problem, objectives, leads = (
            self.problem,
            len(self.problem.objectives),
            np.zeros(len(offered.layouts)),
        )
        scores = _rounded(offered.scores)
        new = np.flatnonzero(offered.violation == 0)
        new = new[~dominated(scores[new, :objectives], self.points)]
        if not len(new):
            return self, leads
        new = new[nondominated(scores[new, :objectives])]
        layouts, scores = offered.layouts[new], scores[new]
        position = _in_ticks(problem, scores[:, :objectives])
        leads[new] = self._leads(position)
        origins = np.broadcast_to(origin, len(leads))[new].astype(np.int32)
        added = Members(
            layouts, scores, origins, leads[new], position, places_of(problem, layouts, scores)
        )
        staying = np.append(
            ~dominated(self.points, scores[:, :objectives]), np.ones(len(new), bool)
        )
        order = np.argsort(np.append(self.members.place, added.place), kind="stable")
        order = order[staying[order]]
        merged = (
            np.concatenate(parts).take(order, axis=0)
            for parts in zip(self.members, added, strict=True)
        )
        individuals = np.append(self.individuals, np.empty(len(new), object))[order]
        return replace(
            self, members=Members._make(merged), individuals=individuals
        )._within_bounds(), leads

    def _leads(self, position: Indices) -> Floats:
        """The additive epsilon indicator: by how many boxes each could get worse before a member dominated it."""
        leads = np.full(len(position), _LARGEST_LEAD * _TICKS, np.int32)
        _lower_leads(
            position,
            np.ascontiguousarray(self.members.position.T),
            np.empty(len(self), np.int32),
            leads,
        )
        return np.maximum(leads / _TICKS, 1e-6)

    def _within_bounds(self) -> "Archive":
        archive = self
        if len(self) > (self.thinned_to * _GROWTH if self.box_size else MOST_EXACT):
            archive = self._boxed(max(self.box_size, 1))
        while len(archive) > MOST_MEMBERS and archive.box_size < MOST_MEMBERS:
            archive = archive._boxed(2 * archive.box_size)
        return archive

    def _boxed(self, box_size: int) -> "Archive":
        kept: Mask = nondominated(
            EpsilonBoxes.of(self.problem).coarser(box_size).boxed(self.points)
        )
        kept[self.extremes] = True
        members = Members._make(values[kept] for values in self.members)
        return Archive(self.problem, members, box_size, int(kept.sum()), self.individuals[kept])


def _in_ticks(problem: Problem, points: Floats) -> Indices:
    """From the best corner of the problem's extent. A sensor less is never a small gain, so it counts as many boxes."""
    boxing = EpsilonBoxes.of(problem)
    best = problem.derived("best corner", lambda: boxing.positions(problem.extent[:1]))
    ticks = (boxing.positions(points) - best) * np.where(
        boxing.whole, _LARGEST_LEAD * _TICKS, _TICKS
    )
    return np.clip(ticks, -(2**29), 2**29).astype(np.int32)


def _rounded(scores: Floats) -> Floats:
    fraction, exponent = np.frexp(scores)
    return np.ldexp(np.rint(np.ldexp(fraction, _BITS)), exponent - _BITS)


@leaf
def _best_of_each_count(scores: Floats, starts: Offsets, best: Offsets) -> None:
    for count in range(len(best)):
        for column in range(scores.shape[1]):
            least = np.inf
            for member in range(starts[count], starts[count + 1]):
                if scores[member, column] < least:
                    least, best[count, column] = scores[member, column], member


@leaf
def _lower_leads(points: Indices, members: Indices, behind: Indices, leads: Indices) -> None:
    """`members` is (objectives, members), and `behind` is scratch."""
    for point in range(len(points)):
        behind[:] = 0
        for objective in range(len(members)):
            level = points[point, objective]
            for member in range(len(behind)):
                behind[member] = max(behind[member], np.int32(members[objective, member] - level))
        lead = leads[point]
        for member in range(len(behind)):
            lead = min(lead, behind[member])
        leads[point] = lead
