"""Imperfect sensors, which may fail to fire.

Each sensor fires with its own probability, independently of the others. In each scenario, the
sensor with the least loss among those that fire raises the alarm.
"""

from typing import NamedTuple

import numpy as np

from problems.chromosome import EMPTY
from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import helper, kernel, leaf
from problems.support.compute.sparse import Sparse

# Insertion sort is the fastest for up to this many entries.
_MOST_FOR_INSERTION_SORT = 24


class AlarmChances(NamedTuple):
    """The ways in which each scenario may end under one layout.

    Attributes:
        offsets: Scenario `s` owns detections `offsets[s]` to `offsets[s + 1]`, ordered best first.
        slot: The position in the layout of each detection's sensor.
        loss: The loss of each detection.
        chance: The probability that each detection is the one that raises the alarm. Sensors with
            equal losses share their probability in proportion to their reliabilities.
        silence: The probability that no sensor fires, for each scenario.
    """

    offsets: Offsets
    slot: Indices
    loss: Floats
    chance: Floats
    silence: Floats

    def owners(self) -> Indices:
        """Return the scenario of each detection."""
        return Sparse(self.offsets, self.slot, self.loss).owners()

    def summed(self, values: Floats) -> Floats:
        """Return the sum for each scenario of an array with one value for each detection."""
        return np.bincount(self.owners(), values, len(self.silence)).astype(np.float64)


@kernel
def alarms_under(
    columns: Sparse, missed: Floats, reliability: Floats, layout: Indices
) -> AlarmChances:
    """Return the chances of every outcome of every scenario under a layout."""
    # This is a counting sort by scenario. The counts are shifted by two, so that `offsets[s + 1]`
    # is first the start of scenario s and, once its detections have been filled in, its end.
    offsets = np.zeros(len(missed) + 2, np.int64)
    for location in layout[layout != EMPTY]:
        for entry in range(columns.offsets[location], columns.offsets[location + 1]):
            offsets[columns.indices[entry] + 2] += 1
    offsets = np.cumsum(offsets)
    slots = np.empty(offsets[-1], np.int32)
    losses = np.empty(offsets[-1])
    for slot in np.flatnonzero(layout != EMPTY):
        for entry in range(columns.offsets[layout[slot]], columns.offsets[layout[slot] + 1]):
            scenario = columns.indices[entry]
            position = offsets[scenario + 1]
            slots[position] = slot
            losses[position] = min(columns.value[entry], missed[scenario])
            offsets[scenario + 1] += 1
    alarms = AlarmChances(offsets[:-1], slots, losses, np.empty(len(losses)), np.empty(len(missed)))

    # Long rows are sorted here, and short ones by `_fill_chances`.
    for scenario in np.flatnonzero(np.diff(alarms.offsets) > _MOST_FOR_INSERTION_SORT):
        begin, end = offsets[scenario], offsets[scenario + 1]
        order = begin + np.argsort(losses[begin:end], kind="mergesort")
        slots[begin:end] = slots[order]
        losses[begin:end] = losses[order]
    _fill_chances(alarms, reliability[layout])
    return alarms


@leaf
def _fill_chances(alarms: AlarmChances, slot_reliability: Floats) -> None:
    """Sort each scenario's detections, and fill in `alarms.chance` and `alarms.silence`."""
    for scenario in range(len(alarms.silence)):
        begin, end = alarms.offsets[scenario], alarms.offsets[scenario + 1]
        _insertion_sort(alarms, begin, end)
        silence = 1.0
        while begin < end:
            # The detections from `begin` to `tie_end` have equal losses.
            tie_end = begin
            silence_before = silence
            tied_reliability = 0.0
            while tie_end < end and alarms.loss[tie_end] == alarms.loss[begin]:
                silence *= 1 - slot_reliability[alarms.slot[tie_end]]
                tied_reliability += slot_reliability[alarms.slot[tie_end]]
                tie_end += 1
            tied_chance = silence_before - silence
            for entry in range(begin, tie_end):
                if tied_reliability:
                    own_reliability = slot_reliability[alarms.slot[entry]]
                    alarms.chance[entry] = tied_chance * own_reliability / tied_reliability
                else:
                    alarms.chance[entry] = 0.0
            begin = tie_end
        alarms.silence[scenario] = silence


@helper
def _insertion_sort(alarms: AlarmChances, begin: int, end: int) -> None:
    """Sort the detections from `begin` to `end` by their loss, keeping the order of ties."""
    for entry in range(begin + 1, end):
        loss = alarms.loss[entry]
        slot = alarms.slot[entry]
        position = entry
        while position > begin and alarms.loss[position - 1] > loss:
            alarms.loss[position] = alarms.loss[position - 1]
            alarms.slot[position] = alarms.slot[position - 1]
            position -= 1
        alarms.loss[position] = loss
        alarms.slot[position] = slot


@kernel
def expected_gains(
    columns: Sparse,
    missed: Floats,
    weight: Floats,
    reliability: Floats,
    alarms: AlarmChances,
    locations: Indices,
) -> Floats:
    """Return the expected weighted loss that a sensor at each of the `locations` would save.

    Each location is added on its own to the layout of `alarms`, which must not already hold it.
    """
    gains = np.zeros(len(locations))
    for index, location in enumerate(locations):
        for entry in range(columns.offsets[location], columns.offsets[location + 1]):
            scenario = columns.indices[entry]
            loss = columns.value[entry]
            saved = alarms.silence[scenario] * max(missed[scenario] - loss, 0.0)
            for outcome in range(alarms.offsets[scenario], alarms.offsets[scenario + 1]):
                saved += alarms.chance[outcome] * max(alarms.loss[outcome] - loss, 0.0)
            gains[index] += weight[scenario] * saved
        gains[index] *= reliability[location]
    return gains
