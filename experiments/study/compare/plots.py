"""The plots of a comparison.

Variants differ in dash and marker as well as in colour, so that they can be told apart in grey
print. A variant's style follows from its position in the ranking.
"""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import plotly.graph_objects as go

from evo.plots.figures import axis_title
from experiments.report.page import PALETTE, new_figure
from experiments.study.compare.curves import column_for
from experiments.study.compare.ranking import Ranked
from experiments.study.scores import indicator_heading, is_maximised
from experiments.study.statistics import to_twelve_digits

Document = Mapping[str, Any]

# The numbers of dashes, markers and colours have no common factor, so no combination repeats.
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_MARKERS = (
    "circle",
    "square-open",
    "triangle-up",
    "diamond-open",
    "x",
    "circle-open",
    "square",
    "triangle-down-open",
    "diamond",
    "cross",
    "star",
)
# This many markers tell lines apart in grey without hiding them.
_MARKERS_ON_A_LINE = 5
# With more variants than this, quartile bands and outer attainment surfaces would hide the curves.
_MAX_DETAILED_VARIANTS = 4
# An axis has a wide range if its largest value is more than this many times its smallest.
_WIDE_RANGE = 30
# One variant takes this height in a legend or on an axis.
_ROW_PIXELS = 22
_LEGEND_AT_THE_SIDE = {"orientation": "v", "x": 1.01, "y": 1, "itemwidth": 40, "tracegroupgap": 0}
_QUARTILES = ("median", "lower-quartile", "upper-quartile")

Row = Mapping[str, Any]


def rows_of(document: Document, part: str, variant: str, source: str | None = None) -> list[Row]:
    """Return one variant's rows from a part of the document, for one source or else for all."""
    rows = [row for row in document[part] if row["variant"] == variant]
    if source is None:
        return rows
    return [row for row in rows if row.get("source") == source]


def spread(document: Document, ranked: Sequence[Ranked], indicator: str) -> go.Figure:
    """Plot a box for each variant, with a point for each seed.

    An indicator that is a distance has a logarithmic axis, unless one of its values is zero.
    """
    name = indicator_heading(indicator)
    better = "higher" if is_maximised(indicator) else "lower"
    figure = new_figure(f"{name} of each seed ({better} is better)", name, "")
    every_value = []
    for position, variant in enumerate(ranked):
        values = _mean_of_each_seed(rows_of(document, "runs", variant.variant), indicator)
        figure.add_box(
            x=values,
            y=[position] * len(values),
            orientation="h",
            boxpoints="all",
            pointpos=0,
            name=escape(variant.label),
            line={"color": _colour(position), "width": 1.2},
            marker_size=4,
        )
        every_value += values

    if indicator in ("matched", "gap"):
        figure.update_xaxes(tickformat="~%")
    elif indicator != "hypervolume" and min(every_value) > 0:
        figure.update_xaxes(**_log_axis(every_value))
    labels = [escape(variant.label) for variant in ranked]
    figure.update_yaxes(tickvals=list(range(len(ranked))), ticktext=labels, autorange="reversed")
    return figure.update_layout(showlegend=False, height=90 + (_ROW_PIXELS + 8) * len(ranked))


def _mean_of_each_seed(runs: list[Row], indicator: str) -> list[float]:
    """Return each seed's mean of an indicator over the sources."""
    by_seed: dict[int, list[float]] = {}
    for run in runs:
        by_seed.setdefault(run["seed"], []).append(run[indicator])
    return to_twelve_digits([sum(values) / len(values) for values in by_seed.values()])


def convergence(
    document: Document, ranked: Sequence[Ranked], source: str | None
) -> go.Figure | None:
    """Plot how far each search's hypervolume falls short of that of all the fronts together.

    The shortfall has a logarithmic axis. Return None if no variant is a search.
    """
    curves = {}
    for position, variant in enumerate(ranked):
        if rows := rows_of(document, "convergence", variant.variant, source):
            curves[position] = rows
    if not curves:
        return None

    every_row = [row for rows in curves.values() for row in rows]
    best = _best_hypervolume(document, source, every_row)
    shortfalls = [best - row[key] for row in every_row for key in _QUARTILES]
    visible_shortfalls = [shortfall for shortfall in shortfalls if shortfall > 1e-10] or [1.0]
    # A logarithmic axis has no zero, so a curve that has reached the best runs along this floor.
    floor = min(visible_shortfalls) / 2

    has_bands = len(curves) <= _MAX_DETAILED_VARIANTS
    title = f"Convergence{_on_source(source)}: the median"
    if has_bands:
        title += ", and the middle half of the runs"
    unit = next(key for key in ("work", "seconds", "evaluations") if key in every_row[0])
    x_title = "Work (table entries read)" if unit == "work" else unit.capitalize()
    figure = new_figure(title, x_title, "Hypervolume still lacking")

    for position, rows in curves.items():
        variant = ranked[position]
        x = [row[unit] for row in rows]
        y = {key: [max(best - row[key], floor) for row in rows] for key in _QUARTILES}
        if has_bands:
            # The outline goes along one quartile and returns along the other.
            figure.add_scatter(
                x=x + x[::-1],
                y=y["upper-quartile"] + y["lower-quartile"][::-1],
                hoverinfo="skip",
                fill="toself",
                fillcolor=_colour(position),
                opacity=0.15,
                mode="none",
                name=f"{escape(variant.label)}, quartiles",
                legendgroup=variant.variant,
                showlegend=False,
            )
        _add_curve(figure, x, y["median"], position, variant, "linear")
    figure.update_yaxes(**_log_axis(visible_shortfalls))
    return _with_legend(figure, len(curves))


def _best_hypervolume(document: Document, source: str | None, rows: list[Row]) -> float:
    """Return the hypervolume of all fronts together, or the best plotted one if none is stored."""
    best_plotted = max(row["upper-quartile"] for row in rows)
    if "best-hypervolume" not in document:
        return best_plotted
    source_index = document["sources"].index(source) if source else 0
    return max(best_plotted, document["best-hypervolume"][source_index])


def attainment(
    document: Document, ranked: Sequence[Ranked], source: str | None
) -> go.Figure | None:
    """Plot the empirical attainment surfaces in the first two objectives, if there are two.

    The answers of greedy and of the exact solver are drawn as points.
    """
    objectives = document["objectives"][:2]
    if len(objectives) < 2:
        return None
    baselines = document.get("references", ())
    has_outer_surfaces = len(ranked) - len(baselines) <= _MAX_DETAILED_VARIANTS
    title = f"Attained{_on_source(source)} by half of the runs"
    if has_outer_surfaces:
        title += ", and faintly by the best and by all"
    if baselines:
        title += "; points are the answers for each count or budget"
    figure = new_figure(title, axis_title(objectives[0]), axis_title(objectives[1]))

    for position, variant in enumerate(ranked):
        rows = rows_of(document, "attainment", variant.variant, source)
        style = _style(position, variant)
        x, y = _surface(rows, "median", objectives)
        if variant.variant in baselines:
            figure.add_scatter(x=x, y=y, mode="markers", zorder=1, **style)
            continue
        _add_curve(figure, x, y, position, variant, "hv")
        if not has_outer_surfaces:
            continue
        for surface in ("best", "worst"):
            x, y = _surface(rows, surface, objectives)
            faint_style = style | {
                "name": f"{style['name']}, {surface}",
                "line": style["line"] | {"width": 0.8, "shape": "hv"},
            }
            figure.add_scatter(x=x, y=y, mode="lines", opacity=0.4, showlegend=False, **faint_style)

    heights = [height for trace in figure.data for height in trace.y]
    if heights and 0 < _WIDE_RANGE * min(heights) < max(heights):
        figure.update_yaxes(type="log", dtick=1)
    return _with_legend(figure, len(ranked))


def _surface(rows: list[Row], surface: str, objectives: list[Row]) -> list[list[float]]:
    """Return the coordinates of one attainment surface, as one list for each objective."""
    points = [row for row in rows if row["surface"] == surface]
    columns = [column_for(objective["name"]) for objective in objectives]
    return [[point[column] for point in points] for column in columns]


def _on_source(source: str | None) -> str:
    if not source:
        return ""
    return f" on {source}"


def _colour(position: int) -> str:
    return PALETTE[position % len(PALETTE)]


def _style(position: int, variant: Ranked) -> dict[str, Any]:
    colour = _colour(position)
    return {
        "name": escape(variant.label),
        "legendgroup": variant.variant,
        "line": {"color": colour, "dash": _DASHES[position % len(_DASHES)], "width": 1.6},
        "marker": {"color": colour, "symbol": _MARKERS[position % len(_MARKERS)], "size": 7},
    }


def _add_curve(
    figure: go.Figure, x: list[float], y: list[float], position: int, variant: Ranked, shape: str
) -> None:
    """Add a variant's line, with a few markers on it."""
    # The number of markers varies, so that those of similar curves do not cover each other.
    marker_count = _MARKERS_ON_A_LINE + position % 4
    figure.add_scatter(
        x=x,
        y=y,
        mode="lines+markers",
        line_shape=shape,
        marker_maxdisplayed=marker_count,
        **_style(position, variant),
    )


def _with_legend(figure: go.Figure, entries: int) -> go.Figure:
    height = max(380, 60 + _ROW_PIXELS * entries)
    return figure.update_layout(legend=_LEGEND_AT_THE_SIDE, showlegend=True, height=height)


def _log_axis(values: Sequence[float]) -> dict[str, object]:
    """Return an axis with a tick at each power of ten, and at 2 and 5 too for a narrow range."""
    is_wide = max(values) > _WIDE_RANGE * min(values)
    return {"type": "log", "exponentformat": "power", "dtick": 1 if is_wide else "D2"}
