"""Pinzinger's heuristic, which places sensors at the junctions whose pressure is most sensitive.

The sensitivity matrix gives the head that each junction loses when the demand at another junction
rises. The heuristic takes the junction with the largest row sum, pins its head, and repeats.
"""

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, diags_array
from scipy.sparse.linalg import spsolve

from problems.limits import Limits
from problems.network_map import JUNCTION
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock
from problems.water.hydraulics.extended_period import check_moment
from problems.water.hydraulics.trouble import supplied
from problems.water.network import Network
from problems.water.newton.linearised import linearise

# Adding this conductance (L/s per metre) to the diagonal pins a head. It is the paper's "infinity".
_PINNED = 1e15


class Sensitivity:
    """The hydraulic equations of a network, linearised at one moment.

    There is one continuity equation and one unknown head for each supplied junction. Each valve
    that holds a head adds an unknown flow, and an equation that keeps that head constant.
    """

    def __init__(self, network: Network, time: int) -> None:
        check_moment(network, time, "--at")
        state = linearise(network, time)
        ends = network.map.ends
        is_junction = network.map.node_kind == JUNCTION
        node_count = len(is_junction)

        holds_a_head = state.holds_downstream | state.holds_upstream
        held_nodes = np.where(state.holds_downstream, ends[:, 1], ends[:, 0])[holds_a_head]
        is_held = np.isin(np.arange(node_count), held_nodes)
        is_anchored = ~is_junction | (state.outflow > 0) | is_held
        self._is_unknown = is_junction & supplied(network, state.conductance > 0, is_anchored)

        incidence = _incidence_matrix(ends, node_count)[self._is_unknown]
        through_links = incidence @ diags_array(state.conductance) @ incidence.T
        continuity = through_links + diags_array(state.outflow[self._is_unknown])
        valve_count = len(held_nodes)
        if valve_count:
            entries = (np.ones(valve_count), (np.arange(valve_count), held_nodes))
            held_heads = coo_array(entries, (valve_count, node_count)).tocsc()[:, self._is_unknown]
            valve_flows = incidence[:, holds_a_head]
            blocks = [[continuity, valve_flows], [held_heads, None]]
            self._system = block_array(blocks, format="csc")
        else:
            self._system = continuity.tocsc()

    def row_sums(self, pinned: Indices) -> Floats:
        """Return the metres of head that each node loses if every junction draws 1 L/s more.

        The heads of the `pinned` nodes are held constant. The result has shape (nodes,) and takes
        one sparse solve. It is zero at tanks, reservoirs, and junctions that are cut off from them.
        """
        sums = np.zeros(len(self._is_unknown))
        junction_count = int(self._is_unknown.sum())
        if not junction_count:
            return sums
        padding_for_valves = (0, self._system.shape[0] - junction_count)
        is_pinned = np.isin(np.flatnonzero(self._is_unknown), pinned)
        pinning = np.pad(np.where(is_pinned, _PINNED, 0.0), padding_for_valves)
        system = (self._system + diags_array(pinning)).tocsc()
        extra_demand = np.pad(np.ones(junction_count), padding_for_valves)
        sums[self._is_unknown] = spsolve(system, extra_demand)[:junction_count]
        return sums

    def choose(self, limits: Limits, clock: Clock) -> tuple[Indices, Floats]:
        """Return the locations in the order in which they were chosen, with the fixed ones first.

        The second array holds the row sum that each location other than the fixed ones had when
        it was chosen. One location is chosen even if the clock is overdue.
        """
        layout = limits.fixed
        chosen_sums: list[float] = []
        while len(candidates := np.flatnonzero(limits.addable(layout))):
            row_sums = self.row_sums(layout)[candidates]
            layout = np.append(layout, candidates[np.argmax(row_sums)]).astype(np.int32)
            chosen_sums.append(row_sums.max())
            if clock.overdue:
                break
        return layout, np.array(chosen_sums)


def _incidence_matrix(ends: Indices, node_count: int) -> csr_array:
    """Return the (nodes, links) matrix with 1 at each link's start node and −1 at its end node."""
    link_count = len(ends)
    signs = np.repeat([1.0, -1.0], link_count)
    nodes = ends.T.ravel()
    links = np.tile(np.arange(link_count), 2)
    return coo_array((signs, (nodes, links)), (node_count, link_count)).tocsr()
