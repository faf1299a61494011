"""The pressures that the model predicts at some nodes over time, and the links that switch."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.water.epanet.codes import CLOSED, Link, Node, Time
from problems.water.epanet.project import Project
from problems.water.hydraulics.extended_period import periods, time_step_section
from problems.water.network import Network


class Switch(NamedTuple):
    """A set of links that open or close together, and the times at which they do."""

    links: Offsets
    times: list[int]  # seconds


class Expected(NamedTuple):
    """The pressures of an ordinary run, which are constant within each period."""

    times: Offsets  # (periods,) the start of each period, in seconds
    pressure: Floats  # (periods, nodes asked for) m
    switches: list[Switch]

    def at(self, seconds: Floats) -> Floats:
        """Return the pressures at the given times, with shape (times, nodes).

        After the last period the run repeats, and each repetition starts where the last one ended.
        """
        repetitions, within = np.divmod(seconds, self.times[-1])
        pressure = self.pressure[np.searchsorted(self.times, within, side="right") - 1]
        return pressure + repetitions[:, None] * (self.pressure[-1] - self.pressure[0])


def start_clock(network: Network) -> int:
    """Return the time of day at which the simulation starts, in seconds."""
    with Project(network.deck) as project:
        return project.time(Time.START_CLOCK)


def expected_pressures(network: Network, nodes: Indices, horizon: int, step: int) -> Expected:
    """Run the model up to `horizon` seconds, with a period at least every `step` seconds."""
    times = []
    pressures = []
    switches: dict[bytes, Switch] = {}
    was_open = None
    with Project(network.deck, time_step_section(min(step, network.hydraulic_step))) as project:
        for now in periods(project, horizon):
            times.append(now)
            heads = project.nodes(Node.HEAD)[nodes] * project.units.length
            pressures.append(heads - network.elevation[nodes])
            is_open = project.links(Link.STATE) > CLOSED
            if was_open is not None and np.any(is_open != was_open):
                links = np.flatnonzero(is_open != was_open)
                switch = switches.setdefault(links.tobytes(), Switch(links, []))
                switch.times.append(now)
            was_open = is_open
    return Expected(np.array(times), np.array(pressures), list(switches.values()))
