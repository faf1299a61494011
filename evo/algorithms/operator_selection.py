"""Adaptive operator selection: operators share the work by what they have lately added to the front for it."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from evo.algorithms.archive import Archive
from problems.chromosome import sizes_of
from problems.evaluation import Scored, score_columns
from problems.objectives.objective import Objective
from problems.support.compute.arrays import Floats, Indices, Mask

NONE = -1  # in place of an operator, for a parent that is left as it is
_MEMORY = 0.8  # of what was learnt, after each generation
_EVEN_SHARE = (
    0.3  # of the work, which is shared evenly, so that an operator whose time has come is noticed
)
# A parent's place in a generation, as work. Without it, the cheapest operator would take nearly every parent.
_PLACE = 30_000
_FULL_LEAD = (
    2.0  # boxes: a layout that is this far ahead of the front is matched by none of it, and earns 1
)
_EXTREME_REWARD = 40.0  # since a new extreme point is rare, and is what a certificate judges


def rewards_for(
    offered: Scored, improvements: Floats, before: Archive, extreme_objectives: Sequence[Objective]
) -> Floats:
    """(layouts,) by each one's lead over the front as it was `before`, and more for a goal's new best at its count.

    Leads are squared, since a large front never runs out of tiny gains.
    """
    rewards, ahead = np.minimum(improvements / _FULL_LEAD, 1.0) ** 2, np.flatnonzero(improvements)
    if extreme_objectives and len(ahead):
        columns = score_columns(before.problem, extreme_objectives)
        scores, best = (
            offered.scores[ahead],
            before.best_at_each_count[sizes_of(offered.layouts[ahead])],
        )
        is_better = scores < best - 1e-9 * abs(scores)
        rewards[ahead] += _EXTREME_REWARD * is_better[:, columns].any(axis=1)
    return rewards


class OperatorSelection:
    """Probability matching (Thierens, 2005) among the crossovers, or among the mutations, on reward for work."""

    def __init__(self, quotas: Sequence[int | None], seeks_extremes: Sequence[bool]) -> None:
        """An operator with a quota gets that many parents each time, and takes no part in the sharing.

        One that seeks extreme points always has credit for one more than it found. So it takes over as the front fills.
        """
        self._hope = _EXTREME_REWARD * np.array(seeks_extremes, float)
        self._is_open = np.array([quota is None for quota in quotas], bool)
        self._by_quota = np.repeat(
            np.arange(len(quotas)), np.array([quota or 0 for quota in quotas], np.int64)
        )
        self.record = np.zeros((3, len(quotas)))  # the recent reward, work and parents of each

    def assign(self, goes_first: Mask, rate: float, rng: Generator) -> Indices:
        """(parents,) the operator for each. It is NONE for the share that `rate` leaves out."""
        parents = len(goes_first)
        chosen = np.argsort(rng.random(parents) - goes_first)[: int(rate * parents + rng.random())]
        operators, left = self._by_quota, len(chosen) - len(self._by_quota)
        if left > 0 and self._is_open.any():
            # Systematic sampling: each gets its expected number, to within one.
            marks = (rng.random() + np.arange(left)) / left
            operators = np.concatenate(
                [operators, self._chances()[:-1].cumsum().searchsorted(marks, "right")]
            )
        assigned = np.full(parents, NONE, np.int32)
        assigned[chosen[: len(operators)]] = rng.permutation(operators)[: len(chosen)]
        return assigned

    def _chances(self) -> Floats:
        """(operators,) of getting a parent. They are equal until each has been tried."""
        (reward, work, parents), is_open = self.record, self._is_open
        if not parents[is_open].all():
            return is_open / is_open.sum()
        work = np.where(is_open, work, np.inf)
        yields = (reward + self._hope) / work
        shares_of_work = _EVEN_SHARE / is_open.sum() + (1 - _EVEN_SHARE) * yields / (
            yields.sum() or 1.0
        )
        chances = shares_of_work * parents / work
        return chances / chances.sum()

    def count_parents(self, operator: int, parents: int) -> None:
        self.record[1, operator] += _PLACE * parents
        self.record[2, operator] += parents

    def learn(self, operator: int, reward: float, work: float) -> None:
        """From what an operator scored itself."""
        self.record[0, operator] += reward
        self.record[1, operator] += work

    def credit(self, made_by: Indices, rewards: Floats, work_each: float) -> None:
        """From children that the loop scored, each of which was `made_by` an operator or by NONE."""
        slots = len(self._is_open) + 1
        self.record[0] += np.bincount(made_by + 1, rewards, slots)[1:]
        self.record[1] += np.bincount(made_by + 1, minlength=slots)[1:] * work_each

    def forget_a_little(self) -> None:
        """An operator that had no turn keeps its ratios, until they are too small to hold."""
        self.record *= np.where(self.record[2] > 1e-6, _MEMORY, 1.0)
