"""What a table of leaks holds besides its detections: the pressures from which they are located."""

from typing import NamedTuple

from problems.support.compute.arrays import Floats, Indices, Offsets


class Leaks(NamedTuple):
    """Drops in pressure are in metres, as float32. The pipes are the table's sources, and the leaks its scenarios.

    The signatures and the noise come from the model, and are all that the locator knows. Each scenario is simulated
    twice, on networks that differ from the model and from each other: once to search on, and once to report on.
    """

    signature: Floats  # (moments, pipes, locations) for each L/s of a leak there
    noise: Floats  # (moments, draws, locations) differences between two readings with no leak, from demands alone
    sensor_noise: Floats  # () the standard deviation that the sensors add to such a difference
    distance: Floats  # (pipes, pipes) m between their middles, along the pipes
    reach: Floats  # (pipes, locations) m likewise, from their middles
    pipe: Indices  # (scenarios,)
    moment: Indices  # (scenarios,)
    searched: Floats  # (scenarios, locations)
    fresh: Floats  # (scenarios, locations)

    def select(self, chosen: Indices | Offsets) -> "Leaks":
        own = self.pipe[chosen], self.moment[chosen], self.searched[chosen], self.fresh[chosen]
        return Leaks(self.signature, self.noise, self.sensor_noise, self.distance, self.reach, *own)

    def fits(self, scenarios: int, locations: int) -> bool:
        """Whether its arrays have the shapes and the ranges that compiled code trusts."""
        moments, pipes, _ = self.signature.shape
        return (
            self.signature.shape[2:] == self.noise.shape[2:] == (locations,)
            and (len(self.noise), self.distance.shape, self.reach.shape)
            == (moments, (pipes, pipes), (pipes, locations))
            and self.searched.shape == self.fresh.shape == (scenarios, locations)
            and self.pipe.shape == self.moment.shape == (scenarios,)
            and 0 <= self.pipe.min() <= self.pipe.max() < pipes
            and 0 <= self.moment.min() <= self.moment.max() < moments
        )
