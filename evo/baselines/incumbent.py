"""The best layout and the best bound of a solve, and the rule for when their gap is closed.

Every part of the exact solver minimises a loss. The loss of the incumbent, which is the best layout
found so far, is an upper bound on the optimum. Relaxations give lower bounds. A layout counts as
better than the incumbent only if its loss is below the cutoff:

    cutoff = loss − max(0.95 × step, RESOLUTION × |value|, FINEST × |loss|)

Here `step` is the smallest possible difference between the losses of two layouts, or 0 if that is
unknown, and `value` is the objective as users read it, in units of loss. The gap is closed when the
lower bound exceeds the cutoff, because no better layout can then exist. Results report a closed gap
as `proven`. `Incumbent.raise_bound` applies this rule.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from problems.support.compute.arrays import Indices

# No layout beats a proven layout by more than this share of its value.
PRECISION = 1e-8
# Each solve uses a finer relative tolerance, since one proof may rest on several solves.
RESOLUTION = PRECISION / 4
# This is the smallest relative difference in loss that sums of doubles and HiGHS can resolve.
FINEST = 1e-11
# A better layout improves by a whole step. Slightly less is demanded, to allow for rounding.
_SHARE_OF_STEP = 0.95


def _zero(_loss: float) -> float:
    return 0.0


class GapTolerance(NamedTuple):
    """How small the gap must become before a solve may stop.

    Attributes:
        scale: A function of the incumbent's loss that returns the magnitude to which `RESOLUTION`
            is relative. This is the size of the value that users read, in units of loss.
        accepted_gap: A function of the incumbent's loss that returns an absolute gap at which the
            solve may stop without a proof.
    """

    scale: Callable[[float], float] = abs
    accepted_gap: Callable[[float], float] = _zero

    def in_units_of(self, unit: float) -> "GapTolerance":
        """Return the same tolerance for losses that have been divided by `unit`."""
        return GapTolerance(
            scale=lambda loss: self.scale(loss * unit) / unit,
            accepted_gap=lambda loss: self.accepted_gap(loss * unit) / unit,
        )


# With this tolerance, a solve goes on until the optimum is proven.
NO_GAP = GapTolerance()


@dataclass
class Incumbent:
    """The best layout found so far, together with the best lower bound on the optimal loss.

    Attributes:
        layout: The best layout, or None if none has been found.
        loss: The loss of that layout. While there is no layout, only losses below this value are
            of interest.
        bound: The best lower bound. It is set equal to `loss` when the gap closes.
        tolerance: How small the gap must become.
        step: The smallest possible difference between two layouts' losses, or 0 if it is unknown.
    """

    layout: Indices | None = None
    loss: float = math.inf
    bound: float = 0.0
    tolerance: GapTolerance = NO_GAP
    step: float = 0.0

    @property
    def closed(self) -> bool:
        """Whether the layout is proven optimal or, if there is none, no layout beats `loss`."""
        return self.bound >= self.loss

    @property
    def allowance(self) -> float:
        """The absolute gap at which the solve may stop without a proof."""
        if self.layout is None:
            return 0.0
        return self.tolerance.accepted_gap(self.loss)

    @property
    def settled(self) -> bool:
        """Whether the gap is closed, or is as small as the tolerance demands."""
        if self.closed:
            return True
        return self.layout is not None and self.loss - self.bound <= self.allowance

    @property
    def cutoff(self) -> float:
        """The loss that a layout must be below to count as better than the incumbent."""
        if self.loss == math.inf:
            return math.inf
        margin = max(RESOLUTION * self.tolerance.scale(self.loss), FINEST * abs(self.loss))
        if self.layout is not None:
            margin = max(margin, _SHARE_OF_STEP * self.step)
        return self.loss - margin

    def would_take(self, loss: float) -> bool:
        """Return whether a layout with this loss beats the incumbent by more than rounding."""
        if self.layout is None:
            return loss < self.loss
        return loss < self.loss - FINEST / 10 * abs(self.loss)

    def take(self, layout: Indices, loss: float) -> None:
        """Make a feasible layout the incumbent if it is better, which may close the gap."""
        if self.would_take(loss):
            self.layout = layout
            self.loss = loss
            self.raise_bound(self.bound)

    def raise_bound(self, bound: float) -> None:
        """Record a valid lower bound, and close the gap if the best bound exceeds the cutoff."""
        self.bound = max(self.bound, bound)
        if self.bound > self.cutoff or self.bound >= self.loss:
            self.bound = self.loss

    def times(self, unit: float) -> "Incumbent":
        """Return the final layout, with its loss and its bound multiplied by `unit`."""
        return Incumbent(self.layout, self.loss * unit, self.bound * unit)
