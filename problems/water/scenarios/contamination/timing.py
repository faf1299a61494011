"""The steps in which water is routed, which are the same in both engines."""

import math
from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Offsets
from problems.support.messages.errors import InputError
from problems.support.sizes import check_states
from problems.water.network import Network
from problems.water.scenarios.options import ScenarioOptions

_LONGEST_ROUTING_STEP = 300  # seconds, which is EPANET's usual quality step
_SHORTEST_EVEN_STEP = 60  # to fit starts and stops with even steps any shorter would cost too much
_WORTH_A_WORD = 3  # times the usual number of steps


class Timing(NamedTuple):
    """Seconds."""

    horizon: int  # the last sample
    sampling: int
    routing: int  # divides the sampling step
    delay: int
    splits: Offsets  # the starts and stops that fall inside a routing step

    @property
    def samples(self) -> int:
        return self.horizon // self.sampling

    def edges(self) -> Offsets:
        """Where steps begin and end. Each engine also ends one at every hydraulic event."""
        return np.union1d(np.arange(0, self.horizon + 1, self.routing), self.splits)


def plan_timing(network: Network, options: ScenarioOptions, switches: Offsets) -> Timing:
    """Water is routed at least every five minutes, however seldom the sensors sample it.

    `switches` are the distinct times at which sources start and stop. A step ends at each.
    """
    sampling = whole_seconds("step", options.step)
    if sampling > options.horizon:
        raise InputError(
            f"--step {options.step} is longer than --horizon {options.horizon}, so nothing is sampled."
        )
    switches, horizon = (
        switches[switches < options.horizon],
        int(options.horizon // sampling) * sampling,
    )
    common = math.gcd(sampling, *switches.tolist())
    routing = _routing_step(network, common if common >= _SHORTEST_EVEN_STEP else sampling)
    splits = switches[(switches % routing > 0) & (switches < horizon)]
    check_states(len(network.map.nodes), int(options.horizon // routing) + len(splits))
    return Timing(horizon, sampling, routing, round(options.delay), splits)


def _routing_step(network: Network, multiple: int) -> int:
    longest = min(_LONGEST_ROUTING_STEP, network.hydraulic_step, multiple)
    return next(step for step in range(longest, 0, -1) if multiple % step == 0)


def why_slow(network: Network, timing: Timing) -> str | None:
    """If the times that were chosen make for many more steps than the sampling alone asks for."""
    usual = timing.horizon // min(_LONGEST_ROUTING_STEP, network.hydraulic_step, timing.sampling)
    even = timing.horizon // timing.routing
    steps = even + len(timing.splits)
    if steps < _WORTH_A_WORD * usual:
        return None
    if len(timing.splits) > even:
        cause = f"a step ends at each of {len(timing.splits):,} different starts and stops"
    else:
        cause = f"only steps of {timing.routing} s fit both --step and the starts and stops"
    return (
        f"This takes about {steps / usual:.0f} times as many steps as usual, and is slower for it, because {cause}. "
        "Times that are multiples of 5 minutes are the quickest."
    )


def whole_seconds(name: str, seconds: float) -> int:
    if abs(seconds - round(seconds)) > 1e-6 or seconds < 1:
        raise InputError(f"--{name} {seconds} is not a whole number of seconds.")
    return round(seconds)
