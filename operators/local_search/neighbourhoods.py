"""Scores whole neighbourhoods: all moves from a layout (Pareto local search), or all children of two parents.

Work is cut into batches that do not depend on the number of threads, and so neither does what is found.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import moocore
import numpy as np
from numpy.random import Generator

from operators.local_search.dominance_filter import DominanceFilter, ScoreForms, filter_totals
from operators.local_search.subproblem import Subproblem
from operators.local_search.totals import Savings, neighbour_totals, subset_totals
from problems.chromosome import EMPTY, tidied, widened
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, SiteObjective, over_scenarios, over_sites
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets
from problems.support.compute.clock import Clock
from problems.support.compute.compiled import in_threads

_BATCH = 120_000  # layouts whose totals are held at once
_SAMPLED = (
    40_000_000  # the most detections that a neighbourhood search reads; of more, it takes a sample
)
_WORK_A_LAYOUT = 10  # to add up and filter one layout's totals, in table entries read
_WORK_A_BATCH = 3_000_000  # about a hundredth of a second: enough to be worth a thread, and no more
_OPTIONS = 12  # sensors of two parents, of which every subset is scored
_WORTH_ALL_OPTIONS = (
    100_000  # detections. On fewer, the subsets cost far more than the table, so two are left out
)
_LEEWAY = 1e-10  # of its range, by which a total may miss a requirement; the layout is then checked in full


class Candidates(NamedTuple):
    layouts: Indices  # padded, in the problem's own numbering
    scores: Floats  # (layouts, scores) as the totals give them
    parent: Offsets  # (layouts,) the one that each came from
    work: int = 0  # in table entries read
    are_exact: bool = True  # whether the scores are the true ones, but for rounding


class Neighbourhoods:
    """For a subproblem whose objectives are all additive."""

    def __init__(self, subproblem: Subproblem, scored: Sequence[Objective]) -> None:
        """`scored` are the problem's objectives, and then any others whose extreme points are sought.

        A layout's totals are, in order: its savings in each channel, its count, each priced objective, and each cap.
        """
        self._subproblem, misses, limits = subproblem, subproblem.misses, subproblem.limits
        objectives = subproblem.objectives.values()
        self._channels: list[Losses] = list(
            dict.fromkeys([misses, *(it.losses for it in over_scenarios(objectives))])
        )
        self._priced = [it for it in over_sites(objectives) if it.name != "count"]
        self._count = len(self._channels)  # its place among the totals
        self._reliability, self._rows, self._entries = (
            misses.reliability,
            len(misses.missed),
            len(misses.value),
        )
        self._column_sizes = np.append(np.diff(misses.pattern.columns.offsets), 0)

        prices = [
            np.ones(misses.locations),
            *(it.prices for it in self._priced),
            *(cap.prices for cap in limits.caps),
        ]
        with_padding = np.pad(np.column_stack(prices), ((0, 1), (0, 0)))
        self._savings = Savings.of(self._channels, with_padding, limits.is_free)
        self._scores = ScoreForms.of([self._form_of(objective) for objective in scored])
        self._limits = self._limit_forms()

    def _limit_forms(self) -> ScoreForms:
        """Scores that are above 0 where a layout has too few sensors, or breaks a cap or a requirement."""
        limits, problem = self._subproblem.limits, self._subproblem.problem
        first_cap = self._count + 1 + len(self._priced)
        forms = [(self._count, float(limits.least), -1.0, False)]
        forms += [
            (first_cap + at, -ceiling, 1.0, False) for at, ceiling in enumerate(limits.ceilings)
        ]
        for required in problem.limits.requirements:
            leeway = _LEEWAY * float(np.ptp(problem.extent_of(required.objective)))
            forms.append(
                self._form_of(
                    required.objective, less=required.objective.sign * required.limit + leeway
                )
            )
        return ScoreForms.of(forms)

    def search_neighbours(
        self,
        layouts: Indices,
        dominance: DominanceFilter,
        rng: Generator,
        clock: Clock | None = None,
    ) -> Candidates:
        """Every swap, addition and removal."""
        layouts, savings, rows = (
            tidied(self._subproblem.inward(layouts)),
            self._savings,
            self._sample_of_rows(rng),
        )
        share = len(rows) / max(self._rows, 1)
        neighbours = (layouts.shape[1] + 1) * (len(savings.free) + 1)

        def batch(span: slice) -> Candidates:
            totals = neighbour_totals(savings, layouts[span], rows, self._reliability)
            return self._filtered(
                totals, dominance, lambda *move: self._moved(layouts[span], *move)
            )

        work = self._work(layouts) + len(layouts) * (
            share * self._entries + _WORK_A_LAYOUT * neighbours
        )
        found = self._in_batches(batch, len(layouts), int(work), _BATCH // neighbours, clock)
        return found._replace(are_exact=self._subproblem.is_exact and share == 1)

    def best_replacements(
        self, layout: Indices, scores: Sequence[int], count: int, rng: Generator
    ) -> list[Indices]:
        """For each of some scores, the `count` locations that do best in place of each sensor, and as one more."""
        layouts = tidied(self._subproblem.inward(layout[None]))
        swaps = neighbour_totals(
            self._savings, layouts, self._sample_of_rows(rng), self._reliability
        )[0, :, :-1]
        points = (
            self._scores.minimised(np.concatenate(swaps))
            .T[list(scores)]
            .reshape(len(scores), len(swaps), -1)
        )
        points[:, np.isinf(swaps[:, :, self._count])] = np.inf
        best = np.argpartition(points, min(count, points.shape[2] - 1), axis=2)[:, :, :count]
        exists = np.isfinite(np.take_along_axis(points, best, axis=2))
        return [
            self._subproblem.outward(sites[kept]) for sites, kept in zip(best, exists, strict=True)
        ]

    def _sample_of_rows(self, rng: Generator) -> Indices:
        """All of them, unless the table is huge."""
        rows = np.arange(self._rows, dtype=np.int32)
        share = _SAMPLED / max(self._entries, 1)
        if share >= 1:
            return rows
        return np.sort(rng.choice(rows, math.ceil(share * len(rows)), replace=False, shuffle=False))

    def recombine(
        self,
        first: Indices,
        second: Indices,
        dominance: DominanceFilter,
        rng: Generator,
        clock: Clock | None = None,
    ) -> Candidates:
        """Optimal recombination. We pick up to 12 sensors from each pair of parents, and evaluate all subsets of them.

        Those that the parents do not share are picked first. The sensors that are not picked stay as in the first.
        """
        savings, inward = self._savings, self._subproblem.inward
        options = _OPTIONS - 2 * (self._entries < _WORTH_ALL_OPTIONS)
        kept, optional = _families(inward(first), inward(second), savings.free, options, rng)

        def batch(span: slice) -> Candidates:
            def children(family: Offsets, subset: Offsets) -> Indices:
                chosen = (subset[:, None] >> np.arange(optional.shape[1])) & 1
                return np.hstack(
                    [kept[span][family], np.where(chosen, optional[span][family], EMPTY)]
                )

            return self._filtered(
                subset_totals(savings, kept[span], optional[span], self._reliability),
                dominance,
                children,
            )

        work = (
            self._work(kept)
            + 2 * self._work(optional)
            + len(kept) * (2 * _WORK_A_LAYOUT << optional.shape[1])
        )
        found = self._in_batches(batch, len(kept), work, _BATCH >> optional.shape[1], clock)
        return found._replace(are_exact=self._subproblem.is_exact)

    def _work(self, layouts: Indices) -> int:
        """To read the columns of these layouts, and each row once in each channel."""
        return 2 * int(self._column_sizes[layouts].sum()) + 2 * len(layouts) * self._rows * len(
            self._channels
        )

    def _in_batches(
        self,
        batch: Callable[[slice], Candidates],
        count: int,
        work: int,
        most_in_one: int,
        clock: Clock | None,
    ) -> Candidates:
        batches = 2 * round(
            work / (2 * _WORK_A_BATCH)
        )  # an even number, as that of the cores mostly is
        size = max(min(math.ceil(count / max(batches, 1)), most_in_one), 1)
        width = max(self._subproblem.limits.most, 1)
        starts = range(0, count, size)
        layouts = [np.zeros((0, width), np.int32)]
        scores: list[Floats] = [np.zeros((0, len(self._scores.total)))]
        parents = [np.zeros(0, np.int64)]
        for start, found in zip(
            starts, in_threads(lambda it: batch(slice(it, it + size)), starts), strict=True
        ):
            if clock and clock.out:
                break
            layouts.append(widened(tidied(found.layouts), width))
            scores.append(found.scores)
            parents.append(start + found.parent)
        return Candidates(
            np.concatenate(layouts), np.concatenate(scores), np.concatenate(parents), work
        )

    def _form_of(self, of: Objective, less: float = 0.0) -> tuple[int, float, float, bool]:
        objective = self._subproblem.objectives[of]
        if isinstance(objective, SiteObjective):
            kind = 0 if objective.name == "count" else 1 + self._priced.index(objective)
            return self._count + kind, objective.base - less, 1.0, False
        (losses,) = objective.losses_used
        unguarded = (
            losses.missed.max()
            if objective.is_over_detected or not losses.total_weight
            else losses.mean(losses.missed)
        )
        offset = objective.sign * objective.from_loss(unguarded)
        scale = -objective.whole if objective.maximise else -1.0
        return self._channels.index(losses), offset - less, scale, objective.is_over_detected

    def _moved(self, layouts: Indices, which: Offsets, slot: Offsets, joining: Offsets) -> Indices:
        moved = np.pad(layouts[which], ((0, 0), (0, 1)), constant_values=EMPTY)
        moved[np.arange(len(moved)), slot] = np.where(
            joining < len(self._subproblem.sites), joining, EMPTY
        )
        return moved

    def _filtered(
        self, totals: Floats, dominance: DominanceFilter, layouts_at: Callable[..., Indices]
    ) -> Candidates:
        """`layouts_at` takes indices into all but the last axis of `totals`."""
        flat = totals.reshape(-1, totals.shape[-1])
        passed = filter_totals(flat, self._scores, self._limits, self._count, dominance)
        scores = self._scores.minimised(flat[passed])
        if len(passed) > 1 and len(dominance.grid.axes):
            kept = moocore.is_nondominated(scores[:, : len(dominance.grid.axes) + 1])
            passed, scores = passed[kept], scores[kept]
        parent, *within = np.unravel_index(passed, totals.shape[:-1])
        return Candidates(self._subproblem.outward(layouts_at(parent, *within)), scores, parent)


def _families(
    first: Indices, second: Indices, free: Mask, options: int, rng: Generator
) -> tuple[Indices, Indices]:
    """The sensors that each pair's children all have, and those that they may have.

    What the parents disagree on comes first among the options, and what they share fills any room that is left.
    """
    in_both = first[:, :, None] == second[:, None, :]
    pool = np.hstack([first, np.where(in_both.any(axis=1), EMPTY, second)])
    shared = np.hstack([in_both.any(axis=2), np.zeros(second.shape, bool)])
    is_open = (pool != EMPTY) & free[pool]
    turn = np.where(is_open, shared + rng.random(pool.shape), np.inf)
    is_option = is_open & (np.argsort(np.argsort(turn, axis=1, kind="stable"), axis=1) < options)
    return tidied(np.where(is_option[:, : first.shape[1]], EMPTY, first)), tidied(
        np.where(is_option, pool, EMPTY)
    )
