"""The full ensemble of BWSN 2: every junction, every five minutes of the first day. It needs about 14 GB."""

from collections.abc import Iterator

from experiments.bench.measurement import Measurement
from experiments.bench.simulation import our_cost
from experiments.reproductions.public_data import Data


def measure(data: Data) -> Iterator[Measurement]:
    ours = our_cost(data["BWSN_Network_2.inp"], start_every="5min")
    yield Measurement(f"BWSN 2, {ours.scenarios:,} scenarios", f"{ours.detections:,} detections", "", ours.seconds, "s")
    yield Measurement("The same, peak memory", "", "", ours.gigabytes, "GB")
