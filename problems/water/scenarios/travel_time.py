"""Pinzinger's coverage: a sensor observes a node whose water reaches it in time in every interval of a day."""

import heapq
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.compiled import kernel
from problems.support.messages.errors import InputError
from problems.table import Impact, Scenarios
from problems.water.epanet.codes import STAGNANT
from problems.water.hydraulics.extended_period import Hydraulics, solve_hydraulics
from problems.water.network import Adjacency, Network
from problems.water.scenarios.blocks import Block, Plan, even_spans, join
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.sources import source_nodes

DAY = 86400
INTERVAL = 900  # seconds, as in Pinzinger's paper


class FlowGraphs(NamedTuple):
    adjacency: Adjacency
    ends: Indices  # (links, 2)
    volume: Floats  # (links,) L
    flow: Floats  # (intervals, links) L/s


@dataclass(frozen=True, eq=False)
class _TravelTimeSimulator:
    graphs: FlowGraphs
    sources: Indices
    within: float  # seconds

    def __call__(self, span: slice) -> Block:
        missed, blocks = np.array([max(DAY, self.within) / 60]), []
        for source in self.sources[span]:
            node, seconds = _observers(self.graphs, int(source), self.within)
            blocks.append(
                Block(np.array([len(node)]), node, {"time": Impact(seconds / 60, missed)})
            )
        return join(blocks)

    def on(self, network: Network) -> tuple["_TravelTimeSimulator", tuple[str, ...]]:
        hydraulics = solve_hydraulics(network, DAY, INTERVAL)
        return replace(self, graphs=_flow_graphs(network, hydraulics)), hydraulics.notices


def _flow_graphs(network: Network, hydraulics: Hydraulics) -> FlowGraphs:
    flow = hydraulics.flow[hydraulics.period_at(np.arange(0, DAY, INTERVAL))]
    return FlowGraphs(network.adjacency, network.map.ends, network.volume, flow)


def plan_travel_times(network: Network, options: ScenarioOptions) -> Plan:
    """One scenario for each source. Its time to a location is the longest of the day."""
    if options.within is None:
        raise InputError(
            "--scenarios travel-time needs --within, the longest travel time that counts, as in 2h."
        )
    hydraulics = solve_hydraulics(network, DAY, INTERVAL)
    sources = source_nodes(network, options.sources, hydraulics)
    scenarios = Scenarios(network.map.nodes, sources, np.zeros(len(sources)), np.ones(len(sources)))
    simulator = _TravelTimeSimulator(
        _flow_graphs(network, hydraulics), sources, float(options.within)
    )
    return Plan(scenarios, simulator, even_spans(len(sources), 16, 256), hydraulics.notices)


@kernel
def _observers(graphs: FlowGraphs, source: int, within: float) -> tuple[Indices, Floats]:
    """The nodes that are reached in every interval, and the longest time to each, by bounded Dijkstra searches."""
    adjacency = graphs.adjacency
    nodes = len(adjacency.offsets) - 1
    settled_in, times_reached, longest = (
        np.full(nodes, -1),
        np.zeros(nodes, np.int64),
        np.zeros(nodes),
    )
    candidates = nodes
    for interval, flow in enumerate(graphs.flow):
        heap, reached = [(0.0, source)], 0
        while heap and reached < candidates:
            seconds, node = heapq.heappop(heap)
            if settled_in[node] == interval:
                continue
            settled_in[node] = interval
            if times_reached[node] == interval:
                times_reached[node] += 1
                longest[node] = max(longest[node], seconds)
                reached += 1
            for link in adjacency.link[adjacency.offsets[node] : adjacency.offsets[node + 1]]:
                below = np.int64(graphs.ends[link, int(flow[link] > 0)]).item()
                if abs(flow[link]) >= STAGNANT and settled_in[below] != interval:
                    arrival = seconds + graphs.volume[link] / abs(flow[link])
                    if arrival <= within:
                        heapq.heappush(heap, (arrival, below))
        candidates = reached
    observers = np.flatnonzero(times_reached == len(graphs.flow))
    return observers.astype(np.int32), longest[observers]
