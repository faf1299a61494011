"""The contamination scenarios that the options ask for, with every input file already read."""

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

# A concentration below this share of the threshold cannot add up to a detection.
_NEGLIGIBLE = 1e-6
_MG_PER_KG = 1e6


class Sensing(NamedTuple):
    """The concentration levels that matter in a simulation, in mg/L."""

    threshold: float  # A sensor detects anything above this level.
    hazard: float  # Water above this level counts as contaminated.
    # The fast engine drops anything below this level. EPANET merges parcels that differ by less.
    floor: float


class Ensemble(NamedTuple):
    """Everything that an engine needs to know about the scenarios, apart from the hydraulics."""

    injections: Injections
    timing: Timing
    sensing: Sensing
    decay: float  # the first-order rate, per second
    impacts: tuple[str, ...]  # the impacts to compute, besides the time to detection
    people: Floats | None  # (nodes,) the population, or None to estimate it from the demand
    dose: float  # mg, above which a person counts as exposed
    probit: Probit


def refuse_if_too_large(network: Network, options: ScenarioOptions) -> None:
    """Check the times and the number of scenarios, as far as is possible without the hydraulics."""
    if options.tsg is not None:
        return
    starts = start_count(options)
    if starts > 1:
        whole_seconds("start-every", options.start_every)
    if options.duration < options.horizon:
        whole_seconds("duration", options.duration)
    plan_timing(network, options, np.zeros(0, np.int64))

    least_sources = 1
    if options.sources != "demand":
        least_sources = len(source_nodes(network, options.sources, None))
    if options.simultaneous > 1 and options.combinations:
        return  # The number of scenarios is checked when they are drawn.
    count = least_sources * starts
    check_scenarios(count)
    if starts > 1 and options.start_every < options.step:
        per_source = " a source" if least_sources == 1 else ""
        progress.note(
            f"--start-every {options.start_every} makes {count:,} scenarios{per_source}. "
            f"Starts closer together than --step {options.step} add little, and take far longer."
        )


def plan_ensemble(network: Network, hydraulics: Hydraulics, options: ScenarioOptions) -> Ensemble:
    """Return the ensemble that the options describe, reading any files that they name."""
    if options.tsg is None:
        injections = regular_injections(source_nodes(network, options.sources, hydraulics), options)
    else:
        injections = Injections.of(read_tsg(options.tsg, network, hydraulics, options.horizon))
    people = None
    if options.people is not None:
        people = read_values(options.people, "people", network.map.nodes, "node", default=0.0)
    return Ensemble(
        injections=injections,
        timing=plan_timing(network, options, np.union1d(injections.start, injections.stop)),
        sensing=_sensing(hydraulics, injections, options),
        decay=float(options.decay),
        impacts=tuple(name for name in IMPACTS if name in (options.impacts or ())),
        people=people,
        dose=float(options.dose),
        probit=Probit(median=options.ld50 * options.body_mass / _MG_PER_KG, slope=options.slope),
    )


def _sensing(hydraulics: Hydraulics, injections: Injections, options: ScenarioOptions) -> Sensing:
    """Choose the concentration levels.

    The floor is far below the threshold, the hazard level, and the concentration of the weakest
    source when it is diluted in the whole demand of the network.
    """
    total_demand = max(float(np.maximum(hydraulics.demand, 0).sum(axis=1).mean()), 1.0)
    diluted_mass = injections.strength / 60 / total_demand
    weakest = float(np.where(injections.kind == MASS, diluted_mass, injections.strength).min())
    hazard: float | None = options.threshold
    if "hazard" in options.in_effect():
        hazard = options.hazard
    # A level of zero means any contaminant at all, and is replaced by a negligible level.
    threshold = float(options.threshold or _NEGLIGIBLE * weakest)
    hazard = float(hazard or _NEGLIGIBLE * weakest)
    return Sensing(threshold, hazard, floor=_NEGLIGIBLE * min(threshold, hazard, weakest))
