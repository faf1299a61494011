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
from problems.support.compute.arrays import Floats
from problems.support.messages.errors import InputError, unknown
from problems.water.drawing import drawn_positions

# These are Okabe and Ito's colours, which stay distinct under colour blindness. The symbols make
# the same distinctions. "along" marks the exact solver's layouts between the ends of a front.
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
# These units are not physical ones, so the title of an axis leaves them out.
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
    """Return the name of a layout's series in a legend, and the key of its marker in `MARKERS`."""
    method = layout.method
    if "origin" in layout.details:
        return ALGORITHM_TITLES.get(method, method), "search"
    if method == "exact" and layout.proven:
        return "Proven optimum", "exact"
    if method == "exact":
        return "Exact solver's best, not proven", "unproven"
    if method.startswith("exact-"):
        name = "Exact solver's compromise"
        if method == "exact-at-cost":
            name = "Exact solver's best for its cost"
        if not layout.proven:
            name += ", not proven"
        return name, "along"
    if method == "greedy":
        return "Greedy", "greedy"
    if method == "spread":
        return "Even spread", "other"
    return method.capitalize(), "other"


def axis_title(measure: ObjectiveDescription) -> str:
    """Return an objective's label, followed by its unit if that is a physical one."""
    if measure["unit"] in _NO_UNITS:
        return measure["label"]
    return f"{measure['label']} ({measure['unit']})"


def front_figure(
    layouts: Sequence[Layout], measures: Mapping[str, ObjectiveDescription], axes: tuple[str, str]
) -> go.Figure:
    """Return a plot of the layouts against two objectives, with a series for each method."""
    for name in axes:
        if name not in measures:
            raise unknown("objective", name, measures)
    x, y = axes
    figure = go.Figure(
        layout={
            "template": "plotly_white",
            "xaxis_title": _as_text(axis_title(measures[x])),
            "yaxis_title": _as_text(axis_title(measures[y])),
        }
    )
    for name, marker in dict.fromkeys(map(series_of, layouts)):
        members = [layout for layout in layouts if series_of(layout)[0] == name]
        figure.add_scatter(
            x=[layout.values[x] for layout in members],
            y=[layout.values[y] for layout in members],
            name=name,
            mode="markers",
            marker=MARKERS[marker],
            hovertext=[_as_text(" ".join(layout.sensors)) for layout in members],
        )
    return figure


def map_figure(problem: Problem | None, layout: Given) -> go.Figure:
    """Return a map of the network with a layout's sensors, and the sources shaded by detection."""
    if problem is None or problem.table.network is None:
        raise InputError(
            "a map needs the network, which an imported table or a loaded result.json does not "
            "hold."
        )
    table = problem.table
    network = problem.table.network
    sensors = problem.layout_of(Sites(table).names(layout, "layout"))
    node_xy, note = drawn_positions(network)
    figure = go.Figure(
        layout={
            "template": "plotly_white",
            "title": note,
            "legend_orientation": "h",
            "xaxis": {"visible": False},
            "yaxis": {"visible": False, "scaleanchor": "x"},
        }
    )

    # All the links form one line, which a NaN point breaks after each link.
    breaks = np.full((len(network.ends), 1, 2), np.nan)
    link_xy = np.concatenate([node_xy[network.ends], breaks], axis=1).reshape(-1, 2)
    figure.add_scatter(
        x=link_xy[:, 0],
        y=link_xy[:, 1],
        mode="lines",
        line_color="#bbb",
        hoverinfo="skip",
        name="Links",
    )

    share_detected, _ = by_source(problem.catalogue, sensors)
    shading = {
        "color": share_detected,
        "colorscale": "Cividis_r",
        "cmin": 0,
        "cmax": 1,
        "colorbar_title": "Detected",
    }
    source_xy = node_xy[source_ends(table)].mean(axis=1)
    _add_markers(figure, "Sources", source_xy, table.scenarios.sources, shading)
    star = {"symbol": "star", "size": 15, "color": "#D55E00"}
    _add_markers(figure, "Sensors", node_xy[sensors], problem.ids(sensors), star)
    return figure


def _add_markers(
    figure: go.Figure, name: str, xy: Floats, ids: Sequence[str], marker: Mapping[str, object]
) -> None:
    labels = [_as_text(label) for label in ids]
    figure.add_scatter(
        x=xy[:, 0], y=xy[:, 1], mode="markers", marker=marker, hovertext=labels, name=name
    )


def _as_text(text: str) -> str:
    """Escape a user's text, which plotly would otherwise interpret as HTML."""
    return escape(text, quote=False)
