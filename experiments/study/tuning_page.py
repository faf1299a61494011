"""A tuning study's document as words, tables and plots."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import accumulate
from statistics import median
from typing import Any

import plotly.graph_objects as go

from experiments.report.page import Block, new_figure
from experiments.report.tabular import Table

_SHOWN = 10


def verdict(document: Mapping[str, Any]) -> str:
    check = document["check"]
    outcome = "is better than" if check["better"] else "is no better than"
    return (
        f"On {len(check['seeds'])} fresh seeds the winner {outcome} the defaults: median hypervolume "
        f"{median(check['winner']):.6f} against {median(check['defaults']):.6f} (one-sided Mann-Whitney p = "
        f"{check['p']:.2g})."
    )


def trial_table(trials: Sequence[Mapping[str, Any]]) -> Table:
    scores = ("generations", "evaluations", "hypervolume")
    return Table.of_records(
        "", [{"trial": at, **it["parameters"], **{key: it[key] for key in scores}} for at, it in enumerate(trials)]
    )


def blocks_of(document: Mapping[str, Any]) -> list[Block]:
    trials, settings, table = document["trials"], document["settings"], trial_table(document["trials"])
    best = [[*row[:-1], f"{row[-1]:.6f}"] for row in sorted(table.rows, key=lambda row: -row[-1])[:_SHOWN]]
    advice = (
        "best.toml holds it, ready for `waterfront run`."
        if document["check"]["better"]
        else "Keep the defaults; best.toml holds the winner all the same."
    )
    scores = [trial["hypervolume"] for trial in trials]
    history = new_figure("The study, trial by trial", "Trial", "Mean hypervolume")
    history.add_scatter(y=scores, mode="markers", name="Trial").add_scatter(
        y=list(accumulate(scores, max)), mode="lines", name="Best so far"
    )
    check = new_figure("The winner and the defaults on fresh seeds", "", "Hypervolume").update_layout(showlegend=False)
    for name in ("winner", "defaults"):
        check.add_box(y=document["check"][name], name=name, boxpoints="all", pointpos=0)
    return [
        f"{len(trials)} trials on {document['source']}, each the mean of {settings['repeats']} runs of "
        f"{settings['evaluations']:,} evaluations.",
        f"The winner is {', '.join(f'{key} {value}' for key, value in document['winner'].items())}.",
        f"{verdict(document)} {advice}",
        Table("The best trials", table.header, best),
        check,
        history,
        *(_effect(key, [trial["parameters"][key] for trial in trials], scores) for key in document["winner"]),
        *(
            []
            if "generations" in document["winner"]
            else [
                _effect("the generations that the budget allowed", [trial["generations"] for trial in trials], scores)
            ]
        ),
    ]


def _effect(name: str, values: list[Any], scores: list[float]) -> go.Figure:
    figure = new_figure(f"Effect of {name}", name, "Mean hypervolume")
    if isinstance(values[0], str):
        return figure.add_box(x=list(map(escape, values)), y=scores, boxpoints="all", pointpos=0).update_xaxes(
            type="category"
        )
    return figure.add_scatter(x=values, y=scores, mode="markers", marker_size=9)
