"""Reductions that leave the optimum as it is."""

from dataclasses import replace

import numpy as np

from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets, offsets_of
from problems.support.compute.compiled import helper, kernel
from problems.support.compute.sparse import Sparse, rising_order

_WHOLE = 1e-13  # of a value: how far it may be from a multiple of a step
_MOST_STEPS = 1e9  # in the largest value; a finer step closes no gap


def location_codes(count: int) -> Offsets:
    """Random 64-bit codes. A set is known by the sum of its members' codes."""
    return np.random.default_rng(0).integers(np.iinfo(np.int64).min, np.iinfo(np.int64).max, count)


def reduced(losses: Losses, usable: Mask, fixed: Indices | None = None) -> Losses:
    """Keeps the detections at usable locations that improve on the fixed ones, and merges identical scenarios.

    Rows come out best first, and locations keep their numbers.
    """
    missed = losses.missed if fixed is None or not len(fixed) else losses.under(fixed)
    rows = losses.rows
    sizes, codes = _fingerprints(
        rows,
        rows.value.view(f"i{rows.value.itemsize}"),
        missed,
        missed.view(np.int64),
        usable,
        location_codes(len(usable)),
    )
    counted = np.flatnonzero(losses.weight > 0)
    _, first, group = np.unique(codes[counted], return_index=True, return_inverse=True)
    order = np.argsort(
        first
    )  # neighbouring scenarios are alike, which keeps the cuts of a group sparse
    kept, weight = (
        counted[first[order]],
        np.bincount(group, losses.weight[counted])[order].astype(np.float64),
    )
    rows = _copy_rows(rows, missed, usable, kept, offsets_of(sizes[kept]))
    rising = rising_order(rows.offsets, rows.value)
    if len(rising):
        rows = Sparse(rows.offsets, rows.indices[rising], rows.value[rising])
    return replace(
        Losses.of_rows(rows, missed[kept], weight, losses.locations), reliability=losses.reliability
    )


@kernel
def _fingerprints(
    rows: Sparse,
    value_bits: Offsets,
    missed: Floats,
    missed_bits: Offsets,
    usable: Mask,
    codes: Offsets,
) -> tuple[Offsets, Offsets]:
    sizes, fingerprints = np.zeros(len(missed), np.int64), missed_bits.copy()
    for scenario in range(len(missed)):
        for at in range(rows.offsets[scenario], rows.offsets[scenario + 1]):
            if usable[rows.indices[at]] and rows.value[at] < missed[scenario]:
                mixed = codes[rows.indices[at]] ^ value_bits[at]
                mixed = (mixed ^ (mixed >> 32)) * 0x2545F4914F6CDD1D
                fingerprints[scenario] += (mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D
                sizes[scenario] += 1
    return sizes, fingerprints


@kernel
def _copy_rows(
    rows: Sparse, missed: Floats, usable: Mask, kept: Offsets, offsets: Offsets
) -> Sparse:
    index, value, into = np.empty(offsets[-1], np.int32), np.empty(offsets[-1]), 0
    for scenario in kept:
        for at in range(rows.offsets[scenario], rows.offsets[scenario + 1]):
            if usable[rows.indices[at]] and rows.value[at] < missed[scenario]:
                index[into], value[into] = rows.indices[at], rows.value[at]
                into += 1
    return Sparse(offsets, index, value)


def undominated(losses: Losses, usable: Mask) -> Mask:
    """(locations,) false where another usable location is at least as good in every scenario; of twins, one stays.

    That is lossless only if nothing else (a price, a second objective) tells locations apart.
    """
    return _undominated(losses.rows, losses.columns, usable)


@kernel
def _undominated(rows: Sparse, columns: Sparse, usable: Mask) -> Mask:
    locations = len(columns.offsets) - 1
    kept = np.zeros(locations, np.bool_)
    for location in range(locations):
        kept[location] = (
            usable[location] and columns.offsets[location + 1] > columns.offsets[location]
        )
    for location in range(locations):
        begin, end = columns.offsets[location], columns.offsets[location + 1]
        if not kept[location]:
            continue
        rarest = columns.indices[begin]
        for scenario in columns.indices[begin:end]:
            if (
                rows.offsets[scenario + 1] - rows.offsets[scenario]
                < rows.offsets[rarest + 1] - rows.offsets[rarest]
            ):
                rarest = scenario
        for rival in rows.indices[rows.offsets[rarest] : rows.offsets[rarest + 1]]:
            mine, theirs, last = begin, columns.offsets[rival], columns.offsets[rival + 1]
            while kept[rival] and rival != location and mine < end <= mine + last - theirs:
                if (
                    columns.indices[theirs] == columns.indices[mine]
                    and columns.value[theirs] <= columns.value[mine]
                ):
                    mine += 1
                elif columns.indices[theirs] >= columns.indices[mine]:
                    break
                theirs += 1
            if mine == end:
                kept[location] = False
                break
    return kept


def granularity(losses: Losses, weight: Floats) -> float:
    """The least by which two layouts' mean losses can differ, or 0 if that is not known.

    `weight` is that of the scenarios before any were merged, since sums blur a common step.
    """
    if losses.reliability is not None:
        return 0.0
    return (
        _common_step(weight)
        * _common_step(losses.missed, losses.value)
        / (losses.total_weight or 1.0)
    )


def _common_step(*arrays: Floats) -> float:
    """The largest number of which all the values are whole multiples, or 0 if there is none to speak of."""
    largest, parts = max(values.max(initial=0) for values in arrays), 1.0
    for values in arrays if largest else ():
        parts = _common_parts(values, largest, parts)
    return largest / parts


@kernel
def _common_parts(values: Floats, largest: float, parts: float) -> float:
    """The least multiple of `parts` into which `largest` can be cut so that every value is some of them."""
    previous = 0.0
    for value in values:
        if value != previous and parts < np.inf:
            previous = value
            parts *= _denominator(value / largest * parts, _MOST_STEPS / parts)
    return parts


@helper
def _denominator(ratio: float, most: float) -> float:
    """The least whole number that makes `ratio` whole, by continued fractions; infinite if it is over `most`."""
    earlier, denominator, rest = 0.0, 1.0, ratio
    while denominator <= most:
        if abs(ratio * denominator - np.rint(ratio * denominator)) <= _WHOLE * ratio * denominator:
            return denominator
        rest = 1 / (rest - np.floor(rest))
        earlier, denominator = denominator, np.floor(rest) * denominator + earlier
    return np.inf
