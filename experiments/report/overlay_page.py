"""An overlay's document as words, tables and one plot."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import plotly.graph_objects as go

from evo.plots.figures import MARKERS, axis_title, series_of
from evo.result import Result, default_axes
from evo.results.layout import Layout
from experiments.report.page import PALETTE, Block, Lead, new_figure
from experiments.report.tabular import Table
from problems.support.messages.wording import counted, percent

_SHAPES = ("circle", "square-open", "cross-thin-open", "x-thin-open", "star-open", "pentagon-open")
_REFERENCE_INK = "#37424e"


def blocks_of(
    document: Mapping[str, Any],
    results: Mapping[str, Result],
    fronts: Mapping[str, Sequence[Layout]],
) -> list[Block]:
    runs = document["runs"]
    best = min(runs, key=lambda run: (run["igd+"], -run["hypervolume"]))
    scores = [
        [
            it["run"],
            it["method"],
            it["layouts"],
            f"{it['hypervolume']:.5f}",
            it["igd+"],
            it["epsilon"],
            percent(it["dominated"]),
        ]
        for it in runs
    ]
    pairs = [
        [it["run"], *(percent(it["dominated-by"].get(other["run"])) for other in runs)]
        for it in runs
    ]
    return [
        Lead(
            f"The run in {best['run']} comes closest to the best of all runs and baselines, by IGD+. "
            f"The others dominate {percent(best['dominated'])} of its {counted(best['layouts'], 'layout')}."
        ),
        _fronts(results, fronts),
        Table(
            "Each front",
            ["run", "method", "layouts", "hypervolume", "IGD+", "epsilon", "dominated"],
            scores,
        ),
        "Hypervolume is the share of the objectives' box that a front dominates, so higher is better. IGD+ is the mean "
        "distance by which it falls short of the best points of all, and epsilon the largest, both as shares "
        "of that box. A layout is dominated if another run has one as good in every objective and better in one.",
        *(
            [Table("Share of each row's front that each column's dominates", ["", *results], pairs)]
            if len(runs) > 2
            else []
        ),
    ]


def _fronts(results: Mapping[str, Result], fronts: Mapping[str, Sequence[Layout]]) -> go.Figure:
    """With a slider for the count, where the count varies and is on neither axis."""
    first, series = next(iter(results.values())), _series(results, fronts)
    axes = default_axes(first)
    figure = new_figure("The fronts", *(axis_title(first.measures[name]) for name in axes))
    counts = sorted({int(layout.values["count"]) for _, _, layouts in series for layout in layouts})
    steps: Sequence[int | None] = [None] if "count" in axes or len(counts) == 1 else counts
    active, shown = steps.index(int(first.best.values["count"])) if len(steps) > 1 else 0, []
    for step in steps:
        for name, marker, layouts in series:
            if members := [layout for layout in layouts if step in (None, layout.values["count"])]:
                across, up = ([layout.values[axis] for layout in members] for axis in axes)
                style = {"marker": marker, "mode": "markers", "visible": step == steps[active]}
                text = [escape(" ".join(layout.sensors), quote=False) for layout in members]
                figure.add_scatter(
                    x=across, y=up, name=escape(name, quote=False), hovertext=text, **style
                )
                shown.append(step)
    if len(steps) > 1:
        stops = [
            {
                "label": str(step),
                "method": "restyle",
                "args": [{"visible": [it == step for it in shown]}],
            }
            for step in steps
        ]
        slider = {
            "active": active,
            "steps": stops,
            "currentvalue": {"prefix": "Sensors: "},
            "pad": {"t": 45},
        }
        figure.update_layout(sliders=[slider])
    return figure.update_layout(showlegend=True)


def _series(
    results: Mapping[str, Result], fronts: Mapping[str, Sequence[Layout]]
) -> list[tuple[str, Mapping[str, object], Sequence[Layout]]]:
    """Colour tells the runs apart, so the baselines, which they share, go without."""
    series: list[tuple[str, Mapping[str, object], Sequence[Layout]]] = []
    baselines: dict[tuple[str, str], dict[tuple[str, ...], Layout]] = {}
    for at, (name, front) in enumerate(fronts.items()):
        marker = {
            "color": PALETTE[at % len(PALETTE)],
            "symbol": _SHAPES[at % len(_SHAPES)],
            "size": 8 if at else 6,
        }
        series.append((name, marker, front))
        for layout in results[name].layouts[len(front) :]:
            baselines.setdefault(series_of(layout), {})[layout.sensors] = layout
    for (name, marker_name), layouts in baselines.items():
        series.append(
            (name, {**MARKERS[marker_name], "color": _REFERENCE_INK}, list(layouts.values()))
        )
    return series
