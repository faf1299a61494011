"""A comparison's summary as a LaTeX table, which needs the booktabs package."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from experiments.study.compare.ranking import Ranked, ranking, shown_indicators
from experiments.study.scores import INDICATOR_NAMES, indicator_heading, ranking_indicator
from experiments.study.statistics import MIN_RUNS_FOR_INTERVAL, SIGNIFICANCE_LEVEL

SIGNATURE = r"% Made by Waterfront. It needs \usepackage{booktabs}."
# No more indicators fit the width of an article. The file summary.csv has them all.
_MAX_INDICATORS = 3
_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}

Formatter = Callable[[float], str]


def latex_summary(document: Mapping[str, Any]) -> str:
    """Return the ranking as a LaTeX table, with columns for the leading indicators."""
    ranked = ranking(document)
    indicators = shown_indicators(document, ranked)[:_MAX_INDICATORS]
    headings = []
    formatters = {}
    for indicator in indicators:
        heading, formatters[indicator] = _column_format(indicator, ranked)
        headings.append(heading)

    alignment = "ll" + "r" * len(indicators) + "r"
    lines = [
        SIGNATURE,
        r"\begin{table}",
        r"\centering",
        r"\caption{" + _caption(document) + "}",
        r"\small",
        r"\setlength{\tabcolsep}{3pt}",
        r"\begin{tabular}{" + alignment + "}",
        r"\toprule",
        _line(["Rank", "Variant", *headings, "Wins"]),
        r"\midrule",
    ]
    for variant in ranked:
        lines += _variant_lines(variant, formatters)
    lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def escape(text: str) -> str:
    """Return a user's text on one line, with LaTeX's special characters escaped."""
    return " ".join(text.translate(str.maketrans(_ESCAPES)).split())


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _column_format(indicator: str, ranked: list[Ranked]) -> tuple[str, Formatter]:
    """Return the heading of an indicator's column, and a function that formats its values."""
    if indicator == "matched":
        return r"Matched (\%)", lambda value: f"{100 * value:.1f}"
    heading = indicator_heading(indicator)
    if indicator == "hypervolume":
        return heading, lambda value: f"{value:.5f}"

    power = _power_of_ten([variant.summary[indicator]["median"] for variant in ranked])
    if power:
        heading += f" ($10^{{{power}}}$)"

    def three_digits(value: float) -> str:
        scaled = 10.0**-power * value
        return np.format_float_positional(scaled, 3, unique=False, fractional=False, trim="-")

    return heading, three_digits


def _power_of_ten(values: list[float]) -> int:
    """Return an exponent for a column's heading if its values have many leading zeros, or 0."""
    smallest = min((abs(value) for value in values if value), default=1.0)
    if smallest >= 0.01:
        return 0
    return math.floor(math.log10(smallest))


def _variant_lines(variant: Ranked, formatters: dict[str, Formatter]) -> list[str]:
    """Return a line of medians. Any intervals get a second line, to keep the table narrow."""
    medians = []
    intervals = []
    has_interval = False
    for indicator, formatted in formatters.items():
        summary = variant.summary[indicator]
        medians.append(formatted(summary["median"]))
        interval = f"[{formatted(summary['low'])}, {formatted(summary['high'])}]"
        intervals.append(r"{\scriptsize " + interval + "}")
        if summary["low"] != summary["high"]:
            has_interval = True

    lines = [_line([variant.place, escape(variant.label), *medians, str(len(variant.beats))])]
    if has_interval:
        lines.append(_line(["{}", "", *intervals, ""]))
    return lines


def _caption(document: Mapping[str, Any]) -> str:
    seeds = document["settings"]["repeats"]
    intervals = r"95\% intervals" if seeds >= MIN_RUNS_FOR_INTERVAL else "their ranges"
    indicator = INDICATOR_NAMES[ranking_indicator(document)]
    return (
        f"Medians of {seeds} seeds on {escape(document['source'])}, with {intervals}. "
        f"Wins are the variants that each is better than on {indicator} "
        f"(Mann-Whitney test, Holm-corrected $p < {SIGNIFICANCE_LEVEL}$)."
    )
