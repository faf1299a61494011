"""A tuning study's document as words, tables and plots."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import accumulate
from statistics import median
from typing import Any

import plotly.graph_objects as go

from evo.options import SearchOptions
from experiments.report.page import Block, Grid, Lead, new_figure
from experiments.report.tabular import Table
from experiments.study.comparison_page import budget_of
from experiments.study.ranking import NAMES, judged_by
from experiments.study.runs import sign_of
from experiments.study.statistics import without_noise

Document = Mapping[str, Any]
_SHOWN = 8
_WORSE_TO_BETTER = [[0, "#F0E442"], [0.5, "#56B4E9"], [1, "#0b3d70"]]


def _spelt(options: Mapping[str, Any]) -> str:
    values = {key: "+".join(it) if isinstance(it, list) else it for key, it in options.items()}
    return ", ".join(key if value is True else f"{key} {value}" for key, value in values.items())


def _baseline(document: Document) -> Mapping[str, Any]:
    """What the user set that departs from the defaults. Earlier studies show it only in their settings."""
    usual, settings = SearchOptions().record(), document["settings"]
    varied = [key for key in SearchOptions.declarations() if key in settings and key not in ("seed", "evaluations")]
    return document.get("baseline", {key: settings[key] for key in varied if settings[key] != usual.get(key)})


def _baseline_name(document: Document) -> str:
    return "your settings" if _baseline(document) else "the defaults"


def verdict(document: Document) -> str:
    check, own = document["check"], _baseline(document)
    outcome = "is better than" if check["better"] else "is no better than"
    return (
        f"On {len(check['seeds'])} fresh seeds the winner {outcome} {_baseline_name(document)}"
        f"{f' ({_spelt(own)})' if own else ''}: median {NAMES[judged_by(document)]} "
        f"{median(check['winner']):.6g} against {median(check['defaults']):.6g} "
        f"(one-sided Mann-Whitney p = {check['p']:.2g})."
    )


def trial_table(document: Document) -> Table:
    scores = [
        key for key in ("generations", "evaluations", "igd+", "epsilon", "hypervolume") if key in document["trials"][0]
    ]
    records = [
        {"trial": at, **it["parameters"], **{key: it[key] for key in scores}}
        for at, it in enumerate(document["trials"])
    ]
    return Table.of_records("", records)


def blocks_of(document: Document) -> list[Block]:
    trials, settings, indicator = document["trials"], document["settings"], judged_by(document)
    scores = without_noise([trial[indicator] for trial in trials])
    title, sign = f"Mean {NAMES[indicator]}", sign_of(indicator)
    best = [
        [at, *trials[at]["parameters"].values(), trials[at]["generations"], f"{scores[at]:.6g}"]
        for at in sorted(range(len(trials)), key=lambda at: sign * scores[at])[:_SHOWN]
    ]
    advice = (
        "best.toml holds it, ready for `waterfront run`."
        if document["check"]["better"]
        else f"Keep {_baseline_name(document)}; best.toml holds the winner all the same."
    )
    importance = dict(sorted((document.get("importance") or {}).items(), key=lambda it: -it[1]))
    effects = [
        _effect(key, [it["parameters"][key] for it in trials], scores, title)
        for key in importance or document["winner"]
    ]
    return [
        Lead(f"The winner is {_spelt(document['winner'])}. {verdict(document)} {advice}"),
        Grid([*([_importances(importance)] if importance else []), _map(document, scores)]),
        f"{len(trials)} trials on {document['source']}, each the mean of {settings['repeats']} runs of "
        f"{budget_of(settings)}"
        f"{' on each' * (len(document.get('sources', ())) > 1)}. {'Higher' if sign < 0 else 'Lower'} is better.",
        Grid([_check(document), _history(scores, sign, title), *effects], is_small=True),
        Table("The best trials", ["trial", *trials[0]["parameters"], "generations run", NAMES[indicator]], best),
    ]


def _importances(importance: Mapping[str, float]) -> go.Figure:
    figure = new_figure("What matters: each parameter's importance", "Share of the importance", "")
    shares = list(importance.values())
    figure.add_bar(x=shares, y=list(importance), orientation="h", text=[f"{share:.0%}" for share in shares])
    return figure.update_xaxes(tickformat=".0%").update_yaxes(autorange="reversed")


def _map(document: Document, scores: Sequence[float]) -> go.Figure:
    """Coloured by rank, since one poor trial would leave all the others the same shade."""
    trials, indicator = document["trials"], judged_by(document)
    populations = [int(it["parameters"].get("population", document["settings"]["population"])) for it in trials]
    levels = sorted(set(scores), reverse=sign_of(indicator) > 0)
    ticks = sorted({0, len(levels) // 2, len(levels) - 1})
    bar = {"title": {"text": NAMES[indicator], "side": "right"}, "thickness": 10, "outlinewidth": 0}
    bar |= {"tickvals": ticks, "ticktext": [f"{levels[at]:.4g}" for at in ticks]}
    marker = {"color": list(map(levels.index, scores)), "colorscale": _WORSE_TO_BETTER, "size": 14, "colorbar": bar}
    figure = new_figure(
        "Population against generations: darker is better", "Population", "Generations that the budget allowed"
    )
    generations, told = [it["generations"] for it in trials], [f"Trial {at}: {it:.6g}" for at, it in enumerate(scores)]
    figure.add_scatter(x=populations, y=generations, mode="markers", marker=marker, hovertext=told, name="Trial")
    won, ring = scores.index(levels[-1]), {"symbol": "circle-open", "size": 24, "color": "#D55E00", "line_width": 2}
    figure.add_scatter(x=[populations[won]], y=[generations[won]], mode="markers", marker=ring, name="Winner")
    return figure.update_xaxes(type="log", tickvals=[2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000]).update_yaxes(
        rangemode="tozero"
    )


def _check(document: Document) -> go.Figure:
    figure = new_figure("The check, on fresh seeds", "", NAMES[judged_by(document)]).update_layout(showlegend=False)
    for key, name in (("winner", "the winner"), ("defaults", _baseline_name(document))):
        figure.add_box(y=without_noise(document["check"][key]), name=name, boxpoints="all", pointpos=0)
    return figure


def _history(scores: Sequence[float], sign: int, title: str) -> go.Figure:
    figure = new_figure("Trial by trial, and the best so far", "Trial", title).update_layout(showlegend=False)
    figure.add_scatter(y=scores, mode="markers", name="Trial")
    return figure.add_scatter(y=list(accumulate(scores, max if sign < 0 else min)), mode="lines", name="Best so far")


def _effect(name: str, values: list[Any], scores: list[float], title: str) -> go.Figure:
    figure = new_figure(f"Effect of {name}", name, title)
    if isinstance(values[0], str):
        figure.add_box(x=list(map(escape, values)), y=scores, boxpoints="all", pointpos=0)
        return figure.update_xaxes(type="category")
    return figure.add_scatter(x=values, y=scores, mode="markers", marker_size=7)
