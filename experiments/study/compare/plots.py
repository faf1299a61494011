"""A comparison's plots. Variants differ in dash and marker as well as in colour, so that they survive grey print."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import plotly.graph_objects as go

from evo.plots.figures import axis_title
from experiments.report.page import PALETTE, new_figure
from experiments.study.compare.curves import column_for
from experiments.study.compare.ranking import Ranked
from experiments.study.scores import NAMES, sign_of
from experiments.study.statistics import without_noise

Document = Mapping[str, Any]

# Their numbers have no common factor with each other or the palette's, so no combination comes twice.
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_MARKERS = (
    *("circle", "square-open", "triangle-up", "diamond-open", "x", "circle-open"),
    *("square", "triangle-down-open", "diamond", "cross", "star"),
)
_MARKERS_ON_A_LINE = 5  # enough to tell lines apart in grey, without hiding them
_FEW = 4  # variants, up to which bands and the outer attainment surfaces do not hide the curves
_WIDE = 30  # times the least value, for an axis
_ROW = 22  # pixels, for a variant in a legend or on an axis
_LEGEND_AT_THE_SIDE = {"orientation": "v", "x": 1.01, "y": 1, "itemwidth": 40, "tracegroupgap": 0}


def rows_of(
    document: Document, part: str, variant: str, source: str | None = None
) -> list[Mapping[str, Any]]:
    """One variant's rows of a part of the document: on one source, or on all."""
    return [
        row
        for row in document[part]
        if row["variant"] == variant and source in (None, row.get("source"))
    ]


def _style(at: int, variant: Ranked) -> dict[str, Any]:
    colour = PALETTE[at % len(PALETTE)]
    return {
        "name": escape(variant.label),
        "legendgroup": variant.variant,
        "line": {"color": colour, "dash": _DASHES[at % len(_DASHES)], "width": 1.6},
        "marker": {"color": colour, "symbol": _MARKERS[at % len(_MARKERS)], "size": 7},
    }


def _add_curve(
    figure: go.Figure, x: list[float], y: list[float | None], at: int, variant: Ranked, shape: str
) -> None:
    """With a few markers. Their number varies, so that those of like curves do not cover each other."""
    few = {"marker_maxdisplayed": _MARKERS_ON_A_LINE + at % 4}
    figure.add_scatter(
        x=x, y=y, mode="lines+markers", line_shape=shape, **few, **_style(at, variant)
    )


def _with_legend(figure: go.Figure, entries: int) -> go.Figure:
    return figure.update_layout(
        legend=_LEGEND_AT_THE_SIDE, showlegend=True, height=max(380, 60 + _ROW * entries)
    )


def spread(document: Document, ranked: Sequence[Ranked], indicator: str) -> go.Figure:
    """A box for each variant, with a point for each seed. Distances are on a log scale unless one is zero."""
    name, better = (
        NAMES[indicator][0].upper() + NAMES[indicator][1:],
        "higher" if sign_of(indicator) < 0 else "lower",
    )
    figure, every_value = new_figure(f"{name} of each seed ({better} is better)", name, ""), []
    for at, variant in enumerate(ranked):
        by_seed: dict[int, list[float]] = {}
        for row in rows_of(document, "runs", variant.variant):
            by_seed.setdefault(row["seed"], []).append(row[indicator])
        values, style = (
            without_noise([sum(each) / len(each) for each in by_seed.values()]),
            _style(at, variant),
        )
        look = {
            "name": style["name"],
            "line": {"color": style["line"]["color"], "width": 1.2},
            "marker_size": 4,
        }
        figure.add_box(
            x=values, y=[at] * len(values), orientation="h", boxpoints="all", pointpos=0, **look
        )
        every_value += values
    if indicator in ("matched", "gap"):
        figure.update_xaxes(tickformat="~%")
    elif indicator != "hypervolume" and min(every_value) > 0:
        figure.update_xaxes(**_log_axis(every_value))
    labels = [escape(it.label) for it in ranked]
    figure.update_yaxes(tickvals=list(range(len(ranked))), ticktext=labels, autorange="reversed")
    return figure.update_layout(showlegend=False, height=90 + (_ROW + 8) * len(ranked))


def _log_axis(values: Sequence[float]) -> dict[str, object]:
    """Ticks at each power of ten, or also at 2 and 5 times that where the values span too few."""
    return {
        "type": "log",
        "exponentformat": "power",
        "dtick": 1 if max(values) > _WIDE * min(values) else "D2",
    }


def convergence(
    document: Document, ranked: Sequence[Ranked], source: str | None
) -> go.Figure | None:
    """The hypervolume that each search still lacks of all fronts together, on a log scale."""
    curves = [
        (at, it, rows)
        for at, it in enumerate(ranked)
        if (rows := rows_of(document, "convergence", it.variant, source))
    ]
    if not curves:
        return None
    unit = next(
        key for key in ("work", "seconds", "evaluations") if key in document["convergence"][0]
    )
    best = max(row["upper-quartile"] for _, _, rows in curves for row in rows)
    if "best-hypervolume" in document:
        best = max(
            best, document["best-hypervolume"][document["sources"].index(source) if source else 0]
        )
    bands = ", and the middle half of the runs" * (len(curves) <= _FEW)
    across = "Work (table entries read)" if unit == "work" else unit.capitalize()
    figure = new_figure(
        f"Convergence{f' on {source}' if source else ''}: the median{bands}",
        across,
        "Hypervolume still lacking",
    )
    points = "median", "lower-quartile", "upper-quartile"
    lacking = [
        gap
        for _, _, rows in curves
        for row in rows
        for key in points
        if (gap := best - row[key]) > 1e-10
    ] or [1.0]
    for at, variant, rows in curves:
        x = [row[unit] for row in rows]
        # A curve that lacks nothing runs along the foot of the plot.
        middle, high, low = (
            [max(best - row[key], min(lacking) / 2) for row in rows] for key in points
        )
        if bands:
            look = {
                "fill": "toself",
                "fillcolor": PALETTE[at % len(PALETTE)],
                "opacity": 0.15,
                "mode": "none",
            }
            named = {
                "name": f"{escape(variant.label)}, quartiles",
                "legendgroup": variant.variant,
                "showlegend": False,
            }
            figure.add_scatter(x=x + x[::-1], y=low + high[::-1], hoverinfo="skip", **look, **named)
        _add_curve(figure, x, list(middle), at, variant, "linear")
    return _with_legend(figure.update_yaxes(**_log_axis(lacking)), len(curves))


def attainment(
    document: Document, ranked: Sequence[Ranked], source: str | None
) -> go.Figure | None:
    """Empirical attainment surfaces in the first two objectives. Greedy and exact answers are points."""
    axes, references = document["objectives"][:2], document.get("references", ())
    if len(axes) < 2:
        return None
    has_outer = len(ranked) - len(references) <= _FEW
    where, outer = (
        f" on {source}" if source else "",
        ", and faintly by the best and by all" * has_outer,
    )
    points = "; points are the answers for each count or budget" * bool(references)
    title = f"Attained{where} by half of the runs{outer}{points}"
    figure = new_figure(title, *map(axis_title, axes))
    for at, variant in enumerate(ranked):
        rows, style = rows_of(document, "attainment", variant.variant, source), _style(at, variant)
        surfaces = {
            surface: [
                [row[column_for(axis["name"])] for row in rows if row["surface"] == surface]
                for axis in axes
            ]
            for surface in ("best", "median", "worst")
        }
        x, y = surfaces.pop("median")
        if variant.variant in references:
            figure.add_scatter(x=x, y=y, mode="markers", zorder=1, **style)
            continue
        _add_curve(figure, x, y, at, variant, "hv")
        for surface, (x, y) in surfaces.items() if has_outer else ():
            faint = {
                "name": f"{style['name']}, {surface}",
                "line": style["line"] | {"width": 0.8, "shape": "hv"},
            }
            figure.add_scatter(
                x=x, y=y, mode="lines", opacity=0.4, showlegend=False, **style | faint
            )
    heights = [height for trace in figure.data for height in trace.y]
    if heights and 0 < _WIDE * min(heights) < max(heights):
        figure.update_yaxes(type="log", dtick=1)
    return _with_legend(figure, len(ranked))
