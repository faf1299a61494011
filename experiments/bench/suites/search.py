"""The evolutionary search with its default settings, against the proven optima and greedy."""

from collections.abc import Iterator, Sequence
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
_TWO_OBJECTIVES = "likelihood,time"
# The two ends of a front are optimal for these objectives.
_END_OBJECTIVES = ("likelihood", "penalised-time")
# A smaller gap is rounding error.
_TOLERANCE = 1e-9


def measure(data: Data) -> Iterator[Measurement]:
    """Yield how close default searches come to the optima, and whether greedy ever beats them."""
    net3 = tables.net3()
    kentucky = tables.kentucky(data)
    city = tables.bwsn2_sample(data)

    net3_fronts = [
        _search(net3, sensors=10, objectives=_TWO_OBJECTIVES, seed=seed) for seed in _SEEDS
    ]
    yield _fronts_with_both_optima(net3_fronts, net3)
    yield _share_of_true_hypervolume(net3)

    kentucky_front = _search(kentucky)
    gaps = _gaps(kentucky_front, kentucky, ["detected"], "exact")
    what = "Kentucky: counts at the optimum"
    yield Measurement(what, f"of {len(gaps)}", "", _count_optimal(gaps), "counts", 16)
    yield Measurement("Kentucky: largest gap", "", "", 100 * max(gaps), "%", 0.5, at_most=True)

    city_front = _search(city, sensors=20, objectives=_TWO_OBJECTIVES)
    (gap,) = _gaps(city_front, city, ["penalised-time"], "exact")
    what = "BWSN 2, 20 sensors: gap in penalised time"
    time = f"{city_front.history[-1]['seconds']:.3g} s"
    yield Measurement(what, time, "", 100 * gap, "%", 0.05, at_most=True)

    ky4 = evo.simulate("ky4", start_every="6h")
    ky4_front = _search(ky4)
    gaps = _gaps(ky4_front, ky4, _END_OBJECTIVES, "exact")
    what = "ky4, which no default was tuned on: largest gap"
    optimal = f"{_count_optimal(gaps)} of {len(gaps)} at the optimum"
    yield Measurement(what, optimal, "", 100 * max(gaps), "%")

    searches = [(front, net3) for front in net3_fronts]
    searches += [(kentucky_front, kentucky), (city_front, city), (ky4_front, ky4)]
    yield _losses_to_greedy(searches)


def _search(table: ImpactTable, **options: Any) -> Result:
    return evo.run(table, no_references=True, **options)


def _gaps(front: Result, table: ImpactTable, objectives: Sequence[str], method: str) -> list[float]:
    """Return the share by which the front is worse than a baseline, by objective and count.

    The share is negative where the front is better.
    """
    counts = front.settings["sensors"]
    gaps = []
    for objective in objectives:
        sign = -1 if front.measures[objective]["maximise"] else 1
        baselines = evo.solve(table, objective=objective, method=method, sensors=counts)
        for baseline in baselines.layouts:
            count = baseline.values["count"]
            allowed = [layout for layout in front.layouts if layout.values["count"] <= count]
            best = min(sign * layout.values[objective] for layout in allowed)
            gaps.append((best - sign * baseline.values[objective]) / baseline.values[objective])
    return gaps


def _count_optimal(gaps: list[float]) -> int:
    return sum(gap < _TOLERANCE for gap in gaps)


def _fronts_with_both_optima(fronts: list[Result], table: ImpactTable) -> Measurement:
    largest_gaps = [max(_gaps(front, table, _END_OBJECTIVES, "exact")) for front in fronts]
    what = "Net3, 10 sensors: fronts that hold both optima"
    seeds = f"of {len(fronts)} seeds"
    return Measurement(what, seeds, "", _count_optimal(largest_gaps), "seeds", 19)


def _share_of_true_hypervolume(table: ImpactTable) -> Measurement:
    """Compare the search with the true front, which is found by scoring every layout."""
    result = _search(table, sensors=3, objectives=_TWO_OBJECTIVES)
    problem = result.problem
    assert problem is not None
    points = np.concatenate([problem.minimised(batch) for batch in every_layout(problem.limits)])
    true_hypervolume = hypervolume(points[nondominated(points)], problem.extent)
    share = result.history[-1]["hypervolume"] / true_hypervolume
    what = "Net3, 3 sensors: share of the true hypervolume"
    return Measurement(what, "", f"all {len(points):,} layouts", 100 * share, "%", 99.9)


def _losses_to_greedy(searches: list[tuple[Result, ImpactTable]]) -> Measurement:
    gaps = []
    for front, table in searches:
        objectives = [name for name in _END_OBJECTIVES if name in front.measures]
        gaps += _gaps(front, table, objectives, "greedy")
    losses = sum(gap > _TOLERANCE for gap in gaps)
    what = "All of these: counts where greedy is better"
    return Measurement(what, f"of {len(gaps)}", "", losses, "counts", 0, at_most=True)
