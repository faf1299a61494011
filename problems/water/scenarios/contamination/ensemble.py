"""The contamination scenarios that a set of options asks for, with every file already read."""

from typing import NamedTuple

import numpy as np

from problems.io.sheets.values import read_values
from problems.support.compute.arrays import Floats
from problems.support.messages import progress
from problems.support.sizes import check_scenarios
from problems.water.epanet.codes import MASS
from problems.water.hydraulics.extended_period import Hydraulics
from problems.water.network import Network
from problems.water.scenarios.contamination.injections import (
    Injections,
    regular_injections,
    start_count,
)
from problems.water.scenarios.contamination.response import Probit
from problems.water.scenarios.contamination.timing import Timing, plan_timing, whole_seconds
from problems.water.scenarios.contamination.tsg import read_tsg
from problems.water.scenarios.options import IMPACTS, ScenarioOptions
from problems.water.scenarios.sources import source_nodes

_NEGLIGIBLE = 1e-6  # of the threshold. What is dropped below this cannot add up to a detection
_MG_IN_A_KG = 1e6


class Sensing(NamedTuple):
    """mg/L."""

    threshold: float
    hazard: float  # above which water counts as contaminated
    floor: float  # the fast engine drops what is below it, and EPANET merges parcels that differ by less


class Ensemble(NamedTuple):
    injections: Injections
    timing: Timing
    sensing: Sensing
    decay: float  # per second
    impacts: tuple[str, ...]
    people: Floats | None  # (nodes,)
    dose: float  # mg
    probit: Probit


def refuse_if_too_large(network: Network, options: ScenarioOptions) -> None:
    """What can be told before any hydraulics are solved."""
    if options.tsg is None:
        if start_count(options) > 1:
            whole_seconds("start-every", options.start_every)
        if options.duration < options.horizon:
            whole_seconds("duration", options.duration)
        plan_timing(network, options, np.zeros(0, np.int64))
        at_least = (
            len(source_nodes(network, options.sources, None)) if options.sources != "demand" else 1
        )
        drawn = options.combinations if options.simultaneous > 1 else None
        count = at_least * start_count(options)
        check_scenarios(1 if drawn else count)
        if not drawn and start_count(options) > 1 and options.start_every < options.step:
            progress.note(
                f"--start-every {options.start_every} makes {count:,} scenarios{' a source' * (at_least == 1)}. "
                f"Starts closer together than --step {options.step} add little, and take far longer."
            )


def plan_ensemble(network: Network, hydraulics: Hydraulics, options: ScenarioOptions) -> Ensemble:
    if options.tsg is None:
        injections = regular_injections(source_nodes(network, options.sources, hydraulics), options)
    else:
        injections = Injections.of(read_tsg(options.tsg, network, hydraulics, options.horizon))
    people = None
    if options.people is not None:
        people = read_values(options.people, "people", network.map.nodes, "node", default=0.0)
    impacts = tuple(name for name in IMPACTS if name in (options.impacts or ()))
    sensing = _sensing(hydraulics, injections, options)
    timing = plan_timing(network, options, np.union1d(injections.start, injections.stop))
    probit = Probit(median=options.ld50 * options.body_mass / _MG_IN_A_KG, slope=options.slope)
    return Ensemble(
        injections,
        timing,
        sensing,
        float(options.decay),
        impacts,
        people,
        float(options.dose),
        probit,
    )


def _sensing(hydraulics: Hydraulics, injections: Injections, options: ScenarioOptions) -> Sensing:
    """The floor is far below both levels, and the weakest source diluted in the network's whole demand."""
    demand = max(float(np.maximum(hydraulics.demand, 0).sum(axis=1).mean()), 1.0)
    diluted = float(
        np.where(
            injections.kind == MASS, injections.strength / 60 / demand, injections.strength
        ).min()
    )
    harmful = options.hazard if "hazard" in options.in_effect() else options.threshold
    threshold, hazard = (
        float(level or _NEGLIGIBLE * diluted) for level in (options.threshold, harmful)
    )
    return Sensing(threshold, hazard, _NEGLIGIBLE * min(threshold, hazard, diluted))
