"""What each part of the search earns: the matched share without it, at equal time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import evo
from experiments.bench.fronts import matched, search
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data

_SEEDS = range(1, 4)
_SHARE_OF_TIME = 0.4  # of a default run, since by its end every variant has little left to find
_VARIANTS: dict[str, dict[str, Any]] = {
    "the whole search": {},
    "without matings on the front": {"matings": 0},
    "without scans": {"scans": 0},
    "without pymoo's crossover": {"crossover_rate": 0},
}


def measure(data: Data) -> Iterator[Measurement]:
    """The front to match is that of all the runs together, and of a default one."""
    for name, source in {"Net3": "Net3", "CTOWN": str(data["CTOWN.inp"]), "ky4": "ky4"}.items():
        table = evo.simulate(source)
        search(table, generations=2)  # compiles, if that is yet to be done
        usual = search(table)
        seconds = _SHARE_OF_TIME * usual.seconds
        fronts = {
            variant: [search(table, seconds, seed=seed, **options).archive.keys for seed in _SEEDS]
            for variant, options in _VARIANTS.items()
        }
        rivals = [usual.archive.keys, *(keys for runs in fronts.values() for keys in runs)]
        for variant, runs in fronts.items():
            shares = [matched(usual.problem, keys, rivals) for keys in runs]
            told = f"{seconds:.2g} s; {min(shares):.1f} to {max(shares):.1f}%"
            yield Measurement(f"{name}: matched, {variant}", told, "", float(np.mean(shares)), "%")
