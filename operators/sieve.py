"""Picks out, from millions of layouts' totals, the few that may add to a front. Each test is one look into a grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operators.resolution import Resolution
from problems.support.arrays import Floats, Indices, Mask, Offsets
from problems.support.compiled import helper, kernel

_MOST_CELLS = 300_000
_NOISE = 1e-10  # of an objective's range, in the totals
_NOTHING = 1e-9  # a share of the scenarios that cannot be told from none


class Gauges(NamedTuple):
    """How totals become keys: `offset + scale × total`, the total being divided by the share detected if need be."""

    total: Offsets  # (gauges,) which of them
    offset: Floats
    scale: Floats
    over_detected: Mask

    @classmethod
    def of(cls, rows: Sequence[tuple[int, float, float, bool]]) -> "Gauges":
        kinds = np.int64, np.float64, np.float64, np.bool_
        return cls(*(np.array([row[at] for row in rows], kind) for at, kind in enumerate(kinds)))

    def keys(self, totals: Floats) -> Floats:
        detected = np.where(totals[:, :1] > _NOTHING, totals[:, :1], np.inf)
        return self.offset + self.scale * totals[:, self.total] / np.where(self.over_detected, detected, 1.0)


class Grid(NamedTuple):
    """Over all objectives but the sharp one. A cell holds the best sharp key of the points that dominate all of it."""

    axes: Offsets  # (axes,) the objective along each
    floor: Floats  # as in Resolution
    start: Floats  # cell = position × per_unit − start
    per_unit: Floats
    cells: Offsets
    beyond: int  # from a point's own cell to the first that it dominates
    sharp: int
    best: Floats  # (all cells,)


class Sieve(NamedTuple):
    grid: Grid
    ends: Floats  # (most sensors + 1, scores) the best of each at each count
    margin: Floats  # (scores,) by which a gain must exceed the noise

    @classmethod
    def of(
        cls, scores: Floats, counts: Indices, most: int, extent: Floats, resolution: Resolution, is_boxed: bool
    ) -> "Sieve":
        """`scores` are the front's keys and then its anchors'. If it `is_boxed`, a point dominates its whole box."""
        ends = np.full((most + 1, scores.shape[1]), np.inf)
        np.minimum.at(ends, counts, scores)
        objectives = len(resolution.step)
        grid = _grid(scores[:, :objectives], extent[:, :objectives], resolution, is_boxed)
        return cls(grid, ends, _NOISE * (extent[1] - extent[0]))

    def leads(self, scores: Floats) -> Floats:
        """(layouts,) the share by which each is ahead of the front on the sharp objective, from 0 to 1."""
        grid, sharp = self.grid, scores[:, self.grid.sharp]
        keys = scores[:, grid.axes]
        positions = np.where(grid.floor, np.log(np.maximum(keys, np.where(grid.floor, grid.floor, 1.0))), keys)
        places = (positions * grid.per_unit - grid.start).astype(np.int64).clip(0, grid.cells - 2)
        strides = np.array([np.prod(grid.cells[axis + 1 :]) for axis in range(len(grid.axes))], np.int64)
        ahead = grid.best[places @ strides] - sharp
        return np.clip(ahead / np.maximum(abs(sharp), self.margin[grid.sharp]), 0, 1)


def _grid(keys: Floats, extent: Floats, resolution: Resolution, is_boxed: bool) -> Grid:
    axes = np.delete(np.arange(keys.shape[1]), resolution.sharp)
    low, high = np.floor(resolution.positions(extent))[:, axes]
    boxes = np.ones(len(axes))  # to a cell
    while np.prod(cells := (high - low) // boxes + 3) > _MOST_CELLS and cells.max() > 3:
        boxes[np.argmax(cells)] *= 2
    positions = resolution.positions(keys)[:, axes]
    corners = np.ceil(((np.floor(positions) if is_boxed else positions) - low) / boxes).clip(0, cells - 1)
    shape, best = tuple(cells.astype(int)), np.full(int(np.prod(cells)), np.inf)
    strides = np.array([np.prod(shape[axis + 1 :]) for axis in range(len(axes))], np.int64)
    np.minimum.at(best, corners.astype(np.int64) @ strides, keys[:, resolution.sharp])
    for axis in range(len(axes)):
        best = np.minimum.accumulate(best.reshape(shape), axis).ravel()
    fills_its_cell = (boxes == 1) & (is_boxed | resolution.whole[axes])
    per_unit, beyond = 1 / (resolution.step[axes] * boxes), int(strides[~fills_its_cell].sum())
    return Grid(
        axes, resolution.floor[axes], low / boxes, per_unit, cells.astype(np.int64), beyond, resolution.sharp, best
    )


@helper
def _key(gauges: Gauges, gauge: int, totals: Floats, layout: int) -> float:
    total = totals[layout, np.uint64(gauges.total[gauge])]
    if gauges.over_detected[gauge]:
        total = total / totals[layout, 0] if totals[layout, 0] > _NOTHING else 0.0
    return gauges.offset[gauge] + gauges.scale[gauge] * total


@kernel
def sift(totals: Floats, scores: Gauges, limits: Gauges, count: int, sieve: Sieve) -> Offsets:
    """The rows of `totals` whose limits' keys are not above 0, and that may add to the front or to one of its ends.

    `count` is the total that counts the sensors.
    """
    grid, passed, size = sieve.grid, np.empty(len(totals), np.int64), 0
    best, ends = grid.best.copy(), sieve.ends.copy()  # they tighten as layouts pass
    for layout in range(len(totals)):
        if totals[layout, count] >= len(ends):
            continue
        cell, sensors = 0, np.uint64(totals[layout, count])
        for axis in range(len(grid.axes)):
            key = _key(scores, grid.axes[axis], totals, layout)
            position = np.log(max(key, grid.floor[axis])) if grid.floor[axis] else key
            place = int(position * grid.per_unit[axis] - grid.start[axis])
            cell = cell * grid.cells[axis] + min(max(place, 0), grid.cells[axis] - 2)
        sharp = _key(scores, grid.sharp, totals, layout)
        adds = sharp < best[cell] - sieve.margin[grid.sharp]
        for score in range(len(sieve.margin)):
            adds |= _key(scores, score, totals, layout) < ends[sensors, score] - sieve.margin[score]
        for limit in range(len(limits.total) if adds else 0):
            adds &= _key(limits, limit, totals, layout) <= 0
        if adds:
            best[cell + grid.beyond] = min(best[cell + grid.beyond], sharp)
            for score in range(len(sieve.margin)):
                ends[sensors, score] = min(ends[sensors, score], _key(scores, score, totals, layout))
            passed[size] = layout
            size += 1
    return passed[:size].copy()
