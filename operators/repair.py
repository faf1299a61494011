"""Repair as a pymoo operator.

The repair itself is in `problems.repair`, because a problem needs it too: a chromosome that breaks
a limit stands for its repaired layout.
"""

from typing import Any

from pymoo.core.repair import Repair

from problems.pymoo import SetProblem
from problems.support.compute.arrays import Indices


class SetRepair(Repair):
    """Turns any chromosome into a valid layout. Our own operators already return valid ones."""

    def _do(self, problem: SetProblem, chromosomes: Any, **_kwargs: Any) -> Indices:
        return problem.layouts(chromosomes)
