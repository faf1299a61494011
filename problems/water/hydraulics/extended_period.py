"""One extended-period solution of a network's hydraulics."""

import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from problems.network_map import JUNCTION
from problems.support.compute.arrays import Floats, Offsets
from problems.support.messages import progress
from problems.support.messages.errors import InputError, TooLargeError
from problems.support.messages.wording import clock
from problems.support.sizes import MAX_YEARS, check_states
from problems.water.epanet.codes import STAGNANT, Count, Link, Node, Time
from problems.water.epanet.project import Project
from problems.water.hydraulics.consumption import Consumption
from problems.water.hydraulics.trouble import Trouble
from problems.water.network import Network


class Hydraulics(NamedTuple):
    """Flows are steady within a period."""

    times: Offsets  # (periods + 1,) seconds at which periods start, and then the horizon
    flow: Floats  # (periods, links) L/s from the link's first node to its second
    demand: Floats  # (periods, nodes) L/s that leave there, through emitters and leaks too; zero but at junctions
    notices: tuple[str, ...]
    consumed: Floats  # (periods, nodes) L/s, the part of the demand that consumers take (or, if negative, supply)
    outflow: Floats  # (periods, nodes) L/s that leave through links and as demand

    def period_at(self, seconds: Offsets) -> Offsets:
        return np.searchsorted(self.times, seconds, side="right") - 1


def check_moment(network: Network, seconds: float, option: str) -> None:
    """Refuses a moment that takes too many hydraulic steps to reach."""
    if seconds > MAX_YEARS * 365 * 86400:
        raise TooLargeError(
            f"{option} is past the limit of {MAX_YEARS} years into the simulation. Give an earlier time."
        )
    check_states(
        len(network.map.nodes),
        int(seconds // network.hydraulic_step),
        f"Give an earlier time for {option}.",
    )


def periods(project: Project, horizon: float, stop_at: Sequence[int] = ()) -> Iterator[int]:
    """Solves period by period, yielding each one's start while the project holds its solution.

    A period starts at each of the rising times `stop_at`. The last solution is at or just before `horizon`.
    """
    check_states(project.count(Count.NODES), int(horizon // project.time(Time.HYDRAULIC_STEP)))
    project.set_time(Time.DURATION, horizon)
    project.call("openH")
    project.call("initH", 0)
    reached, usual = 0, project.time(Time.HYDRAULIC_STEP)
    while reached <= horizon:
        try:
            now = project.advance("runH")
        except InputError as error:
            raise InputError(
                f"{error} That was at {clock(reached)}; look for parts cut off from every source."
            ) from None
        yield now
        project.set_time(
            Time.HYDRAULIC_STEP, min([usual, *(time - now for time in stop_at if time > now)])
        )
        step = project.advance("nextH")
        if step == 0:
            break
        reached = now + step
    project.call("closeH")
    if reached < horizon:
        raise InputError(
            f"{project.name}: EPANET stopped at {clock(reached)}, short of {clock(horizon)}."
        )


def solve_hydraulics(network: Network, horizon: float, step: int | None = None) -> Hydraulics:
    """`step` (seconds) makes a period start at each of its multiples; otherwise the file's own steps stand."""
    extra = f"[TIMES]\nHYDRAULIC TIMESTEP {step} SEC\nREPORT TIMESTEP {step} SEC\n" if step else ""
    junction = network.map.node_kind == JUNCTION
    times = [0]
    flows: list[Floats] = []
    demands: list[Floats] = []
    consumed: list[Floats] = []
    with (
        Project(network.deck, extra) as project,
        progress.stage("Solving hydraulics", horizon) as advance,
    ):
        trouble, consumption = Trouble(network), Consumption(project)
        for now in periods(project, horizon):
            if now >= horizon:
                continue
            advance(now - times[-1])
            times.append(now)
            check_states(len(junction), len(flows))
            flows.append(project.links(Link.FLOW) * project.units.flow)
            demands.append(np.where(junction, project.nodes(Node.DEMAND) * project.units.flow, 0.0))
            taken = np.where(junction, consumption.at(now) * project.units.flow, 0.0)
            consumed.append(demands[-1] if np.array_equal(taken, demands[-1]) else taken)
            if not np.isfinite(flows[-1]).all():
                raise InputError(
                    f"{project.name}: EPANET's flows at {clock(now)} are not numbers. Check the model."
                )
            trouble.inspect(project, now)
    notices = trouble.notices()
    if network.duration < horizon:
        lasts = f"The file's own simulation lasts {clock(network.duration)}"
        notices.insert(0, f"{lasts}; it was run for {clock(horizon)}, with its patterns repeating.")
    demand = np.array(demands)
    nothing_lost = all(map(operator.is_, consumed, demands))  # then one array serves for both
    edges = np.array([*times[1:], round(horizon)])
    taken, outflow = (
        demand if nothing_lost else np.array(consumed),
        _through_links(network, flows) + demand.clip(0),
    )
    return Hydraulics(edges, np.array(flows), demand, tuple(notices), taken, outflow)


def _through_links(network: Network, flows: Sequence[Floats]) -> Floats:
    """(periods, nodes) L/s that leave each node by its links."""
    (first, second), nodes = network.map.ends.T, len(network.map.nodes)
    return np.array(
        [
            np.bincount(np.where(flow <= -STAGNANT, second, first), abs(flow), nodes)
            for flow in flows
        ],
        float,
    )
