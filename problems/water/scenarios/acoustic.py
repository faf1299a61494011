"""Leaks that a logger hears within a range along the pipes, as in Perelman and others (2016)."""

from dataclasses import dataclass

import numpy as np

from problems.io.sheets.values import read_values
from problems.network_map import JUNCTION
from problems.support.compute.arrays import Floats, Indices
from problems.support.messages.errors import InputError
from problems.support.parsing.units import Length
from problems.table import Scenarios
from problems.water.distances import from_middles
from problems.water.epanet.codes import PIPE
from problems.water.network import Network
from problems.water.scenarios.blocks import Block, Plan, even_spans
from problems.water.scenarios.burst import bursting_pipes
from problems.water.scenarios.options import ScenarioOptions

_ROUNDING = 1e-6  # m, so that a junction at exactly the range hears


@dataclass(frozen=True, eq=False)
class _AcousticSimulator:
    network: Network
    pipes: Indices
    ranges: Floats  # (pipes,) m

    def __call__(self, span: slice) -> Block:
        ranges = self.ranges[span, None] + _ROUNDING
        hears = from_middles(self.network, self.pipes[span], ranges.max()) <= ranges
        hears &= self.network.map.node_kind == JUNCTION
        return Block(hears.sum(axis=1), np.nonzero(hears)[1].astype(np.int32), {})

    def on(self, network: Network) -> tuple["_AcousticSimulator", tuple[str, ...]]:
        return self, ()


def plan_acoustic(network: Network, options: ScenarioOptions) -> Plan:
    """One scenario for each pipe, with the leak at its middle. No hydraulics are needed."""
    if options.range is None:
        raise InputError(
            "--scenarios acoustic needs --range: how far a logger hears, as in 200m, or a file by pipe."
        )
    pipes, every = bursting_pipes(network, options), np.flatnonzero(network.link_kind <= PIPE)
    ranges = np.zeros(len(network.map.links))
    if isinstance(options.range, Length):
        ranges[every] = options.range
    else:
        ranges[every] = read_values(
            options.range, "range", [network.map.links[at] for at in every], "pipe"
        )
    scenarios = Scenarios(network.map.links, pipes, np.zeros(len(pipes)), np.ones(len(pipes)))
    return Plan(
        scenarios,
        _AcousticSimulator(network, pipes, ranges[pipes]),
        even_spans(len(pipes), 256, 256),
        (),
    )
