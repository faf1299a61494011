"""Compiled scoring of a whole batch of layouts."""

from typing import NamedTuple

import numpy as np

from problems.chromosome import EMPTY
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.compiled import helper, kernel, leaf
from problems.support.compute.sparse import Sparse

MEAN, WORST, CVAR = range(3)
_LAST_DIGITS = 1e-15  # a share that comes out of a subtraction is not known more closely


class Statistic(NamedTuple):
    """How the scenarios' losses become one number."""

    kind: int = MEAN
    tail: float = 0.05  # share of the weight that CVaR averages
    rank: int = 1  # a scenario counts its rank-th best sensor
    detected_only: bool = False


@kernel
def summarise(
    columns: Sparse,
    missed: Floats,
    weight: Floats,
    how: Statistic,
    layouts: Indices,
    complement: bool,
) -> Floats:
    """(layouts,) the statistic, or with `complement` 1 less it, which keeps its digits when it is a tiny mean.

    Sums run in scenario order, so layouts with the same outcomes score exactly the same.
    """
    scores, best = np.empty(len(layouts)), np.empty((how.rank, len(missed)))
    loss, counted = np.empty(len(missed)), np.empty(len(missed))
    for row in range(len(layouts)):
        best[:] = np.inf
        offer(columns, layouts[row], best)
        total = summed = worst = 0.0
        for scenario in range(len(missed)):
            found = best[how.rank - 1, scenario]
            own, counts = (
                min(found, missed[scenario]),
                weight[scenario] * ((found < np.inf) | (not how.detected_only)),
            )
            total += counts
            summed += counts * (1 - own if complement else own)
            if how.kind != MEAN:
                loss[scenario], counted[scenario] = own, counts
        if total == 0:
            for value in missed:
                worst = max(worst, value)
            scores[row] = worst
        elif how.kind == MEAN:
            scores[row] = summed / total
            continue
        elif how.kind == WORST:
            for scenario in range(len(missed)):
                worst = max(worst, loss[scenario] if counted[scenario] > 0 else 0.0)
            scores[row] = worst
        else:
            scores[row] = _tail_mean(loss, counted, how.tail * total)
        if complement:
            scores[row] = 1 - scores[row] if scores[row] < 1 - _LAST_DIGITS else 0.0
    return scores


@leaf
def offer(columns: Sparse, layout: Indices, best: Floats) -> None:
    """Lowers `best`, which is (ranks, scenarios), to each scenario's least losses in rising order."""
    for location in layout:
        if location == EMPTY:
            continue
        for at in range(
            np.uint64(columns.offsets[location]), np.uint64(columns.offsets[location + 1])
        ):
            scenario, value = np.uint32(columns.indices[at]), columns.value[at]
            if len(best) == 1:
                best[0, scenario] = min(best[0, scenario], value)
            else:
                for rank in range(len(best)):
                    best[rank, scenario], value = (
                        min(best[rank, scenario], value),
                        max(best[rank, scenario], value),
                    )


@helper
def _tail_mean(loss: Floats, weight: Floats, tail: float) -> float:
    """The mean of the worst `tail` of the weight, by weighted quickselect, which overwrites both arrays."""
    size, wanted, summed = len(loss), tail, 0.0
    while size and wanted > 0:
        pivot, above, level, worse = loss[size // 2], 0.0, 0.0, 0.0
        for at in range(size):
            if loss[at] > pivot:
                above += weight[at]
                worse += weight[at] * loss[at]
            elif loss[at] == pivot:
                level += weight[at]
        go_up = above > wanted
        if not go_up:
            summed += worse + min(level, wanted - above) * pivot
            wanted -= above + level
        kept = 0
        for at in range(size):
            if loss[at] != pivot and (loss[at] > pivot) == go_up:
                loss[kept], weight[kept] = loss[at], weight[at]
                kept += 1
        size = kept
    return summed / tail
