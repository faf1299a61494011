"""The contamination scenarios that a set of options asks for, with every file already read."""

import math
from typing import NamedTuple

import numpy as np

from problems.network.codes import MASS
from problems.network.hydraulics import Hydraulics
from problems.network.model import Network
from problems.network.quality import Injection
from problems.scenarios.contamination.timing import Timing, plan_timing, whole_seconds
from problems.scenarios.contamination.tsg import read_tsg
from problems.scenarios.options import IMPACTS, ScenarioOptions
from problems.scenarios.sources import source_nodes
from problems.sheets.values import read_values
from problems.support.arrays import Floats, Indices, Offsets
from problems.support.sizes import check_scenarios

_NEGLIGIBLE = 1e-6


class Injections(NamedTuple):
    """The fields of `Injection`, as arrays of shape (scenarios,)."""

    node: Indices
    kind: Indices
    strength: Floats
    start: Offsets
    stop: Offsets

    def take(self, chosen: slice | Offsets) -> "Injections":
        return Injections._make(values[chosen] for values in self)


class Sensing(NamedTuple):
    """mg/L."""

    threshold: float
    floor: float  # the fast engine drops what is below it, and EPANET merges parcels that differ by less


class Ensemble(NamedTuple):
    injections: Injections
    timing: Timing
    sensing: Sensing
    decay: float  # per second
    impacts: tuple[str, ...]
    people: Floats | None  # (nodes,)
    dose: float  # mg


def refuse_if_too_large(network: Network, options: ScenarioOptions) -> None:
    """What can be told before any hydraulics are solved."""
    if options.tsg is None:
        if _start_count(options) > 1:
            whole_seconds("start-every", options.start_every)
        if options.duration < options.horizon:
            whole_seconds("duration", options.duration)
        plan_timing(network, options, np.zeros(0, np.int64))
        at_least = len(source_nodes(network, options.sources, None)) if options.sources != "demand" else 1
        check_scenarios(at_least * _start_count(options))


def plan_ensemble(network: Network, hydraulics: Hydraulics, options: ScenarioOptions) -> Ensemble:
    if options.tsg is None:
        injections = _regular(network, hydraulics, options)
    else:
        injections = _as_arrays(read_tsg(options.tsg, network, hydraulics, options.horizon))
    people = None
    if options.people is not None:
        people = read_values(options.people, "people", network.map.nodes, "node", default=0.0)
    impacts = tuple(name for name in IMPACTS if name in (options.impacts or ()))
    sensing = _sensing(hydraulics, injections, float(options.threshold))
    timing = plan_timing(network, options, np.union1d(injections.start, injections.stop))
    return Ensemble(injections, timing, sensing, float(options.decay), impacts, people, float(options.dose))


def _start_count(options: ScenarioOptions) -> int:
    """An injection that starts at or after the horizon is no scenario at all."""
    return math.ceil(min(options.start_window, options.horizon) / options.start_every)


def _regular(network: Network, hydraulics: Hydraulics, options: ScenarioOptions) -> Injections:
    nodes, starts = source_nodes(network, options.sources, hydraulics), _start_count(options)
    count = len(nodes) * starts
    check_scenarios(count)
    start = np.tile(np.arange(starts) * round(min(options.start_every, options.horizon)), len(nodes))
    stop = start + math.ceil(min(options.duration, options.horizon) - 1e-6)
    return Injections(
        np.repeat(nodes, starts), np.full(count, MASS, np.int32), np.full(count, options.rate * 60), start, stop
    )


def _as_arrays(rows: list[Injection]) -> Injections:
    kinds = (np.int32, np.int32, np.float64, np.int64, np.int64)
    return Injections(*(np.array(values, kind) for values, kind in zip(zip(*rows, strict=True), kinds, strict=True)))


def _sensing(hydraulics: Hydraulics, injections: Injections, threshold: float) -> Sensing:
    """The floor is far below both the threshold and the weakest source diluted in the network's whole demand."""
    demand = max(float(np.maximum(hydraulics.demand, 0).sum(axis=1).mean()), 1.0)
    diluted = float(np.where(injections.kind == MASS, injections.strength / 60 / demand, injections.strength).min())
    threshold = threshold or _NEGLIGIBLE * diluted
    return Sensing(threshold, _NEGLIGIBLE * min(threshold, diluted))
