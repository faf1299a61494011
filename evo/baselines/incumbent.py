"""How far the search for an optimum has come, and the one rule for when its gap is closed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from problems.support.compute.arrays import Indices

PRECISION = 1e-8  # no layout beats a proven one by more than this share of its value
RESOLUTION = PRECISION / 4  # of one solve, since a proof may rest on a few
FINEST = 1e-11  # of a loss: what sums of doubles and HiGHS can still tell apart
_OF_A_STEP = 0.95  # nearly a whole one, with room for rounding


def _itself(loss: float) -> float:
    return abs(loss)


def _nothing(_loss: float) -> float:
    return 0.0


class GapTolerance(NamedTuple):
    """When to stop. Each function takes the loss in hand."""

    size: Callable[[float], float] = _itself  # of the value that users read, in units of loss
    enough: Callable[[float], float] = _nothing  # a gap at which to stop with no proof

    def in_units_of(self, unit: float) -> "GapTolerance":
        return GapTolerance(
            lambda loss: self.size(loss * unit) / unit, lambda loss: self.enough(loss * unit) / unit
        )


NO_GAP = GapTolerance()


@dataclass
class Incumbent:
    """The best layout so far, whose loss is an upper bound on the optimum; and the best lower bound."""

    layout: Indices | None = None
    loss: float = math.inf  # a cutoff, while there is no layout
    bound: float = 0.0
    goal: GapTolerance = NO_GAP
    step: float = 0.0  # the least by which two layouts' losses can differ, if that is known

    @property
    def closed(self) -> bool:
        return self.bound >= self.loss

    @property
    def allowance(self) -> float:
        return 0.0 if self.layout is None else self.goal.enough(self.loss)

    @property
    def settled(self) -> bool:
        """Whether the gap is closed, or as small as was asked."""
        return self.closed or (self.layout is not None and self.loss - self.bound <= self.allowance)

    @property
    def cutoff(self) -> float:
        """Any layout that counts as better than the best so far is below this."""
        if self.loss == math.inf:
            return math.inf
        step = 0.0 if self.layout is None else _OF_A_STEP * self.step
        return self.loss - max(
            step, RESOLUTION * self.goal.size(self.loss), FINEST * abs(self.loss)
        )

    def would_take(self, loss: float) -> bool:
        """One that is better only by rounding does not displace the layout in hand."""
        return loss < self.loss - (0.0 if self.layout is None else FINEST / 10 * abs(self.loss))

    def take(self, layout: Indices, loss: float) -> None:
        if self.would_take(loss):
            self.layout, self.loss = layout, loss
            self.raise_bound(self.bound)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if self.bound > self.cutoff or self.bound >= self.loss:
            self.bound = self.loss

    def times(self, unit: float) -> "Incumbent":
        return Incumbent(self.layout, self.loss * unit, self.bound * unit)
