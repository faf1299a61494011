"""The answer of `locate`, as text for the terminal and as a page with a map and the readings."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from evo.locating.located import FORMAT as FORMAT
from evo.locating.located import Drawing, Located, count_tied_for_best
from experiments.report.page import PALETTE, Block, Folded, Grid, new_figure, write_blocks
from experiments.report.tabular import Lead, Table
from problems.support.compute.arrays import Floats
from problems.support.files.atomic import AnyPath
from problems.support.messages.wording import percent

_MOST_LISTED_CANDIDATES = 10
# Only the loggers with the largest falls in pressure get a colour and a place in the legend.
_MOST_COLOURED_LOGGERS = 5
_FIGURE_HEIGHT_PIXELS = 470

_BLUE, _RED, _GREEN, _PINK, _ORANGE = PALETTE[:5]
_GREY = "#b4bec9"


def blocks_of(located: Located) -> list[Block]:
    """Return the summary and a table of the likeliest candidates, for the terminal."""
    headline, *sentences = located.summary
    blocks: list[Block] = [Lead(headline), *sentences]
    if located.candidates:
        blocks.append(_candidates_table(located, _MOST_LISTED_CANDIDATES))
    return blocks


def draw(_document: Mapping[str, Any], folder: Path, path: Path) -> None:
    """Write the page of a saved answer. The `report` command calls this."""
    write_located(Located.load(folder), path)


def write_located(located: Located, path: AnyPath) -> None:
    """Write the page for a located leak or a traced contaminant."""
    if located.kind == "leak":
        title = f"Locating a leak in {located.source}"
        figures = [_pressures_figure(located)]
    else:
        title = f"Tracing a contaminant in {located.source}"
        figures = [_alarms_figure(located)]
    if located.drawing:
        figures.insert(0, _map_figure(located, located.drawing))
    for figure in figures:
        figure.update_layout(height=_FIGURE_HEIGHT_PIXELS)

    headline, *sentences = located.summary
    blocks: list[Block] = [Lead(headline), " ".join(sentences), Grid(figures)]
    if located.candidates:
        blocks.append(_candidates_table(located, _MOST_LISTED_CANDIDATES))
    if len(located.candidates) > _MOST_LISTED_CANDIDATES:
        blocks.append(Folded(_candidates_table(located, None)))
    if located.notices:
        rows = [[notice] for notice in located.notices]
        blocks.append(Table("Before you rely on this", ["notice"], rows))
    write_blocks(path, title, blocks, located.settings)


def _candidates_table(located: Located, most: int | None) -> Table:
    """Return a table of the `most` likeliest candidates, or of them all if `most` is None."""
    listed = located.candidates[:most]
    if len(listed) < len(located.candidates):
        title = f"The likeliest {len(listed)} candidates"
    elif len(listed) > 1:
        title = f"All {len(listed):,} candidates"
    else:
        title = "The one candidate"

    if located.kind == "leak":
        header = ["pipe", "probability", "size (L/s)"]
    else:
        header = ["node", "probability", "contradictions", "start from", "to"]

    rows = []
    for candidate in listed:
        probability = float(f"{candidate['probability']:.3g}")
        row = [candidate["id"], percent(probability)]
        if located.kind == "leak":
            row.append(f"{candidate['size']:.3g}")
        else:
            row += [str(candidate["contradictions"]), *candidate["started"]]
        rows.append(row)
    return Table(title, header, rows)


class _NetworkFigure:
    """A plotly figure of the network, to which highlighted pipes and markers can be added."""

    def __init__(self, drawing: Drawing) -> None:
        self._xy = np.array(drawing["xy"])
        self._ends = np.array(drawing["ends"])
        self._node_index = {name: index for index, name in enumerate(drawing["nodes"])}
        self._link_index = {name: index for index, name in enumerate(drawing["links"])}
        self.figure = new_figure(f"Where to look. {drawing['note']}".strip(". "), "", "")
        self.figure.update_layout(
            xaxis={"visible": False}, yaxis={"visible": False, "scaleanchor": "x"}
        )
        self._add_lines(self._xy[self._ends], "", {"color": _GREY, "width": 1})

    def node_points(self, nodes: Sequence[str]) -> Floats:
        """Return the coordinates of the named nodes, with shape (nodes, 2)."""
        return self._xy[[self._node_index[name] for name in nodes]]

    def pipe_midpoints(self, pipes: Sequence[str]) -> Floats:
        """Return the coordinates of the middles of the named pipes, with shape (pipes, 2)."""
        return self._segments(pipes).mean(axis=1)

    def add_pipes(self, pipes: Sequence[str], legend: str, line: Mapping[str, object]) -> None:
        """Draw the named pipes again, in the style `line`."""
        if pipes:
            self._add_lines(self._segments(pipes), legend, line)

    def add_markers(
        self,
        points: Floats,
        texts: Sequence[str],
        legend: str,
        marker: Mapping[str, object],
        is_labelled: bool = False,
    ) -> None:
        """Mark points. Their texts appear on hovering, and on the map too if `is_labelled`."""
        if not texts:
            return
        x, y = points.T.tolist()
        self.figure.add_scatter(
            x=x,
            y=y,
            mode="markers+text" if is_labelled else "markers",
            marker=marker,
            name=legend,
            showlegend=bool(legend),
            text=[escape(text, quote=False) for text in texts],
            textposition="top center",
            hoverinfo="text",
        )

    def _segments(self, pipes: Sequence[str]) -> Floats:
        """Return the coordinates of both ends of the named pipes, with shape (pipes, 2, 2)."""
        links = [self._link_index[name] for name in pipes]
        return self._xy[self._ends[links]]

    def _add_lines(self, segments: Floats, legend: str, line: Mapping[str, object]) -> None:
        """Draw line segments as one trace, in which plotly leaves a gap at each None."""
        x: list[float | None] = []
        y: list[float | None] = []
        for (start_x, start_y), (end_x, end_y) in segments.astype(float).tolist():
            x += [start_x, end_x, None]
            y += [start_y, end_y, None]
        self.figure.add_scatter(
            x=x,
            y=y,
            mode="lines",
            line=line,
            name=legend,
            hoverinfo="skip",
            showlegend=bool(legend),
        )


def _map_figure(located: Located, drawing: Drawing) -> Figure:
    """Return the map of the plausible candidates and of the places where readings were taken."""
    network = _NetworkFigure(drawing)
    plausible = [
        candidate
        for candidate in located.candidates
        if candidate["id"] in located.area or candidate.get("contradictions") == 0
    ]
    if located.kind == "leak":
        _mark_leak(network, located, plausible)
    else:
        _mark_contaminant(network, located, plausible)
    return network.figure


def _mark_leak(
    network: _NetworkFigure, located: Located, plausible: Sequence[Mapping[str, Any]]
) -> None:
    """Mark the search area, the pipe at which to start, the loggers and the likeliest pipe."""
    pipes = [candidate["id"] for candidate in plausible]
    midpoints = network.pipe_midpoints(pipes)
    network.add_pipes(pipes, "Search area (90%)", {"color": _RED, "width": 5})
    network.add_markers(midpoints, _hover_texts(plausible), "", {"size": 4, "color": _RED})

    if located.centre:
        centre = [located.centre["id"]]
        ring = {"symbol": "circle-open", "size": 20, "color": _GREEN, "line": {"width": 2.5}}
        network.add_markers(network.pipe_midpoints(centre), centre, "Start here", ring)

    loggers = [series["id"] for series in located.readings]
    triangle = {"symbol": "triangle-up", "size": 9, "color": _BLUE}
    network.add_markers(network.node_points(loggers), loggers, "Logger", triangle)
    _mark_likeliest(network, midpoints, pipes)


def _mark_contaminant(
    network: _NetworkFigure, located: Located, plausible: Sequence[Mapping[str, Any]]
) -> None:
    """Mark the nodes reached, the possible sources, the sensors and the places to sample."""
    probability_bands = (("Probably reached", 0.5, 1.1, 0.6), ("Perhaps reached", 0.05, 0.5, 0.22))
    for legend, low, high, opacity in probability_bands:
        nodes = [node for node, chance in located.reached.items() if low <= chance < high]
        texts = [
            f"{node}: reached with {percent(round(located.reached[node], 2))}" for node in nodes
        ]
        halo = {"size": 20, "color": _ORANGE, "opacity": opacity}
        network.add_markers(network.node_points(nodes), texts, legend, halo)

    # A source's marker grows with the square root of its probability relative to the likeliest.
    sources = [candidate["id"] for candidate in plausible]
    source_points = network.node_points(sources)
    relative = [candidate["probability"] / plausible[0]["probability"] for candidate in plausible]
    dot = {"size": [6 + 14 * ratio**0.5 * 0.6 for ratio in relative], "color": _RED, "opacity": 0.9}
    network.add_markers(source_points, _hover_texts(plausible), "Possible source", dot)

    positive = [series["id"] for series in located.readings if any(series["values"])]
    negative = [series["id"] for series in located.readings if series["id"] not in positive]
    for legend, sensors, symbol in (
        ("Positive", positive, "triangle-up"),
        ("Never positive", negative, "triangle-up-open"),
    ):
        triangle = {"symbol": symbol, "size": 11, "color": _BLUE}
        network.add_markers(network.node_points(sensors), sensors, legend, triangle)

    square = {"symbol": "square-open", "size": 17, "color": _GREEN, "line": {"width": 2.5}}
    sample_points = network.node_points(located.samples)
    network.add_markers(sample_points, located.samples, "Sample here", square, is_labelled=True)
    if count_tied_for_best(located.candidates) == 1:
        _mark_likeliest(network, source_points, sources)


def _mark_likeliest(network: _NetworkFigure, points: Floats, names: Sequence[str]) -> None:
    """Put a star on the first of the candidates, if there are any."""
    star = {"symbol": "star", "size": 14, "color": "black"}
    network.add_markers(points[:1], names[:1], "Likeliest", star, is_labelled=True)


def _hover_texts(candidates: Sequence[Mapping[str, Any]]) -> list[str]:
    return [
        f"{candidate['id']}: {percent(round(candidate['probability'], 3))}"
        for candidate in candidates
    ]


def _pressures_figure(located: Located) -> Figure:
    """Return a plot of each logger's residual pressure around the onset of the leak."""
    origin = "the onset" if located.candidates else "the clearest step"
    figure = new_figure(
        "The readings, less what the model expects",
        f"Minutes from {origin}",
        "Change in pressure (m)",
    )
    largest_fall_first = sorted(located.readings, key=_mean_after_onset)
    # The largest falls are drawn last, so that they lie on top.
    for rank, series in reversed(list(enumerate(largest_fall_first))):
        is_coloured = rank < _MOST_COLOURED_LOGGERS
        line = {"color": "#c8d0d9", "width": 1}
        if is_coloured:
            line = {"color": PALETTE[rank], "width": 2}
        figure.add_scatter(
            x=series["minutes"],
            y=series["values"],
            name=escape(series["id"], quote=False),
            mode="lines",
            line=line,
            showlegend=is_coloured,
            legendrank=rank + 1,
        )
    figure.add_vline(x=0, line={"color": "#586675", "width": 1, "dash": "dash"})
    return figure


def _mean_after_onset(series: Mapping[str, Any]) -> float:
    """Return a logger's mean residual from the onset on, or 0 if it has no readings then."""
    readings = zip(series["minutes"], series["values"], strict=True)
    residuals = [value for minutes, value in readings if minutes >= 0 and value is not None]
    if not residuals:
        return 0.0
    return float(np.mean(residuals))


def _alarms_figure(located: Located) -> Figure:
    """Return a timeline of the positive and negative readings, with one row for each sensor."""
    figure = new_figure("The readings", "Hours into the simulation", "")
    for legend, outcome, marker in (
        ("Negative", 0, {"color": _GREY, "size": 6}),
        ("Positive", 1, {"color": _RED, "size": 9}),
    ):
        hours = []
        rows = []
        for row, series in enumerate(located.readings):
            for minutes, value in zip(series["minutes"], series["values"], strict=True):
                if value == outcome:
                    hours.append(minutes / 60)
                    rows.append(row)
        figure.add_scatter(
            x=hours, y=rows, mode="markers", marker=marker, name=legend, hoverinfo="x+name"
        )
    names = [escape(series["id"], quote=False) for series in located.readings]
    figure.update_yaxes(tickvals=list(range(len(names))), ticktext=names, autorange="reversed")
    return figure
