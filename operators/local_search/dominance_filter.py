"""A dominance filter: picks out, from millions of layouts' totals, the few that may add to a front.

Each test is one look into a grid, which holds the best value that the front has in each cell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operators.epsilon_boxes import EpsilonBoxes
from problems.support.compute.arrays import Floats, Mask, Offsets
from problems.support.compute.compiled import helper, kernel

_MOST_CELLS = 300_000  # so that the grid stays in the processor's cache, and is quick to copy
_BLOCK = 512  # layouts whose scores are worked out together, in the processor's vector lanes and nearest cache
_NOISE = 1e-10  # of an objective's range, in the totals
_NOTHING = 1e-9  # a share of the scenarios that cannot be told from none


class ScoreForms(NamedTuple):
    """How totals become scores: `offset + scale × total`, the total being divided by the share detected if need be."""

    total: Offsets  # (forms,) which of them
    offset: Floats
    scale: Floats
    over_detected: Mask

    @classmethod
    def of(cls, rows: Sequence[tuple[int, float, float, bool]]) -> "ScoreForms":
        kinds = np.int64, np.float64, np.float64, np.bool_
        return cls(*(np.array([row[at] for row in rows], kind) for at, kind in enumerate(kinds)))

    def minimised(self, totals: Floats) -> Floats:
        detected = np.where(totals[:, :1] > _NOTHING, totals[:, :1], np.inf)
        return self.offset + self.scale * totals[:, self.total] / np.where(
            self.over_detected, detected, 1.0
        )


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


class DominanceFilter(NamedTuple):
    grid: Grid
    extremes: Floats  # (most sensors + 1, scores) the best of each at each count
    margin: Floats  # (scores,) by which a gain must exceed the noise

    @classmethod
    def of(
        cls, scores: Floats, extremes: Floats, extent: Floats, boxing: EpsilonBoxes, is_boxed: bool
    ) -> "DominanceFilter":
        """`scores` are the front's, as minimised. If it `is_boxed`, a point dominates its whole box."""
        objectives = len(boxing.step)
        grid = _grid(scores[:, :objectives], extent[:, :objectives], boxing, is_boxed)
        return cls(grid, extremes, _NOISE * (extent[1] - extent[0]))

    def leads(self, scores: Floats) -> Floats:
        """(layouts,) the share by which each is ahead of the front on the sharp objective, from 0 to 1."""
        grid, sharp = self.grid, scores[:, self.grid.sharp]
        scored = scores[:, grid.axes]
        positions = np.where(
            grid.floor, np.log(np.maximum(scored, np.where(grid.floor, grid.floor, 1.0))), scored
        )
        places = (positions * grid.per_unit - grid.start).astype(np.int64).clip(0, grid.cells - 2)
        strides = np.array(
            [np.prod(grid.cells[axis + 1 :]) for axis in range(len(grid.axes))], np.int64
        )
        ahead = grid.best[places @ strides] - sharp
        return np.clip(ahead / np.maximum(abs(sharp), self.margin[grid.sharp]), 0, 1)


def _grid(scored: Floats, extent: Floats, boxing: EpsilonBoxes, is_boxed: bool) -> Grid:
    axes = np.delete(np.arange(scored.shape[1]), boxing.sharp)
    low, high = np.floor(boxing.positions(extent))[:, axes]
    boxes = np.ones(len(axes))  # to a cell
    while np.prod(cells := (high - low) // boxes + 3) > _MOST_CELLS and cells.max() > 3:
        boxes[np.argmax(cells)] *= 2
    positions = boxing.positions(scored)[:, axes]
    corners = np.ceil(((np.floor(positions) if is_boxed else positions) - low) / boxes).clip(
        0, cells - 1
    )
    shape, best = tuple(cells.astype(int)), np.full(int(np.prod(cells)), np.inf)
    strides = np.array([np.prod(shape[axis + 1 :]) for axis in range(len(axes))], np.int64)
    np.minimum.at(best, corners.astype(np.int64) @ strides, scored[:, boxing.sharp])
    for axis in range(len(axes)):
        best = np.minimum.accumulate(best.reshape(shape), axis).ravel()
    fills_its_cell = (boxes == 1) & (is_boxed | boxing.whole[axes])
    per_unit, beyond = 1 / (boxing.step[axes] * boxes), int(strides[~fills_its_cell].sum())
    return Grid(
        axes,
        boxing.floor[axes],
        low / boxes,
        per_unit,
        cells.astype(np.int64),
        beyond,
        boxing.sharp,
        best,
    )


@helper
def _score(forms: ScoreForms, form: int, totals: Floats, layout: int) -> float:
    total = totals[layout, np.uint64(forms.total[form])]
    if forms.over_detected[form]:
        total = total / totals[layout, 0] if totals[layout, 0] > _NOTHING else 0.0
    return forms.offset[form] + forms.scale[form] * total


@helper
def _fill_scores(forms: ScoreForms, totals: Floats, scored: Floats) -> None:
    """`scored` is (forms, at least as many as the totals)."""
    for form in range(len(scored)):
        total, offset, scale = np.uint64(forms.total[form]), forms.offset[form], forms.scale[form]
        if forms.over_detected[form]:
            for at in range(np.uint64(len(totals))):
                detected = totals[at, 0]
                scored[form, at] = offset + scale * (
                    totals[at, total] / detected if detected > _NOTHING else 0.0
                )
        else:
            for at in range(np.uint64(len(totals))):
                scored[form, at] = offset + scale * totals[at, total]


@helper
def _fill_cells(grid: Grid, scored: Floats, cells: Offsets) -> None:
    cells[:] = 0
    for axis in range(len(grid.axes)):
        along, floor, per_unit, start = (
            scored[grid.axes[axis]],
            grid.floor[axis],
            grid.per_unit[axis],
            grid.start[axis],
        )
        count, last = grid.cells[axis], grid.cells[axis] - 2.0
        for at in range(np.uint64(len(cells))):
            position = np.log(max(along[at], floor)) if floor else along[at]
            cells[at] = cells[at] * count + np.int32(
                min(max(position * per_unit - start, 0.0), last)
            )


@kernel
def filter_totals(
    totals: Floats, scores: ScoreForms, limits: ScoreForms, count: int, dominance: DominanceFilter
) -> Offsets:
    """The rows of `totals` whose limits' scores are not above 0, and that may add to the front or be extreme.

    `count` is the total that counts the sensors.
    """
    grid, passed, size = dominance.grid, np.empty(len(totals), np.int64), 0
    best, extremes = grid.best.copy(), dominance.extremes.copy()  # they tighten as layouts pass
    scored, cells = np.empty((len(dominance.margin), _BLOCK)), np.empty(_BLOCK, np.int64)
    for begin in range(0, len(totals), _BLOCK):
        block = totals[begin : begin + _BLOCK]
        _fill_scores(scores, block, scored)
        _fill_cells(grid, scored, cells[: len(block)])
        for at in range(np.uint64(len(block))):
            if block[at, count] >= len(extremes):
                continue
            sensors, cell, sharp = (
                np.uint64(block[at, count]),
                np.uint64(cells[at]),
                scored[grid.sharp, at],
            )
            adds = sharp < best[cell] - dominance.margin[grid.sharp]
            for score in range(np.uint64(len(scored))):
                adds |= scored[score, at] < extremes[sensors, score] - dominance.margin[score]
            for limit in range(len(limits.total) if adds else 0):
                adds &= _score(limits, limit, block, at) <= 0
            if not adds:
                continue
            best[cells[at] + grid.beyond] = min(best[cells[at] + grid.beyond], sharp)
            for score in range(len(scored)):
                extremes[sensors, score] = min(extremes[sensors, score], scored[score, at])
            passed[size] = begin + np.int64(at)
            size += 1
    return passed[:size].copy()
