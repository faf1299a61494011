"""Turns the archive into the layouts of a result."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from evo.algorithms.archive import Archive
from evo.algorithms.records.origins import Origins
from evo.analysis.indicators import nondominated
from evo.results.layout import Layout
from problems.support.compute.arrays import Offsets


class ReportedFront(NamedTuple):
    """The members of an archive that a result lists."""

    members: Offsets  # their positions in the archive, with the fewest sensors first
    values: list[dict[str, float]]  # every reported objective of each


# This cache exists because reporting on a city's front takes seconds.
_reported: WeakKeyDictionary[Archive, ReportedFront] = WeakKeyDictionary()


def reported_front(archive: Archive) -> ReportedFront:
    """Score an archive on every reported objective, and drop members that are then dominated."""
    if archive not in _reported:
        problem = archive.problem
        values = problem.values(archive.members.layouts)
        points = archive.points.copy()
        for column, objective in enumerate(problem.objectives):
            # A held-out objective keeps the search's score, or else chance would choose the front.
            if not objective.is_held_out:
                points[:, column] = [objective.sign * row[objective.name] for row in values]
        order = np.lexsort((*archive.points.T[::-1], [row["count"] for row in values]))
        members = order[nondominated(points[order])]
        _reported[archive] = ReportedFront(members, [values[member] for member in members])
    return _reported[archive]


def front_layouts(archive: Archive, origins: Origins, method: str) -> list[Layout]:
    """Return the front as layouts. Their details name the part of the search that made each."""
    layouts = []
    for member, values in zip(*reported_front(archive), strict=True):
        origin = archive.members.origin[member]
        details: Any = {"origin": origins.family(origin), "operator": origins.names[origin]}
        sensors = archive.problem.ids(archive.members.layouts[member])
        layouts.append(Layout(method, sensors, values, details=details))
    return layouts
