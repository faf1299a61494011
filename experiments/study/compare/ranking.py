"""A comparison's variants from best to worst, and which differences are significant."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from experiments.study.scores import sign_of, without_rounding
from experiments.study.statistics import LEVEL


class Ranked(NamedTuple):
    """One variant's place."""

    variant: str
    label: str
    rank: int  # from 1. Equal medians share the best of their places
    is_tied: bool
    summary: dict[str, Mapping[str, Any]]  # by indicator
    beats: list[str]  # the variants that it is significantly better than

    @property
    def place(self) -> str:
        """As in "2", or "2=" for a tie."""
        return f"{self.rank}{'=' * self.is_tied}"


def judged_by(document: Mapping[str, Any]) -> str:
    """The indicator that ranks. Documents that name none were ranked by hypervolume."""
    return document.get("indicator", "hypervolume")


def ranking(document: Mapping[str, Any]) -> list[Ranked]:
    """By the median of the indicator that the comparison is judged by."""
    indicator, labels = judged_by(document), document.get("labels", {})
    summary: dict[str, dict[str, Mapping[str, Any]]] = {}
    for row in document["summary"]:
        summary.setdefault(row["variant"], {})[row["indicator"]] = row
    loss = {
        name: sign_of(indicator) * without_rounding(rows[indicator]["median"])
        for name, rows in summary.items()
    }
    order, losses = sorted(loss, key=loss.__getitem__), sorted(loss.values())
    wins = {
        (test["first"], test["second"])
        if test["first-wins"] > 0.5
        else (test["second"], test["first"])
        for test in document["tests"]
        if test["indicator"] == indicator and test["holm-p"] < LEVEL
    }
    return [
        Ranked(
            variant=name,
            label=labels.get(name, name),
            rank=losses.index(loss[name]) + 1,
            is_tied=losses.count(loss[name]) > 1,
            summary=summary[name],
            beats=[other for other in order if (name, other) in wins],
        )
        for name in order
    ]


def leading_indicators(document: Mapping[str, Any], ranked: list[Ranked]) -> list[str]:
    """Those that it has, with the one that ranks first."""
    order = dict.fromkeys([judged_by(document), "igd+", "matched", "hypervolume", "epsilon", "gap"])
    return [name for name in order if name in ranked[0].summary]
