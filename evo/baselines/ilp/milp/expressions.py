"""A model's objective and requirements, each measured in the room that there is for it.

HiGHS's tolerances are absolute, while losses may span twenty decades. So what no layout can avoid is taken off, the
rest is divided by the most that a layout of interest may lose, and whatever is far beyond that is clipped. Every step
only eases the model, so its bounds hold, and the layouts that it gives are checked afterwards.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evo.baselines.ilp.highs import HighsModel
from evo.baselines.ilp.milp.benders import BendersCuts
from evo.baselines.ilp.milp.formulation import (
    Affine,
    exactly_missed,
    scenario_losses,
    tail_mean_of,
    worst_of,
)
from evo.baselines.ilp.reductions import reduced
from problems.limits import Requirement
from problems.objectives.losses import Losses
from problems.objectives.objective import ScenarioObjective
from problems.objectives.scoring import CVAR, MEAN, WORST, Statistic
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.compute.sparse import Sparse
from problems.support.compute.tolerance import ROUNDING

DIRECT_DETECTIONS = 60_000  # a mean over more than these is decomposed
ROOM = 1e4  # what the room measures in the model
_CLIP = 2.0  # rooms
_MARGIN = 1e-6  # of its room, by which a requirement is eased, so that HiGHS never sees a layout on its very edge


class Scaled(NamedTuple):
    """A loss is at least `floor + room × expression / ROOM`."""

    expression: Affine
    floor: float
    room: float


class Expressions:
    """Writes into a model whose first columns are the `usable` locations."""

    def __init__(self, linear: HighsModel, usable: Mask, fixed: Indices) -> None:
        self._linear, self._usable, self._fixed = linear, usable, fixed
        self._sites = np.flatnonzero(usable).astype(np.int32)
        self.decomposed: list[
            tuple[BendersCuts, int]
        ] = []  # each with the first column of its groups

    def loss(self, losses: Losses, statistic: Statistic, ceiling: float) -> Scaled:
        """It is exact for layouts that lose at most `ceiling`, which may be infinite."""
        losses = self._reduced(losses, statistic.rank)
        if statistic.kind != MEAN:
            room = min(ceiling, losses.missed.max()) or 1.0
            return Scaled(self._risk(losses, statistic, room), 0.0, room)
        if losses.reliability is not None:
            room = min(ceiling, losses.mean(losses.missed)) or 1.0
            return Scaled(self._expected(losses, room), 0.0, room)
        least = losses.under(self._sites, statistic.rank)
        floor = losses.mean(least)
        room = (
            max(min(ceiling - floor, losses.mean(losses.missed - least)), ROUNDING * floor) or 1.0
        )
        return Scaled(
            self._total(_charges(losses, least, room, _CLIP), statistic.rank), floor, room
        )

    def require(self, requirement: Requirement) -> None:
        """One that has no linear form is left out, and the model's solver rules out its violators one by one."""
        objective = requirement.objective
        if not isinstance(objective, ScenarioObjective):
            return
        losses, statistic = objective.losses, objective.statistic
        most = objective.to_loss(requirement.limit)
        if objective.maximise and most:
            most += ROUNDING  # a share is 1 less its loss, so it is rounded on the scale of 1
        if most >= losses.missed.max():
            return
        if statistic.detected_only:
            if statistic.kind == MEAN and losses.reliability is None:
                self._require_mean_of_detected(losses, most)
        elif statistic.kind == WORST or most <= 0:
            self._cover(losses.exceeding(most), statistic.rank)
        elif losses.reliability is not None:
            self._expected(self._reduced(losses, 1), most).keep_at_most(
                self._linear, ROOM * (1 + _MARGIN)
            )
        elif statistic.kind == CVAR:
            risk = self._risk(self._reduced(losses, statistic.rank), statistic, most)
            risk.keep_at_most(self._linear, ROOM * (1 + _MARGIN))
        else:
            self._require_mean(self._reduced(losses, statistic.rank), statistic.rank, most)

    def _reduced(self, losses: Losses, rank: int) -> Losses:
        return reduced(
            losses, self._usable, self._fixed if rank == 1 and losses.reliability is None else None
        )

    def _expected(self, losses: Losses, room: float) -> Affine:
        """With imperfect sensors any scenario may be missed, so none has a loss that can be ruled out or clipped."""
        return self._total(_charges(losses, np.zeros(len(losses.missed)), room, np.inf), 1)

    def _total(self, charges: Losses, rank: int) -> Affine:
        """`ROOM` times the sum of the scenarios' charges, or more."""
        if charges.reliability is None and (rank > 1 or len(charges.value) <= DIRECT_DETECTIONS):
            return scenario_losses(self._linear, charges, self._sites, rank).summed(
                ROOM * charges.weight
            )
        cuts = BendersCuts(charges, self._sites, ROOM)
        groups = self._linear.add_columns(0, np.inf, cuts.groups)
        self.decomposed.append((cuts, int(groups[0])))
        return Affine.of(0, 0, groups, 1, self._linear.columns)

    def _risk(self, losses: Losses, statistic: Statistic, room: float) -> Affine:
        """A scenario that is rarer than the tail may lose far more than the room, so its row is scaled by its part."""
        part = losses.weight / (losses.total_weight * statistic.tail)
        size = np.minimum(part, 1) if statistic.kind == CVAR else np.ones(len(part))
        value = np.minimum(losses.value * size[losses.rows.owners()] / room, _CLIP)
        charges = losses.mapped(value, np.minimum(losses.missed * size / room, _CLIP))
        each = scenario_losses(self._linear, charges, self._sites, statistic.rank).times(ROOM)
        if statistic.kind == WORST:
            return worst_of(self._linear, each)
        return tail_mean_of(self._linear, each, size, part / size, _CLIP * ROOM)

    def _cover(self, over: Losses, rank: int) -> None:
        """Each scenario that would lose anything needs `rank` sensors where it loses nothing."""
        over = reduced(over, self._usable)
        columns = np.searchsorted(self._sites, over.rows.indices)
        counts = Sparse(over.rows.offsets, columns, np.ones(len(columns)))
        self._linear.add_rows(counts.matrix(len(self._sites)), over.missed * rank)

    def _require_mean(self, losses: Losses, rank: int, most: float) -> None:
        """No scenario may use up the room alone. Near the extreme, that says all there is to say."""
        least = losses.under(self._sites, rank)
        room = max(most - losses.mean(least), 0) * (1 + _MARGIN) + ROUNDING * most
        charges = _charges(losses, least, room, _CLIP)
        self._cover(charges.exceeding(1), rank)
        # Given those rows, a scenario is charged no more than the most that still fits.
        fitting = np.where(charges.missed <= 1, charges.missed, 0.0)
        owners = charges.rows.owners()
        np.maximum.at(fitting, owners, np.where(charges.value <= 1, charges.value, 0.0))
        if fitting.sum() > 1:
            charges = reduced(
                charges.mapped(np.minimum(charges.value, fitting[owners]), fitting), self._usable
            )
            self._total(charges, rank).keep_at_most(self._linear, ROOM)

    def _require_mean_of_detected(self, losses: Losses, most: float) -> None:
        """That mean is at most `most` if the detected scenarios' excesses over it add up to nothing."""
        counted = np.flatnonzero(losses.weight)
        detects = losses.rows.matrix(losses.locations)[counted][:, self._sites]
        rows = Sparse(
            detects.indptr.astype(np.int64),
            self._sites[detects.indices],
            detects.data.astype(np.float64),
        )
        owners, ones = rows.owners(), np.ones(len(counted))
        excess, credit = (
            losses.weight[counted][owners] * (rows.value - most),
            np.zeros(len(counted)),
        )
        np.maximum.at(credit, owners, -excess)
        # In rooms, the room being all the credit that there is, and raised by 1 so that none is negative.
        value = 1 + (
            np.minimum(excess, _CLIP * credit.sum()) / credit.sum()
            if credit.any()
            else 1.0 * (excess > 0)
        )
        # Any penalty at or above a scenario's latest detection will do. The least gives the tightest relaxation.
        penalty = ones.copy()
        np.maximum.at(penalty, owners, value)
        penalised = Losses.of_rows(rows._replace(value=value), penalty, ones, losses.locations)
        missed = exactly_missed(self._linear, penalised, self._sites)
        total = self._total(self._reduced(penalised, 1), 1).plus(
            missed.summed(ROOM * (1 - penalty))
        )
        total.keep_at_most(self._linear, ROOM * (len(counted) + _MARGIN))
        missed.summed(ones).keep_at_most(
            self._linear, len(counted) - 1
        )  # detecting nothing scores the horizon


def _charges(losses: Losses, least: Floats, room: float, clip: float) -> Losses:
    """What each scenario adds to the mean beyond its `least`, in rooms. The weights are taken into the values."""
    share, owners = losses.weight / losses.total_weight, losses.rows.owners()
    value = np.clip((losses.value - least[owners]) * share[owners], 0, clip * room) / room
    missed = np.clip((losses.missed - least) * share, 0, clip * room) / room
    return replace(losses, value=value, missed=missed, weight=np.ones(len(missed)))
