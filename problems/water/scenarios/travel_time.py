"""Coverage by travel time, as defined by Pinzinger and others.

A sensor observes a node if the node's water reaches it within a time limit, under the flows of
every interval of a day.
"""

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

DAY = 86400  # seconds
INTERVAL = 900  # seconds, as in Pinzinger's paper


class FlowGraphs(NamedTuple):
    """One directed graph for each interval, in which crossing a link takes volume / flow."""

    adjacency: Adjacency
    ends: Indices  # (links, 2)
    volume: Floats  # (links,) L
    flow: Floats  # (intervals, links) L/s


@dataclass(frozen=True, eq=False)
class _TravelTimeSimulator:
    """A simulator that finds the nodes which observe each source."""

    graphs: FlowGraphs
    sources: Indices
    within: float  # seconds

    def __call__(self, span: slice) -> Block:
        undetected_minutes = np.array([max(DAY, self.within) / 60])
        blocks = []
        for source in self.sources[span]:
            nodes, seconds = _observers(self.graphs, int(source), self.within)
            time = Impact(seconds / 60, undetected_minutes)
            blocks.append(Block(np.array([len(nodes)]), nodes, {"time": time}))
        return join(blocks)

    def on(self, network: Network) -> tuple["_TravelTimeSimulator", tuple[str, ...]]:
        hydraulics = solve_hydraulics(network, DAY, INTERVAL)
        return replace(self, graphs=_flow_graphs(network, hydraulics)), hydraulics.notices


def _flow_graphs(network: Network, hydraulics: Hydraulics) -> FlowGraphs:
    flow = hydraulics.flow[hydraulics.period_at(np.arange(0, DAY, INTERVAL))]
    return FlowGraphs(network.adjacency, network.map.ends, network.volume, flow)


def plan_travel_times(network: Network, options: ScenarioOptions) -> Plan:
    """Plan one scenario for each source. Its time to a location is the longest of the day."""
    if options.within is None:
        raise InputError(
            "--scenarios travel-time needs --within, the longest travel time that counts, as in 2h."
        )
    hydraulics = solve_hydraulics(network, DAY, INTERVAL)
    sources = source_nodes(network, options.sources, hydraulics)
    scenarios = Scenarios(network.map.nodes, sources, np.zeros(len(sources)), np.ones(len(sources)))
    graphs = _flow_graphs(network, hydraulics)
    simulator = _TravelTimeSimulator(graphs, sources, float(options.within))
    return Plan(scenarios, simulator, even_spans(len(sources), 16, 256), hydraulics.notices)


@kernel
def _observers(graphs: FlowGraphs, source: int, within: float) -> tuple[Indices, Floats]:
    """Return the nodes that the source reaches in every interval, and the longest time to each.

    Each interval has one Dijkstra search. It stops at `within` seconds, or once it has reached all
    the candidates, which are the nodes that every earlier interval reached.
    """
    adjacency = graphs.adjacency
    node_count = len(adjacency.offsets) - 1
    settled_in = np.full(node_count, -1)  # the last interval whose search settled each node
    times_reached = np.zeros(node_count, np.int64)
    longest = np.zeros(node_count)
    candidates = node_count
    for interval, flow in enumerate(graphs.flow):
        heap = [(0.0, source)]
        reached = 0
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
                downstream_end = 1 if flow[link] > 0 else 0
                # The cast gives every entry of the heap the same type, as Numba requires.
                downstream = np.int64(graphs.ends[link, downstream_end]).item()
                if abs(flow[link]) >= STAGNANT and settled_in[downstream] != interval:
                    arrival = seconds + graphs.volume[link] / abs(flow[link])
                    if arrival <= within:
                        heapq.heappush(heap, (arrival, downstream))
        candidates = reached
    observers = np.flatnonzero(times_reached == len(graphs.flow))
    return observers.astype(np.int32), longest[observers]
