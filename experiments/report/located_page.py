"""The answer of `locate`, for the terminal and as a page: the candidates on the map, and the readings."""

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

_SHOWN = 10  # candidates
_NAMED = 5  # loggers with the largest steps, which get a colour
_BLUE, _RED, _GREEN, _PINK, _ORANGE = PALETTE[:5]
_MAP_HEIGHT = 470  # pixels


def blocks_of(located: Located) -> list[Block]:
    lead, *rest = located.summary
    return [Lead(lead), *rest, *([_candidates(located, _SHOWN)] if located.candidates else [])]


def _candidates(located: Located, most: int | None) -> Table:
    shown, is_leak = located.candidates[:most], located.kind == "leak"
    rows = [
        [it["id"], percent(float(f"{it['probability']:.3g}"))]
        + ([f"{it['size']:.3g}"] if is_leak else [str(it["contradictions"]), *it["started"]])
        for it in shown
    ]
    header = (
        ["pipe", "probability", "size (L/s)"]
        if is_leak
        else ["node", "probability", "contradictions", "start from", "to"]
    )
    every = f"All {len(shown):,} candidates" if len(shown) > 1 else "The one candidate"
    return Table(
        every
        if len(shown) == len(located.candidates)
        else f"The likeliest {len(shown)} candidates",
        header,
        rows,
    )


def draw(_document: Mapping[str, Any], folder: Path, path: Path) -> None:
    """For `report`."""
    write_located(Located.load(folder), path)


def write_located(located: Located, path: AnyPath) -> None:
    lead, *rest = blocks_of(located)
    readings = _pressures(located) if located.kind == "leak" else _alarms(located)
    figures = [*([_map(located, located.drawing)] if located.drawing else []), readings]
    for figure in figures:
        figure.update_layout(height=_MAP_HEIGHT)
    sentences, tables = (
        [it for it in rest if isinstance(it, str)],
        [it for it in rest if isinstance(it, Table)],
    )
    blocks: list[Block] = [lead, " ".join(sentences), Grid(figures), *tables]
    blocks += [Folded(_candidates(located, None))] * (len(located.candidates) > _SHOWN)
    blocks += [
        Table("Before you rely on this", ["notice"], [[it] for it in located.notices])
    ] * bool(located.notices)
    what = "Locating a leak" if located.kind == "leak" else "Tracing a contaminant"
    write_blocks(path, f"{what} in {located.source}", blocks, located.settings)


def _map(located: Located, drawing: Drawing) -> Figure:
    xy, ends = np.array(drawing["xy"]), np.array(drawing["ends"])
    node, link = ({name: at for at, name in enumerate(drawing[key])} for key in ("nodes", "links"))
    figure = new_figure(f"Where to look. {drawing['note']}".strip(". "), "", "")
    figure.update_layout(xaxis={"visible": False}, yaxis={"visible": False, "scaleanchor": "x"})

    def lines(chosen: Any, name: str, colour: str, width: float) -> None:
        path = np.concatenate(
            [xy[ends[chosen]], np.full((len(ends[chosen]), 1, 2), np.nan)], axis=1
        ).reshape(-1, 2)
        x, y = ([None if np.isnan(it) else it for it in axis.tolist()] for axis in path.T)
        figure.add_scatter(
            x=x,
            y=y,
            mode="lines",
            line={"color": colour, "width": width},
            name=name,
            hoverinfo="skip",
            showlegend=bool(name),
        )

    def marks(
        places: Floats,
        texts: Sequence[str],
        name: str,
        marker: Mapping[str, object],
        is_labelled: bool = False,
    ) -> None:
        if len(texts):
            plain = [escape(text, quote=False) for text in texts]
            x, y = places.T.tolist()
            figure.add_scatter(
                x=x,
                y=y,
                mode="markers+text" if is_labelled else "markers",
                marker=marker,
                name=name,
                showlegend=bool(name),
                text=plain,
                textposition="top center",
                hoverinfo="text",
            )

    def at_nodes(names: Sequence[str]) -> Floats:
        return xy[[node[name] for name in names]]

    lines(slice(None), "", "#b4bec9", 1)
    read, candidates = [series["id"] for series in located.readings], located.candidates
    area = [it for it in candidates if it["id"] in located.area or it.get("contradictions") == 0]
    told = [f"{it['id']}: {percent(round(it['probability'], 3))}" for it in area]
    if located.kind == "leak":
        pipes = [link[it["id"]] for it in area]
        places = xy[ends[pipes]].mean(axis=1)
        if pipes:
            lines(pipes, "Search area (90%)", _RED, 5)
        marks(places, told, "", {"size": 4, "color": _RED})
        for centre in filter(None, [located.centre]):
            ring = {"symbol": "circle-open", "size": 20, "color": _GREEN, "line": {"width": 2.5}}
            marks(xy[ends[[link[centre["id"]]]]].mean(axis=1), [centre["id"]], "Start here", ring)
        marks(at_nodes(read), read, "Logger", {"symbol": "triangle-up", "size": 9, "color": _BLUE})
    else:
        places = at_nodes([it["id"] for it in area])
        for name, low, high, opacity in (
            ("Probably reached", 0.5, 1.1, 0.6),
            ("Perhaps reached", 0.05, 0.5, 0.22),
        ):
            own = [it for it, chance in located.reached.items() if low <= chance < high]
            texts = [f"{it}: reached with {percent(round(located.reached[it], 2))}" for it in own]
            marks(at_nodes(own), texts, name, {"size": 20, "color": _ORANGE, "opacity": opacity})
        sizes = [6 + 14 * (it["probability"] / area[0]["probability"]) ** 0.5 * 0.6 for it in area]
        marks(places, told, "Possible source", {"size": sizes, "color": _RED, "opacity": 0.9})
        alarmed = [series["id"] for series in located.readings if any(series["values"])]
        for name, names, symbol in (
            ("Positive", alarmed, "triangle-up"),
            ("Never positive", [it for it in read if it not in alarmed], "triangle-up-open"),
        ):
            marks(at_nodes(names), names, name, {"symbol": symbol, "size": 11, "color": _BLUE})
        marks(
            at_nodes(located.samples),
            located.samples,
            "Sample here",
            {"symbol": "square-open", "size": 17, "color": _GREEN, "line": {"width": 2.5}},
            True,
        )
    if located.kind == "leak" or count_tied_for_best(candidates) == 1:
        star = {"symbol": "star", "size": 14, "color": "black"}
        marks(places[:1], [it["id"] for it in area[:1]], "Likeliest", star, True)
    return figure


def _pressures(located: Located) -> Figure:
    step = "the onset" if located.candidates else "the clearest step"
    figure = new_figure(
        "The readings, less what the model expects",
        f"Minutes from {step}",
        "Change in pressure (m)",
    )

    def mean_after(series: Mapping[str, Any]) -> float:
        pairs = zip(series["minutes"], series["values"], strict=True)
        return float(
            np.mean(
                [value for minutes, value in pairs if minutes >= 0 and value is not None] or [0]
            )
        )

    for rank, series in reversed(list(enumerate(sorted(located.readings, key=mean_after)))):
        line = (
            {"color": PALETTE[rank], "width": 2}
            if rank < _NAMED
            else {"color": "#c8d0d9", "width": 1}
        )
        figure.add_scatter(
            x=series["minutes"],
            y=series["values"],
            name=escape(series["id"], quote=False),
            mode="lines",
            line=line,
            showlegend=rank < _NAMED,
            legendrank=rank + 1,
        )
    figure.add_vline(x=0, line={"color": "#586675", "width": 1, "dash": "dash"})
    return figure


def _alarms(located: Located) -> Figure:
    figure = new_figure("The readings", "Hours into the simulation", "")
    points = [
        (minutes / 60, row, value)
        for row, it in enumerate(located.readings)
        for minutes, value in zip(it["minutes"], it["values"], strict=True)
    ]
    for name, result, marker in (
        ("Negative", 0, {"color": "#b4bec9", "size": 6}),
        ("Positive", 1, {"color": _RED, "size": 9}),
    ):
        own = [point for point in points if point[2] == result]
        figure.add_scatter(
            x=[it[0] for it in own],
            y=[it[1] for it in own],
            mode="markers",
            marker=marker,
            name=name,
            hoverinfo="x+name",
        )
    names = [escape(series["id"], quote=False) for series in located.readings]
    figure.update_yaxes(tickvals=list(range(len(names))), ticktext=names, autorange="reversed")
    return figure
