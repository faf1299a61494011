"""The text, tables and plots that present a tuning study."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import accumulate
from statistics import median
from typing import Any

import plotly.graph_objects as go

from evo.search_options import SearchOptions
from experiments.report.page import Block, Grid, Lead, new_figure
from experiments.report.tabular import Table
from experiments.study.compare.page import describe_budget
from experiments.study.scores import INDICATOR_NAMES, is_maximised, ranking_indicator, round_score
from experiments.study.statistics import to_twelve_digits
from experiments.study.tune.trials import Trial, best_first
from problems.support.messages.wording import counted

Document = Mapping[str, Any]
# This many trials fit in a terminal together with the verdict.
_SHOWN_TRIALS = 8
_CSV_SCORES = ("pruned", "generations", "evaluations", "igd+", "matched", "epsilon", "hypervolume")
_PERFECT_SCORES = {"igd+": 0, "epsilon": 0, "matched": 1}
_WORSE_TO_BETTER = [[0, "#F0E442"], [0.5, "#56B4E9"], [1, "#0b3d70"]]


def blocks_of(document: Document) -> list[Block]:
    """Return the content of the page, starting with the verdict.

    The importance of the parameters is shown only if the trials differ by more than seeds do.
    """
    document = _without_held_parameters(document)
    trials = document["trials"]
    indicator = ranking_indicator(document)
    scores = [round_score(trial[indicator]) for trial in trials]
    order = _winner_first(document)
    finished = [number for number in order if not trials[number].get("pruned")]
    no_effect = _why_nothing_matters(document, scores)

    small_plots = []
    parameters = list(document["winner"])
    importance = document["importance"]
    if importance and not no_effect:
        parameters = sorted(importance, key=lambda name: -importance[name])
        small_plots.append(_importance_plot({name: importance[name] for name in parameters}))
    small_plots.append(_history_plot(scores, finished, indicator))
    small_plots += [_effect_plot(name, trials, scores, indicator) for name in parameters]

    return [
        Lead(_recommendation(document, order[0], no_effect)),
        _scope(document, pruned=len(trials) - len(finished)),
        _best_trials_table(document, finished[:_SHOWN_TRIALS], scores),
        Grid([_check_plot(document), _population_plot(document, scores, order[0])]),
        Grid(small_plots, is_small=True),
    ]


def verdict(document: Document) -> str:
    """Say whether the winner was significantly better than the user's settings on fresh seeds."""
    check = document["check"]
    indicator = ranking_indicator(document)
    outcome = "is better than" if check["better"] else "is no better than"
    baseline = _baseline_name(document)
    if changed_options := _baseline(document):
        baseline += f" ({_describe_options(changed_options)})"
    winner_median = _format_score(median(check["winner"]), indicator)
    baseline_median = _format_score(median(check["defaults"]), indicator)
    return (
        f"On {len(check['seeds'])} fresh seeds the winner {outcome} {baseline}: "
        f"median {INDICATOR_NAMES[indicator]} {winner_median} against {baseline_median} "
        f"(one-sided Mann-Whitney p = {check['p']:.2g})."
    )


def trial_table(document: Document) -> Table:
    """Return the content of `trials.csv`, which has one row for each trial."""
    trials = document["trials"]
    parameters = _parameters(document)
    scores = [key for key in _CSV_SCORES if any(key in trial for trial in trials)]
    rows = []
    for number, trial in enumerate(trials):
        values = [trial["parameters"].get(name) for name in parameters]
        rows.append([number, *values, *(trial.get(key) for key in scores)])
    return Table("", ["trial", *parameters, *scores], rows)


def _format_score(score: float, indicator: str) -> str:
    # The hypervolumes of good fronts differ only in their later digits.
    if indicator == "hypervolume":
        return f"{score:.6g}"
    return f"{score:.3g}"


def _describe_options(options: Mapping[str, Any]) -> str:
    """Describe options in words, as in "plain, mutation swap+similar"."""
    parts = []
    for key, value in options.items():
        if value is True:
            parts.append(key)
        elif isinstance(value, list):
            parts.append(f"{key} {'+'.join(value)}")
        else:
            parts.append(f"{key} {value}")
    return ", ".join(parts)


def _baseline(document: Document) -> Mapping[str, Any]:
    """Return the search options that the user set to something other than their defaults."""
    if "baseline" in document:
        return document["baseline"]
    # The study of an earlier release shows them only among its settings.
    defaults = SearchOptions().record()
    settings = document["settings"]
    keys = [key for key in SearchOptions.declarations() if key not in ("seed", "evaluations")]
    return {
        key: settings[key] for key in keys if key in settings and settings[key] != defaults.get(key)
    }


def _baseline_name(document: Document) -> str:
    if _baseline(document):
        return "your settings"
    return "the defaults"


def _without_held_parameters(document: Document) -> Document:
    """Return a copy of the document without the parameters that were the same in every trial."""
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


def _parameters(document: Document) -> list[str]:
    """Return the names of the parameters of all trials, in order of first appearance."""
    return list(dict.fromkeys(key for trial in document["trials"] for key in trial["parameters"]))


def _winner_first(document: Document) -> list[int]:
    """Return the numbers of the trials, from best to worst.

    The stored winner always comes first, even if an earlier release broke a tie differently.
    """
    trials = document["trials"]
    order = best_first(trials, ranking_indicator(document))
    winners = [number for number in order if trials[number]["parameters"] == document["winner"]]
    return winners + [number for number in order if number not in winners]


def _why_nothing_matters(document: Document, scores: list[float]) -> str | None:
    """Explain why no parameter shows an effect. Return None if trials differ more than seeds do."""
    if len(scores) < 2:
        return "One trial cannot show which parameters matter."

    check = document["check"]
    between_trials = max(scores) - min(scores)
    perfect = _PERFECT_SCORES.get(ranking_indicator(document))
    most_are_perfect = median(scores) == perfect and median(check["defaults"]) == perfect
    if between_trials == 0 or most_are_perfect:
        return (
            "No parameter matters here: the budget lets most settings find the same front. "
            "Give less --work, or tune on a larger problem."
        )

    between_seeds = max(max(check[key]) - min(check[key]) for key in ("winner", "defaults"))
    if between_trials <= between_seeds and not check["better"]:
        return (
            "No parameter is seen to matter: the trials differ by less than runs of one setting do "
            "from seed to seed. More --repeats or wider values in --grid may show an effect."
        )
    return None


def _recommendation(document: Document, winner_number: int, no_effect: str | None) -> str:
    """Say whether to use the winner or to keep the present settings."""
    winner = f"The winner is {_describe_options(document['winner'])} (trial {winner_number})."
    if document["check"]["better"]:
        return f"{winner} {verdict(document)} best.toml holds it, ready for `waterfront run`."
    sentences = [f"Keep {_baseline_name(document)}."]
    if no_effect:
        sentences.append(no_effect)
    sentences += [verdict(document), winner, "best.toml holds it all the same."]
    return " ".join(sentences)


def _scope(document: Document, pruned: int) -> str:
    """Say how many trials there were, and how each was scored."""
    trials = counted(len(document["trials"]), "trial")
    runs = counted(document["settings"]["repeats"], "run")
    budget = describe_budget(document)
    if len(document.get("sources", ())) > 1:
        budget += " on each"
    sentences = [f"{trials} on {document['source']}, each the mean of {runs} of {budget}."]
    if pruned:
        sentences.append(f"Of these, {pruned} fell behind the median and had fewer runs.")
    if is_maximised(ranking_indicator(document)):
        sentences.append("Higher is better.")
    else:
        sentences.append("Lower is better.")
    return " ".join(sentences)


def _best_trials_table(document: Document, numbers: list[int], scores: list[float]) -> Table:
    indicator = ranking_indicator(document)
    parameters = _parameters(document)
    rows = []
    for number in numbers:
        trial = document["trials"][number]
        values = [trial["parameters"].get(name) for name in parameters]
        score = _format_score(scores[number], indicator)
        rows.append([number, *values, trial["generations"], score])
    header = ["trial", *parameters, "generations run", INDICATOR_NAMES[indicator]]
    return Table("The best trials", header, rows)


def _score_axis(scores: Sequence[float], indicator: str) -> dict[str, object]:
    """Return an axis for scores, which is logarithmic for distances that span a factor of ten."""
    if not is_maximised(indicator) and 0 < 10 * min(scores) < max(scores):
        return {"type": "log", "exponentformat": "power", "dtick": 1}
    return {"exponentformat": "power"}


def _importance_plot(importance: Mapping[str, float]) -> go.Figure:
    figure = new_figure("What matters: each parameter's importance", "Share of the importance", "")
    shares = list(importance.values())
    labels = [f"{share:.0%}" for share in shares]
    figure.add_bar(x=shares, y=list(importance), orientation="h", text=labels)
    return figure.update_xaxes(tickformat=".0%").update_yaxes(autorange="reversed")


def _population_plot(document: Document, scores: Sequence[float], winner_number: int) -> go.Figure:
    """Plot each trial's population against the number of generations that the budget allowed.

    The colour shows the rank of the score, since on a linear scale one poor trial would leave all
    the others the same shade.
    """
    trials = document["trials"]
    indicator = ranking_indicator(document)
    fixed_population = document["settings"]["population"]
    populations = [int(trial["parameters"].get("population", fixed_population)) for trial in trials]
    generations = [trial["generations"] for trial in trials]

    worst_to_best = sorted(set(scores), reverse=not is_maximised(indicator))
    labelled_ranks = sorted({0, len(worst_to_best) // 2, len(worst_to_best) - 1})
    colour_bar = {
        "title": {"text": INDICATOR_NAMES[indicator], "side": "right"},
        "thickness": 10,
        "outlinewidth": 0,
        "tickvals": labelled_ranks,
        "ticktext": [f"{worst_to_best[rank]:.4g}" for rank in labelled_ranks],
    }
    figure = new_figure(
        "Population against generations: darker is better",
        "Population",
        "Generations that the budget allowed",
    )
    figure.add_scatter(
        x=populations,
        y=generations,
        mode="markers",
        marker={
            "color": [worst_to_best.index(score) for score in scores],
            "colorscale": _WORSE_TO_BETTER,
            "size": 14,
            "colorbar": colour_bar,
        },
        hovertext=[f"Trial {number}: {score:.6g}" for number, score in enumerate(scores)],
        name="Trial",
    )
    figure.add_scatter(
        x=[populations[winner_number]],
        y=[generations[winner_number]],
        mode="markers",
        marker={"symbol": "circle-open", "size": 24, "color": "#D55E00", "line_width": 2},
        name="Winner",
    )
    figure.update_xaxes(type="log", tickvals=[2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000])
    return figure.update_yaxes(rangemode="tozero")


def _check_plot(document: Document) -> go.Figure:
    """Plot the scores of the winner and of the user's settings on the fresh seeds."""
    check = document["check"]
    indicator = ranking_indicator(document)
    figure = new_figure("The check, on fresh seeds", "", INDICATOR_NAMES[indicator])
    figure.update_layout(showlegend=False)
    for key, name in (("winner", "the winner"), ("defaults", _baseline_name(document))):
        figure.add_box(y=to_twelve_digits(check[key]), name=name, boxpoints="all", pointpos=0)
    return figure.update_yaxes(**_score_axis([*check["winner"], *check["defaults"]], indicator))


def _history_plot(scores: Sequence[float], finished: Sequence[int], indicator: str) -> go.Figure:
    """Plot each trial's score in order, and the best score of the finished trials so far."""
    title = "Trial by trial (pruned ones hollow), and the best so far"
    figure = new_figure(title, "Trial", f"Mean {INDICATOR_NAMES[indicator]}")
    symbols = ["circle-open"] * len(scores)
    for number in finished:
        symbols[number] = "circle"
    figure.add_scatter(y=scores, mode="markers", marker_symbol=symbols, name="Trial")

    numbers = sorted(finished)
    better_of = max if is_maximised(indicator) else min
    best_so_far = list(accumulate((scores[number] for number in numbers), better_of))
    figure.add_scatter(x=numbers, y=best_so_far, mode="lines", line_shape="hv", name="Best so far")
    return figure.update_yaxes(**_score_axis(scores, indicator)).update_layout(showlegend=False)


def _effect_plot(
    parameter: str, trials: Sequence[Trial], scores: list[float], indicator: str
) -> go.Figure:
    """Plot the scores against one parameter: as boxes for categories, and as points for numbers."""
    x = []
    y = []
    for trial, score in zip(trials, scores, strict=True):
        if parameter in trial["parameters"]:
            x.append(trial["parameters"][parameter])
            y.append(score)

    figure = new_figure(f"Effect of {parameter}", parameter, f"Mean {INDICATOR_NAMES[indicator]}")
    figure.update_yaxes(**_score_axis(scores, indicator))
    if x and isinstance(x[0], str):
        categories = [escape(value).replace("+", "<br>") for value in x]
        figure.add_box(x=categories, y=y, boxpoints="all", pointpos=0)
        figure.update_xaxes(type="category", tickangle=0)
    else:
        figure.add_scatter(x=x, y=y, mode="markers", marker_size=7)
    return figure.update_layout(showlegend=False)
