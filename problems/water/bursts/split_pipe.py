"""An open EPANET project in which any pipe can be split at its middle."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from problems.network_map import JUNCTION
from problems.support.compute.arrays import Floats
from problems.water.epanet.codes import PIPE, Link, Node, Option
from problems.water.epanet.project import Project
from problems.water.hydraulics.pressure_driven import options_set, settle_demands
from problems.water.hydraulics.trouble import unbalanced
from problems.water.network import Network

ACCURACY = 1e-5  # A burst's effect is a small difference between two solutions, so it needs this.
_SPARE = "~burst~"  # This is the ID of the spare junction, pipe and pattern.
_NO_LOSS = 1e-30  # EPANET 2.2 refuses to set a minor loss of zero.
# Each half gets half of these properties, so that together they lose the same head as the pipe.
_HALVED = (Link.LENGTH, Link.MINOR_LOSS)
# Each half gets the whole of these properties. Leakage is given per unit of length.
_COPIED = (Link.DIAMETER, Link.ROUGHNESS)
_LEAKAGE = (Link.LEAK_AREA, Link.LEAK_EXPANSION)


class SplitModel(Project):
    """A model with a spare junction and a spare pipe, which are moved to split a chosen pipe."""

    def __init__(self, network: Network, extra: str = "") -> None:
        # The deck starts with a section of nodes, so its second word is the ID of a node.
        any_node = network.deck.text.split(maxsplit=2)[1]
        spares = (
            f"[JUNCTIONS]\n{_SPARE} 0 0 {_SPARE}\n[PATTERNS]\n{_SPARE} 1\n"
            f"[PIPES]\n{_SPARE} {any_node} {_SPARE} 1 100 100\n"
        )
        super().__init__(network.deck, spares + extra)
        self.network = network
        # EPANET lists junctions first, so the spare one moves each tank and reservoir up by one.
        is_junction = network.map.node_kind == JUNCTION
        self.index = np.arange(len(is_junction))  # the index in this project of each node
        self.index[~is_junction] += 1
        self._spare_node = int(np.count_nonzero(is_junction))
        self._spare_pipe = len(network.map.links)
        self._copied: tuple[Link, ...] = _COPIED
        if self.is_newer:
            self._copied += _LEAKAGE
        self._properties = {code: self.links(code) for code in self._copied + _HALVED}
        # Setting a property rounds it. Setting them all now makes a pipe that has been split and
        # restored exactly the same as one that has not.
        for pipe in np.flatnonzero(network.link_kind <= PIPE).tolist():
            self._resize(pipe, pipe, 1.0)

    def leaks(self, pipe: int) -> bool:
        """Return whether a pipe has leakage of its own, which only EPANET 2.3 models."""
        return self.is_newer and any(self._properties[code][pipe] for code in _LEAKAGE)

    def scale_pipes(self, length: Floats, diameter: Floats, roughness: Floats) -> None:
        """Multiply three properties of the pipes by a factor for each link."""
        factors_of = {Link.LENGTH: length, Link.DIAMETER: diameter, Link.ROUGHNESS: roughness}
        for code, factors in factors_of.items():
            self._properties[code][: len(factors)] *= factors
            for pipe in np.flatnonzero(self.network.link_kind <= PIPE).tolist():
                self.set_link(pipe, code, self._properties[code][pipe])

    @contextmanager
    def split(self, pipe: int) -> Iterator[None]:
        """Split a pipe for the duration of a `with` block.

        The caller opens the hydraulic solver inside the block, and the end of the block closes it.
        """
        first, second = self.index[self.network.map.ends[pipe]]
        self._connect(pipe, first, self._spare_node)
        self._connect(self._spare_pipe, self._spare_node, second)
        kind = int(self.network.link_kind[pipe])
        self.call("setlinktype", ctypes.byref(ctypes.c_int(self._spare_pipe + 1)), kind, 0)
        for code in self._copied:
            self.set_link(self._spare_pipe, code, self._properties[code][pipe])
        for half in (pipe, self._spare_pipe):
            self._resize(half, pipe, 0.5)
        (elevation,) = self.network.middle_elevation(np.array([pipe]))
        self.set_node(self._spare_node, Node.ELEVATION, elevation / self.units.length)
        try:
            yield
        finally:
            self.call("closeH")
            self.draw(0.0)
            self._connect(pipe, first, second)
            self._resize(pipe, pipe, 1.0)

    def draw(self, flow: float) -> None:
        """Set the demand at the split, in L/s."""
        demand = flow / self.units.flow / self.option(Option.DEMAND_MULTIPLIER)
        self.set_node(self._spare_node, Node.BASE_DEMAND, demand)

    def solve(self) -> tuple[Floats, bool]:
        """Solve again from the present solution.

        The results are the head of each node in metres, and whether the solution balances to the
        accuracy that the file asks for.
        """
        solve_accurately(self)
        return self.nodes(Node.HEAD)[self.index] * self.units.length, not unbalanced(self)

    def _connect(self, link: int, first: int, second: int) -> None:
        self.call("setlinknodes", int(link) + 1, int(first) + 1, int(second) + 1)

    def _resize(self, link: int, original: int, share: float) -> None:
        """Give a link a share of the length and the minor loss of pipe `original`."""
        for code in _HALVED:
            self.set_link(link, code, self._properties[code][original] * share or _NO_LOSS)


def solve_accurately(project: Project) -> None:
    """Solve the project's current moment, starting from the solution that it holds."""
    with options_set(project, {Option.ACCURACY: min(ACCURACY, project.option(Option.ACCURACY))}):
        now = project.advance("runH")
        settle_demands(project, now)
