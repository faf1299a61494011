"""Compiled scoring of thousands of related layouts at once.

A layout's *totals* are what it saves in each channel of losses, and then the sum of each kind of price. The first
channel is detection, and the first price is 1 a sensor. A count of infinity marks a layout that does not exist.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operators.local_search.imperfect import NONE, Chain
from operators.local_search.swap_tables import (
    Channel,
    Detections,
    SwapTables,
    add_scenario,
    place_sensors,
)
from problems.chromosome import EMPTY
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets
from problems.support.compute.compiled import helper, kernel, leaf
from problems.support.compute.sparse import Columns

_OPTION_BITS = 4  # that number the options of one family, of which there are at most 16


class Savings(NamedTuple):
    """Rows of locations, best first. A row's first sensor saves `weight × (missed − value)` in each channel."""

    detections: Detections
    channels: tuple[Channel, ...]  # whose weights add up to 1
    prices: Floats  # (locations + 1, kinds) ending in zeros
    free: Mask  # (locations,)

    @classmethod
    def of(cls, losses: Sequence[Losses], prices: Floats, free: Mask) -> "Savings":
        kind = np.result_type(*(it.value for it in losses))
        channels = tuple(
            Channel(
                np.asarray(it.value, kind),
                it.missed,
                it.weight / (it.total_weight or 1.0),
                it.is_binary,
            )
            for it in losses
        )
        return cls(Detections.of(losses[0].pattern), channels, prices, free)


def neighbour_totals(
    savings: Savings, layouts: Indices, sample: Indices, reliability: Floats | None
) -> Floats:
    """(layouts, slots + 1, locations + 1, totals) if the sensor in that slot leaves and that location joins.

    In the last row none leaves, and in the last column none joins. Changes are estimated from a `sample` of the
    rows, which may be all of them.
    """
    tables = SwapTables.blank(savings.detections, layouts.shape[1])
    chain = None if reliability is None else Chain.of(reliability, layouts.shape[1])
    totals = np.empty(
        (len(layouts), *tables.change.shape, len(savings.channels) + savings.prices.shape[1])
    )
    _fill_neighbours(savings, layouts, sample, tables, chain, totals)
    return totals


@leaf
def _fill_neighbours(
    savings: Savings,
    layouts: Indices,
    sample: Indices,
    tables: SwapTables,
    chain: Chain | None,
    totals: Floats,
) -> None:
    detections, scale = savings.detections, len(tables.best) / len(sample)
    for which in range(len(layouts)):
        place_sensors(detections, layouts[which], tables)
        for at in range(len(savings.channels)):
            channel, saved = savings.channels[at], 0.0
            tables.change[:] = 0.0
            for row in sample:
                add_scenario(detections, channel, tables, chain, row, 1.0)
                if chain is not None:  # it now holds this row's expected loss
                    saved += scale * channel.weight[row] * (channel.missed[row] - chain.rest[0])
            if chain is None:
                saved = _saved(detections, channel, tables.best)
            _combine(saved, tables.change, scale, totals[which, :, :, at])
        _price_neighbours(savings, layouts[which], totals[which, :, :, len(savings.channels) :])


@helper
def _saved(detections: Detections, channel: Channel, best: Indices) -> float:
    saved = 0.0
    for row in range(len(best)):
        if best[row, 0] < detections.offsets[row + 1]:
            left = 0.0 if channel.is_binary else channel.value[np.uint32(best[row, 0])]
            saved += channel.weight[row] * (channel.missed[row] - left)
    return saved


@helper
def _combine(now: float, change: Floats, scale: float, saved: Floats) -> None:
    slots, locations = change.shape[0] - 1, change.shape[1] - 1
    for slot in range(slots + 1):
        left = now - scale * change[slot, locations]
        for joining in range(locations):
            besides = change[slot, joining] if slot < slots else 0.0
            saved[slot, joining] = left + scale * (change[slots, joining] + besides)
        saved[slot, locations] = left


@helper
def _price_neighbours(savings: Savings, layout: Indices, spent: Floats) -> None:
    prices = savings.prices
    for slot in range(len(layout) + 1):
        leaving = layout[slot] if slot < len(layout) else EMPTY
        can_leave = slot == len(layout) or (leaving != EMPTY and savings.free[leaving])
        for kind in range(prices.shape[1]):
            rest = 0.0
            for sensor in layout:
                rest += prices[sensor, kind] if sensor != leaving else 0.0
            for joining in range(len(prices)):
                can_join = joining == len(savings.free) or savings.free[joining]
                spent[slot, joining, kind] = (
                    rest + prices[joining, kind] if can_leave and can_join else np.inf
                )
        for sensor in layout:
            if sensor != EMPTY:
                spent[slot, sensor, 0] = np.inf


@kernel
def subset_totals(
    savings: Savings, kept: Indices, optional: Indices, reliability: Floats | None
) -> Floats:
    """(families, 2 ** options, totals) of the `kept` sensors with each subset of the `optional`, by its bits.

    In a row, what is saved falls each time that an option is passed over, because it is not chosen or does not fire.
    Each fall is recorded under the set of options that were passed over up to there. A layout suffers the falls of
    every set that it has no option of, so one sum over subsets (the zeta transform) totals them for all layouts.
    """
    detections, options, channels = savings.detections, optional.shape[1], len(savings.channels)
    rows = len(detections.offsets) - 1
    totals = np.zeros((len(kept), 1 << options, channels + savings.prices.shape[1]))
    falls, first_kept = np.empty(1 << options), np.empty(rows, np.int32)
    ahead, sizes = np.empty((options, rows), np.int64), np.empty(rows, np.int32)
    for family in range(len(kept)):
        if reliability is None:
            _find_first(detections, kept[family], first_kept)
            _list_options_ahead(detections.columns, optional[family], first_kept, ahead, sizes)
        for at in range(channels):
            falls[:] = 0.0
            if reliability is None:
                _record_falls(detections, savings.channels[at], first_kept, ahead, sizes, falls)
                _sum_over_subsets(falls)
            else:
                _sum_expected_falls(
                    detections,
                    savings.channels[at],
                    kept[family],
                    optional[family],
                    reliability,
                    falls,
                )
            for subset in range(len(falls)):
                left_out = len(falls) - 1 - subset
                totals[family, subset, at] = -falls[left_out]
        _price_subsets(savings.prices, kept[family], optional[family], totals[family, :, channels:])
    return totals


@kernel
def _sum_expected_falls(
    detections: Detections,
    channel: Channel,
    kept: Indices,
    optional: Indices,
    reliability: Floats,
    falls: Floats,
) -> None:
    """For imperfect sensors: (by the options that are left out) the negative of what is saved."""
    bit = np.full(len(reliability), NONE, np.int32)
    bit[kept[kept != EMPTY]] = 0
    for option, location in enumerate(optional):
        if location != EMPTY:
            bit[location] = 1 << option
    for row in range(len(channel.missed)):
        reached, passed = channel.weight[row], 0
        for at in range(detections.offsets[row], detections.offsets[row + 1]):
            own, saved = (
                bit[detections.location[at]],
                reached * (channel.missed[row] - channel.value[at]),
            )
            if own == 0:
                fires = reliability[detections.location[at]]
                falls[passed] -= saved * fires
                reached *= 1 - fires
            elif own != NONE:  # an option's own chance comes in with the sum over subsets
                falls[passed] -= saved
                passed |= own
                falls[passed] += saved
    for option, location in enumerate(optional):
        stride, silent = 1 << option, 1 - reliability[location]
        for begin in range(0, len(falls), 2 * stride):
            for at in range(begin, begin + stride):
                falls[at], falls[at + stride] = (
                    falls[at] + silent * falls[at + stride],
                    falls[at] + falls[at + stride],
                )


@helper
def _find_first(detections: Detections, layout: Indices, first: Indices) -> None:
    """The entry of each row's first sensor, or else the row's end."""
    columns = detections.columns
    for each in range(len(first)):
        first[each] = detections.offsets[each + 1]
    for site in layout:
        if site != EMPTY:
            for at in range(np.uint64(columns.offsets[site]), np.uint64(columns.offsets[site + 1])):
                row = np.uint32(columns.row[at])
                first[row] = min(first[row], columns.entry[at])


@helper
def _list_options_ahead(
    columns: Columns, optional: Indices, first_kept: Indices, ahead: Offsets, sizes: Indices
) -> None:
    """In each row, those that come before any kept sensor, in order. Each is its entry, with its option below it."""
    sizes[:] = 0
    for option in range(len(optional)):
        site = optional[option]
        for at in range(columns.offsets[site], columns.offsets[site + 1] if site != EMPTY else 0):
            row, entry = np.uint32(columns.row[at]), np.int64(columns.entry[at])
            if entry < first_kept[row]:
                code, place = entry << _OPTION_BITS | option, sizes[row]
                while place and ahead[place - 1, row] > code:
                    ahead[place, row] = ahead[place - 1, row]
                    place -= 1
                ahead[place, row] = code
                sizes[row] += 1


@helper
def _record_falls(
    detections: Detections,
    channel: Channel,
    first_kept: Indices,
    ahead: Offsets,
    sizes: Indices,
    falls: Floats,
) -> None:
    """The empty set, which every layout pays, takes the negative of all that could be saved."""
    value, is_binary = channel.value, channel.is_binary
    for row in range(len(sizes)):
        weight, missed, passed = channel.weight[row], channel.missed[row], np.uint64(0)
        for place in range(np.uint64(sizes[row])):
            code = np.uint64(ahead[place, row])
            entry, option = (
                code >> np.uint64(_OPTION_BITS),
                code & np.uint64((1 << _OPTION_BITS) - 1),
            )
            saved = weight * (missed if is_binary else missed - value[entry])
            falls[passed] -= saved
            passed |= np.uint64(1) << option
            falls[passed] += saved
        if first_kept[row] < detections.offsets[row + 1]:
            falls[passed] -= weight * (
                missed if is_binary else missed - value[np.uint32(first_kept[row])]
            )


@helper
def _sum_over_subsets(values: Floats) -> None:
    stride = 1
    while stride < len(values):
        for begin in range(0, len(values), 2 * stride):
            for at in range(np.uint64(begin), np.uint64(begin + stride)):
                values[at + np.uint64(stride)] += values[at]
        stride *= 2


@helper
def _price_subsets(prices: Floats, kept: Indices, optional: Indices, spent: Floats) -> None:
    for kind in range(prices.shape[1]):
        for sensor in kept:
            spent[0, kind] += prices[sensor, kind]
        for option in range(len(optional)):
            price = (
                np.inf
                if optional[option] == EMPTY and kind == 0
                else prices[optional[option], kind]
            )
            for subset in range(1 << option):
                spent[subset + (1 << option), kind] = spent[subset, kind] + price
