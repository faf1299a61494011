"""A comparison's summary as a LaTeX table. It needs the booktabs package."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from experiments.study.compare.ranking import judged_by, leading_indicators, ranking
from experiments.study.scores import NAMES
from experiments.study.statistics import ENOUGH_FOR_AN_INTERVAL, LEVEL

SIGNATURE = "% Made by Waterfront. It needs \\usepackage{booktabs}."
_COLUMNS = 3  # indicators, which fit the width of an article; summary.csv has all
_SPELT = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"\\{name}{{}}" for sign, name in _SPELT.items()},
}


def _text(text: str) -> str:
    return " ".join(text.translate(str.maketrans(_ESCAPES)).split())


def _power_of_ten(values: list[float]) -> int:
    """A factor for a column's heading, where its figures would otherwise be mostly zeros."""
    smallest = min((abs(value) for value in values if value), default=1.0)
    return math.floor(math.log10(smallest)) if smallest < 0.01 else 0


def _column(
    indicator: str, summaries: list[Mapping[str, Any]]
) -> tuple[str, list[tuple[str, str]]]:
    """Its heading, and for each variant the median and the interval."""
    heading, scale, digits = NAMES[indicator][0].upper() + NAMES[indicator][1:], 1.0, ".5f"
    if indicator == "matched":
        heading, scale, digits = "Matched (\\%)", 100.0, ".1f"
    elif indicator != "hypervolume":
        power = _power_of_ten([it["median"] for it in summaries])
        heading, scale, digits = heading + f" ($10^{{{power}}}$)" * bool(power), 10.0**-power, ""

    def shown(value: float) -> str:
        return (
            format(scale * value, digits)
            if digits
            else np.format_float_positional(scale * value, 3, False, False, "-")
        )

    return heading, [
        (shown(it["median"]), f"[{shown(it['low'])}, {shown(it['high'])}]") for it in summaries
    ]


def latex_summary(document: Mapping[str, Any]) -> str:
    """The ranking, with the leading indicators. Each interval stands beneath its median, to keep the table narrow."""
    ranked = ranking(document)
    indicators = leading_indicators(document, ranked)[:_COLUMNS]
    headings, columns = zip(
        *(_column(name, [it.summary[name] for it in ranked]) for name in indicators), strict=True
    )
    body = []
    for it, *cells in zip(ranked, *columns, strict=True):
        body.append(
            [it.place, _text(it.label), *(median for median, _ in cells), str(len(it.beats))]
        )
        if any(it.summary[name]["low"] != it.summary[name]["high"] for name in indicators):
            body.append(["{}", "", *(f"{{\\scriptsize {interval}}}" for _, interval in cells), ""])
    head, *lines = (
        " & ".join(row) + " \\\\" for row in [["Rank", "Variant", *headings, "Wins"], *body]
    )
    seeds = document["settings"]["repeats"]
    caption = (
        f"Medians of {seeds} seeds on {_text(document['source'])}, with "
        f"{'95' + _ESCAPES['%'] + ' intervals' if seeds >= ENOUGH_FOR_AN_INTERVAL else 'their ranges'}. "
        f"Wins are the variants that each is better than on {NAMES[judged_by(document)]} "
        f"(Mann-Whitney test, Holm-corrected $p < {LEVEL}$)."
    )
    opening = [
        SIGNATURE,
        "\\begin{table}",
        "\\centering",
        f"\\caption{{{caption}}}",
        "\\small",
        "\\setlength{\\tabcolsep}{3pt}",
    ]
    table = [
        f"\\begin{{tabular}}{{ll{'r' * len(indicators)}r}}",
        "\\toprule",
        head,
        "\\midrule",
        *lines,
        "\\bottomrule",
    ]
    return "\n".join([*opening, *table, "\\end{tabular}", "\\end{table}", ""])
