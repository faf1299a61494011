"""Picks out, from millions of layouts' totals, the few that may add to a front. Each test is one look into a grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operators.resolution import Resolution
from problems.support.arrays import Floats, Mask, Offsets
from problems.support.compiled import helper, kernel

_MOST_CELLS = 300_000
_BLOCK = 512  # layouts whose keys are worked out together, in the processor's vector lanes and nearest cache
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
    def of(cls, scores: Floats, ends: Floats, extent: Floats, resolution: Resolution, is_boxed: bool) -> "Sieve":
        """`scores` are the front's keys and then its anchors'. If it `is_boxed`, a point dominates its whole box."""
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


@helper
def _fill_keys(gauges: Gauges, totals: Floats, keys: Floats) -> None:
    """`keys` is (gauges, at least as many as the totals)."""
    for gauge in range(len(keys)):
        total, offset, scale = np.uint64(gauges.total[gauge]), gauges.offset[gauge], gauges.scale[gauge]
        if gauges.over_detected[gauge]:
            for at in range(np.uint64(len(totals))):
                detected = totals[at, 0]
                keys[gauge, at] = offset + scale * (totals[at, total] / detected if detected > _NOTHING else 0.0)
        else:
            for at in range(np.uint64(len(totals))):
                keys[gauge, at] = offset + scale * totals[at, total]


@helper
def _fill_cells(grid: Grid, keys: Floats, cells: Offsets) -> None:
    cells[:] = 0
    for axis in range(len(grid.axes)):
        along, floor, per_unit, start = keys[grid.axes[axis]], grid.floor[axis], grid.per_unit[axis], grid.start[axis]
        count, last = grid.cells[axis], grid.cells[axis] - 2.0
        for at in range(np.uint64(len(cells))):
            position = np.log(max(along[at], floor)) if floor else along[at]
            cells[at] = cells[at] * count + np.int32(min(max(position * per_unit - start, 0.0), last))


@kernel
def sift(totals: Floats, scores: Gauges, limits: Gauges, count: int, sieve: Sieve) -> Offsets:
    """The rows of `totals` whose limits' keys are not above 0, and that may add to the front or to one of its ends.

    `count` is the total that counts the sensors.
    """
    grid, passed, size = sieve.grid, np.empty(len(totals), np.int64), 0
    best, ends = grid.best.copy(), sieve.ends.copy()  # they tighten as layouts pass
    keys, cells = np.empty((len(sieve.margin), _BLOCK)), np.empty(_BLOCK, np.int64)
    for begin in range(0, len(totals), _BLOCK):
        block = totals[begin : begin + _BLOCK]
        _fill_keys(scores, block, keys)
        _fill_cells(grid, keys, cells[: len(block)])
        for at in range(np.uint64(len(block))):
            if block[at, count] >= len(ends):
                continue
            sensors, cell, sharp = np.uint64(block[at, count]), np.uint64(cells[at]), keys[grid.sharp, at]
            adds = sharp < best[cell] - sieve.margin[grid.sharp]
            for score in range(np.uint64(len(keys))):
                adds |= keys[score, at] < ends[sensors, score] - sieve.margin[score]
            for limit in range(len(limits.total) if adds else 0):
                adds &= _key(limits, limit, block, at) <= 0
            if not adds:
                continue
            best[cells[at] + grid.beyond] = min(best[cells[at] + grid.beyond], sharp)
            for score in range(len(keys)):
                ends[sensors, score] = min(ends[sensors, score], keys[score, at])
            passed[size] = begin + np.int64(at)
            size += 1
    return passed[:size].copy()
