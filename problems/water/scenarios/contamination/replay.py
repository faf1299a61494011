"""Replays up to SCENARIO_LANES scenarios in one forward pass, which visits only the states that their plumes reach."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Offsets, Singles
from problems.support.compute.compiled import helper, leaf
from problems.water.epanet.codes import SETPOINT
from problems.water.scenarios.contamination.ensemble import Sensing
from problems.water.scenarios.contamination.exposure import (
    AFFECTED,
    BY_DOSE,
    EXTENT,
    MASS,
    POPULATION,
    VOLUME,
    Exposure,
)
from problems.water.scenarios.contamination.injections import Injections
from problems.water.scenarios.contamination.response import look_up
from problems.water.scenarios.contamination.tracing.trace import Trace
from problems.water.simd import (
    SCENARIO_LANES,
    add_scaled,
    aligned_rows,
    clear,
    keep_above,
    lanes_above,
    lowest_bit,
    prefetch_item,
    prefetch_row,
    set_scaled,
)


class ReplayMemory(NamedTuple):
    """One thread's working memory. A pass that ends normally leaves the first two as it found them."""

    due: Offsets  # (states / 64,) a bit for each state that has contaminant on its way
    slot: Indices  # (states,) the row of `pool` that gathers it, or 0
    pool: Singles  # (slots, SCENARIO_LANES) mg/L
    free: Indices  # (slots,) rows given back
    injected: Offsets  # (cells,) lanes that have a source here

    @classmethod
    def for_trace(cls, trace: Trace, slots: int) -> "ReplayMemory":
        aligned = aligned_rows(slots, SCENARIO_LANES, np.float32)
        return cls(
            np.zeros(len(trace.offsets) // 64, np.int64),
            np.zeros(len(trace.offsets), np.int32),
            aligned,
            np.empty(slots, np.int32),
            np.zeros(trace.order.shape[1], np.int64),
        )


class Findings(NamedTuple):
    """What a pass fills in. It starts as zeros."""

    seen: Offsets  # (nodes,) lanes that the node has detected
    sizes: Offsets  # (SCENARIO_LANES,) detections
    node: Indices  # (SCENARIO_LANES, nodes) in order of detection
    sample: Indices  # (SCENARIO_LANES, nodes)
    harm: Singles  # (impacts, samples + 1, SCENARIO_LANES) each impact's growth since the previous sample
    dose: Singles  # (nodes, SCENARIO_LANES) mg a person
    dose_bits: Indices  # the same memory, as whole numbers
    affected: Singles  # (nodes, SCENARIO_LANES) the share of its people so far
    exposed: Offsets  # (nodes,) lanes in which the dose was passed
    tainted: Offsets  # (links,) lanes in which the pipe was contaminated


@leaf
def replay(
    trace: Trace,
    injections: Injections,
    added: Floats,
    sensing: Sensing,
    exposure: Exposure,
    scratch: ReplayMemory,
    found: Findings,
) -> bool:
    """`added` is (periods, lanes, sources): mg/L that each adds (or sets). False if the pool was too small."""
    steps, nodes, words = len(trace.period), len(found.seen), trace.width // 64
    due, slot, pool, free = scratch.due, scratch.slot, scratch.pool, scratch.free
    used, freed = 1, 0
    for lane in range(len(injections.node)):
        for node in injections.node[lane]:
            scratch.injected[trace.source_cell[node]] |= 1 << lane
    for step in range(steps):
        period, sample = trace.period[step], trace.sample[step]
        running = _wake_sources(trace, injections, step, due)
        for word in range(step * words, (step + 1) * words):
            _fetch_ahead(trace, scratch, word + 1)
            while due[word]:
                state = word * 64 + lowest_bit(due[word])
                due[word] &= due[word] - 1
                cell = int(np.uint32(trace.order[period, state - step * trace.width]))
                here = slot[state]  # row 0 serves a source that no contaminant has reached
                _fetch_next_step(trace, state)
                sources = scratch.injected[cell] & running
                while sources:
                    lane = lowest_bit(sources)
                    sources &= sources - 1
                    pool[here, lane] = _injected(
                        trace, injections, added, step, cell, lane, pool[here, lane]
                    )
                if lanes_above(pool, here, sensing.floor):
                    keep_above(pool, here, sensing.floor)
                    if sample and cell < nodes:
                        above = lanes_above(pool, here, sensing.threshold)
                        if above & ~found.seen[cell]:
                            _detect(found, cell, sample, above)
                        if exposure.wanted:
                            hazardous = lanes_above(pool, here, sensing.hazard)
                            _expose(exposure, found, pool, here, cell, sample, period, hazardous)
                    for at in range(
                        np.uint32(trace.offsets[state]), np.uint32(trace.offsets[state + 1])
                    ):
                        target = np.uint32(trace.target[at])
                        prefetch_item(
                            slot, target + trace.width
                        )  # which the next step will probably want
                        if slot[target] == 0:
                            if freed:
                                freed -= 1
                                slot[target] = free[freed]
                            elif used == len(pool):
                                return False
                            else:
                                slot[target] = used
                                used += 1
                            due[target >> 6] |= 1 << (target & 63)
                            set_scaled(pool, slot[target], here, trace.share[at])
                        else:
                            add_scaled(pool, slot[target], pool, here, trace.share[at])
                if here:
                    slot[state], free[freed] = 0, here
                    freed += 1
                else:
                    clear(pool, here)
    for lane in range(len(injections.node)):
        for node in injections.node[lane]:
            scratch.injected[trace.source_cell[node]] = 0
    return True


@helper
def _wake_sources(trace: Trace, injections: Injections, step: int, due: Offsets) -> int:
    """Marks the states where something is injected in this step, and gives the lanes concerned."""
    running = 0
    for lane in range(len(injections.node)):
        for source in range(injections.node.shape[1]):
            if injections.start[lane, source] <= trace.times[step] < injections.stop[lane, source]:
                running |= 1 << lane
                cell = trace.source_cell[injections.node[lane, source]]
                state = step * trace.width + trace.place[trace.period[step], cell]
                due[state >> 6] |= 1 << (state & 63)
    return running


@helper
def _injected(
    trace: Trace,
    injections: Injections,
    added: Floats,
    step: int,
    cell: int,
    lane: int,
    present: float,
) -> float:
    """mg/L once the lane's source at this cell, if it is on, has acted."""
    for source in range(injections.node.shape[1]):
        is_on = injections.start[lane, source] <= trace.times[step] < injections.stop[lane, source]
        if is_on and trace.source_cell[injections.node[lane, source]] == cell:
            dose = added[trace.period[step], lane, source]
            return (
                max(present, dose) if injections.kind[lane, source] == SETPOINT else present + dose
            )
    return present


@helper
def _fetch_ahead(trace: Trace, scratch: ReplayMemory, word: int) -> None:
    """The rows that a word's states will read, and those that they will add to.

    A city's plumes do not fit in the processor's caches, and waiting for them is most of the work.
    """
    ahead = scratch.due[word] if word < len(scratch.due) else 0
    while ahead:
        state = np.uint32(word * 64 + lowest_bit(ahead))
        prefetch_row(scratch.pool, scratch.slot[state])
        for at in range(np.uint32(trace.offsets[state]), np.uint32(trace.offsets[state + 1])):
            prefetch_row(scratch.pool, scratch.slot[np.uint32(trace.target[at])])
        ahead &= ahead - 1


@helper
def _fetch_next_step(trace: Trace, state: int) -> None:
    """The shares of the same cell a step later, since a plume is mostly where it was a step before."""
    later = state + trace.width
    prefetch_item(trace.offsets, later + trace.width)
    if later < len(trace.offsets):
        prefetch_item(trace.target, trace.offsets[later])
        prefetch_item(trace.share, trace.offsets[later])


@helper
def _detect(found: Findings, node: int, sample: int, above: int) -> None:
    newly = above & ~found.seen[node]
    found.seen[node] |= above
    while newly:
        lane = lowest_bit(newly)
        newly &= newly - 1
        found.node[lane, found.sizes[lane]], found.sample[lane, found.sizes[lane]] = node, sample
        found.sizes[lane] += 1


@helper
def _add_to_lanes(row: Singles, lanes: int, amount: float) -> None:
    while lanes:
        row[lowest_bit(lanes)] += amount
        lanes &= lanes - 1


@helper
def _expose(
    exposure: Exposure,
    found: Findings,
    pool: Singles,
    here: int,
    node: int,
    sample: int,
    period: int,
    above: int,
) -> None:
    litres = exposure.consumed[node, sample]
    if exposure.wanted & (1 << MASS):
        add_scaled(found.harm[MASS], sample, pool, here, litres)
    if exposure.wanted & (1 << VOLUME) and litres > 0:
        _add_to_lanes(found.harm[VOLUME, sample], above, litres)
    if exposure.wanted & BY_DOSE and exposure.people[node] > 0:
        add_scaled(
            found.dose,
            node,
            pool,
            here,
            exposure.drunk_share[node] * litres + exposure.drunk_evenly[node],
        )
        if exposure.wanted & (1 << POPULATION):
            newly = lanes_above(found.dose, node, exposure.dose) & ~found.exposed[node]
            found.exposed[node] |= newly
            _add_to_lanes(found.harm[POPULATION, sample], newly, exposure.people[node])
        if exposure.wanted & (1 << AFFECTED):
            _affect(exposure, found, node, sample, lanes_above(pool, here, 0.0))
    if exposure.wanted & (1 << EXTENT) and above:
        adjacency = exposure.adjacency
        for link in adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]]:
            if above & ~found.tainted[link] and exposure.upstream[period, link] == node:
                _add_to_lanes(
                    found.harm[EXTENT, sample], above & ~found.tainted[link], exposure.length[link]
                )
                found.tainted[link] |= above


@helper
def _affect(exposure: Exposure, found: Findings, node: int, sample: int, drinking: int) -> None:
    while drinking:
        lane = lowest_bit(drinking)
        drinking &= drinking - 1
        share = np.float32(look_up(exposure.response, found.dose_bits[node, lane]))
        found.harm[AFFECTED, sample, lane] += exposure.people[node] * (
            share - found.affected[node, lane]
        )
        found.affected[node, lane] = share
