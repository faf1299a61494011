"""Checks a table against EPANET."""

import numpy as np

from problems.support.compute.arrays import Offsets
from problems.support.messages.errors import InputError
from problems.table import ImpactTable
from problems.water.hydraulics.extended_period import solve_hydraulics
from problems.water.network import Network
from problems.water.scenarios.contamination.ensemble import plan_ensemble
from problems.water.scenarios.contamination.plan import Simulator
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.sample import simulate_sample


def simulate_again(
    network: Network, options: ScenarioOptions, table: ImpactTable, chosen: Offsets
) -> ImpactTable:
    """The chosen scenarios of a table that these options made, by the reference engine."""
    hydraulics = solve_hydraulics(network, options.horizon)
    ensemble = plan_ensemble(network, hydraulics, options)
    if not np.array_equal(
        np.tile(ensemble.injections.first_start / 60, options.realisation_count or 1),
        table.scenarios.start,
    ):
        raise InputError(
            f"{network.name} no longer gives the scenarios of this table. Simulate it again."
        )

    def simulator_of(part: Offsets) -> Simulator:
        return Simulator(network, hydraulics, ensemble, "epanet", part, float(options.horizon))

    return simulate_sample(network, options, table, chosen, simulator_of)
