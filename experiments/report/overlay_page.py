"""The text, tables and plot of an overlay, which compares the fronts of several saved runs."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import plotly.graph_objects as go

from evo.plots.figures import MARKERS, axis_title, series_of
from evo.result import Result, default_axes
from evo.results.layout import Layout
from experiments.report.page import PALETTE, Block, new_figure
from experiments.report.tabular import Lead, Table
from problems.support.messages.wording import counted, percent

_SHAPES = ("circle", "square-open", "cross-thin-open", "x-thin-open", "star-open", "pentagon-open")
_BASELINE_COLOUR = "#37424e"
_INDICATORS_EXPLAINED = (
    "Hypervolume is the share of the objectives' box that a front dominates, so higher is better. "
    "IGD+ is the mean distance by which it falls short of the best points of all, and epsilon the "
    "largest, both as shares of that box. A layout is dominated if another run has one as good in "
    "every objective and better in one."
)


class _OverlaySeries(NamedTuple):
    """Layouts that share a marker and an entry in the legend."""

    name: str
    marker: Mapping[str, object]
    layouts: Sequence[Layout]


def blocks_of(
    document: Mapping[str, Any],
    results: Mapping[str, Result],
    fronts: Mapping[str, Sequence[Layout]],
) -> list[Block]:
    """Return the content of an overlay's page. `results` and `fronts` are keyed by run name."""
    runs = document["runs"]
    best = min(runs, key=lambda run: (run["igd+"], -run["hypervolume"]))
    headline = Lead(
        f"The run in {best['run']} comes closest to the best of all runs and baselines, by IGD+. "
        f"The others dominate {percent(best['dominated'])} of its "
        f"{counted(best['layouts'], 'layout')}."
    )
    blocks: list[Block] = [
        headline,
        _fronts_figure(results, fronts),
        _indicators_table(runs),
        _INDICATORS_EXPLAINED,
    ]
    if len(runs) > 2:
        blocks.append(_dominance_table(runs))
    return blocks


def _indicators_table(runs: Sequence[Mapping[str, Any]]) -> Table:
    header = ["run", "method", "layouts", "hypervolume", "IGD+", "epsilon", "dominated"]
    rows = [
        [
            run["run"],
            run["method"],
            run["layouts"],
            f"{run['hypervolume']:.5f}",
            run["igd+"],
            run["epsilon"],
            percent(run["dominated"]),
        ]
        for run in runs
    ]
    return Table("Each front", header, rows)


def _dominance_table(runs: Sequence[Mapping[str, Any]]) -> Table:
    names = [run["run"] for run in runs]
    rows = []
    for run in runs:
        shares = [percent(run["dominated-by"].get(name)) for name in names]
        rows.append([run["run"], *shares])
    return Table("Share of each row's front that each column's dominates", ["", *names], rows)


def _fronts_figure(
    results: Mapping[str, Result], fronts: Mapping[str, Sequence[Layout]]
) -> go.Figure:
    """Plot all the fronts. If the sensor count varies and is on neither axis, a slider picks it."""
    first = next(iter(results.values()))
    all_series = _run_series(fronts) + _baseline_series(results, fronts)
    axes = default_axes(first)
    figure = new_figure("The fronts", *(axis_title(first.measures[name]) for name in axes))
    counts = sorted(
        {int(layout.values["count"]) for series in all_series for layout in series.layouts}
    )
    if "count" in axes or len(counts) == 1:
        for series in all_series:
            _add_series(figure, series, axes, is_visible=True)
    else:
        _add_series_by_count(figure, all_series, axes, counts, int(first.best.values["count"]))
    return figure.update_layout(showlegend=True)


def _add_series_by_count(
    figure: go.Figure,
    all_series: Sequence[_OverlaySeries],
    axes: Sequence[str],
    counts: Sequence[int],
    initial_count: int,
) -> None:
    """Add one trace for each series and sensor count, and a slider that shows one count."""
    count_of_trace = []
    for count in counts:
        for series in all_series:
            layouts = [layout for layout in series.layouts if layout.values["count"] == count]
            if layouts:
                is_visible = count == initial_count
                _add_series(figure, series._replace(layouts=layouts), axes, is_visible)
                count_of_trace.append(count)

    steps = []
    for count in counts:
        visible = [trace_count == count for trace_count in count_of_trace]
        steps.append({"label": str(count), "method": "restyle", "args": [{"visible": visible}]})
    slider = {
        "active": counts.index(initial_count),
        "steps": steps,
        "currentvalue": {"prefix": "Sensors: "},
        "pad": {"t": 45},
    }
    figure.update_layout(sliders=[slider])


def _add_series(
    figure: go.Figure, series: _OverlaySeries, axes: Sequence[str], is_visible: bool
) -> None:
    x_name, y_name = axes
    figure.add_scatter(
        x=[layout.values[x_name] for layout in series.layouts],
        y=[layout.values[y_name] for layout in series.layouts],
        name=escape(series.name, quote=False),
        hovertext=[escape(" ".join(layout.sensors), quote=False) for layout in series.layouts],
        marker=series.marker,
        mode="markers",
        visible=is_visible,
    )


def _run_series(fronts: Mapping[str, Sequence[Layout]]) -> list[_OverlaySeries]:
    """Return one series for each run's front, each with its own colour and shape."""
    all_series = []
    for index, (name, front) in enumerate(fronts.items()):
        marker = {
            "color": PALETTE[index % len(PALETTE)],
            "symbol": _SHAPES[index % len(_SHAPES)],
            # The first shape is filled, and is smaller so that it fits inside the open ones.
            "size": 6 if index == 0 else 8,
        }
        all_series.append(_OverlaySeries(name, marker, front))
    return all_series


def _baseline_series(
    results: Mapping[str, Result], fronts: Mapping[str, Sequence[Layout]]
) -> list[_OverlaySeries]:
    """Return one series for each baseline method, pooled over the runs and without duplicates.

    Colour distinguishes the runs, so the baselines, which the runs share, are all dark grey.
    """
    pooled: dict[tuple[str, str], dict[tuple[str, ...], Layout]] = {}
    for run_name, front in fronts.items():
        # A result lists its baselines after its front.
        for layout in results[run_name].layouts[len(front) :]:
            pooled.setdefault(series_of(layout), {})[layout.sensors] = layout

    all_series = []
    for (name, marker_name), by_sensors in pooled.items():
        marker = {**MARKERS[marker_name], "color": _BASELINE_COLOUR}
        all_series.append(_OverlaySeries(name, marker, list(by_sensors.values())))
    return all_series
