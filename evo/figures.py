"""Plotly figures of a result, for notebooks."""

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from evo.inspection import by_source
from problems.errors import InputError, unknown
from problems.network.drawing import drawn_positions, source_ends

if TYPE_CHECKING:
    from evo.result import Layout, Result

# Okabe and Ito's colours, which stay distinct under colour blindness. Shapes carry the same distinction.
MARKERS: dict[str, dict[str, Any]] = {
    "search": {"color": "#0072B2", "symbol": "circle", "size": 6},
    "exact": {"color": "#D55E00", "symbol": "diamond-open", "size": 12, "line": {"width": 2}},
    "unproven": {"color": "#CC79A7", "symbol": "square-open", "size": 11, "line": {"width": 2}},
    "greedy": {"color": "#009E73", "symbol": "triangle-up-open", "size": 10, "line": {"width": 1.5}},
    "other": {"color": "#000000", "symbol": "x", "size": 10},
}
_SEARCHES = {"nsga2": "NSGA-II", "nsga3": "NSGA-III", "sms-emoa": "SMS-EMOA", "ga": "GA"}


def series_of(layout: "Layout") -> tuple[str, str]:
    """The name in a legend, and the key of its marker."""
    if layout.method in _SEARCHES:
        return _SEARCHES[layout.method], "search"
    if layout.method == "exact":
        return ("Exact, proven", "exact") if layout.proven else ("Exact, with a gap", "unproven")
    return layout.method.capitalize(), "greedy" if layout.method == "greedy" else "other"


def axis_title(measure: dict[str, Any]) -> str:
    return measure["label"] + (f" ({measure['unit']})" if measure["unit"] else "")


def default_axes(result: "Result") -> tuple[str, str]:
    """The first two objectives; a lone one goes against cost or count."""
    names = result.objectives
    if len(names) > 1:
        return (names[1], names[0]) if names[1] in ("count", "cost", "moved", "change-cost") else (names[0], names[1])
    if result.redeployment:
        return "moved", names[0]
    effort = "cost" if result.settings.get("budget") else "count"
    if len({layout.values[effort] for layout in result.layouts}) == 1 and names[0] not in ("likelihood", "detected"):
        return "likelihood", names[0]
    return effort, names[0] if names[0] != effort else "likelihood"


def front_figure(result: "Result", x: str | None, y: str | None) -> go.Figure:
    usual = default_axes(result)
    axes = x or usual[0], y or usual[1]
    for name in axes:
        if name not in result.measures:
            raise unknown("objective", name, result.measures)
    titles = [escape(axis_title(result.measures[name]), quote=False) for name in axes]
    figure = go.Figure(layout={"template": "plotly_white", "xaxis_title": titles[0], "yaxis_title": titles[1]})
    for name, marker in dict.fromkeys(map(series_of, result.layouts)):
        members = [layout for layout in result.layouts if series_of(layout)[0] == name]
        across, up = ([layout.values[axis] for layout in members] for axis in axes)
        text = [escape(" ".join(layout.sensors), quote=False) for layout in members]
        figure.add_scatter(x=across, y=up, name=name, mode="markers", marker=MARKERS[marker], hovertext=text)
    return figure


def map_figure(result: "Result", layout: "Layout") -> go.Figure:
    problem = result.problem
    if problem is None or problem.table.network is None:
        raise InputError("a map needs the network, which an imported table or a loaded result.json does not hold.")
    network, sensors = problem.table.network, problem.layout_of(layout.sensors)
    xy, note = drawn_positions(network)
    pipes = np.concatenate([xy[network.ends], np.full((len(network.ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    hidden = {"xaxis": {"visible": False}, "yaxis": {"visible": False, "scaleanchor": "x"}}
    figure = go.Figure(layout={"template": "plotly_white", "title": note, "legend_orientation": "h", **hidden})
    figure.add_scatter(x=pipes[:, 0], y=pipes[:, 1], mode="lines", line_color="#bbb", hoverinfo="skip", name="Links")
    shade = {
        "color": by_source(problem, sensors)[0],
        "colorscale": "Cividis_r",
        "cmin": 0,
        "cmax": 1,
        "colorbar_title": "Detected",
    }
    star = {"symbol": "star", "size": 15, "color": "#D55E00"}
    for name, places, ids, marker in (
        ("Sources", xy[source_ends(problem.table)].mean(axis=1), problem.table.scenarios.sources, shade),
        ("Sensors", xy[sensors], problem.ids(sensors), star),
    ):
        text = [escape(it, quote=False) for it in ids]
        figure.add_scatter(x=places[:, 0], y=places[:, 1], mode="markers", marker=marker, hovertext=text, name=name)
    return figure
