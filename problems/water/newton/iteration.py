"""Newton's method on the heads and flows (Todini and Pilati's global gradient algorithm), a case in each lane.

Every case starts from one solution, and a lane stops changing once it has converged. So no result depends on the cases
beside it.
"""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.compute.compiled import helper, leaf
from problems.water.newton.elimination import Factor, solve_in_place
from problems.water.newton.laws import SET_FLOW, LinkLaws, Outflows, head_loss, outflow
from problems.water.simd import (
    CASE_LANES,
    Vector,
    add_to,
    aligned_rows,
    greater,
    if_less,
    load,
    magnitude,
    store,
)

_MOST_ITERATIONS = 40
_LEAST_GRADIENT = (
    1e-8  # m per L/s, as EPANET gives a valve with no loss. It shapes the steps, not the solution
)


class System(NamedTuple):
    """Nodes of unknown head come first, in the order of elimination. Links are in any order."""

    factor: Factor
    ends: Indices  # (links, 2)
    entry: Indices  # (links,) its place in the factor; one past the last if an end has a known head
    laws: LinkLaws
    outflows: Outflows
    regulators: Indices  # (any, 3) an active pressure valve, the node whose head it holds, and its other end
    consumed: Floats  # (nodes,) L/s that consumers take, whatever the pressure
    remainder: Floats  # (nodes,) L/s that leave through closed links
    head: Floats  # (nodes,) m, to start from
    flow: Floats  # (links,) L/s, likewise
    place: Indices  # (nodes,) here, of each node of the network
    watched: Indices  # the links whose flows are wanted


class Cases(NamedTuple):
    pipe: Indices  # (cases,) the link that bursts, or -1
    node: Indices  # (cases,) where its flow is drawn: the second end of an open pipe, whose second half carries less
    flow: Floats  # (cases,) L/s
    demand_factor: Floats  # (cases, nodes) in the network's order; or (0, 0) for none


class Solutions(NamedTuple):
    drop: Floats  # (cases, nodes) m below the starting heads, in the network's order; float32
    flow: Floats  # (cases, watched) L/s; in a burst pipe, through its first half
    middle: Floats  # (cases,) m, the head at the burst
    converged: Mask  # (cases,)


class Workspace(NamedTuple):
    """Each has a row of lanes for each node, link, entry or term."""

    head: Floats
    demand: Floats
    imbalance: Floats
    diagonal: Floats
    step: Floats  # the right-hand side, and then the change in head
    flow: Floats
    conductance: Floats
    correction: Floats  # the change in flow if the heads stayed as they are
    below: Floats
    coefficient: Floats
    batch: Floats  # rows _PIPE to _RESIDUAL
    is_split: Mask  # (links,) in any lane

    @classmethod
    def of(cls, system: System) -> "Workspace":
        nodes, links = len(system.head), len(system.flow)
        sizes = (
            [nodes] * 5
            + [links] * 3
            + [len(system.factor.row) + 1, len(system.outflows.node), _RESIDUAL + 1]
        )
        return cls._make(
            [*(aligned_rows(size, CASE_LANES, np.float64) for size in sizes), np.zeros(links, bool)]
        )


_PIPE, _BURST, _MIDDLE, _RESIDUAL = range(4)


@leaf
def solve_cases(
    system: System, cases: Cases, tolerance: float, work: Workspace, found: Solutions
) -> int:
    """Until no link's loss is `tolerance` m off, and no node's balance that many L/s. Returns the steps taken."""
    steps = 0
    for first in range(0, len(cases.pipe), CASE_LANES):
        count = min(CASE_LANES, len(cases.pipe) - first)
        _begin(system, cases, first, count, work)
        for _ in range(_MOST_ITERATIONS):
            residual = greater(_add_links(system, work), _balance_nodes(system, work))
            store(work.batch, _RESIDUAL, residual)
            unfinished = 0
            for lane in range(count):
                unfinished += work.batch[_RESIDUAL, lane] >= tolerance
            if not unfinished:
                break
            solve_in_place(system.factor, work.diagonal, work.below, work.step)
            _take_step(system, work, if_less(residual, tolerance, 0.0, 1.0))
            steps += 1
        _report(system, cases, first, count, tolerance, work, found)
    return steps


@helper
def _begin(system: System, cases: Cases, first: int, count: int, work: Workspace) -> None:
    """Lanes beyond `count` hold the unchanged network."""
    outflows = system.outflows
    for node in range(len(system.head)):
        store(work.head, node, system.head[node])
        store(work.demand, node, system.consumed[node] + system.remainder[node])
    for link in range(len(system.flow)):
        store(work.flow, link, system.flow[link])
    for term in range(len(outflows.node)):
        store(work.coefficient, term, outflows.coefficient[term])
    if len(cases.demand_factor):
        _scale_demands(system, cases.demand_factor, first, count, work)
    store(work.batch, _PIPE, -1.0)
    store(work.batch, _MIDDLE, np.nan)
    for lane in range(count):
        pipe, flow = cases.pipe[first + lane], cases.flow[first + lane]
        if pipe >= 0:
            work.batch[_PIPE, lane], work.batch[_BURST, lane], work.is_split[pipe] = (
                pipe,
                flow,
                True,
            )
            work.demand[cases.node[first + lane], lane] += flow


@helper
def _scale_demands(
    system: System, factors: Floats, first: int, count: int, work: Workspace
) -> None:
    change = work.step  # which is free until the first iteration
    for node, place in enumerate(system.place):
        store(change, place, 0.0)
        for lane in range(count):
            change[place, lane] = factors[first + lane, node] - 1.0
        add_to(work.demand, place, system.consumed[place] * load(change, place))
    for term, node in enumerate(system.outflows.node):
        if system.outflows.full[term] < np.inf:
            add_to(work.coefficient, term, system.outflows.coefficient[term] * load(change, node))


@helper
def _add_links(system: System, work: Workspace) -> Vector:
    """Starts the matrix afresh, and gives the largest error in a link's head loss."""
    for node in range(len(system.head)):
        store(work.imbalance, node, 0.0 - load(work.demand, node))
        store(work.diagonal, node, 0.0)
        store(work.step, node, 0.0)
    for entry in range(len(work.below)):
        store(work.below, entry, 0.0)
    worst = 0.0 * load(work.batch, _PIPE)
    for link in range(len(system.flow)):
        first, second, flow = system.ends[link, 0], system.ends[link, 1], load(work.flow, link)
        add_to(work.imbalance, first, 0.0 - flow)
        add_to(work.imbalance, second, flow)
        if system.laws.form[link] == SET_FLOW:
            continue
        loss, gradient = head_loss(system.laws, link, flow)
        if work.is_split[link]:
            loss, gradient = _with_burst(system, work, link, loss, gradient)
        error = load(work.head, first) - load(work.head, second) - loss
        conductance = 1.0 / greater(gradient, _LEAST_GRADIENT)
        correction, worst = conductance * error, greater(worst, magnitude(error))
        store(work.conductance, link, conductance)
        store(work.correction, link, correction)
        add_to(work.below, system.entry[link], 0.0 - conductance)
        add_to(work.diagonal, first, conductance)
        add_to(work.diagonal, second, conductance)
        add_to(work.step, first, 0.0 - correction)
        add_to(work.step, second, correction)
    return worst


@helper
def _with_burst(
    system: System, work: Workspace, link: int, loss: Vector, gradient: Vector
) -> tuple[Vector, Vector]:
    """A pipe that is split at its middle needs no new node: each half loses half of what the pipe would at its flow."""
    elsewhere = magnitude(load(work.batch, _PIPE) - np.float64(link))
    middle = load(work.head, system.ends[link, 0]) - 0.5 * loss
    store(work.batch, _MIDDLE, if_less(elsewhere, 0.5, middle, load(work.batch, _MIDDLE)))
    later_loss, later_gradient = head_loss(
        system.laws, link, load(work.flow, link) - load(work.batch, _BURST)
    )
    return (
        if_less(elsewhere, 0.5, 0.5 * (loss + later_loss), loss),
        if_less(elsewhere, 0.5, 0.5 * (gradient + later_gradient), gradient),
    )


@helper
def _balance_nodes(system: System, work: Workspace) -> Vector:
    """Completes the system, and gives the largest imbalance. A pressure valve passes on that of the node it holds."""
    for term, node in enumerate(system.outflows.node):
        flow, gradient = outflow(system.outflows, term, load(work.head, node))
        add_to(work.imbalance, node, 0.0 - flow * load(work.coefficient, term))
        add_to(work.diagonal, node, gradient * load(work.coefficient, term))
    worst = 0.0 * load(work.batch, _PIPE)
    for at in range(len(system.regulators)):
        valve, held, other = (
            system.regulators[at, 0],
            system.regulators[at, 1],
            system.regulators[at, 2],
        )
        surplus = load(work.imbalance, held)
        store(work.correction, valve, surplus * (1.0 if held == system.ends[valve, 0] else -1.0))
        add_to(work.imbalance, other, surplus)
        worst = greater(worst, magnitude(surplus))
    unknowns = len(system.factor.offsets) - 1
    for node in range(unknowns):
        add_to(work.step, node, load(work.imbalance, node))
        worst = greater(worst, magnitude(load(work.imbalance, node)))
    for node in range(unknowns, len(system.head)):
        store(work.step, node, 0.0)
    return worst


@helper
def _take_step(system: System, work: Workspace, is_moving: Vector) -> None:
    for node in range(len(system.factor.offsets) - 1):
        add_to(work.head, node, is_moving * load(work.step, node))
    for link in range(len(system.flow)):
        steeper = load(work.step, system.ends[link, 0]) - load(work.step, system.ends[link, 1])
        add_to(
            work.flow,
            link,
            is_moving * (load(work.correction, link) + load(work.conductance, link) * steeper),
        )


@helper
def _report(
    system: System,
    cases: Cases,
    first: int,
    count: int,
    tolerance: float,
    work: Workspace,
    found: Solutions,
) -> None:
    for node, place in enumerate(system.place):
        for lane in range(count):
            found.drop[first + lane, node] = system.head[place] - work.head[place, lane]
    for lane in range(count):
        for at, link in enumerate(system.watched):
            found.flow[first + lane, at] = work.flow[link, lane]
        found.middle[first + lane] = work.batch[_MIDDLE, lane]
        found.converged[first + lane] = work.batch[_RESIDUAL, lane] < tolerance
        work.is_split[cases.pipe[first + lane]] = False
