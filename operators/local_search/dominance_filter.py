"""A dominance filter, which picks out of millions of layouts the few that may add to a front.

The objective space is divided into a grid, whose cells hold the best value that the front has
there. Testing a layout then takes one look into the grid, however large the front is.

The grid has an axis for every objective but one, which is called the unboxed objective. With the
default objectives, the axes are the likelihood and the number of sensors, and each cell holds the
shortest time among the front's layouts that are at least as good as the whole cell on both axes. A
layout passes if its time is shorter than that of its cell, or if it is a new extreme point.

The filter errs on the side of letting layouts pass, and the archive then tests them exactly. It
drops a non-dominated layout only when the archive itself is kept in ε-boxes, and would drop it too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operators.epsilon_boxes import EpsilonBoxes, on_box_scale
from problems.support.compute.arrays import Floats, Mask, Offsets
from problems.support.compute.compiled import helper, kernel

_MOST_CELLS = 300_000  # so that the grid stays in the processor's cache, and is quick to copy
_BLOCK = 512  # layouts that are scored together, in the processor's vector lanes and nearest cache
_NOISE = 1e-10  # the rounding error in the totals, as a share of an objective's range
_NOTHING_DETECTED = 1e-9  # a share of the scenarios that cannot be told from none


class ScoreForm(NamedTuple):
    """The formula `offset + scale × totals[column]`, which turns a layout's totals into a score."""

    column: int
    offset: float
    scale: float
    is_over_detected: bool = False  # whether the total is first divided by the share detected


class ScoreForms(NamedTuple):
    """Several `ScoreForm`s as arrays, for the kernels."""

    column: Offsets
    offset: Floats
    scale: Floats
    is_over_detected: Mask

    @classmethod
    def of(cls, forms: Sequence[ScoreForm]) -> "ScoreForms":
        return cls(
            np.array([form.column for form in forms], np.int64),
            np.array([form.offset for form in forms], np.float64),
            np.array([form.scale for form in forms], np.float64),
            np.array([form.is_over_detected for form in forms], np.bool_),
        )

    def minimised(self, totals: Floats) -> Floats:
        """Turn (layouts, totals) into (layouts, scores)."""
        detected = np.where(totals[:, :1] > _NOTHING_DETECTED, totals[:, :1], np.inf)
        divisor = np.where(self.is_over_detected, detected, 1.0)
        return self.offset + self.scale * totals[:, self.column] / divisor


class FrontGrid(NamedTuple):
    """A grid over all objectives except the unboxed one (see `EpsilonBoxes`).

    A point's cell along an axis is `on_box_scale(score, floor) × cells_per_unit − start`.

    Attributes:
        axes: (axes,) The objective along each axis.
        floor: (axes,) The start of a logarithmic scale, or 0 for a linear one.
        start: (axes,) The position of the first cell.
        cells_per_unit: (axes,) The inverse of a cell's width.
        shape: (axes,) The number of cells.
        to_dominated_cell: The step in `best` from a point's cell to the first that it dominates.
        unboxed_column: The objective that has no axis.
        best: For each cell, in a flat array, the best score on the unboxed objective among the
            points that dominate the whole cell.
    """

    axes: Offsets
    floor: Floats
    start: Floats
    cells_per_unit: Floats
    shape: Offsets
    to_dominated_cell: int
    unboxed_column: int
    best: Floats


class DominanceFilter(NamedTuple):
    """What a layout must beat in order to add to a front, or to be a new extreme point."""

    grid: FrontGrid
    extremes: Floats  # (most sensors + 1, scores) the best of each score at each count
    margin: Floats  # (scores,) a smaller gain is taken to be rounding error

    @classmethod
    def of(
        cls, scores: Floats, extremes: Floats, extent: Floats, boxes: EpsilonBoxes, is_boxed: bool
    ) -> "DominanceFilter":
        """Build the filter for a front with these minimised scores.

        If the front `is_boxed`, each of its points dominates its whole box.
        """
        objective_count = len(boxes.step)
        grid = _grid_of(scores[:, :objective_count], extent[:, :objective_count], boxes, is_boxed)
        return cls(grid, extremes, _NOISE * (extent[1] - extent[0]))

    def improvements(self, scores: Floats) -> Floats:
        """Return how much each layout improves on the front, from 0 to 1.

        This is the relative gain on the unboxed objective. With the default objectives, it is the
        share by which a layout is faster than the front's fastest layout that has no more sensors
        and at least the same likelihood, where the likelihood is rounded up to the edge of a cell.
        """
        grid = self.grid
        positions = on_box_scale(scores[:, grid.axes], grid.floor)
        cells = (positions * grid.cells_per_unit - grid.start).astype(np.int64)
        cells = cells.clip(0, grid.shape - 2)
        own = scores[:, grid.unboxed_column]
        gains = grid.best[cells @ _strides(grid.shape)] - own
        return np.clip(gains / np.maximum(abs(own), self.margin[grid.unboxed_column]), 0, 1)


def _strides(shape: Offsets) -> Offsets:
    """Return the step along each axis in a flat array of this shape."""
    return np.array([np.prod(shape[axis + 1 :]) for axis in range(len(shape))], np.int64)


def _grid_of(points: Floats, extent: Floats, boxes: EpsilonBoxes, is_boxed: bool) -> FrontGrid:
    """Build the grid for a front.

    Along one axis, suppose that cell k covers the positions from k to k + 1, and that a point of
    the front lies at 2.4. The point is at least as good as all of cell 3 and of every later cell,
    but not as all of cell 2. It is therefore entered in cell 3, and carried on from there.
    """
    axes = np.delete(np.arange(points.shape[1]), boxes.unboxed_column)
    low, high = np.floor(boxes.positions(extent))[:, axes]

    # A cell starts as one box, and is doubled along the longest axis until the grid is small.
    boxes_per_cell = np.ones(len(axes))
    while True:
        # The three further cells are one for each end of the extent, and one beyond the worst end.
        cell_counts = (high - low) // boxes_per_cell + 3
        if np.prod(cell_counts) <= _MOST_CELLS or cell_counts.max() <= 3:
            break
        boxes_per_cell[np.argmax(cell_counts)] *= 2
    shape = cell_counts.astype(np.int64)
    strides = _strides(shape)

    # Enter each point in the first cell that it dominates, and carry the minima along every axis.
    positions = boxes.positions(points)[:, axes]
    if is_boxed:
        positions = np.floor(positions)
    first_dominated = np.ceil((positions - low) / boxes_per_cell).clip(0, shape - 1)
    best = np.full(np.prod(shape), np.inf)
    np.minimum.at(best, first_dominated.astype(np.int64) @ strides, points[:, boxes.unboxed_column])
    for axis in range(len(axes)):
        best = np.minimum.accumulate(best.reshape(shape), axis).ravel()

    # Along an axis, a point is as good as all of its own cell only if that cell is a single count,
    # or a single box of a boxed front. Otherwise the first cell that it dominates is the next one,
    # which lies one stride further on in the flat array.
    dominates_own_cell = (boxes_per_cell == 1) & (is_boxed | boxes.is_count[axes])
    return FrontGrid(
        axes=axes,
        floor=boxes.floor[axes],
        start=low / boxes_per_cell,
        cells_per_unit=1 / (boxes.step[axes] * boxes_per_cell),
        shape=shape,
        to_dominated_cell=int(strides[~dominates_own_cell].sum()),
        unboxed_column=boxes.unboxed_column,
        best=best,
    )


@kernel
def filter_totals(
    totals: Floats,
    score_forms: ScoreForms,
    limit_forms: ScoreForms,
    count_column: int,
    dominance: DominanceFilter,
) -> Offsets:
    """Return the rows of `totals` that keep the limits, and may add to the front or be extreme.

    A layout keeps the limits if none of the `limit_forms` gives it a score above 0. `count_column`
    is the total that counts its sensors.
    """
    grid = dominance.grid
    margin = dominance.margin
    # These copies tighten as layouts pass, so that fewer of the later ones do.
    best = grid.best.copy()
    extremes = dominance.extremes.copy()
    scores = np.empty((len(margin), _BLOCK))
    cells = np.empty(_BLOCK, np.int64)
    passed = np.empty(len(totals), np.int64)
    passed_count = 0
    for begin in range(0, len(totals), _BLOCK):
        block = totals[begin : begin + _BLOCK]
        _fill_scores(score_forms, block, scores)
        _fill_cells(grid, scores, cells[: len(block)])
        for layout in range(np.uint64(len(block))):
            if block[layout, count_column] >= len(extremes):
                continue
            sensors = np.uint64(block[layout, count_column])
            unboxed_score = scores[grid.unboxed_column, layout]
            passes = unboxed_score < best[np.uint64(cells[layout])] - margin[grid.unboxed_column]
            for score in range(np.uint64(len(scores))):
                passes |= scores[score, layout] < extremes[sensors, score] - margin[score]
            if not passes:
                continue
            for limit in range(len(limit_forms.column)):
                passes &= _score(limit_forms, limit, block, layout) <= 0
            if not passes:
                continue
            dominated_cell = cells[layout] + grid.to_dominated_cell
            best[dominated_cell] = min(best[dominated_cell], unboxed_score)
            for score in range(len(scores)):
                extremes[sensors, score] = min(extremes[sensors, score], scores[score, layout])
            passed[passed_count] = begin + np.int64(layout)
            passed_count += 1
    return passed[:passed_count].copy()


@helper
def _score(forms: ScoreForms, form: int, totals: Floats, layout: int) -> float:
    total = totals[layout, np.uint64(forms.column[form])]
    if forms.is_over_detected[form]:
        total = _per_detected(total, totals[layout, 0])
    return forms.offset[form] + forms.scale[form] * total


@helper
def _per_detected(total: float, detected: float) -> float:
    return total / detected if detected > _NOTHING_DETECTED else 0.0


@helper
def _fill_scores(forms: ScoreForms, totals: Floats, scores: Floats) -> None:
    """Fill the first columns of `scores`, which is (forms, layouts), in loops that vectorise."""
    for form in range(len(scores)):
        column = np.uint64(forms.column[form])
        offset, scale = forms.offset[form], forms.scale[form]
        if forms.is_over_detected[form]:
            for layout in range(np.uint64(len(totals))):
                mean = _per_detected(totals[layout, column], totals[layout, 0])
                scores[form, layout] = offset + scale * mean
        else:
            for layout in range(np.uint64(len(totals))):
                scores[form, layout] = offset + scale * totals[layout, column]


@helper
def _fill_cells(grid: FrontGrid, scores: Floats, cells: Offsets) -> None:
    """Find each layout's cell, as an index into `grid.best`."""
    cells[:] = 0
    for axis in range(len(grid.axes)):
        values = scores[grid.axes[axis]]
        floor = grid.floor[axis]
        cells_per_unit = grid.cells_per_unit[axis]
        start = grid.start[axis]
        cell_count = grid.shape[axis]
        last_cell = cell_count - 2.0  # one more lies beyond it, for its points to dominate
        for layout in range(np.uint64(len(cells))):
            position = np.log(max(values[layout], floor)) if floor else values[layout]
            # A conversion to 32 bits can be vectorised on more processors than one to 64 bits.
            cell = np.int32(min(max(position * cells_per_unit - start, 0.0), last_cell))
            cells[layout] = cells[layout] * cell_count + cell
