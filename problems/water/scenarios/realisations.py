"""Uncertain demand: any plan of scenarios, repeated under seeded draws of every junction's demand."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from problems.network_map import JUNCTION
from problems.support.messages import progress
from problems.support.messages.errors import InputError
from problems.support.sizes import check_scenarios
from problems.water.network import Network
from problems.water.scenarios.blocks import Block, Plan, join
from problems.water.scenarios.options import ScenarioOptions

_TROUBLE = {
    "negative pressure": "Under the demands drawn for {scenarios}, some junctions had negative pressure",
    "disconnected": "Under the demands drawn for {scenarios}, some junctions became disconnected",
    "stayed unbalanced": "Under the demands drawn for {scenarios}, the hydraulics stayed unbalanced at times",
}


class Demands(NamedTuple):
    """A realisation depends on the seed and its own number alone, so more of them only add to the first few."""

    noise: float
    seed: int
    is_out_of_sample: bool = False  # another series, which no table for optimising holds

    @classmethod
    def of(cls, options: ScenarioOptions, is_out_of_sample: bool = False) -> "Demands":
        return cls(options.noise_in_demand, options.scenario_seed, is_out_of_sample)

    def realised(self, network: Network, number: int) -> Network:
        """Each junction's demands are multiplied by one lognormal factor, whose mean is 1 and deviation `noise`."""
        rng = np.random.default_rng([self.seed, self.is_out_of_sample, number])
        spread = np.sqrt(np.log1p(self.noise**2))
        factors = rng.lognormal(
            -(spread**2) / 2, spread, int(np.sum(network.map.node_kind == JUNCTION))
        )
        return replace(network, deck=network.deck._replace(demand_factors=tuple(factors.tolist())))


@dataclass(frozen=True, eq=False)
class _RealisationSimulator:
    """A block is one whole realisation, so that each has its hydraulics solved once, wherever it runs."""

    network: Network
    nominal: Plan
    demands: Demands

    def __call__(self, span: slice) -> Block:
        plan, count = self.nominal, span.stop - span.start
        number = span.start // count
        try:
            with progress.without_stages():
                simulate, notices = plan.simulate.on(self.demands.realised(self.network, number))
                whole = join([simulate(part) for part in plan.spans], plan.order)
        except InputError as error:
            raise InputError(
                f"{error} That was in realisation {number + 1}; try less --demand-noise."
            ) from None
        met, usual = " ".join(notices), " ".join(plan.notices)
        new_trouble = [text for sign, text in _TROUBLE.items() if sign in met and sign not in usual]
        tallied_notices = (
            (f"{text}, which the model's own demands do not cause.", count) for text in new_trouble
        )
        return whole._replace(tallied_notices=(*whole.tallied_notices, *tallied_notices))

    def on(self, network: Network) -> tuple["_RealisationSimulator", tuple[str, ...]]:
        return replace(self, network=network), ()


def over_realisations(
    plan: Plan, network: Network, options: ScenarioOptions, is_out_of_sample: bool
) -> Plan:
    """Its scenarios are the plan's under the first realisation, then under the second, and so on."""
    each, count = len(plan.scenarios.source), options.realisation_count
    check_scenarios(
        each * count, f"Use fewer --realisations, or fewer than {each:,} scenarios in each."
    )
    scenarios = plan.scenarios.select(np.tile(np.arange(each), count))
    realisation = np.repeat(np.arange(count, dtype=np.int32), each)
    weight = scenarios.weight / (
        count if options.scenarios == "burst" else 1
    )  # a pipe's bursts share a weight of one
    return Plan(
        scenarios._replace(realisation=realisation, weight=weight),
        _RealisationSimulator(network, plan, Demands.of(options, is_out_of_sample)),
        [slice(number * each, (number + 1) * each) for number in range(count)],
        plan.notices,
        idle=plan.idle,
    )
