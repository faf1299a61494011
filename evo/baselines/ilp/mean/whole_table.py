"""The two bounding methods that work on a whole table: one for perfect sensors, and one for sensors that may fail."""

from collections.abc import Sequence

import numpy as np

from evo.baselines.ilp.imperfect.tangents import tangents
from evo.baselines.ilp.mean.branching import branch_and_bound
from evo.baselines.ilp.mean.p_median import BoundingMethod
from evo.baselines.ilp.mean.proof import ProofState, SearchableLosses
from evo.baselines.ilp.mean.relaxation import has_many_sensors, has_stalled, relaxation_about
from evo.baselines.ilp.reductions import granularity, reduced
from evo.baselines.lagrangian_bound import bound_from
from operators.greedy.construction import grow_by_mean
from problems.chromosome import as_fractions, mask_of
from problems.limits import Limits
from problems.objectives.condensing import condense
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices

_NEARLY = 0.06  # of what one sensor saves. A few dozen branches seldom close a wider gap, so HiGHS gets it at once
_PASSES = 6  # of Frank and Wolfe's method, which converges slowly: it only has to thin the locations out for HiGHS
_PATIENCE = 10  # tabu moves past a local optimum, as in the evolutionary search
_FAINT = 0.02  # a smaller fraction of a sensor is left out of a pass, which it would only slow


def whole_table_method(losses: Losses, limits: Limits) -> BoundingMethod:
    """`limits` gives the fixed and forbidden sites."""
    return (
        LagrangianRelaxation(losses, limits)
        if losses.reliability is None
        else OuterApproximation(losses, limits)
    )


class LagrangianRelaxation:
    """Relaxes the rule that each scenario is credited to one sensor. Branching then closes a small gap."""

    def __init__(self, losses: Losses, limits: Limits) -> None:
        plain, self.unit = reduced(losses, limits.is_free, limits.fixed).in_plain_unit()
        self.table, self.step = SearchableLosses(plain), granularity(plain, losses.weight)

    def start(
        self, proof: ProofState, starts: Sequence[Indices], previous: Sequence[Indices]
    ) -> None:
        for start in starts:
            proof.offer(start)
        if proof.incumbent.layout is None:
            proof.improve(grow_by_mean(self.table.losses, proof.limits))
        for layout in [proof.incumbent.layout, *previous]:
            if layout is not None:
                proof.improve(layout)

    def relax(self, proof: ProofState) -> Floats:
        losses, limits, incumbent = self.table.losses, proof.limits, proof.incumbent
        relaxation = relaxation_about(
            losses, limits, limits.example if incumbent.layout is None else incumbent.layout
        )
        bounds = [proof.price(relaxation.multipliers)]
        for multipliers in relaxation.rounds(proof.clock) if not proof.is_over else ():
            proof.round(relaxation.fractions)
            bounds.append(proof.price(multipliers))
            if proof.is_over or has_stalled(bounds, incumbent.loss):
                break
            relaxation.open = proof.alive
        return relaxation.fractions.clip(0, 1)

    def close(self, proof: ProofState, fractions: Floats) -> None:
        losses, incumbent = self.table.losses, proof.incumbent
        if (
            incumbent.layout is not None and not proof.limits.requirements
        ):  # of which branching knows nothing
            saved_by_each = (losses.mean(losses.missed) - incumbent.loss) / max(
                len(incumbent.layout), 1
            )
            is_near = incumbent.loss - incumbent.bound <= _NEARLY * saved_by_each
            if is_near and not has_many_sensors(losses, len(incumbent.layout), proof.limits):
                self._branch(proof, incumbent.layout)
        if not proof.is_over:
            proof.close_by_highs(fractions)

    def _branch(self, proof: ProofState, layout: Indices) -> None:
        """On a table of what is still alive, which is often far smaller."""
        proof.drop_dominated()
        alive = proof.alive
        kept = np.union1d(np.flatnonzero(alive), layout).astype(np.int32)
        condensed = condense(self.table.losses, mask_of(kept, len(alive)))
        losses, limits = condensed.of(self.table.losses), proof.limits.at(kept)
        root = relaxation_about(losses, limits, condensed.local(layout))
        root.open = alive[kept]
        branch_and_bound(
            losses, limits, root, proof.incumbent, lambda it: proof.offer(kept[it]), proof.clock
        )


class OuterApproximation:
    """An expected loss is convex in the fractions of sensors, so its tangent planes bound it from below."""

    step = 0.0

    def __init__(self, losses: Losses, limits: Limits) -> None:
        plain, self.unit = reduced(losses, limits.allowed).in_plain_unit()
        self.table = SearchableLosses(plain)

    def start(
        self, proof: ProofState, starts: Sequence[Indices], previous: Sequence[Indices]
    ) -> None:
        for start in [*(starts or [grow_by_mean(self.table.losses, proof.limits)]), *previous]:
            proof.improve(start, _PATIENCE)

    def relax(self, proof: ProofState) -> Floats:
        """Frank and Wolfe's method. Any mean of its planes is a bound too, and a far steadier one than the last."""
        losses = self.table.losses
        fractions, one_group = (
            as_fractions(proof.best_met, losses.locations),
            np.zeros(len(losses.missed), np.int32),
        )
        mean_side, mean_gains = 0.0, np.zeros(losses.locations)
        for turn in range(_PASSES):
            if proof.is_over:
                break
            held = fractions * (fractions > _FAINT)
            (side,), (gains,) = (
                it / losses.total_weight for it in tangents(losses, held, one_group, 1)
            )
            mean_side += 2 / (turn + 2) * (side - mean_side)
            mean_gains += 2 / (turn + 2) * (gains - mean_gains)
            self._price(proof, mean_side, mean_gains)
            fractions = fractions + 2 / (turn + 6) * (self._price(proof, side, gains) - fractions)
        return fractions

    def close(self, proof: ProofState, fractions: Floats) -> None:
        proof.close_by_highs(fractions)

    def _price(self, proof: ProofState, side: float, gains: Floats) -> Floats:
        """By one plane. It gives the fractional layout that is lowest on it."""
        limits, alive = proof.limits, np.flatnonzero(proof.alive).astype(np.int32)
        bound = bound_from(side - gains[limits.fixed].sum(), gains[alive], alive, limits)
        proof.tighten(bound, alive)
        lowest = as_fractions(limits.fixed, len(gains))
        lowest[alive] = bound.taken
        return lowest
