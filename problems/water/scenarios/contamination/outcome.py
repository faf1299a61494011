"""What either engine makes of a run of scenarios."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.table import Impact
from problems.water.scenarios.blocks import Block
from problems.water.scenarios.contamination.ensemble import Ensemble
from problems.water.scenarios.options import IMPACTS


class Outcome(NamedTuple):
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
