"""Pipe bursts, detected where the pressure falls."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from problems.io.points.snapping import read_pipe_file
from problems.io.sheets.ids import read_ids
from problems.network_map import JUNCTION
from problems.support.compute.arrays import Indices, Offsets, offsets_of
from problems.support.messages.errors import InputError
from problems.support.messages.wording import figure
from problems.support.parsing.units import Pressure
from problems.support.sizes import check_scenarios
from problems.table import ImpactTable, Scenarios
from problems.water.bursts.by_epanet import Burst, BurstModel, has_water
from problems.water.bursts.state import Operation, operations_at
from problems.water.epanet.codes import PIPE
from problems.water.hydraulics.extended_period import check_moment
from problems.water.network import Network
from problems.water.scenarios.blocks import Block, Plan, even_spans
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.sample import simulate_sample

_UNBALANCED = (
    "The hydraulics of {scenarios} stayed unbalanced, so their detections are approximate."
)
_OTHER_STATE = (
    "Before the burst, {scenarios} could not be brought to the heads of the ordinary run. Their drops are measured "
    "from the state that EPANET reached with the pipe split in two."
)


@dataclass(frozen=True, eq=False)
class _BurstSimulator:
    network: Network
    operations: list[Operation]
    pipe: Indices  # (scenarios,)
    moment: Indices  # (scenarios,) into `operations`
    flow: float  # L/s
    threshold: float  # m
    is_fast: bool

    def __call__(self, span: slice) -> Block:
        pipe, moment = self.pipe[span], self.moment[span]
        drop = np.zeros((len(pipe), len(self.network.map.nodes)), np.float32)
        tallied_notices, unsolved, by_epanet = Counter[str](), list[int](), list[int]()
        for at, operation in enumerate(self.operations):
            left = np.flatnonzero((moment == at) & has_water(self.network, operation, pipe))
            if operation.engine and len(left):
                drop[left], is_sound = operation.engine.solve(
                    pipe[left], np.full(len(left), self.flow)
                )
                left = left[~is_sound]
            by_epanet += left.tolist()
            with BurstModel(self.network, operation) as model:
                for scenario in left.tolist():
                    burst = model.burst(pipe[scenario], self.flow)
                    if burst is None:
                        unsolved.append(scenario)
                        burst = Burst(np.zeros(drop.shape[1]))
                    drop[scenario] = burst.drops
                    tallied_notices[_UNBALANCED] += not burst.balanced
                    tallied_notices[_OTHER_STATE] += not burst.from_ordinary_state
        detected = np.flatnonzero(
            (drop > np.float32(self.threshold)) & (self.network.map.node_kind == JUNCTION)
        )
        owner, location = np.divmod(detected, drop.shape[1])
        sizes, fell_back = (
            np.bincount(owner, minlength=len(pipe)),
            tuple(by_epanet) if self.is_fast else (),
        )
        notices = tuple(tallied_notices.items())
        return Block(
            sizes,
            location.astype(np.int32),
            {},
            notices,
            tuple(unsolved),
            drop.flat[detected],
            fell_back,
        )

    def on(self, network: Network) -> tuple["_BurstSimulator", tuple[str, ...]]:
        operations, notices = operations_at(
            network, [operation.time for operation in self.operations], self.is_fast
        )
        return replace(self, network=network, operations=operations), notices


def bursting_pipes(network: Network, options: ScenarioOptions) -> Indices:
    """Those that --sources names, or all."""
    pipes = np.flatnonzero(network.link_kind <= PIPE).astype(np.int32)
    if options.sources not in (None, "all"):
        names = tuple(network.map.links[pipe] for pipe in pipes)
        pipes = pipes[read_ids(options.sources or (), "sources", names, "pipe", read_pipe_file)]
    if not len(pipes):
        raise InputError(f"{network.name} has no pipe that could burst.")
    return pipes


def burst_times(network: Network, options: ScenarioOptions) -> list[int]:
    """In seconds, rising."""
    times = sorted({round(time) for time in options.burst_times})
    check_moment(network, times[-1], "--burst-times")
    return times


def _simulator(
    network: Network, options: ScenarioOptions
) -> tuple[_BurstSimulator, tuple[str, ...]]:
    """Of scenario `pipe × times + time`."""
    pipes, times, is_fast = (
        bursting_pipes(network, options),
        burst_times(network, options),
        options.engine == "fast",
    )
    check_scenarios(len(pipes) * len(times), "Use fewer --burst-times or --sources.")
    operations, notices = operations_at(network, times, is_fast)
    pipe, moment = (
        np.repeat(pipes, len(times)),
        np.tile(np.arange(len(times), dtype=np.int32), len(pipes)),
    )
    flow, threshold = float(options.burst_flow), float(options.pressure_drop)
    return _BurstSimulator(network, operations, pipe, moment, flow, threshold, is_fast), notices


def plan_bursts(network: Network, options: ScenarioOptions) -> Plan:
    """One scenario for each pipe and time. A pipe's scenarios share a weight of one."""
    simulator, notices = _simulator(network, options)
    minutes, count = (
        np.array([operation.time for operation in simulator.operations]) / 60,
        len(simulator.pipe),
    )
    scenarios = Scenarios(
        network.map.links,
        simulator.pipe,
        minutes[simulator.moment],
        np.full(count, 1 / len(minutes)),
    )
    order = np.argsort(simulator.moment, kind="stable")  # so that a block needs one moment, or two
    simulator = replace(simulator, pipe=simulator.pipe[order], moment=simulator.moment[order])
    return Plan(scenarios, simulator, even_spans(count, 64, 256), notices, order)


def at_pressure_drop(table: ImpactTable, threshold: Pressure) -> ImpactTable:
    """A table that has its drops answers for a larger threshold too. Any other is returned as it is."""
    if table.drop is None or threshold < Pressure(table.settings["pressure-drop"]):
        return table
    kept = table.drop > np.float32(threshold)
    offsets = offsets_of(
        np.bincount(table.scenario_of_detections()[kept], minlength=table.scenario_count)
    )
    settings = {**table.settings, "pressure-drop": str(threshold)}
    return replace(
        table,
        offsets=offsets,
        location=table.location[kept],
        drop=table.drop[kept],
        settings=settings,
    )


def burst_again(
    network: Network, options: ScenarioOptions, table: ImpactTable, chosen: Offsets
) -> ImpactTable:
    """The chosen scenarios of a table that these options made, by EPANET alone."""
    whole, _ = _simulator(network, replace(options, engine="epanet"))
    sources = [table.scenarios.sources[at] for at in table.scenarios.source]
    if sources != [network.map.links[pipe] for pipe in whole.pipe] * (
        options.realisation_count or 1
    ):
        raise InputError(
            f"{network.name} no longer gives the scenarios of this table. Simulate it again."
        )

    def simulator_of(part: Offsets) -> _BurstSimulator:
        return replace(whole, pipe=whole.pipe[part], moment=whole.moment[part])

    return simulate_sample(network, options, table, chosen, simulator_of)


def how_many_fell_back(count: int) -> str:
    return f"The fast engine handed {figure(count) if count else 'none'} of them to EPANET."
