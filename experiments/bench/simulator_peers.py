"""The simulators that Waterfront is measured against.

Each function is meant to run in a process of its own, and imports its library there, because two
builds of EPANET in one process can clash.
"""

import time
import warnings
from collections.abc import Sequence
from typing import Any

Event = tuple[str, int]  # An injection has a node, and a start in seconds.
_STEP_SECONDS = 300
_INJECTION_SECONDS = 7200
_MG_PER_MINUTE = 479167.0


def epanet23(path: str, horizon: int, events: Sequence[Event]) -> float:
    """Return the seconds that EPANET 2.3 needs for one scenario at its quickest.

    The hydraulics are solved once and are not timed, and no result is read.
    """
    from epanet import toolkit as en

    warnings.simplefilter("ignore")
    project = en.createproject()
    en.open(project, path, "report", "")
    en.setstatusreport(project, en.NO_REPORT)
    en.setoption(project, en.UNBALANCED, 10)
    en.setqualtype(project, en.CHEM, "Chemical", "mg/L", "")
    en.settimeparam(project, en.DURATION, horizon)
    en.settimeparam(project, en.QUALSTEP, _STEP_SECONDS)
    en.solveH(project)
    en.openQ(project)
    began = time.perf_counter()
    for name, start in events:
        node = en.getnodeindex(project, name)
        en.setnodevalue(project, node, en.SOURCETYPE, en.MASS)
        en.initQ(project, en.NOSAVE)
        for now in range(0, horizon, _STEP_SECONDS):
            en.runQ(project)
            if now == start:
                en.setnodevalue(project, node, en.SOURCEQUAL, _MG_PER_MINUTE)
            elif now == start + _INJECTION_SECONDS:
                en.setnodevalue(project, node, en.SOURCEQUAL, 0)
            en.stepQ(project)
    return (time.perf_counter() - began) / len(events)


def wntr_simulator(model: Any, horizon: int, events: Sequence[Event]) -> float:
    """Return the seconds for one scenario of WNTR's `EpanetSimulator`, used as in its manual."""
    import wntr

    warnings.simplefilter("ignore")
    network = wntr.network.WaterNetworkModel(model)
    times = network.options.time
    times.duration = horizon
    times.quality_timestep = _STEP_SECONDS
    times.report_timestep = _STEP_SECONDS
    network.options.hydraulic.unbalanced = "CONTINUE"
    network.options.hydraulic.unbalanced_value = 10
    network.options.quality.parameter = "CHEMICAL"
    began = time.perf_counter()
    for number, (node, start) in enumerate(events):
        name = f"injection{number}"
        pattern = wntr.network.elements.Pattern.binary_pattern(
            name, start, start + _INJECTION_SECONDS, times.pattern_timestep, horizon
        )
        network.add_pattern(name, pattern)
        network.add_source(name, node, "MASS", _MG_PER_MINUTE / 60e6, name)  # WNTR takes kg/s.
        wntr.sim.EpanetSimulator(network).run_sim()
        network.remove_source(name)
    return (time.perf_counter() - began) / len(events)


def wntr_bursts(
    path: str, pipes: Sequence[str], flow: float, drop: float
) -> tuple[list[set[str]], float]:
    """Burst each pipe at time zero with WNTR, with a flow in L/s.

    Return the junctions at which each burst lowers the head by more than `drop` metres, and the
    seconds for one burst.
    """
    import wntr

    warnings.simplefilter("ignore")
    network = wntr.network.WaterNetworkModel(path)
    network.options.time.duration = 0
    network.options.hydraulic.accuracy = 1e-5
    network.options.quality.parameter = "NONE"
    network.add_pattern("steady", [1.0])
    junctions = network.junction_name_list
    # WNTR takes m³/s, and EPANET multiplies every demand by the model's demand multiplier.
    demand = flow / 1000 / network.options.hydraulic.demand_multiplier

    def heads(model: Any) -> Any:
        return wntr.sim.EpanetSimulator(model).run_sim().node["head"].loc[0, junctions]

    before = heads(network)
    detections = []
    began = time.perf_counter()
    for pipe in pipes:
        with_burst = wntr.morph.split_pipe(network, pipe, "second-half", "burst")
        with_burst.get_node("burst").add_demand(demand, "steady")
        is_detected = before - heads(with_burst) > drop
        detections.append(set(before.index[is_detected]))
    return detections, (time.perf_counter() - began) / len(pipes)
