"""Swap search over any weighted sum of mean losses."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from operators.local_search.imperfect import Chain
from operators.local_search.swap_tables import Channel, Detections
from operators.local_search.tabu import NONE, Direction, Rules, State, walk
from problems.chromosome import as_layout
from problems.limits import Limits
from problems.objectives.losses import Losses
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.sparse import Pattern, rising_order

_GROWTH = 16  # sensors that one search may add
_LONGEST_WALK = 100_000  # moves; a guard, since a walk ends at a local optimum long before
_DRAWS = 509  # random numbers that a walk goes round and round; a prime, so that it seldom meets them in the same way


class SwapSearch:
    """It is exact where the channels rank each scenario's locations alike, as impacts that grow with time do.

    Elsewhere it is only a guide, so callers score what it returns.
    """

    def __init__(self, channels: Sequence[Losses]) -> None:
        rows, self._locations = channels[0].rows, channels[0].locations
        values = [channel.on(channels[0].pattern).value for channel in channels]
        self._varies = [
            not channel.is_binary and bool(value.any())
            for channel, value in zip(channels, values, strict=True)
        ]
        varying = [
            value for value, varies in zip(values, self._varies, strict=True) if varies
        ] or values[:1]
        order = rising_order(
            rows.offsets,
            varying[0] if len(varying) == 1 else np.sum([it / it.max() for it in varying], axis=0),
        )
        pattern = (
            Pattern(rows.offsets, rows.indices[order], self._locations)
            if len(order)
            else channels[0].pattern
        )
        self._values = [value[order] if len(order) else value for value in values]
        self._zeros = np.zeros(len(rows.indices), self._values[-1].dtype)
        self._weight = channels[0].weight / channels[0].total_weight
        self.channels = channels
        self._detections = Detections.of(pattern)

    def direction(
        self, channel_weights: Floats, missed: Floats | None = None, price: Floats | None = None
    ) -> Direction:
        """For a weighted sum of the channels. `missed` adds to each undetected loss, and `price` to each site."""
        used = [at for at in np.flatnonzero(channel_weights) if self._varies[at]]
        scale = (
            channel_weights[used[0]] if used else 1.0
        )  # so that the usual single channel needs no copy
        value = self._values[used[0]] if used else self._zeros
        for at in used[1:]:
            value = value + np.float64(channel_weights[at] / scale) * self._values[at]
        total = np.sum(
            [
                share * channel.missed
                for share, channel in zip(channel_weights, self.channels, strict=True)
            ],
            axis=0,
        )
        total += 0 if missed is None else missed
        channel = Channel(value, total / scale, self._weight * scale, is_binary=not used)
        return Direction(channel, np.zeros(self._locations) if price is None else price)

    def direction_above(self, threshold: float) -> Direction:
        """Return the direction that lowers the mean excess of the first channel's losses over a threshold."""
        value, missed = self._values[0], self.channels[0].missed
        weight = np.where(missed > threshold, self._weight, 0.0)
        floor = value.dtype.type(threshold)
        channel = Channel(
            np.maximum(value, floor), np.maximum(missed, floor), weight, is_binary=False
        )
        return Direction(channel, np.zeros(self._locations))

    def minimise_mean(
        self, layout: Indices, limits: Limits, rng: Generator, patience: int = 0
    ) -> Indices:
        """The best layout met on a walk from a valid one, for a search that has one channel."""
        return self.search_from(layout, self.direction(np.ones(1)), limits, rng, patience)[0]

    def search_from(
        self,
        layout: Indices,
        direction: Direction,
        limits: Limits,
        rng: Generator,
        patience: int = 0,
        most_steps: int = _LONGEST_WALK,
    ) -> tuple[Indices, int]:
        """The best layout met on a walk from a valid one, and the steps that it took."""
        most = min(limits.most, len(layout) + _GROWTH)
        reliability = self.channels[0].reliability
        chain = None if reliability is None else Chain.of(reliability, most)
        channel, state = direction.channel, State.of(layout, most, self._detections)
        tolerance = (
            1e-11 * float(abs(channel.missed) @ channel.weight + abs(direction.price).max())
            + 1e-300
        )
        rules = Rules(
            limits.least, most, limits.is_free, limits.prices, limits.slack(layout), tolerance
        )
        found, draws, most_steps = (
            state.sensor.copy(),
            rng.random(_DRAWS),
            min(most_steps, _LONGEST_WALK),
        )
        steps = walk(
            self._detections, direction, rules, state, chain, draws, patience, most_steps, found
        )
        return as_layout(found[found != NONE]), steps
