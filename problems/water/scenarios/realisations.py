"""Uncertain demand: any plan of scenarios, repeated under random draws of the demands.

One draw of every junction's demand is called a realisation.
"""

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

# Each key is a phrase that identifies one kind of notice from `hydraulics.trouble`.
_TROUBLE = {
    "negative pressure": "some junctions had negative pressure",
    "disconnected": "some junctions became disconnected",
    "stayed unbalanced": "the hydraulics stayed unbalanced at times",
}


class Demands(NamedTuple):
    """A numbered series of realisations.

    A realisation depends only on the seed and its own number, so asking for more realisations does
    not change the first ones.
    """

    noise: float  # the standard deviation of a demand, as a share of its value
    seed: int
    is_out_of_sample: bool = False  # True selects a second series, which is never optimised on

    @classmethod
    def of(cls, options: ScenarioOptions, is_out_of_sample: bool = False) -> "Demands":
        return cls(options.noise_in_demand, options.scenario_seed, is_out_of_sample)

    def realised(self, network: Network, number: int) -> Network:
        """Return the network with the demands of one realisation.

        Each junction's demands are multiplied by one lognormal factor, which has a mean of 1 and a
        standard deviation of `noise`.
        """
        series = 1 if self.is_out_of_sample else 0
        rng = np.random.default_rng([self.seed, series, number])
        sigma = np.sqrt(np.log1p(self.noise**2))
        junction_count = np.count_nonzero(network.map.node_kind == JUNCTION)
        factors = rng.lognormal(-(sigma**2) / 2, sigma, junction_count)
        return replace(network, deck=network.deck._replace(demand_factors=tuple(factors.tolist())))


@dataclass(frozen=True, eq=False)
class _RealisationSimulator:
    """A simulator whose blocks are whole realisations.

    The hydraulics of each realisation are therefore solved only once, wherever the block runs.
    """

    network: Network
    nominal: Plan  # the plan under the model's own demands
    demands: Demands

    def __call__(self, span: slice) -> Block:
        plan = self.nominal
        count = span.stop - span.start
        number = span.start // count
        try:
            with progress.without_stages():
                simulate, notices = plan.simulate.on(self.demands.realised(self.network, number))
                whole = join([simulate(part) for part in plan.spans], plan.order)
        except InputError as error:
            raise InputError(
                f"{error} That was in realisation {number + 1}; try less --demand-noise."
            ) from None
        tallied = [(notice, count) for notice in _new_trouble(notices, plan.notices)]
        return whole._replace(tallied_notices=(*whole.tallied_notices, *tallied))

    def on(self, network: Network) -> tuple["_RealisationSimulator", tuple[str, ...]]:
        return replace(self, network=network), ()


def _new_trouble(realised: tuple[str, ...], nominal: tuple[str, ...]) -> list[str]:
    """Return a notice for each kind of trouble that a realisation has but the model does not."""
    notices = []
    for phrase, trouble in _TROUBLE.items():
        if phrase in " ".join(realised) and phrase not in " ".join(nominal):
            notices.append(
                f"Under the demands drawn for {{scenarios}}, {trouble}, "
                "which the model's own demands do not cause."
            )
    return notices


def over_realisations(
    plan: Plan, network: Network, options: ScenarioOptions, is_out_of_sample: bool
) -> Plan:
    """Return a plan that lists all the scenarios under each realisation in turn."""
    size = len(plan.scenarios.source)
    count = options.realisation_count
    advice = f"Use fewer --realisations, or fewer than {size:,} scenarios in each."
    check_scenarios(size * count, advice)
    scenarios = plan.scenarios.select(np.tile(np.arange(size), count))
    scenarios = scenarios._replace(realisation=np.repeat(np.arange(count, dtype=np.int32), size))
    if options.scenarios == "burst":
        # All the bursts of a pipe share a weight of one.
        scenarios = scenarios._replace(weight=scenarios.weight / count)
    simulator = _RealisationSimulator(network, plan, Demands.of(options, is_out_of_sample))
    spans = [slice(number * size, (number + 1) * size) for number in range(count)]
    return Plan(scenarios, simulator, spans, plan.notices, idle=plan.idle)
