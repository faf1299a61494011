"""The bounding method for a large table, most of whose locations never matter.

We compute Lagrange multipliers on a working set of about 230 candidate locations, and then reduced costs for all
locations. That gives a valid bound and shows which candidates to add, as in column generation. In the end the reduced
costs rule out all but a few hundred locations, on which the problem is solved as a small one.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from evo.baselines.ilp.mean.p_median import PMedianSolver
from evo.baselines.ilp.mean.pricing import (
    MultiplierPricing,
    Relaxed,
    StoppingRule,
    TangentPricing,
    WorkingSet,
    is_worth_a_working_set,
)
from evo.baselines.ilp.mean.proof import ProofState, SearchableLosses
from evo.baselines.ilp.mean.relaxation import has_many_sensors
from evo.baselines.ilp.mean.whole_table import whole_table_method
from evo.baselines.lagrangian_bound import Bound, BoundingPlane, bound_from
from operators.greedy.construction import grow_by_mean
from problems.chromosome import mask_of
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.repair import repair
from problems.support.compute.arrays import Floats, Indices

_KEPT = 150  # of the locations in the set, at each renewal: several for each sensor, and still quick to relax
_ADMITTED = 80  # others that it then takes in
_USUAL_SENSORS = 40  # that those are enough for
_MOST_PRICINGS = 12  # a guard, since each is a pass over the whole table
_CLOSE_ENOUGH = 0.1  # of the gap. If the other locations cost the bound less than this, renewing the set gains little
_FEW = 200  # locations, on which the rest of the proof is quick


def p_median_solver(losses: Losses, limits: Limits, is_for_many: bool = False) -> PMedianSolver:
    """With the method that suits a table, for solves that have no requirements unless `limits` has.

    For many sensors a working set would hold most of the locations that matter. This method then serves only coverage,
    where it sets the dominated locations aside.
    """
    is_by_columns = (
        is_worth_a_working_set(losses)
        and not limits.requirements
        and (losses.is_binary or not is_for_many)
    )
    return PMedianSolver(
        ColumnGeneration(losses, limits) if is_by_columns else whole_table_method(losses, limits)
    )


def _sizes(proof: ProofState) -> tuple[int, int]:
    """How many locations are kept at a renewal, and how many admitted. Both grow with a layout of many sensors."""
    growth = max(len(proof.best_met) / _USUAL_SENSORS, 1)
    return int(_KEPT * growth), int(_ADMITTED * growth)


def _pricing_for(losses: Losses, limits: Limits) -> MultiplierPricing | TangentPricing:
    return (
        MultiplierPricing(losses, limits)
        if losses.reliability is None
        else TangentPricing(losses, limits)
    )


class ColumnGeneration:
    """The working set carries over from one solve to the next. It knows nothing of requirements."""

    unit = 1.0

    def __init__(self, losses: Losses, limits: Limits, branches: bool = True) -> None:
        """Unless it `branches`, a solve ends with the bound of the relaxation, whether or not that closes the gap."""
        self._pricing = _pricing_for(losses, limits)
        self.table, self.step, self._branches = (
            SearchableLosses(self._pricing.unreduced),
            self._pricing.step,
            branches,
        )
        self._working: WorkingSet | None = None
        self._planes: list[BoundingPlane] = []  # for the free locations
        self._starts: list[Indices] = []  # for the first local search on the set

    def bound_for(self, limits: Limits) -> float:
        """What the pricings so far show about another count or budget."""
        return max(
            (bound_from(*plane, limits.free, limits).value for plane in self._planes), default=0.0
        )

    def start(
        self, proof: ProofState, starts: Sequence[Indices], previous: Sequence[Indices]
    ) -> None:
        limits = proof.limits
        self._starts = [
            proof.offer(it)
            for it in [*(starts or [grow_by_mean(self._pricing.losses, limits)]), *previous]
        ]
        if self._working is None and len(limits.free) <= sum(_sizes(proof)):
            self._working = self._set_of(proof, limits.everywhere)
        elif self._working is None:
            self._renew(proof, self._price(proof, self._pricing.about(proof.best_met))[1])
        elif not self._working.has_a_layout_within(limits):
            self._working = self._set_of(proof, np.append(self._working.sites, proof.best_met))

    def relax(self, proof: ProofState) -> Floats:
        if not self._would_hold_all(proof):
            self._generate_columns(proof)
        return np.zeros(0)  # `close` solves a relaxation of its own

    def _generate_columns(self, proof: ProofState) -> None:
        for turn in range(_MOST_PRICINGS):
            if proof.is_over:
                break
            plane, bound_on_set, _ = self._relax_on_set(
                proof, [proof.best_met] if turn else self._starts
            )
            bound, best_first = self._price(proof, plane)
            is_close = bound_on_set - bound <= _CLOSE_ENOUGH * (proof.least_met - bound_on_set)
            if proof.is_over or is_close or (self._branches and proof.alive.sum() <= _FEW):
                break
            self._renew(proof, best_first)

    def close(self, proof: ProofState, fractions: Floats) -> None:
        """A layout with any location that is not alive is no better than the incumbent."""
        if not self._branches:
            return
        incumbent, layout = proof.incumbent, proof.incumbent.layout
        kept = np.append(np.flatnonzero(proof.alive), proof.best_met if layout is None else layout)
        working = self._set_of(proof, kept)
        limits = proof.limits.at(working.sites)
        starts, cutoff = (
            ([], incumbent.loss) if layout is None else ([working.inward(layout)], math.inf)
        )
        solver = PMedianSolver(whole_table_method(working.losses, limits))
        small = solver.solve(limits, proof.clock, starts, cutoff, incumbent.goal)
        if small.layout is not None:
            proof.offer(working.sites[small.layout])
        incumbent.raise_bound(
            incumbent.loss if small.closed else min(small.bound, incumbent.cutoff)
        )

    def _would_hold_all(self, proof: ProofState) -> bool:
        """Whether a working set would have most of the undominated locations, so that `close` would repeat its work."""
        is_thinned_by_dominance = self._pricing.losses is not self._pricing.unreduced
        is_many = has_many_sensors(self.table.losses, len(proof.best_met), proof.limits)
        return self._branches and is_thinned_by_dominance and is_many

    def _price(self, proof: ProofState, plane: BoundingPlane) -> tuple[float, Indices]:
        """The bound for the whole table, and the locations that can be chosen, by rising reduced cost."""
        limits = proof.limits
        self._planes.append(plane)
        bound = bound_from(*plane, limits.free, limits)
        best_first = limits.free[np.lexsort((-plane.gains, bound.reduced_cost))]
        return proof.tighten(bound, limits.free), best_first[limits.affordable[best_first]]

    def _renew(self, proof: ProofState, best_first: Indices) -> None:
        """The set's own locations are ranked apart, since the multipliers were fitted to hold their gains down."""
        most_kept, most_admitted = _sizes(proof)
        kept = best_first[np.isin(best_first, self._working.sites if self._working else [])][
            :most_kept
        ]
        admitted = best_first[~np.isin(best_first, kept)][:most_admitted]
        self._working = self._set_of(proof, np.concatenate([kept, admitted, proof.best_met]))

    def _set_of(self, proof: ProofState, locations: Indices) -> WorkingSet:
        losses = self._pricing.losses
        return WorkingSet(
            losses, mask_of(np.append(locations, proof.limits.example), losses.locations)
        )

    def _relax_on_set(self, proof: ProofState, starts: Sequence[Indices]) -> Relaxed:
        working, incumbent = self._working, proof.incumbent
        assert working is not None
        limits, losses = proof.limits.at(working.sites), working.losses

        def improve(start: Indices) -> Indices:
            found = working.search.minimise_mean(
                repair(limits, start, proof.rng), limits, proof.rng
            )
            proof.offer(working.sites[found])
            return found

        found = [improve(working.inward(start)) for start in starts]
        best = min(found, key=lambda it: losses.mean(losses.under(it)))
        aim = StoppingRule(
            best,
            proof.least_met,
            incumbent.cutoff - incumbent.allowance,
            partial(self._rules_out_enough, proof),
        )
        relaxed = self._pricing.relax(working, limits, aim, proof.clock)
        if relaxed.bound <= incumbent.cutoff:
            improve(
                np.argsort(-relaxed.fractions, kind="stable")[: limits.most - len(limits.fixed)]
            )
        return relaxed

    def _rules_out_enough(self, proof: ProofState, bound: Bound) -> bool:
        return (
            self._branches
            and int(np.sum(bound.value + bound.reduced_cost <= proof.incumbent.cutoff)) <= _FEW // 2
        )
