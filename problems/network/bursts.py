"""Steady hydraulic solves with a burst at the middle of one pipe after another, in one open model."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.network.codes import CLOSED, GPV, JUNCTION, OPEN, PIPE, PUMP, TANK, Count, Link, Node, Option, Time
from problems.network.hydraulics import periods
from problems.network.model import Network
from problems.network.project import Project
from problems.network.trouble import Trouble, supplied, unbalanced

_ACCURACY = 1e-5  # a burst's effect is a small difference between two solutions
_SPARE = "~burst~"


class Operation(NamedTuple):
    """How the network is being run at one moment, in the model's own units."""

    time: int  # seconds
    level: Floats  # (nodes,) in tanks
    state: Floats  # (links,)
    setting: Floats  # (links,) pump speeds and valve settings


def operations_at(network: Network, times: list[int]) -> tuple[list[Operation], tuple[str, ...]]:
    """The state in force at each time of an ordinary simulation, and notices of any trouble on the way."""
    latest: dict[int, Operation] = {}
    with Project(network.deck) as project:
        trouble = Trouble(network)
        for now in periods(project, max(times), stop_at=times):
            trouble.inspect(project, now)
            if now in times:
                level = project.nodes(Node.HEAD) - project.nodes(Node.ELEVATION)
                latest[now] = Operation(now, level, project.links(Link.STATE), project.links(Link.SETTING))
    return [latest[time] for time in times], tuple(trouble.notices())


class BurstModel(Project):
    """A burst is sudden: tank levels, pump speeds and valve settings stay as they were, and no control acts."""

    def __init__(self, network: Network, operation: Operation) -> None:
        first = network.deck.text.split(maxsplit=2)[1]  # the deck opens with its nodes
        super().__init__(
            network.deck,
            f"[JUNCTIONS]\n{_SPARE} 0 0 {_SPARE}\n[PATTERNS]\n{_SPARE} 1\n[PIPES]\n{_SPARE} {first} {_SPARE} 1 100 "
            "100\n",
        )
        self._network = network
        self._spare_node = int(np.sum(network.map.node_kind == JUNCTION))  # EPANET puts junctions before tanks
        self._spare_pipe = len(network.map.links)
        self._index = np.arange(len(network.map.nodes)) + (network.map.node_kind != JUNCTION)
        self._pipes = {code: self.links(code) for code in (Link.LENGTH, Link.DIAMETER, Link.ROUGHNESS)}
        self._freeze(operation)
        self.set_link(self._spare_pipe, Link.ROUGHNESS, self._pipes[Link.ROUGHNESS][np.argmax(network.length)])
        self._before, _ = self._solve()
        self._supplied = supplied(network, self._passable, network.map.node_kind != JUNCTION)

    def pressure_drops(self, pipe: int, flow: float) -> tuple[Floats, bool]:
        """(nodes,) metres lost to a burst of `flow` L/s, and whether the solution balanced."""
        network = self._network
        if not self._supplied[network.map.ends[pipe]].any():
            return np.zeros(len(self._before)), True  # an isolated pipe has no water to lose
        first, second = self._index[network.map.ends[pipe]]
        length = self._pipes[Link.LENGTH][pipe]
        self._join(pipe, first, self._spare_node)
        self._join(self._spare_pipe, self._spare_node, second)
        self.set_link(pipe, Link.LENGTH, length / 2)
        for code, values in self._pipes.items():
            self.set_link(self._spare_pipe, code, length / 2 if code == Link.LENGTH else values[pipe])
        self.set_node(
            self._spare_node, Node.ELEVATION, network.elevation[network.map.ends[pipe]].min() / self.units.length
        )
        self.set_node(
            self._spare_node, Node.BASE_DEMAND, flow / self.units.flow / self.option(Option.DEMAND_MULTIPLIER)
        )
        after, settled = self._solve()
        self._join(pipe, first, second)
        self.set_link(pipe, Link.LENGTH, length)
        return np.where(self._supplied, self._before - after, 0.0), settled

    def _join(self, link: int, first: int, second: int) -> None:
        self.call("setlinknodes", int(link) + 1, int(first) + 1, int(second) + 1)

    def _solve(self) -> tuple[Floats, bool]:
        self.call("openH")
        self.call("initH", 10)  # from EPANET's standard first guess, so that no solve depends on the last
        self.advance("runH")
        heads, settled = self.nodes(Node.HEAD)[self._index] * self.units.length, not unbalanced(self)
        self._passable = self.links(Link.STATE)[: self._spare_pipe] > CLOSED
        self.call("closeH")
        return heads, settled

    def _freeze(self, operation: Operation) -> None:
        for what, delete in ((Count.CONTROLS, "deletecontrol"), (Count.RULES, "deleterule")):
            for index in range(self.count(what), 0, -1):
                self.call(delete, index)
        self.set_time(Time.DURATION, 0)
        self.set_time(Time.PATTERN_START, self.time(Time.PATTERN_START) + operation.time)
        self.call("setoption", Option.ACCURACY, min(_ACCURACY, self.option(Option.ACCURACY)))
        low, high = self.nodes(Node.MIN_LEVEL), self.nodes(Node.MAX_LEVEL)
        for tank in np.flatnonzero(self._network.map.node_kind == TANK):
            at = self._index[tank]
            self.set_node(at, Node.TANK_LEVEL, min(max(operation.level[tank], low[at] + 1e-9), high[at] - 1e-9))
        for link, kind in enumerate(self._network.link_kind):
            state, setting = operation.state[link], operation.setting[link]
            if kind == PUMP:
                self.set_link(link, Link.SPEED_PATTERN, 0)
                self.set_link(link, Link.INITIAL_SETTING, 0.0 if state == CLOSED else setting)
            elif kind in (PIPE, GPV) or (kind > PUMP and setting <= 0 and state in (CLOSED, OPEN)):
                self.set_link(link, Link.INITIAL_STATUS, state != CLOSED)
            elif kind > PUMP:
                self.set_link(link, Link.INITIAL_SETTING, setting)
