"""Counts what goes wrong in a hydraulic solution, to report it once and in plain words."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from problems.network_map import JUNCTION
from problems.support.compute.arrays import Mask
from problems.support.messages.wording import clock, counted, some
from problems.water.epanet.codes import CLOSED, Link, Node, Option, SolverStatistic
from problems.water.epanet.project import Project
from problems.water.network import Network


def supplied(network: Network, passable: Mask, fixed_head: Mask) -> Mask:
    """(nodes,) whether passable links join each node to one of fixed head."""
    size, ends = len(network.map.nodes), network.map.ends[passable]
    _, part = connected_components(
        coo_array((np.ones(len(ends)), ends.T), shape=(size, size)), directed=False
    )
    return np.isin(part, part[fixed_head])


def unbalanced(project: Project) -> bool:
    return not project.get("getstatistic", SolverStatistic.RELATIVE_ERROR) <= project.option(
        Option.ACCURACY
    )


class Trouble:
    """EPANET returns one warning a period, which hides the others, so each kind is looked for here."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._junction = network.map.node_kind == JUNCTION
        self._periods = 0
        self._unbalanced: list[int] = []
        self._slow: list[int] = []
        self._negative = np.full(len(self._junction), np.inf)  # when each node first had the fault
        self._cut_off = np.full(len(self._junction), np.inf)
        self._reach: dict[bytes, Mask] = {}

    def inspect(self, project: Project, now: int) -> None:
        self._periods += 1
        if unbalanced(project):
            self._unbalanced.append(now)
        elif project.get("getstatistic", SolverStatistic.ITERATIONS) > project.option(
            Option.TRIALS
        ):
            self._slow.append(now)
        passable = project.links(Link.STATE) > CLOSED
        key = np.packbits(passable).tobytes()
        if key not in self._reach:
            self._reach[key] = supplied(self._network, passable, ~self._junction)
        drawing = self._junction & (project.nodes(Node.DEMAND) > 0)
        negative = drawing & self._reach[key] & (project.nodes(Node.PRESSURE) < 0)
        np.minimum(self._negative, now, out=self._negative, where=negative)
        np.minimum(self._cut_off, now, out=self._cut_off, where=drawing & ~self._reach[key])

    def notices(self) -> list[str]:
        found = []
        for times, fault in (
            (self._unbalanced, "stayed unbalanced, so flows then are approximate"),
            (
                self._slow,
                "were unbalanced at the file's limit of trials, and settled only in extra trials",
            ),
        ):
            if times:
                found.append(
                    f"In {len(times):,} of {counted(self._periods, 'period')} (first at {clock(times[0])}) "
                    f"the hydraulics {fault}. The simulation went on to the end."
                )
        for first, fault in (
            (self._negative, "had negative pressure"),
            (self._cut_off, "became disconnected from every tank and reservoir"),
        ):
            nodes = [self._network.map.nodes[node] for node in np.flatnonzero(np.isfinite(first))]
            if nodes:
                found.append(
                    f"{counted(len(nodes), 'junction')} with demand {fault} (first at {clock(first.min())}): "
                    f"{some(nodes)}."
                )
        return found
