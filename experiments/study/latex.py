"""A comparison's summary as a LaTeX table. It needs the booktabs package."""

from collections.abc import Mapping
from typing import Any

from experiments.study.ranking import NAMES, judged_by, ranking
from experiments.study.statistics import LEVEL

SIGNATURE = "% Made by Waterfront. It needs \\usepackage{booktabs}."
_SPELT = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}
_ESCAPES = {**{sign: f"\\{sign}" for sign in "&%$#_{}"}, **{sign: f"\\{name}{{}}" for sign, name in _SPELT.items()}}


def _text(text: str) -> str:
    return " ".join(text.translate(str.maketrans(_ESCAPES)).split())


def _number(value: float) -> str:
    digits, _, exponent = f"{value:.5g}".partition("e")
    return f"${digits} \\times 10^{{{int(exponent)}}}$" if exponent else f"${digits}$"


def latex_summary(document: Mapping[str, Any]) -> str:
    ranked = ranking(document)
    indicators = list(ranked[0].summary)
    rows = [["Rank", "Variant", *(NAMES[it][0].upper() + NAMES[it][1:] for it in indicators), "Beats"]]
    for rank, (variant, summary, beats) in enumerate(ranked, 1):
        cells = [_number(summary[indicator]["median"]) for indicator in indicators]
        rows.append([str(rank), _text(variant), *cells, ", ".join(map(str, beats)) or "--"])
    head, *body = (" & ".join(row) + " \\\\" for row in rows)
    caption = (
        f"Medians of {document['settings']['repeats']} seeds on {_text(document['source'])}. "
        f"The last column has the ranks that a variant beats on {NAMES[judged_by(document)]} "
        f"(Mann-Whitney test, Holm-corrected $p < {LEVEL}$)."
    )
    table = [f"\\begin{{tabular}}{{rl{'r' * len(indicators)}l}}", "\\toprule", head, "\\midrule", *body, "\\bottomrule"]
    around = [SIGNATURE, "\\begin{table}", "\\centering", f"\\caption{{{caption}}}"]
    return "\n".join([*around, *table, "\\end{tabular}", "\\end{table}", ""])
