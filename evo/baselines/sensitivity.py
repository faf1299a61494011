"""Pinzinger's pressure-sensitive locations: take the largest row sum of the head sensitivities, pin it, and repeat."""

import numpy as np
from scipy.sparse import block_array, coo_array, diags_array
from scipy.sparse.linalg import spsolve

from problems.limits import Limits
from problems.network_map import JUNCTION
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock
from problems.water.hydraulics.extended_period import check_moment
from problems.water.hydraulics.trouble import supplied
from problems.water.network import Network
from problems.water.newton.linearised import linearise

_PINNED = 1e15  # L/s a metre: the paper's "infinity" on the diagonal


class Sensitivity:
    def __init__(self, network: Network, time: int) -> None:
        """The equations of continuity at the junctions, with an unknown flow for each valve that holds a head."""
        check_moment(network, time, "--at")
        state, ends = linearise(network, time), network.map.ends
        holding = state.holds_downstream | state.holds_upstream
        junction = network.map.node_kind == JUNCTION
        links = np.arange(len(ends))
        held = np.where(state.holds_downstream, ends[:, 1], ends[:, 0])[holding]
        anchored = ~junction | (state.outflow > 0) | np.isin(np.arange(len(junction)), held)
        self._unknown = junction & supplied(network, state.conductance > 0, anchored)
        incidence = coo_array(
            (np.repeat([1.0, -1.0], len(ends)), (ends.T.ravel(), np.tile(links, 2))),
            (len(junction), len(ends)),
        ).tocsr()[self._unknown]
        balance = incidence @ diags_array(state.conductance) @ incidence.T + diags_array(
            state.outflow[self._unknown]
        )
        heads = coo_array(
            (np.ones(len(held)), (np.arange(len(held)), held)), (len(held), len(junction))
        ).tocsc()[:, self._unknown]
        self._system = (
            block_array([[balance, incidence[:, holding]], [heads, None]], format="csc")
            if len(held)
            else balance.tocsc()
        )

    def row_sums(self, pinned: Indices) -> Floats:
        """(nodes,) metres of head lost if every junction drew one more litre a second. One sparse solve.

        It is zero at tanks, reservoirs, and junctions that are cut off from them.
        """
        junctions = int(self._unknown.sum())
        padding = (0, self._system.shape[0] - junctions)
        stiffness = np.pad(_PINNED * np.isin(np.flatnonzero(self._unknown), pinned), padding)
        sums = np.zeros(len(self._unknown))
        if junctions:
            sums[self._unknown] = spsolve(
                (self._system + diags_array(stiffness)).tocsc(), np.pad(np.ones(junctions), padding)
            )[:junctions]
        return sums

    def choose(self, limits: Limits, clock: Clock) -> tuple[Indices, Floats]:
        """Locations in the order chosen, the fixed ones first, and the row sum of each of the others when it was."""
        layout, sums = limits.fixed, list[float]()
        while (candidates := np.flatnonzero(limits.addable(layout))).size and not (
            sums and clock.overdue
        ):
            row_sums = self.row_sums(layout)[candidates]
            layout = np.append(layout, candidates[np.argmax(row_sums)]).astype(np.int32)
            sums.append(row_sums.max())
        return layout, np.array(sums)
