"""Xu and others: static and incremental placement on the two networks of the Battle of the Water Sensor Networks."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import evo
from evo.keywords import ProblemKeywords
from experiments.report.page import Block
from experiments.report.tabular import Table
from experiments.reproductions.findings import column, curves, findings
from experiments.reproductions.public_data import Data
from problems.table import ImpactTable
from problems.water.drawing import drawn_positions
from problems.water.network import open_network

TITLE = "Xu and others: incremental sensor placement"
_STRATEGIES = ("random", "greedy", "annealing", "exact")
_SOURCES = 1000
_COUNTS = range(1, 11)
_ADDED = range(0, 11, 2)
_SET_SIZE = 100


class _Experiment(NamedTuple):
    credit: str
    existing: int
    move: int
    knee: int  # as published


_NETWORKS = {
    "BWSN_Network_1.inp": _Experiment("120min", 5, 2, 2),
    "BWSN_Network_2.inp": _Experiment("150min", 10, 5, 4),
}


def _table(path: Path) -> ImpactTable:
    """Only the first 150 minutes of an injection count, so a day's simulation serves for the paper's four."""
    nodes = open_network(path).map.nodes
    sources = [
        nodes[at] for at in np.sort(np.random.default_rng(1).permutation(len(nodes))[:_SOURCES])
    ]
    return evo.simulate(
        path,
        sources=sources,
        start_every="6h",
        duration="24h",
        horizon="24h",
        rate="1000mg/min",
        threshold="10mg/L",
    )


def _earlier_layout(table: ImpactTable, count: int, options: ProblemKeywords) -> Sequence[str]:
    """The greedy layout of the network as it might once have been: its western half."""
    assert table.network is not None
    x = drawn_positions(table.network)[0][:, 0]
    east = {
        name for name, position in zip(table.locations, x, strict=True) if position > np.median(x)
    }
    western = np.flatnonzero(
        [table.scenarios.sources[source] not in east for source in table.scenarios.source]
    )
    options = options | {"sensors": count, "forbidden": sorted(east)}
    return evo.solve(table.select(western), method="greedy", **options).best.sensors


def reproduce(data: Data) -> list[Block]:
    paths = {name: data[name] for name in _NETWORKS}
    rows: list[tuple[str, str, str]] = []
    blocks: list[Block] = []
    for name, setting in _NETWORKS.items():
        table, label = _table(paths[name]), name.removesuffix(".inp").replace("_Network_", " ")
        options: ProblemKeywords = {"objective": "coverage", "within": setting.credit}
        over_counts = options | {"sensors": _COUNTS}
        static = {
            it: evo.solve(table, method=it, **over_counts) for it in ("exact", "greedy", "random")
        }
        ratios = {
            "exact": column(static["exact"], "coverage"),
            "greedy": column(static["greedy"], "coverage"),
            "best of 100 random": column(static["random"], "coverage"),
        }
        ratios["median of 100 random"] = [
            layout.details["percentiles"]["50"] for layout in static["random"].layouts
        ]
        existing = _earlier_layout(table, setting.existing, options)
        change: dict[str, Any] = {**options, "existing": existing, "move": setting.move}
        redeploy: Callable[..., evo.Result] = partial(evo.redeploy, **change)
        plans = {
            it: plan
            for it in ("greedy", "exact")
            if (plan := redeploy(table, method=it).redeployment)
        }
        by_move = {
            method: [point["layout"]["values"]["coverage"] for point in plan["curve"]]
            for method, plan in plans.items()
        }
        by_added = {
            method: [
                redeploy(table, method=method, add=add).best.values["coverage"] for add in _ADDED
            ]
            for method in _STRATEGIES
        }
        training, *tests = (
            table.select(np.sort(part))
            for part in np.random.default_rng(1)
            .permutation(table.scenario_count)[: 4 * _SET_SIZE]
            .reshape(4, -1)
        )
        trained = [redeploy(training, method="annealing", add=add).best for add in _ADDED]
        expected = [layout.values["coverage"] for layout in trained]
        actual = np.mean(
            [
                column(
                    evo.evaluate(
                        test, *(it.sensors for it in trained), no_references=True, **options
                    ),
                    "coverage",
                )
                for test in tests
            ],
            axis=0,
        ).tolist()
        heuristics = np.array([by_added[method] for method in _STRATEGIES[:3]])
        beaten = sum(
            greedy > drawn
            for greedy, drawn in zip(ratios["greedy"], ratios["best of 100 random"], strict=True)
        )
        rows += [
            (
                f"{label}: greedy's largest shortfall from exact",
                "under 3.7%" if setting.knee == 2 else "too large to solve",
                f"{max(1 - g / e for g, e in zip(ratios['greedy'], ratios['exact'], strict=True)):.1%}",
            ),
            (
                f"{label}: counts where greedy beats 100 random layouts",
                "not given" if setting.knee == 2 else "all",
                f"{beaten} of {len(_COUNTS)}",
            ),
            (
                f"{label}: knee of the curve over K1",
                str(setting.knee),
                f"{plans['greedy']['knee']} (greedy), {plans['exact']['knee']} (exact)",
            ),
            (
                f"{label}: spread among the three strategies",
                "minor",
                f"at most {100 * np.ptp(heuristics, axis=0).max():.2f} points",
            ),
            (
                f"{label}: best strategy's shortfall from exact",
                "not given",
                f"at most {(1 - heuristics.max(axis=0) / by_added['exact']).max():.1%}",
            ),
            (
                f"{label}: detect ratio on training and test sets",
                "quite close",
                f"{expected[-1]:.1%} and {actual[-1]:.1%}, with {_ADDED[-1]} added"
                + (": not close, unlike the paper" if actual[-1] < 0.8 * expected[-1] else ""),
            ),
        ]
        for title, across, x, series in (
            ("Figure 2: static placement", "Sensors", _COUNTS, ratios),
            ("Figure 3: moving sensors", "K1", range(setting.existing + 1), by_move),
            (f"Figure 4: adding sensors, with K1 = {setting.move}", "K2", _ADDED, by_added),
            ("Figure 4: robustness", "K2", _ADDED, {"expected": expected, "actual": actual}),
        ):
            blocks.append(
                Table(
                    f"{label}, {title}",
                    [across, *series],
                    list(zip(x, *series.values(), strict=True)),
                )
            )
            blocks.append(
                curves(
                    f"{label}, {title}",
                    across,
                    "Detect ratio",
                    {key: (x, y) for key, y in series.items()},
                )
            )
    return [
        "The paper gives its results as plots, and names neither its 1,000 sources on BWSN 2 nor the region that "
        "stands for "
        "the older network. Here the sources are drawn afresh and the region is the western half, so the knees may "
        "differ.",
        findings(*rows),
        *blocks,
    ]
