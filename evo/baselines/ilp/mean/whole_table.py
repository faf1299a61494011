"""The two bounding methods that work on a whole table at once.

`LagrangianRelaxation` is the usual one. `OuterApproximation` is for sensors that may fail. Both
implement `p_median.BoundingMethod`.
"""

from collections.abc import Sequence

import numpy as np

from evo.baselines.ilp.imperfect.tangents import tangents
from evo.baselines.ilp.mean.branching import branch_and_bound
from evo.baselines.ilp.mean.p_median import BoundingMethod, ProofState, SearchableLosses
from evo.baselines.ilp.mean.relaxation import has_many_sensors, has_stalled, relaxation_about
from evo.baselines.ilp.reductions import granularity, reduced
from evo.baselines.lagrangian_bound import bound_from
from operators.greedy.construction import grow_by_mean
from problems.chromosome import as_fractions, mask_of
from problems.limits import Limits
from problems.objectives.condensing import condense
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices

# Our own branching is tried if the gap is at most this share of the mean gain of a sensor. A few
# dozen branches seldom close a wider gap, so that goes straight to HiGHS.
_WIDEST_GAP_FOR_BRANCHING = 0.06
# The Frank–Wolfe method converges slowly, but it only has to rule out some locations for HiGHS.
_FRANK_WOLFE_STEPS = 6
# The tabu search makes this many moves past a local optimum, as in the evolutionary search.
_PATIENCE = 10
# A smaller fraction of a sensor is left out of a Frank–Wolfe step, which it would only slow down.
_SMALLEST_FRACTION = 0.02


def whole_table_method(losses: Losses, limits: Limits) -> BoundingMethod:
    """Return the method that suits the sensors. `limits` gives the fixed and forbidden sites."""
    if losses.reliability is None:
        return LagrangianRelaxation(losses, limits)
    return OuterApproximation(losses, limits)


class LagrangianRelaxation:
    """Bounds a mean loss by relaxing the constraint that each scenario is assigned exactly once.

    The bound is derived in `evo.baselines.lagrangian_bound`.
    """

    def __init__(self, losses: Losses, limits: Limits) -> None:
        scaled, self.unit = reduced(losses, limits.is_free, limits.fixed).in_plain_unit()
        self.table = SearchableLosses(scaled)
        self.step = granularity(scaled, losses.weight)

    def find_incumbent(
        self, proof: ProofState, starts: Sequence[Indices], previous: Sequence[Indices]
    ) -> None:
        """Run local search from the best start or a greedy layout, and from the previous layout."""
        for start in starts:
            proof.offer(start)
        if proof.incumbent.layout is None:
            proof.improve(grow_by_mean(self.table.losses, proof.limits))
        if proof.incumbent.layout is not None:
            proof.improve(proof.incumbent.layout)
        for layout in previous:
            proof.improve(layout)

    def raise_bound(self, proof: ProofState) -> Floats:
        """Improve the multipliers until the gap closes or the bound stalls."""
        incumbent = proof.incumbent
        start = proof.limits.example if incumbent.layout is None else incumbent.layout
        relaxation = relaxation_about(self.table.losses, proof.limits, start)
        bounds = [proof.apply_multipliers(relaxation.multipliers)]
        if not proof.is_over:
            for multipliers in relaxation.rounds(proof.clock):
                proof.round_and_improve(relaxation.fractions)
                bounds.append(proof.apply_multipliers(multipliers))
                if proof.is_over or has_stalled(bounds, incumbent.loss):
                    break
                relaxation.is_open = proof.is_candidate
        return relaxation.fractions.clip(0, 1)

    def close_gap(self, proof: ProofState, fractions: Floats) -> None:
        """Try our own branch and bound on a small gap, and give whatever remains to HiGHS."""
        layout = proof.incumbent.layout
        if layout is not None and self._is_worth_branching(proof, layout):
            self._branch(proof, layout)
        if not proof.is_over:
            proof.solve_milp(fractions)

    def _is_worth_branching(self, proof: ProofState, layout: Indices) -> bool:
        losses = self.table.losses
        incumbent = proof.incumbent
        # Branching ignores requirements, and its Newton steps are slow for many sensors.
        if proof.limits.requirements or has_many_sensors(losses, len(layout), proof.limits):
            return False
        gain_per_sensor = (losses.mean(losses.missed) - incumbent.loss) / max(len(layout), 1)
        return incumbent.loss - incumbent.bound <= _WIDEST_GAP_FOR_BRANCHING * gain_per_sensor

    def _branch(self, proof: ProofState, layout: Indices) -> None:
        """Branch on a table of the candidates and the incumbent, which is often far smaller."""
        proof.drop_dominated()
        is_candidate = proof.is_candidate
        kept = np.union1d(proof.candidates, layout).astype(np.int32)
        condensed = condense(self.table.losses, mask_of(kept, len(is_candidate)))
        losses = condensed.of(self.table.losses)
        limits = proof.limits.at(kept)
        relaxation = relaxation_about(losses, limits, condensed.local(layout))
        relaxation.is_open = is_candidate[kept]

        def offer(positions: Indices) -> None:
            proof.offer(kept[positions])

        branch_and_bound(losses, limits, relaxation, proof.incumbent, offer, proof.clock)


class OuterApproximation:
    """Bounds the expected loss of sensors that may fail, by its tangent planes.

    The expected loss is convex in the fractions of sensors, so every tangent plane lies below it.
    The planes are derived in `imperfect.tangents`.
    """

    step = 0.0

    def __init__(self, losses: Losses, limits: Limits) -> None:
        scaled, self.unit = reduced(losses, limits.allowed).in_plain_unit()
        self.table = SearchableLosses(scaled)

    def find_incumbent(
        self, proof: ProofState, starts: Sequence[Indices], previous: Sequence[Indices]
    ) -> None:
        """Run tabu search from each start or a greedy layout, and from the previous layout."""
        starts = starts or [grow_by_mean(self.table.losses, proof.limits)]
        for start in [*starts, *previous]:
            proof.improve(start, _PATIENCE)

    def raise_bound(self, proof: ProofState) -> Floats:
        """Take a few steps of the Frank–Wolfe method, and apply the bound of each tangent plane.

        A weighted average of the planes is a bound too, and a far steadier one than the last plane.
        """
        losses = self.table.losses
        fractions = as_fractions(proof.best_seen, losses.locations)
        one_group = np.zeros(len(losses.missed), np.int32)
        average_start = 0.0
        average_gains = np.zeros(losses.locations)
        for iteration in range(_FRANK_WOLFE_STEPS):
            if proof.is_over:
                break
            significant = np.where(fractions > _SMALLEST_FRACTION, fractions, 0.0)
            intercepts, slopes = tangents(losses, significant, one_group, 1)
            start = intercepts[0] / losses.total_weight
            gains = slopes[0] / losses.total_weight

            averaging_weight = 2 / (iteration + 2)
            average_start += averaging_weight * (start - average_start)
            average_gains += averaging_weight * (gains - average_gains)
            self._apply_plane(proof, average_start, average_gains)

            minimiser = self._apply_plane(proof, start, gains)
            step_length = 2 / (iteration + 6)
            fractions = fractions + step_length * (minimiser - fractions)
        return fractions

    def close_gap(self, proof: ProofState, fractions: Floats) -> None:
        """Give the remaining candidates to HiGHS."""
        proof.solve_milp(fractions)

    def _apply_plane(self, proof: ProofState, start: float, gains: Floats) -> Floats:
        """Apply the bound of one plane, and return the fractional layout that is lowest on it."""
        limits = proof.limits
        candidates = proof.candidates
        start_with_fixed = start - gains[limits.fixed].sum()
        bound = bound_from(start_with_fixed, gains[candidates], candidates, limits)
        proof.apply_bound(bound, candidates)
        minimiser = as_fractions(limits.fixed, len(gains))
        minimiser[candidates] = bound.taken
        return minimiser
