"""The pressures that the model expects at some nodes over time, and which links switch meanwhile."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.water.epanet.codes import CLOSED, Link, Node, Time
from problems.water.epanet.project import Project
from problems.water.hydraulics.extended_period import periods
from problems.water.network import Network


class Switch(NamedTuple):
    links: Offsets  # that open or close together
    times: list[int]  # seconds


class Expected(NamedTuple):
    times: Offsets  # (periods,) seconds at which each starts
    pressure: Floats  # (periods, nodes asked for) m
    switches: list[Switch]

    def at(self, seconds: Floats) -> Floats:
        """(times, nodes) beyond the last period the run repeats, each time from where it ended."""
        rounds, within = np.divmod(seconds, self.times[-1])
        now = self.pressure[np.searchsorted(self.times, within, side="right") - 1]
        return now + rounds[:, None] * (self.pressure[-1] - self.pressure[0])


def start_clock(network: Network) -> int:
    """The time of day at which the simulation starts, in seconds."""
    with Project(network.deck) as project:
        return project.time(Time.START_CLOCK)


def expected_pressures(network: Network, nodes: Indices, horizon: int, step: int) -> Expected:
    """In an ordinary run, with a period at least every `step` seconds."""
    step = min(step, network.hydraulic_step)
    times, pressures, switches, was_open = [], list[Floats](), dict[bytes, Switch](), None
    with Project(
        network.deck, f"[TIMES]\nHYDRAULIC TIMESTEP {step} SEC\nREPORT TIMESTEP {step} SEC\n"
    ) as project:
        for now in periods(project, horizon):
            times.append(now)
            pressures.append(
                project.nodes(Node.HEAD)[nodes] * project.units.length - network.elevation[nodes]
            )
            is_open = project.links(Link.STATE) > CLOSED
            if was_open is not None and len(changed := np.flatnonzero(is_open != was_open)):
                switches.setdefault(changed.tobytes(), Switch(changed, [])).times.append(now)
            was_open = is_open
    return Expected(np.array(times), np.array(pressures), list(switches.values()))
