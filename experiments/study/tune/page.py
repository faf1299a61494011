"""A tuning study's document as words, tables and plots."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import accumulate
from statistics import median
from typing import Any

import plotly.graph_objects as go

from evo.search_options import SearchOptions
from experiments.report.page import Block, Grid, Lead, new_figure
from experiments.report.tabular import Table
from experiments.study.compare.page import budget_of
from experiments.study.compare.ranking import judged_by
from experiments.study.scores import NAMES, sign_of, without_rounding
from experiments.study.statistics import without_noise
from experiments.study.tune.trials import best_first
from problems.support.messages.wording import counted

Document = Mapping[str, Any]
_SHOWN = 8  # trials, which fit a terminal with the verdict
_SCORES = ("pruned", "generations", "evaluations", "igd+", "matched", "epsilon", "hypervolume")
_WORSE_TO_BETTER = [[0, "#F0E442"], [0.5, "#56B4E9"], [1, "#0b3d70"]]


def _spelt(options: Mapping[str, Any]) -> str:
    values = {key: "+".join(it) if isinstance(it, list) else it for key, it in options.items()}
    return ", ".join(key if value is True else f"{key} {value}" for key, value in values.items())


def _baseline(document: Document) -> Mapping[str, Any]:
    """What the user set that departs from the defaults. Earlier studies show it only in their settings."""
    usual, settings = SearchOptions().record(), document["settings"]
    varied = [
        key
        for key in SearchOptions.declarations()
        if key in settings and key not in ("seed", "evaluations")
    ]
    return document.get(
        "baseline", {key: settings[key] for key in varied if settings[key] != usual.get(key)}
    )


def _baseline_name(document: Document) -> str:
    return "your settings" if _baseline(document) else "the defaults"


def _without_held(document: Document) -> Document:
    """Leave out the parameters that had the same value in every trial, since there is nothing to say about them."""
    trials = document["trials"]
    held = {
        key
        for key, value in document.get("held", {}).items()
        if all(trial["parameters"].get(key, value) == value for trial in trials)
    }

    def varied(by_parameter: Mapping[str, Any] | None) -> dict[str, Any]:
        return {key: value for key, value in (by_parameter or {}).items() if key not in held}

    return {
        **document,
        "trials": [{**trial, "parameters": varied(trial["parameters"])} for trial in trials],
        "winner": varied(document["winner"]),
        "importance": varied(document.get("importance")),
    }


def verdict(document: Document) -> str:
    check, own = document["check"], _baseline(document)
    digits = 6 if judged_by(document) == "hypervolume" else 3
    outcome = "is better than" if check["better"] else "is no better than"
    return (
        f"On {len(check['seeds'])} fresh seeds the winner {outcome} {_baseline_name(document)}"
        f"{f' ({_spelt(own)})' if own else ''}: median {NAMES[judged_by(document)]} "
        f"{median(check['winner']):.{digits}g} against {median(check['defaults']):.{digits}g} "
        f"(one-sided Mann-Whitney p = {check['p']:.2g})."
    )


def _parameters(document: Document) -> list[str]:
    return list(dict.fromkeys(key for trial in document["trials"] for key in trial["parameters"]))


def trial_table(document: Document) -> Table:
    """A row for each trial, as trials.csv has it."""
    parameters, trials = _parameters(document), document["trials"]
    scores = [key for key in _SCORES if any(key in trial for trial in trials)]
    rows = [
        [at, *map(it["parameters"].get, parameters), *map(it.get, scores)]
        for at, it in enumerate(trials)
    ]
    return Table("", ["trial", *parameters, *scores], rows)


def _best_first(document: Document) -> list[int]:
    """The numbers of the trials. The stored winner leads, however an earlier release broke ties."""
    trials = document["trials"]
    return sorted(
        best_first(trials, judged_by(document)),
        key=lambda at: trials[at]["parameters"] != document["winner"],
    )


def _why_nothing_matters(document: Document) -> str | None:
    """None if the trials differ by more than seeds do."""
    scores = [without_rounding(trial[judged_by(document)]) for trial in document["trials"]]
    if len(scores) < 2:
        return "One trial cannot show which parameters matter."
    perfect = {"igd+": 0, "epsilon": 0, "matched": 1}.get(judged_by(document))
    if (
        max(scores) == min(scores)
        or median(scores) == median(document["check"]["defaults"]) == perfect
    ):
        return (
            "No parameter matters here: the budget lets most settings find the same front. "
            "Give less --work, or tune on a larger problem."
        )
    between_seeds = max(
        max(values) - min(values) for values in map(document["check"].get, ("winner", "defaults"))
    )
    if max(scores) - min(scores) <= between_seeds and not document["check"]["better"]:
        return (
            "No parameter is seen to matter: the trials differ by less than runs of one setting do from seed to seed. "
            "More --repeats or wider values in --grid may show an effect."
        )
    return None


def blocks_of(document: Document) -> list[Block]:
    """The verdict comes first. Importance is shown only where the trials differ by more than noise."""
    document = _without_held(document)
    trials, settings, indicator = document["trials"], document["settings"], judged_by(document)
    scores, order = [without_rounding(trial[indicator]) for trial in trials], _best_first(document)
    title, sign, parameters = f"Mean {NAMES[indicator]}", sign_of(indicator), _parameters(document)
    finished = [at for at in order if not trials[at].get("pruned")]
    best = [
        [
            at,
            *map(trials[at]["parameters"].get, parameters),
            trials[at]["generations"],
            f"{scores[at]:.{6 if indicator == 'hypervolume' else 3}g}",
        ]
        for at in finished[:_SHOWN]
    ]
    winner, why_not = (
        f"The winner is {_spelt(document['winner'])} (trial {order[0]}).",
        _why_nothing_matters(document),
    )
    if document["check"]["better"]:
        lead = f"{winner} {verdict(document)} best.toml holds it, ready for `waterfront run`."
    else:
        keep = f"Keep {_baseline_name(document)}."
        lead = " ".join(
            filter(
                None, [keep, why_not, verdict(document), winner, "best.toml holds it all the same."]
            )
        )
    importance = (
        {}
        if why_not
        else dict(sorted((document.get("importance") or {}).items(), key=lambda it: -it[1]))
    )
    effects = [
        _effect(key, trials, scores, title, sign) for key in importance or document["winner"]
    ]
    pruned = len(trials) - len(finished)
    return [
        Lead(lead),
        f"{counted(len(trials), 'trial')} on {document['source']}, "
        f"each the mean of {counted(settings['repeats'], 'run')} of "
        f"{budget_of(document)}{' on each' * (len(document.get('sources', ())) > 1)}. "
        f"{f'Of these, {pruned} fell behind the median and had fewer runs. ' * bool(pruned)}"
        f"{'Higher' if sign < 0 else 'Lower'} is better.",
        Table("The best trials", ["trial", *parameters, "generations run", NAMES[indicator]], best),
        Grid([_check(document), _map(document, scores, order[0])]),
        Grid(
            [
                *([_importances(importance)] if importance else []),
                _history(scores, finished, sign, title),
                *effects,
            ],
            is_small=True,
        ),
    ]


def _scale(scores: Sequence[float], sign: int) -> dict[str, object]:
    """Distances span orders of magnitude."""
    is_wide = sign > 0 and 0 < 10 * min(scores) < max(scores)
    return (
        {"type": "log", "exponentformat": "power", "dtick": 1}
        if is_wide
        else {"exponentformat": "power"}
    )


def _importances(importance: Mapping[str, float]) -> go.Figure:
    figure = new_figure("What matters: each parameter's importance", "Share of the importance", "")
    shares = list(importance.values())
    figure.add_bar(
        x=shares, y=list(importance), orientation="h", text=[f"{share:.0%}" for share in shares]
    )
    return figure.update_xaxes(tickformat=".0%").update_yaxes(autorange="reversed")


def _map(document: Document, scores: Sequence[float], won: int) -> go.Figure:
    """Coloured by rank, since one poor trial would leave all the others the same shade."""
    trials, indicator = document["trials"], judged_by(document)
    populations = [
        int(it["parameters"].get("population", document["settings"]["population"])) for it in trials
    ]
    levels = sorted(set(scores), reverse=sign_of(indicator) > 0)
    ticks = sorted({0, len(levels) // 2, len(levels) - 1})
    bar = {"title": {"text": NAMES[indicator], "side": "right"}, "thickness": 10, "outlinewidth": 0}
    bar |= {"tickvals": ticks, "ticktext": [f"{levels[at]:.4g}" for at in ticks]}
    marker = {
        "color": list(map(levels.index, scores)),
        "colorscale": _WORSE_TO_BETTER,
        "size": 14,
        "colorbar": bar,
    }
    figure = new_figure(
        "Population against generations: darker is better",
        "Population",
        "Generations that the budget allowed",
    )
    generations, told = (
        [it["generations"] for it in trials],
        [f"Trial {at}: {it:.6g}" for at, it in enumerate(scores)],
    )
    figure.add_scatter(
        x=populations, y=generations, mode="markers", marker=marker, hovertext=told, name="Trial"
    )
    ring = {"symbol": "circle-open", "size": 24, "color": "#D55E00", "line_width": 2}
    figure.add_scatter(
        x=[populations[won]], y=[generations[won]], mode="markers", marker=ring, name="Winner"
    )
    return figure.update_xaxes(
        type="log", tickvals=[2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000]
    ).update_yaxes(rangemode="tozero")


def _check(document: Document) -> go.Figure:
    figure = new_figure("The check, on fresh seeds", "", NAMES[judged_by(document)]).update_layout(
        showlegend=False
    )
    for key, name in (("winner", "the winner"), ("defaults", _baseline_name(document))):
        figure.add_box(
            y=without_noise(document["check"][key]), name=name, boxpoints="all", pointpos=0
        )
    both = [*document["check"]["winner"], *document["check"]["defaults"]]
    return figure.update_yaxes(**_scale(both, sign_of(judged_by(document))))


def _history(scores: Sequence[float], finished: Sequence[int], sign: int, title: str) -> go.Figure:
    figure = new_figure("Trial by trial (pruned ones hollow), and the best so far", "Trial", title)
    symbols = ["circle" if at in finished else "circle-open" for at in range(len(scores))]
    figure.add_scatter(y=scores, mode="markers", marker_symbol=symbols, name="Trial")
    best = list(accumulate((scores[at] for at in sorted(finished)), max if sign < 0 else min))
    figure.add_scatter(
        x=sorted(finished), y=best, mode="lines", line_shape="hv", name="Best so far"
    )
    return figure.update_yaxes(**_scale(scores, sign)).update_layout(showlegend=False)


def _effect(
    name: str, trials: Sequence[Mapping[str, Any]], scores: list[float], title: str, sign: int
) -> go.Figure:
    pairs = [
        (it["parameters"][name], score)
        for it, score in zip(trials, scores, strict=True)
        if name in it["parameters"]
    ]
    values, own = [value for value, _ in pairs], [score for _, score in pairs]
    figure = new_figure(f"Effect of {name}", name, title).update_yaxes(**_scale(scores, sign))
    if values and isinstance(values[0], str):
        figure.add_box(
            x=[escape(it).replace("+", "<br>") for it in values], y=own, boxpoints="all", pointpos=0
        )
        return figure.update_xaxes(type="category", tickangle=0).update_layout(showlegend=False)
    return figure.add_scatter(x=values, y=own, mode="markers", marker_size=7).update_layout(
        showlegend=False
    )
