"""An open model in which one pipe after another is split at its middle, by moving a spare junction and pipe."""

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

ACCURACY = 1e-5  # a burst's effect is a small difference between two solutions
_SPARE = "~burst~"
_SHARED = (
    Link.LENGTH,
    Link.MINOR_LOSS,
)  # each half has half of these, so that together they lose the same head
_NO_LOSS = 1e-30  # EPANET 2.2 refuses to set a minor loss of zero
_COPIED = (Link.DIAMETER, Link.ROUGHNESS)
_LEAKAGE = (Link.LEAK_AREA, Link.LEAK_EXPANSION)  # for each unit of length


class SplitModel(Project):
    def __init__(self, network: Network, extra: str = "") -> None:
        first = network.deck.text.split(maxsplit=2)[1]  # the deck opens with its nodes
        spares = f"[JUNCTIONS]\n{_SPARE} 0 0 {_SPARE}\n[PATTERNS]\n{_SPARE} 1\n"
        super().__init__(
            network.deck, f"{spares}[PIPES]\n{_SPARE} {first} {_SPARE} 1 100 100\n{extra}"
        )
        self.network = network
        self.index = np.arange(len(network.map.nodes)) + (
            network.map.node_kind != JUNCTION
        )  # of each node in here
        self._spare_node = int(
            np.sum(network.map.node_kind == JUNCTION)
        )  # EPANET puts junctions before tanks
        self._spare_pipe = len(network.map.links)
        self._copied = _COPIED + _LEAKAGE if self.version >= 20300 else _COPIED
        self._properties = {code: self.links(code) for code in self._copied + _SHARED}
        for pipe in np.flatnonzero(network.link_kind <= PIPE).tolist():
            self._resize(
                pipe, pipe, 1.0
            )  # so that rounding is the same in a pipe that was split before, and the rest

    def leaks(self, pipe: int) -> bool:
        return any(self._properties[code][pipe] for code in _LEAKAGE if code in self._copied)

    def scale_pipes(self, length: Floats, diameter: Floats, roughness: Floats) -> None:
        """Multiplies each pipe's properties by these (links,) factors."""
        for code, factors in {
            Link.LENGTH: length,
            Link.DIAMETER: diameter,
            Link.ROUGHNESS: roughness,
        }.items():
            self._properties[code][: len(factors)] *= factors
            for pipe in np.flatnonzero(self.network.link_kind <= PIPE).tolist():
                self.set_link(pipe, code, self._properties[code][pipe])

    @contextmanager
    def split(self, pipe: int) -> Iterator[None]:
        """The solver is opened inside the block, and is closed at its end."""
        ends, kind = self.network.map.ends[pipe], self.network.link_kind[pipe]
        first, second = self.index[ends]
        self._join(pipe, first, self._spare_node)
        self._join(self._spare_pipe, self._spare_node, second)
        self.call("setlinktype", ctypes.byref(ctypes.c_int(self._spare_pipe + 1)), int(kind), 0)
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
            self._join(pipe, first, second)
            self._resize(pipe, pipe, 1.0)

    def draw(self, flow: float) -> None:
        """L/s, at the split."""
        demand = flow / self.units.flow / self.option(Option.DEMAND_MULTIPLIER)
        self.set_node(self._spare_node, Node.BASE_DEMAND, demand)

    def solve(self) -> tuple[Floats, bool]:
        """(nodes,) heads in metres, and whether they balance as the file asks. It starts from the solution in hand."""
        solve_accurately(self)
        return self.nodes(Node.HEAD)[self.index] * self.units.length, not unbalanced(self)

    def _join(self, link: int, first: int, second: int) -> None:
        self.call("setlinknodes", int(link) + 1, int(first) + 1, int(second) + 1)

    def _resize(self, link: int, like: int, share: float) -> None:
        for code in _SHARED:
            self.set_link(link, code, self._properties[code][like] * share or _NO_LOSS)


def solve_accurately(project: Project) -> None:
    """Solve the project's current moment, starting from the solution that it holds."""
    with options_set(project, {Option.ACCURACY: min(ACCURACY, project.option(Option.ACCURACY))}):
        now = project.advance("runH")
        settle_demands(project, now)
