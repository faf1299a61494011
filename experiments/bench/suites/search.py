"""The evolutionary search with its default settings, against the proven optima and greedy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import evo
from evo.analysis.indicators import hypervolume, nondominated
from evo.baselines.enumeration import every_layout
from evo.result import Result
from experiments.bench import tables
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from problems.table import ImpactTable

_SEEDS = range(1, 21)


def _search(table: ImpactTable, **options: Any) -> Result:
    return evo.run(table, no_references=True, **options)


def _shortfalls(front: Result, table: ImpactTable, objective: str, method: str) -> list[float]:
    """At each count, the share by which the front's best is worse than a baseline; negative if it is better."""
    sign, shares = -1 if front.measures[objective]["maximise"] else 1, []
    for baseline in evo.solve(
        table, objective=objective, method=method, sensors=front.settings["sensors"]
    ).layouts:
        best = min(
            sign * it.values[objective]
            for it in front.layouts
            if it.values["count"] <= baseline.values["count"]
        )
        shares.append((best - sign * baseline.values[objective]) / baseline.values[objective])
    return shares


def measure(data: Data) -> Iterator[Measurement]:
    net3, kentucky, sample = tables.net3(), tables.kentucky(data), tables.bwsn2_sample(data)
    pair: dict[str, object] = {"objectives": "likelihood,time"}
    fronts = [_search(net3, sensors=10, seed=seed, **pair) for seed in _SEEDS]
    both = sum(
        max(_shortfalls(it, net3, name, "exact")[0] for name in ("likelihood", "penalised-time"))
        < 1e-9
        for it in fronts
    )
    yield Measurement(
        "Net3, 10 sensors: fronts that hold both optima",
        f"of {len(_SEEDS)} seeds",
        "",
        both,
        "seeds",
        19,
    )

    three = _search(net3, sensors=3, **pair)
    assert three.problem is not None
    every = np.concatenate(
        [three.problem.minimised(batch) for batch in every_layout(three.problem.limits)]
    )
    share = three.history[-1]["hypervolume"] / hypervolume(
        every[nondominated(every)], three.problem.extent
    )
    yield Measurement(
        "Net3, 3 sensors: share of the true hypervolume",
        "",
        f"all {len(every):,} layouts",
        100 * share,
        "%",
        99.9,
    )

    covering = _search(kentucky)
    gaps = _shortfalls(covering, kentucky, "detected", "exact")
    yield Measurement(
        "Kentucky: counts at the optimum",
        f"of {len(gaps)}",
        "",
        sum(gap < 1e-9 for gap in gaps),
        "counts",
        16,
    )
    yield Measurement("Kentucky: largest gap", "", "", 100 * max(gaps), "%", 0.5, at_most=True)

    city = _search(sample, sensors=20, **pair)
    gap, ours = (
        _shortfalls(city, sample, "penalised-time", "exact")[0],
        f"{city.history[-1]['seconds']:.3g} s",
    )
    yield Measurement(
        "BWSN 2, 20 sensors: gap in penalised time", ours, "", 100 * gap, "%", 0.05, at_most=True
    )

    unseen = evo.simulate("ky4", start_every="6h")
    fresh = _search(unseen)
    gaps = [
        gap
        for name in ("likelihood", "penalised-time")
        for gap in _shortfalls(fresh, unseen, name, "exact")
    ]
    at_optimum = f"{sum(gap < 1e-9 for gap in gaps)} of {len(gaps)} at the optimum"
    yield Measurement(
        "ky4, which no default was tuned on: largest gap", at_optimum, "", 100 * max(gaps), "%"
    )
    against = [(it, net3) for it in fronts] + [
        (covering, kentucky),
        (city, sample),
        (fresh, unseen),
    ]
    behind = [
        gap > 1e-9
        for front, table in against
        for name in ("likelihood", "penalised-time")
        if name in front.measures
        for gap in _shortfalls(front, table, name, "greedy")
    ]
    yield Measurement(
        "All of these: counts where greedy is better",
        f"of {len(behind)}",
        "",
        sum(behind),
        "counts",
        0,
        at_most=True,
    )
