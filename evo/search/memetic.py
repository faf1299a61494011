"""What the search does beyond breeding: greedy seeds, and each generation's local search."""

import numpy as np
from numpy.random import Generator

from evo.clock import Clock
from evo.options import SearchOptions
from evo.search.archive import Archive
from operators.construction import greedy_layout
from operators.improvement import Improver
from problems.layouts import unpack
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.arrays import Indices

_SMALL = 500_000  # detections; on a larger table, moves past a local optimum cost more than they bring
_SCANS_A_DESCENT = 2
_MOST_NEIGHBOURS = 25  # taken from one scan
_PATIENCE = 30


class Memetic:
    """Each kind of local search returns its layouts and the evaluations spent, never more than it is `allowed`."""

    def __init__(self, problem: Problem, options: SearchOptions) -> None:
        self._problem = problem
        self._single = options.algorithm == "ga" or len(problem.objectives) == 1
        self._anchors = (problem.headline,) if options.algorithm == "ga" else problem.anchors
        # With one anchor against the count, every trade-off leads the same way.
        self._one_aim = self._single or {it.name for it in problem.objectives} == {self._anchors[0].name, "count"}
        self._effort = options.effort(problem.table.detection_count)
        self._patience = _PATIENCE if problem.table.detection_count < _SMALL else 0

    @property
    def _improver(self) -> Improver:
        return self._problem.derived("improver", lambda: Improver(self._problem))

    def seeds(self) -> list[tuple[Objective, Indices]]:
        """The greedy layout of every anchor at every count or budget."""
        problem = self._problem
        asked, _ = problem.questions(self._anchors)
        built = ((anchor, greedy_layout(problem, anchor, case.limits)) for anchor, case in asked)
        return [(anchor, np.sort(layout)) for anchor, layout in built if layout is not None]

    def polished(
        self, seeds: list[tuple[Objective, Indices]], rng: Generator, clock: Clock, allowed: int
    ) -> tuple[list[Indices], int]:
        """Each seed after a descent on its own objective, and the evaluations spent."""
        found, spent = [], 0
        for anchor, layout in seeds if self._effort and self._improver.can_descend else []:
            if spent < allowed and not clock.out:
                better, steps = self._improver.towards(anchor, layout, rng, 0, allowed - spent)
                found.append(better)
                spent += steps
        return found, spent

    def descents(
        self, offspring: Indices, archive: Archive, rng: Generator, clock: Clock, allowed: int
    ) -> tuple[list[Indices], int]:
        """Half start from offspring and head for an end of the front; half start on the front and head anywhere."""
        found, spent = [], 0
        for _ in range(self._effort if self._effort and self._improver.can_descend else 0):
            if spent >= allowed or clock.out:
                break
            if self._one_aim or len(archive.keys) < 2 or rng.random() < 0.5:
                anchor, start = self._anchors[rng.integers(len(self._anchors))], unpack(rng.choice(offspring))
                better, steps = self._improver.towards(anchor, start, rng, self._patience, allowed - spent)
            else:
                start, spread = unpack(rng.choice(archive.layouts)), np.ptp(archive.keys, axis=0)
                better, steps = self._improver.anywhere(start, spread, rng, allowed - spent)
            found.append(better)
            spent += steps
        return found, spent

    def scans(
        self, offspring: Indices, archive: Archive, rng: Generator, clock: Clock, allowed: int
    ) -> tuple[list[Indices], int]:
        """Neighbours that would join the front: of its members, and of offspring once every member has been scanned.

        A member that has no more such neighbours to give is marked.
        """
        found: list[Indices] = []
        spent, wanted = 0, _SCANS_A_DESCENT * self._effort
        if not wanted or self._single or not self._improver.can_scan:
            return found, spent
        members = rng.permutation(np.flatnonzero(~archive.scanned))[:wanted]
        for turn, start in enumerate([*archive.layouts[members], *rng.permutation(offspring)[: wanted - len(members)]]):
            if spent >= allowed or clock.out:
                break
            neighbours = self._improver.scan(unpack(start), archive.keys, rng, _MOST_NEIGHBOURS + 1)
            archive.scanned[members[turn : turn + 1]] = len(neighbours) <= _MOST_NEIGHBOURS
            neighbours = neighbours[: allowed - spent - 1]
            found += neighbours
            spent += 1 + len(neighbours)
        return found, spent
