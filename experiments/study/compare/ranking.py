"""A comparison's variants from best to worst, and the differences that are significant."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from experiments.study.scores import as_loss, ranking_indicator, round_score
from experiments.study.statistics import SIGNIFICANCE_LEVEL


class Ranked(NamedTuple):
    """One variant's place in the ranking.

    Attributes:
        variant: The variant's name in the document.
        label: The variant's name in figures and tables.
        rank: The rank, from 1. Variants with equal medians share the best of their ranks.
        is_tied: Whether another variant has the same median.
        summary: The variant's rows of the document's summary, by indicator.
        beats: The variants that this one is significantly better than, from best to worst.
    """

    variant: str
    label: str
    rank: int
    is_tied: bool
    summary: dict[str, Mapping[str, Any]]
    beats: list[str]

    @property
    def place(self) -> str:
        """Return the rank as it is printed: "2", or "2=" for a tie."""
        if self.is_tied:
            return f"{self.rank}="
        return str(self.rank)


def ranking(document: Mapping[str, Any]) -> list[Ranked]:
    """Rank the variants by their medians of the comparison's ranking indicator."""
    indicator = ranking_indicator(document)
    labels = document.get("labels", {})
    summaries: dict[str, dict[str, Mapping[str, Any]]] = {}
    for row in document["summary"]:
        summaries.setdefault(row["variant"], {})[row["indicator"]] = row

    loss_of = {
        name: as_loss(indicator, round_score(summary[indicator]["median"]))
        for name, summary in summaries.items()
    }
    best_first = sorted(loss_of, key=lambda name: loss_of[name])
    losses = sorted(loss_of.values())
    wins = _significant_wins(document, indicator)
    return [
        Ranked(
            variant=name,
            label=labels.get(name, name),
            rank=losses.index(loss_of[name]) + 1,
            is_tied=losses.count(loss_of[name]) > 1,
            summary=summaries[name],
            beats=[other for other in best_first if (name, other) in wins],
        )
        for name in best_first
    ]


def _significant_wins(document: Mapping[str, Any], indicator: str) -> set[tuple[str, str]]:
    """Return the winner and the loser of each pair of variants that differ significantly."""
    wins = set()
    for test in document["tests"]:
        if test["indicator"] != indicator or test["holm-p"] >= SIGNIFICANCE_LEVEL:
            continue
        if test["first-wins"] > 0.5:
            wins.add((test["first"], test["second"]))
        else:
            wins.add((test["second"], test["first"]))
    return wins


def shown_indicators(document: Mapping[str, Any], ranked: list[Ranked]) -> list[str]:
    """Return the document's indicators in display order, starting with the ranking indicator."""
    order = [ranking_indicator(document), "igd+", "matched", "hypervolume", "epsilon", "gap"]
    return [name for name in dict.fromkeys(order) if name in ranked[0].summary]
