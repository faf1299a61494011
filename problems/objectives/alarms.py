"""Imperfect sensors: each fires with its own chance, whatever the others do, and the first to fire raises the alarm."""

from typing import NamedTuple

import numpy as np

from problems.chromosome import EMPTY
from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import helper, kernel, leaf
from problems.support.compute.sparse import Sparse

_SHORT = 24  # entries, which insertion sorts fastest


class AlarmChances(NamedTuple):
    """How each scenario may end under one layout: its detections there, best first, or else none."""

    offsets: Offsets  # (scenarios + 1,)
    slot: Indices  # (detections,) the sensor's place in the layout
    loss: Floats  # (detections,)
    chance: Floats  # (detections,) that it raises the alarm; sensors that tie share theirs by reliability
    silence: Floats  # (scenarios,) the chance that none fires

    def owners(self) -> Indices:
        return Sparse(self.offsets, self.slot, self.loss).owners()

    def summed(self, values: Floats) -> Floats:
        """(scenarios,) of something that each detection has."""
        return np.bincount(self.owners(), values, len(self.silence)).astype(np.float64)


@kernel
def alarms_under(
    columns: Sparse, missed: Floats, reliability: Floats, layout: Indices
) -> AlarmChances:
    offsets = np.zeros(len(missed) + 2, np.int64)
    for location in layout[layout != EMPTY]:
        for at in range(columns.offsets[location], columns.offsets[location + 1]):
            offsets[columns.indices[at] + 2] += 1
    offsets = np.cumsum(offsets)
    slot, loss = np.empty(offsets[-1], np.int32), np.empty(offsets[-1])
    for place in np.flatnonzero(layout != EMPTY):
        for at in range(columns.offsets[layout[place]], columns.offsets[layout[place] + 1]):
            scenario = columns.indices[at]
            slot[offsets[scenario + 1]], loss[offsets[scenario + 1]] = (
                place,
                min(columns.value[at], missed[scenario]),
            )
            offsets[scenario + 1] += 1
    alarms = AlarmChances(offsets[:-1], slot, loss, np.empty(len(loss)), np.empty(len(missed)))
    for scenario in np.flatnonzero(np.diff(alarms.offsets) > _SHORT):
        begin, end = offsets[scenario], offsets[scenario + 1]
        order = begin + np.argsort(loss[begin:end], kind="mergesort")
        slot[begin:end], loss[begin:end] = slot[order], loss[order]
    _fill_chances(alarms, reliability[layout])
    return alarms


@leaf
def _fill_chances(alarms: AlarmChances, fires: Floats) -> None:
    """`fires` is the reliability in each slot."""
    for scenario in range(len(alarms.silence)):
        begin, end, silence = alarms.offsets[scenario], alarms.offsets[scenario + 1], 1.0
        _sort(alarms, begin, end)
        while begin < end:
            tied, before, together = begin, silence, 0.0
            while tied < end and alarms.loss[tied] == alarms.loss[begin]:
                silence *= 1 - fires[alarms.slot[tied]]
                together += fires[alarms.slot[tied]]
                tied += 1
            for at in range(begin, tied):
                alarms.chance[at] = (
                    (before - silence) * fires[alarms.slot[at]] / together if together else 0.0
                )
            begin = tied
        alarms.silence[scenario] = silence


@helper
def _sort(alarms: AlarmChances, begin: int, end: int) -> None:
    for turn in range(begin + 1, end):
        loss, slot, at = alarms.loss[turn], alarms.slot[turn], turn
        while at > begin and alarms.loss[at - 1] > loss:
            alarms.loss[at], alarms.slot[at] = alarms.loss[at - 1], alarms.slot[at - 1]
            at -= 1
        alarms.loss[at], alarms.slot[at] = loss, slot


@kernel
def expected_means(
    columns: Sparse,
    missed: Floats,
    weight: Floats,
    reliability: Floats,
    layouts: Indices,
    detected_only: bool,
    complement: bool,
) -> Floats:
    """(layouts,) as `summarise` gives them. A mean over detected scenarios weighs each by its chance of detection."""
    scores = np.empty(len(layouts))
    for row in range(len(layouts)):
        alarms, total, lost, kept = (
            alarms_under(columns, missed, reliability, layouts[row]),
            0.0,
            0.0,
            0.0,
        )
        for scenario in range(len(missed)):
            for at in range(alarms.offsets[scenario], alarms.offsets[scenario + 1]):
                counts = weight[scenario] * alarms.chance[at]
                lost += counts * alarms.loss[at]
                kept += counts * (1 - alarms.loss[at])
                total += counts * detected_only
            if not detected_only:
                counts = weight[scenario] * alarms.silence[scenario]
                lost += counts * missed[scenario]
                kept += counts * (1 - missed[scenario])
                total += weight[scenario]
        loss = lost / total if total else missed.max()
        # The smaller sum has more sound digits. Chances that come to 1 need not add up to it, but then nothing is lost.
        scores[row] = loss if not complement else kept / total if kept < lost else 1 - loss
    return scores


@kernel
def expected_gains(
    columns: Sparse,
    missed: Floats,
    weight: Floats,
    reliability: Floats,
    alarms: AlarmChances,
    locations: Indices,
) -> Floats:
    """The weighted loss that each location alone would take off a layout that does not hold it."""
    gains = np.zeros(len(locations))
    for turn, location in enumerate(locations):
        for at in range(columns.offsets[location], columns.offsets[location + 1]):
            scenario, value = columns.indices[at], columns.value[at]
            saved = alarms.silence[scenario] * max(missed[scenario] - value, 0.0)
            for later in range(alarms.offsets[scenario], alarms.offsets[scenario + 1]):
                saved += alarms.chance[later] * max(alarms.loss[later] - value, 0.0)
            gains[turn] += weight[scenario] * saved
        gains[turn] *= reliability[location]
    return gains
