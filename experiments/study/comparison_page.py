"""A comparison's document as tables and plots."""

from collections.abc import Mapping
from html import escape
from typing import Any

import plotly.graph_objects as go

from evo.figures import axis_title
from experiments.report.page import PALETTE, Block, new_figure
from experiments.report.tabular import Table
from experiments.study.statistics import LEVEL

Document = Mapping[str, Any]
_TITLES = {
    "hypervolume": "Hypervolume (higher is better)",
    "igd+": "IGD+ (lower is better)",
    "gap": "Gap to the exact bound (share)",
}


def tables_of(document: Document) -> dict[str, Table]:
    parts = ("runs", "summary", "tests", "convergence", "attainment")
    return {name: Table.of_records("", document[name]) for name in parts if document[name]}


def blocks_of(document: Document) -> list[Block]:
    settings, names = document["settings"], list(dict.fromkeys(row["variant"] for row in document["runs"]))
    indicators = list(dict.fromkeys(row["indicator"] for row in document["summary"]))
    budget = f", {settings['evaluations']:,} evaluations each" if "evaluations" in settings else ""
    cell = {
        (row["variant"], row["indicator"]): "{median:.5g} ({low:.5g} to {high:.5g})".format(**row)
        for row in document["summary"]
    }
    blocks: list[Block] = [
        f"{len(names)} variants on {document['source']}, {settings['repeats']} seeds each{budget}. "
        f"{_verdict(document)}",
        Table(
            "Medians, with 95% intervals (the range, under six seeds)",
            ["variant", *indicators],
            [[name, *(cell[name, it] for it in indicators)] for name in names],
        ),
    ]
    if "gap" in indicators:
        against = (
            "the proven optimum"
            if document["bounds-are-optima"]
            else "the exact solver's bound, which is not always the optimum"
        )
        blocks.append(
            f"The gap is the share by which {document['gap-objective']} falls short of {against}, averaged over "
            "counts or budgets."
        )
    if document["tests"]:
        blocks.append(
            Table.of_records(
                "Mann-Whitney tests, with Holm's correction over the pairs of each indicator", document["tests"]
            )
        )
    blocks += [_spread(document, names, indicator) for indicator in indicators]
    return [*blocks, _convergence(document, names), *([_attainment(document, names)] if document["attainment"] else [])]


def _verdict(document: Document) -> str:
    best = max(
        (row for row in document["summary"] if row["indicator"] == "hypervolume"), key=lambda row: row["median"]
    )["variant"]
    beaten = [
        test["second" if test["first"] == best else "first"]
        for test in document["tests"]
        if test["indicator"] == "hypervolume" and best in (test["first"], test["second"]) and test["holm-p"] < LEVEL
    ]
    clearly = f"significantly above {'; '.join(beaten)}" if beaten else "but it is not significantly above any other"
    return f'"{best}" has the highest median hypervolume, {clearly} (corrected p < {LEVEL}).'


def _rows(document: Document, part: str, name: str) -> list[dict[str, Any]]:
    return [row for row in document[part] if row["variant"] == name]


def _spread(document: Document, names: list[str], indicator: str) -> go.Figure:
    figure = new_figure(_TITLES[indicator], "", indicator).update_layout(showlegend=False)
    for name in names:
        figure.add_box(
            y=[row[indicator] for row in _rows(document, "runs", name)], name=escape(name), boxpoints="all", pointpos=0
        )
    return figure


def _convergence(document: Document, names: list[str]) -> go.Figure:
    figure = new_figure("Convergence: the median, and the middle half of the runs", "Evaluations", "Hypervolume")
    for at, name in enumerate(names):
        rows, style = (
            _rows(document, "convergence", name),
            {"legendgroup": name, "line_color": PALETTE[at % len(PALETTE)], "mode": "lines"},
        )
        x, low, high, median = (
            [row[key] for row in rows] for key in ("evaluations", "lower-quartile", "upper-quartile", "median")
        )
        figure.add_scatter(
            x=x + x[::-1],
            y=low + high[::-1],
            fill="toself",
            opacity=0.3,
            line_width=0,
            showlegend=False,
            hoverinfo="skip",
            **style,
        )
        figure.add_scatter(x=x, y=median, name=escape(name), **style)
    return figure


def _attainment(document: Document, names: list[str]) -> go.Figure:
    across, up = document["objectives"][:2]
    figure = new_figure(
        "Attainment surfaces: half of the runs (solid), the best run and every run (dotted)",
        axis_title(across),
        axis_title(up),
    )
    for at, name in enumerate(names):
        for surface in ("best", "median", "worst"):
            rows, median = (
                [row for row in _rows(document, "attainment", name) if row["surface"] == surface],
                surface == "median",
            )
            line = {
                "color": PALETTE[at % len(PALETTE)],
                "shape": "hv",
                "dash": "solid" if median else "dot",
                "width": 2 if median else 1,
            }
            x, y = ([row[axis["name"]] for row in rows] for axis in (across, up))
            figure.add_scatter(
                x=x, y=y, mode="lines", line=line, name=escape(name), legendgroup=name, showlegend=median
            )
    return figure
