"""A comparison's document as tables and plots."""

from collections.abc import Mapping, Sequence
from html import escape
from statistics import median
from typing import Any

import plotly.graph_objects as go

from evo.figures import axis_title
from experiments.report.page import PALETTE, Block, Grid, Lead, new_figure
from experiments.report.tabular import Table
from experiments.study.ranking import NAMES, Ranked, judged_by, ranking
from experiments.study.runs import sign_of
from experiments.study.statistics import LEVEL, without_noise

Document = Mapping[str, Any]
Rows = Sequence[Mapping[str, Any]]


def tables_of(document: Document) -> dict[str, Table]:
    tables = {}
    for part in ("runs", "summary", "tests", "convergence", "attainment"):
        if header := list(dict.fromkeys(key for row in document[part] for key in row)):
            tables[part] = Table("", header, [[row.get(key) for key in header] for row in document[part]])
    return tables


def budget_of(settings: Mapping[str, Any]) -> str:
    """As in "4,000 evaluations"."""
    limits = [f"{settings[key]:,} {key}" for key in ("evaluations", "generations") if key in settings]
    return " or ".join([*limits, *([settings["seconds"]] if "seconds" in settings else [])])


def blocks_of(document: Document) -> list[Block]:
    settings, ranked, judge = document["settings"], ranking(document), judged_by(document)
    indicators = list(dict.fromkeys([judge, *ranked[0].summary]))
    sources = document["sources"] if len(document.get("sources", ())) > 1 else [None]
    budget = f", {budget_of(settings)} each" if budget_of(settings) else ""
    averaged = " Each seed's value is its mean over the sources." * (len(sources) > 1)
    rows = [
        [
            rank,
            it.variant,
            ", ".join(map(str, it.beats)) or "none",
            *(_cell(it.summary[name], name == judge) for name in indicators),
        ]
        for rank, it in enumerate(ranked, 1)
    ]
    blocks: list[Block] = [
        Lead(
            f"{_verdict(ranked, judge)} {len(ranked)} variants on {document['source']}, "
            f"{settings['repeats']} seeds each{budget}."
        ),
        Table(
            "Ranking by the median",
            ["rank", "variant", "significantly beats", *map(NAMES.__getitem__, indicators)],
            rows,
        ),
        _spread(document, ranked, judge),
        f"Brackets hold a 95% interval (the range, under six seeds).{averaged}"
        f"{_about_the_gap(document) * ('gap' in indicators)}",
    ]
    if len(sources) > 1:
        medians = [
            [
                it.variant,
                *(median(row[judge] for row in _rows(document, "runs", it.variant, source)) for source in sources),
            ]
            for it in ranked
        ]
        blocks.append(Table(f"Median {NAMES[judge]} on each source", ["variant", *sources], medians))
    if tests := [test for test in document["tests"] if test["indicator"] == judge]:
        pairs = [
            [it["first"], it["second"], f"{it['first-wins']:.0%}", it["holm-p"], "significant" * (it["holm-p"] < LEVEL)]
            for it in tests
        ]
        title = f"Each pair on {NAMES[judge]}: Mann-Whitney tests, with Holm's correction"
        blocks.append(Table(title, ["first", "second", "first wins", "corrected p", ""], pairs))
    curves = [_convergence(document, ranked, source) for source in sources]
    curves += [figure for source in sources if (figure := _attainment(document, ranked, source))]
    return [*blocks, Grid([_spread(document, ranked, name) for name in indicators[1:]], is_small=True), Grid(curves)]


def _cell(summary: Mapping[str, Any], with_interval: bool) -> str:
    return ("{median:.5g} ({low:.5g} to {high:.5g})" if with_interval else "{median:.5g}").format(**summary)


def _about_the_gap(document: Document) -> str:
    against = (
        "the proven optimum"
        if document["bounds-are-optima"]
        else "the exact solver's bound, which is not always the optimum"
    )
    name = document["gap-objective"]
    return f" The gap is the share by which {name} falls short of {against}, averaged over counts or budgets."


def _verdict(ranked: Sequence[Ranked], indicator: str) -> str:
    beaten = "; ".join(ranked[rank - 1].variant for rank in ranked[0].beats)
    clearly = f"significantly better than {beaten}" if beaten else "but it is not significantly better than any other"
    end = "highest" if sign_of(indicator) < 0 else "lowest"
    return f'"{ranked[0].variant}" has the {end} median {NAMES[indicator]}, {clearly} (corrected p < {LEVEL}).'


def _rows(document: Document, part: str, variant: str, source: str | None = None) -> Rows:
    return [row for row in document[part] if row["variant"] == variant and source in (None, row.get("source"))]


def _style(rank: int, variant: str) -> dict[str, Any]:
    return {
        "name": escape(f"{rank}. {variant}"),
        "legendgroup": variant,
        "line_color": PALETTE[(rank - 1) % len(PALETTE)],
    }


def _spread(document: Document, ranked: Sequence[Ranked], indicator: str) -> go.Figure:
    """The main one names the variants, and joins each significant pair. The small ones go by rank."""
    is_main, better = indicator == judged_by(document), "higher" if sign_of(indicator) < 0 else "lower"
    name = NAMES[indicator][0].upper() + NAMES[indicator][1:]
    joined = "; a bracket joins each significant pair" * (is_main and any(it.beats for it in ranked))
    figure = new_figure(f"{name} of each seed ({better} is better){joined}", name, "" if is_main else "Rank")
    for rank, (variant, _, _) in enumerate(ranked, 1):
        by_seed: dict[int, list[float]] = {}
        for row in _rows(document, "runs", variant):
            by_seed.setdefault(row["seed"], []).append(row[indicator])
        values = without_noise([sum(each) / len(each) for each in by_seed.values()])
        figure.add_box(
            x=values, y=[rank] * len(values), orientation="h", boxpoints="all", pointpos=0, **_style(rank, variant)
        )
    ranks = list(range(1, len(ranked) + 1))
    labels = [
        escape(f"{rank}. {it.variant}").replace(" ", "<br>").replace(".<br>", ". ", 1)
        for rank, it in zip(ranks, ranked, strict=True)
    ]
    figure.update_yaxes(tickvals=ranks, ticktext=labels if is_main else ranks, autorange="reversed")
    if is_main:
        _bracket(figure, [(rank, other) for rank, it in enumerate(ranked, 1) for other in it.beats])
    return figure.update_layout(showlegend=False)


def _bracket(figure: go.Figure, pairs: Sequence[tuple[int, int]]) -> None:
    step = min(0.02, 0.3 / max(len(pairs), 1))
    figure.update_xaxes(domain=[0, 1 - step * (len(pairs) + bool(pairs))])
    for at, (top, bottom) in enumerate(pairs):
        outer, inner = 1 - step * at - step / 4, 1 - step * at - step * 3 / 4
        path = f"M{inner},{top} L{outer},{top} L{outer},{bottom} L{inner},{bottom}"
        figure.add_shape(type="path", path=path, xref="paper", line={"width": 1.5, "color": "#37424e"})


def _convergence(document: Document, ranked: Sequence[Ranked], source: str | None) -> go.Figure:
    unit = "seconds" if "seconds" in document["convergence"][0] else "evaluations"
    title = f"Convergence{f' on {source}' if source else ''}: the median, and the middle half of the runs"
    figure = new_figure(title, unit.capitalize(), "Hypervolume")
    for rank, (variant, _, _) in enumerate(ranked, 1):
        rows, style = _rows(document, "convergence", variant, source), {**_style(rank, variant), "mode": "lines"}
        x, low, high, middle = (
            [row[key] for row in rows] for key in (unit, "lower-quartile", "upper-quartile", "median")
        )
        band = {"fill": "toself", "opacity": 0.3, "line_width": 0, "showlegend": False, "hoverinfo": "skip"}
        figure.add_scatter(x=x + x[::-1], y=low + high[::-1], **band, **style | {"name": f"{style['name']}, quartiles"})
        figure.add_scatter(x=x, y=middle, **style)
    return figure


def _attainment(document: Document, ranked: Sequence[Ranked], source: str | None) -> go.Figure | None:
    axes = document["objectives"][:2]
    title = f"Attained{f' on {source}' if source else ''} by half of the runs (solid), by the best and by all (dotted)"
    if len(axes) < 2:
        return None
    figure = new_figure(title, *map(axis_title, axes))
    for rank, (variant, _, _) in enumerate(ranked, 1):
        for surface in ("best", "median", "worst"):
            rows = [row for row in _rows(document, "attainment", variant, source) if row["surface"] == surface]
            style, is_median = _style(rank, variant), surface == "median"
            line = {"line_shape": "hv", "line_dash": "solid" if is_median else "dot", "line_width": 1 + is_median}
            x, y = ([row.get(axis["name"]) for row in rows] for axis in axes)
            named = style if is_median else style | {"name": f"{style['name']}, {surface}"}
            figure.add_scatter(x=x, y=y, mode="lines", showlegend=is_median, **line, **named)
    return figure
