"""The simulators that we are measured against. Each function runs in a process of its own."""

import time
import warnings
from collections.abc import Sequence
from typing import Any

Event = tuple[str, int]  # a node, and the start in seconds
_STEP, _DURATION, _RATE = 300, 7200, 479167.0  # seconds, seconds, mg/min


def epanet23(path: str, horizon: int, events: Sequence[Event]) -> float:
    """Seconds a scenario for EPANET 2.3 at its quickest: hydraulics reused and untimed, and no result read."""
    from epanet import toolkit as en

    warnings.simplefilter("ignore")
    project = en.createproject()
    en.open(project, path, "report", "")
    en.setstatusreport(project, en.NO_REPORT)
    en.setoption(project, en.UNBALANCED, 10)
    en.setqualtype(project, en.CHEM, "Chemical", "mg/L", "")
    en.settimeparam(project, en.DURATION, horizon)
    en.settimeparam(project, en.QUALSTEP, _STEP)
    en.solveH(project)
    en.openQ(project)
    began = time.perf_counter()
    for name, start in events:
        node = en.getnodeindex(project, name)
        en.setnodevalue(project, node, en.SOURCETYPE, en.MASS)
        en.initQ(project, en.NOSAVE)
        for now in range(0, horizon, _STEP):
            en.runQ(project)
            if now in (start, start + _DURATION):
                en.setnodevalue(project, node, en.SOURCEQUAL, _RATE if now == start else 0)
            en.stepQ(project)
    return (time.perf_counter() - began) / len(events)


def wntr_simulator(model: Any, horizon: int, events: Sequence[Event]) -> float:
    """Seconds a scenario for WNTR's `EpanetSimulator`, used as its manual shows."""
    import wntr

    warnings.simplefilter("ignore")
    network = wntr.network.WaterNetworkModel(model)
    times, hydraulic = network.options.time, network.options.hydraulic
    times.duration, times.quality_timestep, times.report_timestep = horizon, _STEP, _STEP
    hydraulic.unbalanced, hydraulic.unbalanced_value = "CONTINUE", 10
    network.options.quality.parameter = "CHEMICAL"
    began = time.perf_counter()
    for number, (node, start) in enumerate(events):
        name = f"injection{number}"
        pattern = wntr.network.elements.Pattern.binary_pattern(
            name, start, start + _DURATION, times.pattern_timestep, horizon
        )
        network.add_pattern(name, pattern)
        network.add_source(name, node, "MASS", _RATE / 60e6, name)
        wntr.sim.EpanetSimulator(network).run_sim()
        network.remove_source(name)
    return (time.perf_counter() - began) / len(events)


def wntr_bursts(
    path: str, pipes: Sequence[str], flow: float, drop: float
) -> tuple[list[set[str]], float]:
    """The junctions that detect a burst of `flow` L/s at time zero in each pipe, and the seconds a pipe."""
    import wntr

    warnings.simplefilter("ignore")
    network = wntr.network.WaterNetworkModel(path)
    network.options.time.duration, network.options.hydraulic.accuracy = 0, 1e-5
    network.options.quality.parameter = "NONE"
    network.add_pattern("steady", [1.0])
    junctions, found = network.junction_name_list, []

    def heads(model: Any) -> Any:
        return wntr.sim.EpanetSimulator(model).run_sim().node["head"].loc[0, junctions]

    before, began = heads(network), time.perf_counter()
    for pipe in pipes:
        burst = wntr.morph.split_pipe(network, pipe, "second-half", "burst")
        burst.get_node("burst").add_demand(
            flow / 1000 / network.options.hydraulic.demand_multiplier, "steady"
        )
        found.append(set(before.index[before - heads(burst) > drop]))
    return found, (time.perf_counter() - began) / len(pipes)
