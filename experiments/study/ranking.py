"""A comparison's variants from best to worst, and which differences are significant."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from experiments.study.runs import sign_of
from experiments.study.statistics import LEVEL

NAMES = {"hypervolume": "hypervolume", "igd+": "IGD+", "epsilon": "epsilon", "gap": "gap"}


class Ranked(NamedTuple):
    variant: str
    summary: dict[str, Mapping[str, Any]]  # by indicator
    beats: list[int]  # the ranks, from 1, of those that it is significantly better than


def judged_by(document: Mapping[str, Any]) -> str:
    return document.get("indicator", "hypervolume")


def ranking(document: Mapping[str, Any]) -> list[Ranked]:
    indicator = judged_by(document)
    summary: dict[str, dict[str, Mapping[str, Any]]] = {}
    for row in document["summary"]:
        summary.setdefault(row["variant"], {})[row["indicator"]] = row
    order = sorted(summary, key=lambda name: sign_of(indicator) * summary[name][indicator]["median"])
    wins = {
        (test["first"], test["second"]) if test["first-wins"] > 0.5 else (test["second"], test["first"])
        for test in document["tests"]
        if test["indicator"] == indicator and test["holm-p"] < LEVEL
    }
    return [Ranked(name, summary[name], [at for at, it in enumerate(order, 1) if (name, it) in wins]) for name in order]
