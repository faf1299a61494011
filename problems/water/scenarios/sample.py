"""Simulates some of a table's scenarios again, and says how far two tables agree."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Offsets, offsets_of
from problems.support.compute.compiled import in_threads
from problems.support.messages import progress
from problems.table import ImpactTable
from problems.water.network import Network
from problems.water.scenarios.blocks import Simulator, even_spans, join
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.realisations import Demands


def simulate_sample(
    network: Network,
    options: ScenarioOptions,
    table: ImpactTable,
    chosen: Offsets,
    simulator_of: Callable[[Offsets], Simulator],
) -> ImpactTable:
    """`simulator_of` gives one for some of the scenarios, under the model's own demands."""
    (realisation, own), blocks = (
        np.divmod(chosen, table.scenario_count // (options.realisation_count or 1)),
        [],
    )
    with progress.stage("Simulating in EPANET", len(chosen)) as advance:
        for number in np.unique(realisation).tolist():
            part = own[realisation == number]
            simulator = simulator_of(part)
            if options.demand_noise:
                simulator, _ = simulator.on(Demands.of(options).realised(network, number))
            for block in in_threads(simulator, even_spans(len(part), 4, 32)):
                blocks.append(block)
                advance(len(block.sizes))
    whole = join(blocks, np.argsort(realisation, kind="stable"))
    offsets = offsets_of(whole.sizes)
    return replace(
        table.select(chosen),
        offsets=offsets,
        location=whole.location,
        impacts=whole.impacts,
        drop=whole.drop,
    )


class Overlap(NamedTuple):
    same: float  # the share of the detections that both tables have, at the same time if they have times
    detections: int  # in either
    drop_difference: float | None  # m, the largest where both detect, if both have drops


def agreement(first: ImpactTable, second: ImpactTable) -> Overlap:
    pairs = [
        table.scenario_of_detections().astype(np.int64) * len(table.locations) + table.location
        for table in (first, second)
    ]
    both, here, there = np.intersect1d(pairs[0], pairs[1], return_indices=True)
    either, same, difference = len(pairs[0]) + len(pairs[1]) - len(both), len(both), None
    if "time" in first.impacts:
        same = int(
            np.sum(first.impacts["time"].detected[here] == second.impacts["time"].detected[there])
        )
    if first.drop is not None and second.drop is not None:
        difference = float(abs(first.drop[here] - second.drop[there]).max(initial=0))
    return Overlap(same / either if either else 1.0, either, difference)
