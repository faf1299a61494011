"""Compiled scoring of thousands of related layouts at once.

A *channel* is one kind of loss, such as the time or the mass consumed. A layout's *totals* are the
loss that it saves in each channel, followed by its sum of each kind of price. The first channel is
detection, and the first price is 1 for every sensor, so its sum is the count. A count of infinity
marks a layout that does not exist.

`neighbour_totals` scores all neighbours of a layout, and `subset_totals` all children of a pair.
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

_OPTION_BITS = 4  # these bits number a pair's optional sensors, so there may be up to 16
_OPTION_MASK = 2**_OPTION_BITS - 1
_KEPT = 0  # a kept sensor has no bit in the number of a subset


class Savings(NamedTuple):
    """A table in which each row's first sensor saves `weight × (missed − value)` in a channel."""

    detections: Detections
    channels: tuple[Channel, ...]  # the weights of each add up to 1
    prices: Floats  # (locations + 1, kinds of price) ending in zeros, which EMPTY selects
    is_free: Mask  # (locations,)

    @classmethod
    def of(cls, channels: Sequence[Losses], prices: Floats, is_free: Mask) -> "Savings":
        # A kernel can only loop over a tuple whose members all have the same type.
        precision = np.result_type(*(losses.value for losses in channels))
        converted = []
        for losses in channels:
            value = np.asarray(losses.value, precision)
            weight = losses.weight / (losses.total_weight or 1.0)
            converted.append(Channel(value, losses.missed, weight, losses.is_binary))
        return cls(Detections.of(channels[0].pattern), tuple(converted), prices, is_free)


# All neighbours of a layout


def neighbour_totals(
    savings: Savings, layouts: Indices, rows: Indices, reliability: Floats | None
) -> Floats:
    """Return the totals after each move, as (layouts, slots + 1, locations + 1, totals).

    In a move, the sensor in that slot leaves and that location arrives. The last slot means that no
    sensor leaves, and the last location that none arrives. The changes are estimated from `rows`,
    which are a sample of the table's rows or all of them.
    """
    tables = SwapTables.blank(savings.detections, layouts.shape[1])
    chain = Chain.of(reliability, layouts.shape[1])
    total_count = len(savings.channels) + savings.prices.shape[1]
    totals = np.empty((len(layouts), *tables.change.shape, total_count))
    _fill_neighbours(savings, layouts, rows, tables, chain, totals)
    return totals


@leaf
def _fill_neighbours(
    savings: Savings,
    layouts: Indices,
    rows: Indices,
    tables: SwapTables,
    chain: Chain | None,
    totals: Floats,
) -> None:
    detections = savings.detections
    channel_count = len(savings.channels)
    scale = len(tables.best) / len(rows)  # from the sample to the whole table
    for parent in range(len(layouts)):
        place_sensors(detections, layouts[parent], tables)
        for number in range(channel_count):
            channel = savings.channels[number]
            saved = 0.0
            tables.change[:] = 0.0
            for row in rows:
                add_scenario(detections, channel, tables, chain, row, 1.0)
                if chain is not None:
                    expected_loss = chain.loss_from[0]
                    saved += scale * channel.weight[row] * (channel.missed[row] - expected_loss)
            if chain is None:
                saved = _saved_by_layout(detections, channel, tables.best)
            _save_after_moves(saved, tables.change, scale, totals[parent, :, :, number])
        _price_neighbours(savings, layouts[parent], totals[parent, :, :, channel_count:])


@helper
def _saved_by_layout(detections: Detections, channel: Channel, best: Indices) -> float:
    saved = 0.0
    for row in range(len(best)):
        if best[row, 0] < detections.offsets[row + 1]:
            loss = 0.0 if channel.is_binary else channel.value[np.uint32(best[row, 0])]
            saved += channel.weight[row] * (channel.missed[row] - loss)
    return saved


@helper
def _save_after_moves(saved_now: float, change: Floats, scale: float, saved: Floats) -> None:
    """Fill `saved` with the saving after each move, from the swap tables' `change`."""
    slots, locations = change.shape[0] - 1, change.shape[1] - 1
    for slot in range(slots + 1):
        after_removal = saved_now - scale * change[slot, locations]
        for arriving in range(locations):
            extra = change[slot, arriving] if slot < slots else 0.0
            saved[slot, arriving] = after_removal + scale * (change[slots, arriving] + extra)
        saved[slot, locations] = after_removal


@helper
def _price_neighbours(savings: Savings, layout: Indices, spent: Floats) -> None:
    """Fill `spent` with the prices after each move. A move that is impossible costs infinity."""
    prices = savings.prices
    is_free = savings.is_free
    for slot in range(len(layout) + 1):
        leaving = layout[slot] if slot < len(layout) else EMPTY
        can_leave = slot == len(layout) or (leaving != EMPTY and is_free[leaving])
        for kind in range(prices.shape[1]):
            rest = 0.0
            for sensor in layout:
                if sensor != leaving:
                    rest += prices[sensor, kind]
            for arriving in range(len(prices)):
                can_arrive = arriving == len(is_free) or is_free[arriving]
                if can_leave and can_arrive:
                    spent[slot, arriving, kind] = rest + prices[arriving, kind]
                else:
                    spent[slot, arriving, kind] = np.inf
        for sensor in layout:
            if sensor != EMPTY:
                spent[slot, sensor, 0] = np.inf


# All children of a pair of parents


@kernel
def subset_totals(
    savings: Savings, kept: Indices, optional: Indices, reliability: Floats | None
) -> Floats:
    """Return the totals of the `kept` sensors with each subset of the `optional` ones.

    The result is (pairs, 2 ** options, totals). Bit i of a subset's number stands for option i.

    Suppose that a scenario is detected first by option A, then by option B, and then by a kept
    sensor. These would lower its loss by a, b and k. The change in its loss is then a sum of terms,
    each of which applies to the children that lack a certain set of options:

        set       term     sum for a child that lacks this set
        {}        −a       −a, since A detects the scenario
        {A}       a − b    −b, since B detects it
        {A, B}    b − k    −k, since the kept sensor detects it

    One pass over the table adds each term to `terms[set]`. A child's total is then the sum over all
    subsets of the options that it lacks. One zeta transform gives those sums for all children.
    """
    detections = savings.detections
    option_count = optional.shape[1]
    subset_count = 1 << option_count
    channel_count = len(savings.channels)
    row_count = len(detections.offsets) - 1
    totals = np.zeros((len(kept), subset_count, channel_count + savings.prices.shape[1]))
    terms = np.empty(subset_count)
    first_kept = np.empty(row_count, np.int32)
    ahead = np.empty((option_count, row_count), np.int64)
    ahead_count = np.empty(row_count, np.int32)
    for pair in range(len(kept)):
        if reliability is None:
            _find_first_sensors(detections, kept[pair], first_kept)
            _list_options_ahead(detections.columns, optional[pair], first_kept, ahead, ahead_count)
        for number in range(channel_count):
            channel = savings.channels[number]
            terms[:] = 0.0
            if reliability is None:
                _add_terms(detections, channel, first_kept, ahead, ahead_count, terms)
                _sum_over_subsets(terms)
            else:
                _sum_expected_terms(
                    detections, channel, kept[pair], optional[pair], reliability, terms
                )
            for subset in range(subset_count):
                # The terms are indexed by the options that a child lacks, which is the complement
                # of its subset. They add up to the change in loss, and a total is the saving.
                lacking = subset_count - 1 - subset
                totals[pair, subset, number] = -terms[lacking]
        _price_subsets(savings.prices, kept[pair], optional[pair], totals[pair, :, channel_count:])
    return totals


@helper
def _find_first_sensors(detections: Detections, layout: Indices, first: Indices) -> None:
    """Fill `first` with the entry of each row's first sensor, or with the row's end."""
    columns = detections.columns
    for scenario in range(len(first)):
        first[scenario] = detections.offsets[scenario + 1]
    for site in layout:
        if site == EMPTY:
            continue
        for index in range(np.uint64(columns.offsets[site]), np.uint64(columns.offsets[site + 1])):
            row = np.uint32(columns.row[index])
            first[row] = min(first[row], columns.entry[index])


@helper
def _list_options_ahead(
    columns: Columns, optional: Indices, first_kept: Indices, ahead: Offsets, ahead_count: Indices
) -> None:
    """List the options that come before the first kept sensor in each row, best first.

    Each element of `ahead[:, row]` holds an entry in its high bits and the option in its low bits,
    so that an insertion sort on one integer orders both.
    """
    ahead_count[:] = 0
    for option in range(len(optional)):
        site = optional[option]
        if site == EMPTY:
            continue
        for index in range(columns.offsets[site], columns.offsets[site + 1]):
            row = np.uint32(columns.row[index])
            entry = np.int64(columns.entry[index])
            if entry < first_kept[row]:
                packed = entry << _OPTION_BITS | option
                position = ahead_count[row]
                while position and ahead[position - 1, row] > packed:
                    ahead[position, row] = ahead[position - 1, row]
                    position -= 1
                ahead[position, row] = packed
                ahead_count[row] += 1


@helper
def _add_terms(
    detections: Detections,
    channel: Channel,
    first_kept: Indices,
    ahead: Offsets,
    ahead_count: Indices,
    terms: Floats,
) -> None:
    """Add the terms of every row, as `subset_totals` describes them.

    Each option's saving is subtracted from the term of the options before it, and added to the term
    that includes it. Two consecutive options thus leave the difference a − b in the term between.
    """
    value = channel.value
    is_binary = channel.is_binary
    for row in range(len(ahead_count)):
        weight = channel.weight[row]
        missed = channel.missed[row]
        lacking = np.uint64(0)
        for position in range(np.uint64(ahead_count[row])):
            packed = np.uint64(ahead[position, row])
            entry = packed >> np.uint64(_OPTION_BITS)
            option = packed & np.uint64(_OPTION_MASK)
            saved = weight * (missed if is_binary else missed - value[entry])
            terms[lacking] -= saved
            lacking |= np.uint64(1) << option
            terms[lacking] += saved
        if first_kept[row] < detections.offsets[row + 1]:
            kept_entry = np.uint32(first_kept[row])
            terms[lacking] -= weight * (missed if is_binary else missed - value[kept_entry])


@helper
def _sum_over_subsets(values: Floats) -> None:
    """Replace the value of each set by the sum over its subsets, which is the zeta transform."""
    stride = 1
    while stride < len(values):
        for begin in range(0, len(values), 2 * stride):
            for subset in range(np.uint64(begin), np.uint64(begin + stride)):
                values[subset + np.uint64(stride)] += values[subset]
        stride *= 2


@kernel
def _sum_expected_terms(
    detections: Detections,
    channel: Channel,
    kept: Indices,
    optional: Indices,
    reliability: Floats,
    terms: Floats,
) -> None:
    """Do the work of `_add_terms` and `_sum_over_subsets` for sensors that may fail.

    A sensor that stays silent is like one that the child lacks. The term of a set therefore counts
    with the probability that every option in the set is either lacking or silent.
    """
    bit_of = np.full(len(reliability), NONE, np.int32)
    bit_of[kept[kept != EMPTY]] = _KEPT
    for option, location in enumerate(optional):
        if location != EMPTY:
            bit_of[location] = 1 << option

    for row in range(len(channel.missed)):
        reached = channel.weight[row]  # times the chance that the kept sensors so far are silent
        lacking = 0
        for entry in range(detections.offsets[row], detections.offsets[row + 1]):
            bit = bit_of[detections.location[entry]]
            saved = reached * (channel.missed[row] - channel.value[entry])
            if bit == _KEPT:
                fires = reliability[detections.location[entry]]
                terms[lacking] -= saved * fires
                reached *= 1 - fires
            elif bit != NONE:
                terms[lacking] -= saved
                lacking |= bit
                terms[lacking] += saved

    for option, location in enumerate(optional):
        stride = 1 << option
        silent = 1 - reliability[location]
        for begin in range(0, len(terms), 2 * stride):
            for subset in range(begin, begin + stride):
                without_option, with_option = terms[subset], terms[subset + stride]
                terms[subset] = without_option + silent * with_option
                terms[subset + stride] = without_option + with_option


@helper
def _price_subsets(prices: Floats, kept: Indices, optional: Indices, spent: Floats) -> None:
    """Fill `spent` with each subset's prices. A subset that includes padding does not exist."""
    for kind in range(prices.shape[1]):
        for sensor in kept:
            spent[0, kind] += prices[sensor, kind]
        for option in range(len(optional)):
            price = prices[optional[option], kind]
            if optional[option] == EMPTY and kind == 0:
                price = np.inf
            for subset in range(1 << option):
                spent[subset + (1 << option), kind] = spent[subset, kind] + price
