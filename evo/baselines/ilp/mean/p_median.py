"""The exact optimum of a mean loss, which is the p-median problem. Coverage is its yes/no case.

Every solve takes the same three steps. A `BoundingMethod` supplies what differs between tables:

1. Greedy construction and local search give an incumbent.
2. A relaxation gives a lower bound, and its reduced costs rule out most locations. Often that closes the gap.
3. What is left is solved exactly, by branch and bound.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Protocol

from evo.baselines.ilp.mean.proof import ProofState, SearchableLosses
from evo.baselines.incumbent import NO_GAP, GapTolerance, Incumbent
from problems.limits import Limits
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock


class BoundingMethod(Protocol):
    """A way to bound a mean loss."""

    table: SearchableLosses  # on which layouts are scored
    unit: float  # of its losses, in the user's
    step: float  # the least by which two layouts' losses can differ, or 0 if that is not known

    def start(
        self, proof: ProofState, starts: Sequence[Indices], previous: Sequence[Indices]
    ) -> None:
        """Finds an incumbent, from the caller's `starts` and the answer to the `previous` question."""

    def relax(self, proof: ProofState) -> Floats:
        """Raises the bound. It gives the relaxation's fraction of a sensor at each location."""

    def close(self, proof: ProofState, fractions: Floats) -> None:
        """Closes what is left of the gap."""


class PMedianSolver:
    """Serves a sweep over counts or budgets: the method's tables and the last layout carry over to the next solve."""

    def __init__(self, method: BoundingMethod) -> None:
        self._method, self._previous = method, list[Indices]()

    def solve(
        self,
        limits: Limits,
        clock: Clock,
        starts: Iterable[Indices] = (),
        cutoff: float = math.inf,
        goal: GapTolerance = NO_GAP,
    ) -> Incumbent:
        """Only layouts below `cutoff` count. `limits` has the fixed and forbidden sites that the method was given."""
        method, limits = (
            self._method,
            replace(limits, caps=tuple(cap.in_plain_unit() for cap in limits.caps)),
        )
        incumbent = Incumbent(
            loss=cutoff / method.unit, goal=goal.in_units_of(method.unit), step=method.step
        )
        proof = ProofState(method.table, limits, clock, incumbent)
        method.start(proof, list(starts), self._previous)
        fractions = method.relax(proof)
        if not proof.is_over:
            method.close(proof, fractions)
        self._previous = [] if incumbent.layout is None else [incumbent.layout]
        return incumbent.times(method.unit)
