"""Simulates a sample of a table's scenarios again, and measures how well two tables agree."""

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
    """Return a table of the chosen scenarios, each simulated again under its own realisation.

    `simulator_of` takes scenario numbers within one realisation. It returns a simulator of those
    scenarios under the model's own demands.
    """
    scenarios_per_realisation = table.scenario_count // (options.realisation_count or 1)
    realisation, within_realisation = np.divmod(chosen, scenarios_per_realisation)
    blocks = []
    with progress.stage("Simulating in EPANET", len(chosen)) as advance:
        for number in np.unique(realisation).tolist():
            scenarios = within_realisation[realisation == number]
            simulator = simulator_of(scenarios)
            if options.demand_noise:
                simulator, _ = simulator.on(Demands.of(options).realised(network, number))
            for block in in_threads(simulator, even_spans(len(scenarios), 4, 32)):
                blocks.append(block)
                advance(len(block.sizes))
    whole = join(blocks, np.argsort(realisation, kind="stable"))
    return replace(
        table.select(chosen),
        offsets=offsets_of(whole.sizes),
        location=whole.location,
        impacts=whole.impacts,
        drop=whole.drop,
    )


class Overlap(NamedTuple):
    """How well two tables of the same scenarios agree."""

    same: float  # the share of detections that both tables have, at equal times if they have times
    detections: int  # the number of detections that are in either table
    drop_difference: float | None  # m, the largest where both detect; None unless both have drops


def agreement(first: ImpactTable, second: ImpactTable) -> Overlap:
    """Compare the detections of two tables that have the same scenarios and locations."""
    shared, in_first, in_second = np.intersect1d(
        _detection_keys(first), _detection_keys(second), return_indices=True
    )
    in_either = first.detection_count + second.detection_count - len(shared)
    same = len(shared)
    if "time" in first.impacts:
        first_times = first.impacts["time"].detected[in_first]
        second_times = second.impacts["time"].detected[in_second]
        same = int(np.count_nonzero(first_times == second_times))
    difference = None
    if first.drop is not None and second.drop is not None:
        difference = float(abs(first.drop[in_first] - second.drop[in_second]).max(initial=0))
    if not in_either:
        return Overlap(1.0, 0, difference)
    return Overlap(same / in_either, in_either, difference)


def _detection_keys(table: ImpactTable) -> Offsets:
    """Return one integer for each detection, which identifies its scenario and its location."""
    return table.scenario_of_detections().astype(np.int64) * len(table.locations) + table.location
