"""The objective and the requirements of the integer program, on a scale that suits HiGHS.

HiGHS's tolerances are absolute, whereas losses may range over twenty orders of magnitude. Each loss
is therefore transformed in three steps:

1. The floor, which is the loss that no layout can avoid, is subtracted.
2. The rest is divided by the span, which is the most that a layout of interest can lose above the
   floor. For the objective the span follows from the incumbent, and for a requirement from its
   level.
3. Any term that is far above the span is clipped.

None of these steps tightens the model, so its bounds remain valid. The layouts that it gives are
checked afterwards.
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

# A mean over more detections than this is represented by Benders cuts.
DIRECT_DETECTIONS = 60_000
# One span has this value in the model.
MODEL_SPAN = 1e4
# Terms are clipped at this number of spans.
_CLIP = 2.0
# A requirement is relaxed by this share of its span, so that no feasible layout lies exactly on the
# boundary that HiGHS sees.
_MARGIN = 1e-6


class ScaledLoss(NamedTuple):
    """An expression for a loss, which is at least `floor + span × expression / MODEL_SPAN`."""

    expression: Affine
    floor: float
    span: float


class ExpressionBuilder:
    """Adds losses and requirements to a model whose first columns are the `usable` locations.

    Attributes:
        decomposed: An entry for each mean that is represented by Benders cuts. It holds the
            generator of the cuts, and the first column of the variables for its groups.
    """

    def __init__(self, model: HighsModel, usable: Mask, fixed: Indices) -> None:
        self._model = model
        self._usable = usable
        self._fixed = fixed
        self._sites = np.flatnonzero(usable).astype(np.int32)
        self.decomposed: list[tuple[BendersCuts, int]] = []

    def add_loss(self, losses: Losses, statistic: Statistic, ceiling: float) -> ScaledLoss:
        """Return an expression for a statistic of the losses.

        The expression is exact for the layouts that lose at most `ceiling`, which may be infinite.
        """
        losses = self._reduced(losses, statistic.rank)
        if statistic.kind != MEAN:
            span = min(ceiling, losses.missed.max()) or 1.0
            return ScaledLoss(self._worst_case_or_cvar(losses, statistic, span), 0.0, span)
        if losses.reliability is not None:
            span = min(ceiling, losses.mean(losses.missed)) or 1.0
            return ScaledLoss(self._expected_mean(losses, span), 0.0, span)

        unavoidable = losses.under(self._sites, statistic.rank)
        floor = losses.mean(unavoidable)
        span = min(ceiling - floor, losses.mean(losses.missed - unavoidable))
        span = max(span, ROUNDING * floor) or 1.0
        terms = _terms_of_mean(losses, unavoidable, span, _CLIP)
        return ScaledLoss(self._sum_of(terms, statistic.rank), floor, span)

    def add_requirement(self, requirement: Requirement) -> None:
        """Add the constraints for a requirement, if it has a linear form.

        For any other requirement, `SensorPlacementMILP.solve` excludes the layouts that violate it
        one at a time.
        """
        objective = requirement.objective
        if not isinstance(objective, ScenarioObjective):
            return
        losses = objective.losses
        statistic = objective.statistic
        limit = objective.to_loss(requirement.limit)
        if objective.maximise and limit:
            # A share is 1 − loss, so it is rounded on the scale of 1.
            limit += ROUNDING
        if limit >= losses.missed.max():
            return

        one_span_and_margin = MODEL_SPAN * (1 + _MARGIN)
        if statistic.detected_only:
            if statistic.kind == MEAN and losses.reliability is None:
                self._require_mean_of_detected(losses, limit)
        elif statistic.kind == WORST or limit <= 0:
            self._require_cover(losses.exceeding(limit), statistic.rank)
        elif losses.reliability is not None:
            mean = self._expected_mean(self._reduced(losses, 1), limit)
            mean.keep_at_most(self._model, one_span_and_margin)
        elif statistic.kind == CVAR:
            cvar = self._worst_case_or_cvar(self._reduced(losses, statistic.rank), statistic, limit)
            cvar.keep_at_most(self._model, one_span_and_margin)
        else:
            self._require_mean(self._reduced(losses, statistic.rank), statistic.rank, limit)

    def _reduced(self, losses: Losses, rank: int) -> Losses:
        """Return the table without the detections that cannot matter."""
        if rank == 1 and losses.reliability is None:
            return reduced(losses, self._usable, self._fixed)
        # A detection that is worse than that of a fixed sensor can still count, as a second alarm.
        return reduced(losses, self._usable)

    def _expected_mean(self, losses: Losses, span: float) -> Affine:
        """Return the expression for the expected mean loss of sensors that may fail.

        Any layout may then miss any scenario, so no loss can be subtracted or clipped.
        """
        no_floor = np.zeros(len(losses.missed))
        return self._sum_of(_terms_of_mean(losses, no_floor, span, clip=np.inf), rank=1)

    def _sum_of(self, terms: Losses, rank: int) -> Affine:
        """Return an expression for `MODEL_SPAN` times the weighted sum of the scenarios' terms.

        This is where the program is either written out or decomposed.
        """
        is_small = len(terms.value) <= DIRECT_DETECTIONS
        if terms.reliability is None and (rank > 1 or is_small):
            by_scenario = scenario_losses(self._model, terms, self._sites, rank)
            return by_scenario.summed(MODEL_SPAN * terms.weight)
        cuts = BendersCuts(terms, self._sites, MODEL_SPAN)
        group_columns = self._model.add_columns(0, np.inf, cuts.groups)
        self.decomposed.append((cuts, int(group_columns[0])))
        return Affine.weighted_sum_of(group_columns, 1, self._model.columns)

    def _worst_case_or_cvar(self, losses: Losses, statistic: Statistic, span: float) -> Affine:
        """Return the expression for a worst case or a CVaR.

        A scenario that weighs less than the tail may lose far more than the span while the CVaR
        stays within it. Its row is therefore scaled down by its share of the tail before clipping.
        """
        share_of_tail = losses.weight / (losses.total_weight * statistic.tail)
        row_scale = np.ones(len(share_of_tail))
        if statistic.kind == CVAR:
            row_scale = np.minimum(share_of_tail, 1)
        detected = np.minimum(losses.value * row_scale[losses.rows.owners()] / span, _CLIP)
        missed = np.minimum(losses.missed * row_scale / span, _CLIP)
        terms = losses.mapped(detected, missed)
        scaled = scenario_losses(self._model, terms, self._sites, statistic.rank).times(MODEL_SPAN)
        if statistic.kind == WORST:
            return worst_of(self._model, scaled)
        excess_weight = share_of_tail / row_scale
        return tail_mean_of(self._model, scaled, row_scale, excess_weight, _CLIP * MODEL_SPAN)

    def _require_cover(self, exceeding: Losses, rank: int) -> None:
        """Add set-cover constraints for a table whose losses are all 0 or 1.

        Each scenario that loses 1 if it is missed needs `rank` sensors at which it loses 0.
        """
        exceeding = reduced(exceeding, self._usable)
        columns = np.searchsorted(self._sites, exceeding.rows.indices)
        covers = Sparse(exceeding.rows.offsets, columns, np.ones(len(columns)))
        self._model.add_rows(covers.matrix(len(self._sites)), lower=exceeding.missed * rank)

    def _require_mean(self, losses: Losses, rank: int, limit: float) -> None:
        """Require the mean loss over all scenarios to be at most `limit`."""
        unavoidable = losses.under(self._sites, rank)
        span = max(limit - losses.mean(unavoidable), 0) * (1 + _MARGIN) + ROUNDING * limit
        terms = _terms_of_mean(losses, unavoidable, span, _CLIP)

        # No scenario may use up the whole span alone.
        self._require_cover(terms.exceeding(1), rank)

        # Given those constraints, each scenario's term is at most its largest one within the span.
        scenario = terms.rows.owners()
        largest = np.where(terms.missed <= 1, terms.missed, 0.0)
        np.maximum.at(largest, scenario, np.where(terms.value <= 1, terms.value, 0.0))

        # If the limit is close to the floor, even those terms may fit, and the sum needs no row.
        if largest.sum() > 1:
            capped = terms.mapped(np.minimum(terms.value, largest[scenario]), largest)
            total = self._sum_of(reduced(capped, self._usable), rank)
            total.keep_at_most(self._model, MODEL_SPAN)

    def _require_mean_of_detected(self, losses: Losses, limit: float) -> None:
        """Require the mean loss over the detected scenarios to be at most `limit`.

        That mean is a ratio, but the requirement has a linear form: the weighted excesses of the
        detected scenarios over the limit must add up to at most zero. Each scenario's term is its
        scaled excess plus 1, so that no term is negative. A missed scenario has a term of 1, and
        the terms must add up to at most the number of scenarios.
        """
        weighted = np.flatnonzero(losses.weight)
        scenario_count = len(weighted)
        ones = np.ones(scenario_count)
        matrix = losses.rows.matrix(losses.locations)[weighted][:, self._sites]
        rows = Sparse(
            matrix.indptr.astype(np.int64),
            self._sites[matrix.indices],
            matrix.data.astype(np.float64),
        )
        scenario = rows.owners()
        excess = losses.weight[weighted][scenario] * (rows.value - limit)

        # The span is the most that all the scenarios together can stay below the limit.
        largest_saving = np.zeros(scenario_count)
        np.maximum.at(largest_saving, scenario, -excess)
        span = largest_saving.sum()
        if span:
            scaled_excess = np.minimum(excess, _CLIP * span) / span
            terms = 1 + scaled_excess
        else:
            # No detection is below the limit, so a single one above it breaks the requirement.
            terms = np.where(excess > 0, 2.0, 1.0)

        # In a table of losses, a miss must cost at least as much as any detection. So a miss is
        # first charged a penalty, which is then corrected to 1. The smallest valid penalty gives
        # the tightest relaxation.
        penalty = ones.copy()
        np.maximum.at(penalty, scenario, terms)
        penalised = Losses.of_rows(rows._replace(value=terms), penalty, ones, losses.locations)
        missed = exactly_missed(self._model, penalised, self._sites)
        correction = missed.summed(MODEL_SPAN * (1 - penalty))
        total = self._sum_of(self._reduced(penalised, 1), 1).plus(correction)
        total.keep_at_most(self._model, MODEL_SPAN * (scenario_count + _MARGIN))

        # A layout that detects nothing scores the horizon, so some scenario must be detected.
        missed.summed(ones).keep_at_most(self._model, scenario_count - 1)


def _terms_of_mean(losses: Losses, unavoidable: Floats, span: float, clip: float) -> Losses:
    """Return a table of what each scenario adds to the mean beyond its `unavoidable` loss.

    The terms are measured in spans, and clipped at `clip`. They include the scenarios' weights, so
    every weight in the new table is 1.
    """
    share = losses.weight / losses.total_weight
    scenario = losses.rows.owners()
    detected = (losses.value - unavoidable[scenario]) * share[scenario]
    missed = (losses.missed - unavoidable) * share
    return replace(
        losses,
        value=np.clip(detected, 0, clip * span) / span,
        missed=np.clip(missed, 0, clip * span) / span,
        weight=np.ones(len(missed)),
    )
