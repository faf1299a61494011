"""Plotly figures of a result, for notebooks."""

from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
import plotly.graph_objects as go

from evo.analysis.inspection import by_source
from evo.results.layout import Layout
from problems.io.tables.places import source_ends
from problems.objectives.objective import ObjectiveDescription
from problems.problem import Problem
from problems.statement.sites import Given, Sites
from problems.support.messages.errors import InputError, unknown
from problems.water.drawing import drawn_positions

# Okabe and Ito's colours, which stay distinct under colour blindness. Shapes carry the same distinction.
MARKERS: dict[str, dict[str, object]] = {
    "search": {"color": "#0072B2", "symbol": "circle", "size": 6},
    "exact": {"color": "#D55E00", "symbol": "diamond-open", "size": 12, "line": {"width": 2}},
    "unproven": {"color": "#CC79A7", "symbol": "square-open", "size": 11, "line": {"width": 2}},
    "along": {"color": "#E69F00", "symbol": "diamond-tall-open", "size": 9, "line": {"width": 1.5}},
    "greedy": {
        "color": "#009E73",
        "symbol": "triangle-up-open",
        "size": 10,
        "line": {"width": 1.5},
    },
    "other": {"color": "#000000", "symbol": "x", "size": 10},
}
_NO_UNITS = (
    "",
    "currency of the costs",
    "table's unit",
    "criticality",
    "people",
    "scenarios",
    "bursts",
)
ALGORITHM_TITLES = {
    "nsga2": "NSGA-II",
    "nsga3": "NSGA-III",
    "sms-emoa": "SMS-EMOA",
    "spea2": "SPEA2",
    "moead": "MOEA/D",
    "ga": "GA",
    "stock": "stock NSGA-II",
    "random": "random search",
}


def series_of(layout: Layout) -> tuple[str, str]:
    """The name in a legend, and the key of its marker."""
    if "origin" in layout.details:
        return ALGORITHM_TITLES.get(layout.method, layout.method), "search"
    if layout.method == "exact":
        return (
            ("Proven optimum", "exact")
            if layout.proven
            else ("Exact solver's best, not proven", "unproven")
        )
    if layout.method.startswith("exact-"):
        what = "best for its cost" if layout.method == "exact-at-cost" else "compromise"
        return f"Exact solver's {what}" + ("" if layout.proven else ", not proven"), "along"
    if layout.method == "spread":
        return "Even spread", "other"
    return layout.method.capitalize(), "greedy" if layout.method == "greedy" else "other"


def axis_title(measure: ObjectiveDescription) -> str:
    """Only a physical unit is named."""
    return measure["label"] + (f" ({measure['unit']})" if measure["unit"] not in _NO_UNITS else "")


def front_figure(
    layouts: Sequence[Layout], measures: Mapping[str, ObjectiveDescription], axes: tuple[str, str]
) -> go.Figure:
    for name in axes:
        if name not in measures:
            raise unknown("objective", name, measures)
    titles = [escape(axis_title(measures[name]), quote=False) for name in axes]
    figure = go.Figure(
        layout={"template": "plotly_white", "xaxis_title": titles[0], "yaxis_title": titles[1]}
    )
    for name, marker in dict.fromkeys(map(series_of, layouts)):
        members = [layout for layout in layouts if series_of(layout)[0] == name]
        across, up = ([layout.values[axis] for layout in members] for axis in axes)
        text = [escape(" ".join(layout.sensors), quote=False) for layout in members]
        figure.add_scatter(
            x=across, y=up, name=name, mode="markers", marker=MARKERS[marker], hovertext=text
        )
    return figure


def map_figure(problem: Problem | None, layout: Given) -> go.Figure:
    if problem is None or problem.table.network is None:
        raise InputError(
            "a map needs the network, which an imported table or a loaded result.json does not hold."
        )
    network, sensors = (
        problem.table.network,
        problem.layout_of(Sites(problem.table).names(layout, "layout")),
    )
    xy, note = drawn_positions(network)
    pipes = np.concatenate(
        [xy[network.ends], np.full((len(network.ends), 1, 2), np.nan)], axis=1
    ).reshape(-1, 2)
    hidden = {"xaxis": {"visible": False}, "yaxis": {"visible": False, "scaleanchor": "x"}}
    figure = go.Figure(
        layout={"template": "plotly_white", "title": note, "legend_orientation": "h", **hidden}
    )
    figure.add_scatter(
        x=pipes[:, 0],
        y=pipes[:, 1],
        mode="lines",
        line_color="#bbb",
        hoverinfo="skip",
        name="Links",
    )
    shade = {
        "color": by_source(problem.catalogue, sensors)[0],
        "colorscale": "Cividis_r",
        "cmin": 0,
        "cmax": 1,
        "colorbar_title": "Detected",
    }
    star = {"symbol": "star", "size": 15, "color": "#D55E00"}
    for name, places, ids, marker in (
        (
            "Sources",
            xy[source_ends(problem.table)].mean(axis=1),
            problem.table.scenarios.sources,
            shade,
        ),
        ("Sensors", xy[sensors], problem.ids(sensors), star),
    ):
        text = [escape(it, quote=False) for it in ids]
        figure.add_scatter(
            x=places[:, 0], y=places[:, 1], mode="markers", marker=marker, hovertext=text, name=name
        )
    return figure
