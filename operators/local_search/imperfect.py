"""One scenario's part of the swap tables, when sensors may fail.

With perfect sensors, only a scenario's best two sensors matter. Here every sensor in its row does,
since each is *reached* if all the better ones stay silent.
"""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import helper

NONE = -1  # stands for no location, or no slot


class Chain(NamedTuple):
    """One thread's scratch space for the sensors in a row. Each is a *link*, with the best first.

    Attributes:
        reliability: (locations,) The probability that a sensor at each location fires.
        entry: (slots + 1,) The position of each link in the row, followed by the row's length.
        loss_from: (slots + 1,) The expected loss if all the links before this one stay silent.
    """

    reliability: Floats
    entry: Offsets
    loss_from: Floats

    @classmethod
    def of(cls, reliability: Floats | None, slots: int) -> "Chain | None":
        """Return scratch space for layouts of this many slots, or None if sensors never fail."""
        if reliability is None:
            return None
        return cls(reliability, np.empty(slots + 1, np.int64), np.empty(slots + 1))


class ScenarioRow(NamedTuple):
    """The locations that detect one scenario, best first, and the loss with each."""

    location: Indices
    value: Floats
    missed: float  # the loss if no sensor fires
    weight: float  # a negative weight takes the scenario out of the tables again


@helper
def add_expected_changes(row: ScenarioRow, chain: Chain, slot: Indices, change: Floats) -> None:
    """Add a scenario's part to `change`. Both `slot` and `change` are as in `SwapTables`."""
    link_count = _fill_chain(row, chain, slot)
    _add_gains_from(row, chain, 0, link_count, row.weight, change[-1])
    reached = row.weight
    for link in range(link_count):
        entry = chain.entry[link]
        fires = _chance_of_firing(row, chain, link)
        saving = fires * (chain.loss_from[link + 1] - row.value[entry])
        extra = change[slot[row.location[entry]]]
        extra[-1] += reached * saving
        # Without this sensor, a better location also gains what this one would have saved.
        for better in range(np.uint64(0), np.uint64(entry)):
            location = np.uint32(row.location[better])
            extra[location] += reached * saving * chain.reliability[location]
        # Without this sensor, a worse location is reached more often.
        _add_gains_from(row, chain, link + 1, link_count, reached * fires, extra)
        reached *= 1 - fires
        if not reached:
            break


@helper
def _fill_chain(row: ScenarioRow, chain: Chain, slot: Indices) -> int:
    """Find the sensors in a row and their expected losses. Return the number of sensors."""
    count = 0
    for entry in range(len(row.location)):
        # Writing every entry and adding the comparison avoids a branch that is hard to predict.
        chain.entry[count] = entry
        count += slot[np.uint32(row.location[entry])] != NONE
    chain.entry[count] = len(row.location)
    chain.loss_from[count] = row.missed
    for link in range(count - 1, -1, -1):
        fires = _chance_of_firing(row, chain, link)
        value = row.value[chain.entry[link]]
        chain.loss_from[link] = fires * value + (1 - fires) * chain.loss_from[link + 1]
    return count


@helper
def _chance_of_firing(row: ScenarioRow, chain: Chain, link: int) -> float:
    return chain.reliability[row.location[chain.entry[link]]]


@helper
def _add_gains_from(
    row: ScenarioRow, chain: Chain, first_link: int, link_count: int, reached: float, gain: Floats
) -> None:
    """Add the gain of each empty location that comes after the link before `first_link`.

    `reached` is the weight with which the first of these locations is reached.
    """
    for link in range(first_link, link_count + 1):
        begin = chain.entry[link - 1] + 1 if link else 0
        loss = chain.loss_from[link]
        for entry in range(np.uint64(begin), np.uint64(chain.entry[link])):
            location = np.uint32(row.location[entry])
            gain[location] += reached * chain.reliability[location] * (loss - row.value[entry])
        if link == link_count:
            break
        reached *= 1 - _chance_of_firing(row, chain, link)
        if not reached:
            break
