"""The state of one exact solve of a mean loss, and the steps that every bounding method shares."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from evo.baselines.ilp.milp.integer_program import SensorPlacementMILP, settle
from evo.baselines.ilp.reductions import reduced, undominated
from evo.baselines.incumbent import Incumbent
from evo.baselines.lagrangian_bound import Bound, bound_at
from operators.local_search.swap_search import SwapSearch
from problems.chromosome import as_fractions
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.objectives.objective import ScenarioObjective
from problems.repair import repair
from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.compute.clock import Clock

_DOMINANCE_DETECTIONS = (
    2_000_000  # beyond which the test for dominated locations takes longer than it saves
)
_FEW_DETECTIONS = (
    6000  # HiGHS solves more than these sooner by decomposing the whole, than written out
)
_SAFELY = (
    1.1  # times the gap, so that a layout with a capped loss is clearly worse than the incumbent
)
_LAST_PATIENCE = (
    20  # tabu moves before HiGHS is called, whose work depends much on how good the incumbent is
)


class SearchableLosses:
    """The losses that a sweep of solves shares."""

    def __init__(self, losses: Losses) -> None:
        self.losses = losses

    @cached_property
    def search(self) -> SwapSearch:
        return SwapSearch([self.losses])


class ProofState:
    """It holds the incumbent and the bound, and for each location a bound on the layouts that include it.

    A location whose bound is no better than the incumbent is out of the running. That is reduced-cost fixing.
    """

    def __init__(
        self, table: SearchableLosses, limits: Limits, clock: Clock, incumbent: Incumbent
    ) -> None:
        self.table, self.limits, self.clock, self.incumbent = table, limits, clock, incumbent
        self.rng = np.random.default_rng(0)
        self.best_met, self.least_met = (
            limits.example,
            math.inf,
        )  # whatever the cutoff and the requirements say
        self._bound_with = np.where(limits.is_free & limits.affordable, 0.0, np.inf)
        self._searched_from: set[bytes] = set()
        self._left: Losses | None = None
        self._priced: tuple[float, Floats] | None = (
            None  # the best Lagrangian bound, and its multipliers
        )

    @property
    def alive(self) -> Mask:
        """(locations,) the free ones that a better layout may still include."""
        return self._bound_with <= min(self.incumbent.cutoff, np.finfo(float).max)

    @property
    def is_over(self) -> bool:
        return self.incumbent.settled or self.clock.out

    def offer(self, locations: Indices) -> Indices:
        """Repairs them into a layout, which becomes the incumbent if it is better. It gives that layout."""
        losses, layout = self.table.losses, repair(self.limits, locations, self.rng)
        loss = losses.mean(losses.under(layout))
        if loss < self.least_met:
            self.best_met, self.least_met = layout, loss
        if self.incumbent.would_take(loss) and self.limits.admits(layout):
            self.incumbent.take(layout, loss)
        return layout

    def improve(self, locations: Indices, patience: int = 0) -> None:
        """Offers them, and the best that local search finds from there."""
        layout = self.offer(locations)
        if layout.tobytes() not in self._searched_from and not self.is_over:
            self._searched_from.add(layout.tobytes())
            self.offer(self.table.search.minimise_mean(layout, self.limits, self.rng, patience))

    def round(self, fractions: Floats, patience: int = 0) -> None:
        """Improves on the locations that a relaxation gives the largest `fractions` (locations,)."""
        limits = self.limits
        size = min(math.ceil(fractions[limits.free].sum() - 1e-6), limits.most - len(limits.fixed))
        self.improve(
            np.argsort(-fractions * limits.is_free, kind="stable")[:size].astype(np.int32), patience
        )

    def tighten(self, bound: Bound, priced: Indices) -> float:
        """By a bound that has reduced costs for the `priced` locations. It gives the bound's value."""
        self._bound_with[priced] = np.maximum(
            self._bound_with[priced], bound.value + bound.reduced_cost
        )
        self.incumbent.raise_bound(bound.value)
        return bound.value

    def price(self, multipliers: Floats) -> float:
        """Tightens by the Lagrangian bound of the `multipliers` (scenarios,), and gives its value."""
        alive = np.flatnonzero(self.alive).astype(np.int32)
        value = self.tighten(bound_at(self.table.losses, multipliers, alive, self.limits), alive)
        if self._priced is None or value > self._priced[0]:
            self._priced = value, multipliers
        return value

    def drop_dominated(self) -> None:
        """Rules out each location that another is at least as good as in every scenario, where that is sound."""
        if self._is_plain and len((losses := self._losses_left()).value) <= _DOMINANCE_DETECTIONS:
            self._bound_with[~undominated(losses, self.alive)] = np.inf

    def close_by_highs(self, fractions: Floats) -> None:
        """Solves the integer program on the locations that are alive. Its first cuts are made at `fractions`.

        A model that is decomposed has its linear relaxation solved first, which rules out more locations.
        """
        incumbent, model = self.incumbent, self._model(fractions)
        if model.is_decomposed:
            relaxed, fractions, reduced_costs = model.relax(self.clock, incumbent.cutoff, fractions)
            self.round(fractions, _LAST_PATIENCE)
            if not model.is_coarse_for(incumbent.loss):
                self.tighten(
                    Bound(relaxed, fractions, reduced_costs),
                    np.arange(len(fractions), dtype=np.int32),
                )
            if self.is_over:
                return
            model = self._model(fractions)
            if model.is_decomposed:
                model.relax(self.clock, incumbent.cutoff, fractions)
        settle(incumbent, model, partial(self._model, fractions), self.offer, self.clock)

    @property
    def _is_plain(self) -> bool:
        """Whether only its detections tell one location from another, so that any can fill up a short layout."""
        return (
            not self.limits.caps
            and not self.limits.requirements
            and self.table.losses.reliability is None
        )

    def _losses_left(self) -> Losses:
        """At the locations that are alive."""
        if self._left is None:
            self._left = self._capped_by_reduced_costs() or self.table.losses
        self._left = reduced(self._left, self.alive)
        return self._left

    def _capped_by_reduced_costs(self) -> Losses | None:
        """None unless that leaves few detections.

        A scenario's loss beyond its multiplier adds to the bound, so it can be capped where that passes the incumbent.
        """
        if self._priced is None or self.incumbent.loss == math.inf:
            return None
        losses, (bound, multipliers) = self.table.losses, self._priced
        if len(losses.missed) > _FEW_DETECTIONS:
            return None
        beyond = _SAFELY * (self.incumbent.loss - bound) * losses.total_weight / losses.weight
        capped = reduced(losses.capped(np.minimum(multipliers + beyond, losses.missed)), self.alive)
        return capped if len(capped.value) <= _FEW_DETECTIONS else None

    def _model(self, fractions: Floats) -> SensorPlacementMILP:
        self.drop_dominated()
        usable, losses, layout = self.alive, self.table.losses, self.incumbent.layout
        losses = self._losses_left() if losses.reliability is None else losses
        limits = replace(self.limits, least=0) if self._is_plain else self.limits
        model = SensorPlacementMILP(
            ScenarioObjective(name="", label="", losses=losses), limits, usable, self.incumbent.loss
        )
        model.cut_at(fractions)
        if layout is not None:
            model.cut_at(as_fractions(layout, len(usable)))
        return model
