"""When a front has stopped improving."""

from typing import NamedTuple

import numpy as np

from evo.search.archive import Archive, scored_by
from operators.resolution import Resolution
from problems.problem import Problem
from problems.support.arrays import Floats

_CITY_MATCHED = 0.975
_MATCHED = 0.99  # the share of the front that the landmark must match
_SAME_END = 2e-4  # of an end's own value
_WINDOW = 4  # generations, where each makes hundreds of scans and matings
_SHORT_WINDOW = 3  # the same on a city's table, where each takes seconds
_CITY = 4_000_000  # detections
_LONG_WINDOW = 20  # generations otherwise
_HOPELESS = 100  # generations without a layout that meets the requirements
_BUSY = 500  # members; a smaller front leaves a generation little to do


class Focus(NamedTuple):
    """Where a generation's effort goes."""

    front: bool = True
    ends: bool = True


class Landmark(NamedTuple):
    """The front of an earlier generation. A search has converged when that still matches the present one."""

    generation: int
    keys: Floats
    ends: Floats  # (cases, anchors) the best of each
    was_matched: bool = False  # by the landmark before it
    had_same_ends: bool = False

    @classmethod
    def of(cls, problem: Problem, archive: Archive, generation: int) -> "Landmark":
        anchors = [at for at, aim in enumerate(scored_by(problem)) if aim in problem.anchors]
        return cls(generation, archive.keys, archive.scores[archive.ends(problem)[:, anchors], anchors])

    def is_due(self, generation: int, problem: Problem, explores: bool, members: int) -> bool:
        window = _SHORT_WINDOW if problem.table.detection_count > _CITY else _WINDOW
        return generation - self.generation >= (window if explores and members > _BUSY else _LONG_WINDOW)

    @property
    def has_converged(self) -> bool:
        return bool(self.was_matched and self.had_same_ends)

    def focus(self, problem: Problem) -> Focus:
        """On a city's table, what has settled is left nearly alone while the rest goes on improving."""
        is_city = problem.table.detection_count > _CITY
        return Focus(front=not (is_city and self.was_matched), ends=not (is_city and self.had_same_ends))

    def next(self, problem: Problem, archive: Archive, generation: int) -> "Landmark":
        now = Landmark.of(problem, archive, generation)
        if not len(now.keys):
            return now._replace(was_matched=generation >= _HOPELESS, had_same_ends=True)
        if not len(self.keys) or self.ends.shape != now.ends.shape:
            return now
        enough = _CITY_MATCHED if problem.table.detection_count > _CITY else _MATCHED
        matched = Resolution.of(problem).matched(now.keys, self.keys).mean() >= enough
        same_ends = np.all(self.ends - now.ends <= _SAME_END * abs(now.ends))
        return now._replace(was_matched=bool(matched), had_same_ends=bool(same_ends))
