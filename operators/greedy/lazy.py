"""Greedy choice for a mean loss. Gains only shrink, so a stale gain is a bound and most are never worked out again."""

import heapq

import numpy as np

from problems.objectives.alarms import AlarmChances, expected_gains
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.compiled import helper, in_threads, kernel, leaf
from problems.support.compute.sparse import Sparse, row_spans
from problems.support.compute.tolerance import ROUNDING

_WORTH_THREADS = 2_000_000  # detections
_REFRESHED = 32  # stale gains at a time


class LazyGreedy:
    def __init__(self, losses: Losses, start: Indices) -> None:
        self._losses = losses
        self._loss = losses.under(start)
        self._gain = np.full(losses.locations, np.inf)

    def take(
        self, candidates: Indices, count: int, prices: Floats | None = None, must: bool = True
    ) -> Indices:
        """Adds up to `count` candidates, each the best by gain (per price); the first of equals wins.

        Unless it `must`, it stops when nothing gains.
        """
        per = np.ones(len(candidates)) if prices is None else divisors(prices)[candidates]
        columns, weight = self._losses.columns, self._losses.weight
        return _take(
            columns, weight, self._loss, self._gain, candidates.astype(np.int32), per, count, must
        )


class ExpectedGreedy:
    """The same for imperfect sensors, whose expected gains also only shrink."""

    def __init__(self, losses: Losses, start: Indices) -> None:
        self._losses, self._layout = losses, start
        self._gain = np.full(losses.locations, np.inf)

    def take(
        self, candidates: Indices, count: int, prices: Floats | None = None, must: bool = True
    ) -> Indices:
        before = len(self._layout)
        per = np.ones(self._losses.locations) if prices is None else divisors(prices)
        for _ in range(min(count, len(candidates))):
            best = self._best(candidates, per[candidates])
            if self._gain[best] <= 0 and not must:
                break
            self._layout, candidates = np.append(self._layout, best), candidates[candidates != best]
        return self._layout[before:].astype(np.int32)

    def _best(self, candidates: Indices, per: Floats) -> int:
        alarms, is_stale = self._losses.alarms(self._layout), np.ones(len(candidates), bool)
        while True:
            worth = self._gain[candidates] / per
            leaders = worth >= worth.max() * (1 - ROUNDING)
            if not is_stale[leaders].any():
                return candidates[np.argmax(leaders)]
            due = leaders & is_stale
            due[np.argsort(np.where(is_stale, -worth, np.inf), kind="stable")[:_REFRESHED]] = True
            self._gain[candidates[due]], is_stale[due] = (
                _gains_after(self._losses, alarms, candidates[due]),
                False,
            )


def greedy_from(losses: Losses, start: Indices) -> LazyGreedy | ExpectedGreedy:
    return (LazyGreedy if losses.reliability is None else ExpectedGreedy)(losses, start)


def gains_beside(losses: Losses, layout: Indices, locations: Indices) -> Floats:
    """The weighted loss that each location alone would take off a layout."""
    if losses.reliability is None:
        return gains_of(losses, losses.under(layout), locations)
    return _gains_after(losses, losses.alarms(layout), locations) * ~np.isin(locations, layout)


def _gains_after(losses: Losses, alarms: AlarmChances, locations: Indices) -> Floats:
    assert losses.reliability is not None
    candidates = np.ascontiguousarray(locations, np.int32)
    return expected_gains(
        losses.columns, losses.missed, losses.weight, losses.reliability, alarms, candidates
    )


def divisors(prices: Floats) -> Floats:
    """Prices to divide gains by. What is free counts as far cheaper than anything else."""
    cheapest = prices[prices > 0].min(initial=np.inf)
    return np.where(prices > 0, prices, 1e-30 * cheapest if cheapest < np.inf else 1.0)


def gains_of(losses: Losses, loss: Floats, locations: Indices) -> Floats:
    """The weighted loss that each location alone would take off `loss`, which is (scenarios,)."""
    if (
        len(losses.value) > _WORTH_THREADS
        and 2 * len(locations) > losses.locations
        and losses.is_sorted
    ):
        return gains_by_row(losses, loss)[locations]
    columns, gains = losses.columns, np.empty(len(locations))
    work = len(columns.indices) * len(locations) // losses.locations
    size = -(-len(locations) // (8 if work > _WORTH_THREADS else 1)) or 1
    parts = [slice(begin, begin + size) for begin in range(0, len(locations), size)]
    list(
        in_threads(
            lambda part: _fill_gains(columns, losses.weight, loss, locations[part], gains[part]),
            parts,
        )
    )
    return gains


def gains_by_row(losses: Losses, loss: Floats) -> Floats:
    """(all locations,) Rows that are best first spare it the detections that come too late."""
    rows, spans = losses.rows, row_spans(losses.pattern.offsets)
    parts = in_threads(
        lambda it: _row_gains(rows, losses.weight, loss, it.start, it.stop, losses.locations), spans
    )
    return np.sum(list(parts), axis=0)


@kernel
def _row_gains(
    rows: Sparse, weight: Floats, loss: Floats, begin: int, end: int, locations: int
) -> Floats:
    gains = np.zeros(locations)
    for scenario in range(begin, end):
        level, counts = loss[scenario], weight[scenario]
        for at in range(np.uint64(rows.offsets[scenario]), np.uint64(rows.offsets[scenario + 1])):
            if rows.value[at] >= level:
                break
            gains[np.uint32(rows.indices[at])] += counts * (level - rows.value[at])
    return gains


@helper
def _gain(columns: Sparse, weight: Floats, loss: Floats, location: int) -> float:
    gain = 0.0
    for at in range(np.uint64(columns.offsets[location]), np.uint64(columns.offsets[location + 1])):
        scenario = np.uint32(columns.indices[at])
        gain += weight[scenario] * max(loss[scenario] - columns.value[at], 0.0)
    return gain


@leaf
def _fill_gains(
    columns: Sparse, weight: Floats, loss: Floats, locations: Indices, gains: Floats
) -> None:
    for at in range(len(locations)):
        gains[at] = _gain(columns, weight, loss, locations[at])


@kernel
def _take(
    columns: Sparse,
    weight: Floats,
    loss: Floats,
    gain: Floats,
    candidates: Indices,
    per: Floats,
    count: int,
    must: bool,
) -> Indices:
    heap = [(-gain[candidates[at]] / per[at], at, -1) for at in range(len(candidates))]
    heapq.heapify(heap)
    taken, size = np.empty(min(count, len(candidates)), np.int32), 0
    while size < len(taken):
        _, at, fresh_at = heapq.heappop(heap)
        location = candidates[at]
        if fresh_at != size:
            gain[location] = _gain(columns, weight, loss, location)
            heapq.heappush(heap, (-gain[location] / per[at], at, size))
            continue
        if gain[location] <= 0 and not must:
            break
        # An earlier candidate whose gain differs only by rounding is the first of equals.
        tie, rivals = gain[location] / per[at] * (1 - ROUNDING), [at]
        while tie > 0 and len(heap) and -heap[0][0] >= tie:
            rivals.append(heapq.heappop(heap)[1])
        for rival in rivals:
            if rival < at:
                gain[candidates[rival]] = _gain(columns, weight, loss, candidates[rival])
                at = rival if gain[candidates[rival]] / per[rival] >= tie else at
        for rival in rivals:
            if rival != at:
                heapq.heappush(heap, (-gain[candidates[rival]] / per[rival], rival, -1))
        location = candidates[at]
        for entry in range(columns.offsets[location], columns.offsets[location + 1]):
            loss[columns.indices[entry]] = min(loss[columns.indices[entry]], columns.value[entry])
        taken[size] = location
        size += 1
    return taken[:size]
