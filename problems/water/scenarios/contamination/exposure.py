"""Who drinks how much, and where water goes next: what turns concentrations into impacts."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Offsets, Singles
from problems.table import Impact
from problems.water.epanet.codes import STAGNANT
from problems.water.hydraulics.extended_period import Hydraulics
from problems.water.network import Adjacency, Network
from problems.water.scenarios.blocks import Block
from problems.water.scenarios.contamination.ensemble import Ensemble
from problems.water.scenarios.options import IMPACTS

MASS, VOLUME, EXTENT, POPULATION, AFFECTED = range(len(IMPACTS))
BY_DOSE = 1 << POPULATION | 1 << AFFECTED
USED_A_DAY = 300.0  # litres of demand that stand for one person
DRUNK_A_DAY = 2.0  # litres, as in the Battle of the Water Sensor Networks
_DAY = 86400


class Exposure(NamedTuple):
    """A sample's concentration stands for the whole interval that ends with it."""

    wanted: int  # a bit for each impact asked for
    consumed: (
        Singles  # (nodes, samples + 1) L that consumers draw in the interval before each sample
    )
    people: Floats  # (nodes,)
    drunk_share: Floats  # (nodes,) the share of the water drawn that one person drinks
    drunk_evenly: (
        Floats  # (nodes,) L a person drinks in an interval, at a node that has people but no demand
    )
    dose: float  # mg
    response: Singles  # the tabulated probit
    adjacency: Adjacency
    upstream: Indices  # (periods, links) the node that feeds each link, or -1
    length: Floats  # (links,) m


def prepare_exposure(network: Network, hydraulics: Hydraulics, ensemble: Ensemble) -> Exposure:
    timing = ensemble.timing
    wanted = sum(1 << IMPACTS.index(name) for name in ensemble.impacts)
    drawn = np.maximum(hydraulics.consumed, 0)
    daily = np.diff(hydraulics.times) @ drawn * (_DAY / hydraulics.times[-1])
    share = np.divide(DRUNK_A_DAY, daily, out=np.zeros_like(daily), where=daily > 0)
    evenly = np.where(daily > 0, 0.0, DRUNK_A_DAY * timing.sampling / _DAY)
    consumed = np.zeros((len(daily), timing.samples + 1), np.float32)
    if wanted:
        edges = np.arange(timing.samples + 1) * timing.sampling
        for begin, end, demand in zip(hydraulics.times, hydraulics.times[1:], drawn, strict=False):
            overlap = np.diff(np.clip(edges, begin, end))
            touched = np.flatnonzero(overlap)
            consumed[:, touched + 1] += demand[:, None] * overlap[touched]
    first, second = network.map.ends.T
    upstream = np.where(
        abs(hydraulics.flow) < STAGNANT, -1, np.where(hydraulics.flow > 0, first, second)
    )
    people = daily / USED_A_DAY if ensemble.people is None else ensemble.people
    return Exposure(
        wanted,
        consumed,
        people,
        share,
        evenly,
        ensemble.dose,
        ensemble.probit.tabulated() if wanted & 1 << AFFECTED else np.zeros(0, np.float32),
        network.adjacency,
        upstream.astype(np.int32),
        network.length,
    )


class EngineOutput(NamedTuple):
    sizes: Offsets  # (scenarios,) detections of each
    node: Indices  # (detections,)
    sample: Indices  # (detections,) the first sample above the threshold, from 1
    harm: Floats  # (impacts, samples + 1, scenarios) each impact's growth since the previous sample

    def block(self, ensemble: Ensemble, start: Offsets) -> Block:
        """Damage goes on to the first sample at or after the end of the delay."""
        timing = ensemble.timing
        scenario = np.repeat(np.arange(len(start)), self.sizes)
        minutes = (self.sample.astype(np.int64) * timing.sampling - start[scenario]) / 60
        impacts = {
            "time": Impact(minutes.astype(np.float32), np.full(len(start), timing.horizon / 60))
        }
        for name in ensemble.impacts:
            total = np.cumsum(
                self.harm[IMPACTS.index(name), :, : len(start)], axis=0, dtype=np.float64
            )
            total = total.astype(
                np.float32
            )  # so that no detection can round to more than the undetected value
            alarm = np.minimum(
                self.sample + min(-(-timing.delay // timing.sampling), timing.samples),
                timing.samples,
            )
            impacts[name] = Impact(total[alarm, scenario], total[-1].astype(np.float64))
        return Block(self.sizes, self.node, impacts)
