"""Ehsani and Afshar: ten contamination sensors on Net3.

The paper optimises the penalised time to detection (Z3) with a genetic algorithm, and the
likelihood of detection (Z1) and time to detection (Z2) together with NSGA-II.
"""

from typing import NamedTuple, cast

import evo
from evo.keywords import RunKeywords
from evo.search_options import PAPERS_GA
from experiments.report.page import Block
from experiments.report.tabular import Table
from experiments.reproductions.findings import Finding, column, curves, findings
from experiments.reproductions.public_data import Data

TITLE = "Ehsani and Afshar: sensor placement by a multi-objective approach"


class _PublishedLayout(NamedTuple):
    """A row of the paper's Tables 3 and 4, with the paper's own node numbers."""

    nodes: tuple[int, ...]
    z1_percent: float
    z2_minutes: int
    z3_minutes: int


_PUBLISHED = (
    _PublishedLayout((9, 64, 90, 7, 86, 37, 81, 33, 16, 54), 81.01, 100, 355),
    _PublishedLayout((9, 64, 89, 7, 86, 37, 80, 34, 16, 55), 81.27, 106, 356),
    _PublishedLayout((9, 64, 90, 7, 86, 38, 80, 33, 17, 54), 80.50, 101, 362),
    _PublishedLayout((9, 64, 89, 7, 86, 38, 81, 33, 17, 54), 80.41, 99, 362),
    _PublishedLayout((9, 64, 90, 7, 86, 38, 81, 33, 17, 54), 80.41, 100, 362),
)
# The paper is taken to number the five tanks and reservoirs first, starting from 1.
_FIRST_JUNCTION_NUMBER = 6
_POPULATION = 500
_NOTE = (
    "The paper numbers its nodes without saying how. Counting tanks and reservoirs first fits its "
    "likelihoods, so that is assumed. It used EPANET 2.00.07 (2001), whose routing differs from "
    "today's."
)


def reproduce(_data: Data, generations: int = 100) -> list[Block]:
    """Score the paper's layouts, and run its two searches beside ours and the exact solver.

    The number of generations applies to the paper's searches, and by default is the paper's.
    """
    table = evo.simulate("Net3", sources="all", horizon="24h")
    layouts = [
        [table.locations[number - _FIRST_JUNCTION_NUMBER] for number in published.nodes]
        for published in _PUBLISHED
    ]
    evaluated = evo.evaluate(table, *layouts, no_references=True)

    sizes: RunKeywords = {
        "sensors": 10,
        "population": _POPULATION,
        "generations": generations,
        "no_references": True,
    }
    as_in_the_paper = sizes | cast(RunKeywords, PAPERS_GA)
    ga = evo.run(table, **as_in_the_paper | {"algorithm": "ga", "objectives": "penalised-time"})
    plain = evo.run(table, **as_in_the_paper | {"objectives": "likelihood,time"})
    ours = evo.run(table, sensors=10, objectives="likelihood,time", no_references=True)
    exact = evo.solve(table, sensors=10)

    optimum = _best_z3(exact)
    if exact.best.proven:
        optimum += ", proven"
    summary = findings(
        *_agreement_with_published(evaluated.layouts),
        (f"Best Z3 by the GA ({_POPULATION} × {generations})", "355 min", _best_z3(ga)),
        ("Best Z3 on the plain NSGA-II front", "not given", _best_z3(plain)),
        ("Best Z3 on our NSGA-II front", "", _best_z3(ours)),
        ("Least possible Z3", "not given", optimum),
    )

    results = {
        "NSGA-II as in the paper": plain,
        "Our NSGA-II": ours,
        "The paper's layouts": evaluated,
        "Exact optimum of Z3": exact,
    }
    series = {
        name: (column(result, "likelihood"), column(result, "time"))
        for name, result in results.items()
    }
    fronts = curves(
        "Figure 2: the fronts",
        "Detection likelihood, Z1 (share)",
        "Time to detection, Z2 (min)",
        series,
        mode="markers",
    )
    return [_NOTE, summary, _layout_table(evaluated.layouts), fronts]


def _best_z3(result: evo.Result) -> str:
    return f"{min(column(result, 'penalised-time')):.2f} min"


def _agreement_with_published(layouts: list[evo.Layout]) -> list[Finding]:
    z1_differences = []
    minutes_sooner = []
    for published, layout in zip(_PUBLISHED, layouts, strict=True):
        z1_differences.append(abs(published.z1_percent - 100 * layout.values["likelihood"]))
        minutes_sooner.append(published.z2_minutes - layout.values["time"])
    z1 = f"the same to within {max(z1_differences):.2f} points"
    z2 = f"{min(minutes_sooner):.0f} to {max(minutes_sooner):.0f} min sooner"
    return [
        ("Z1 of the five layouts", "80.41 to 81.27%", z1),
        ("Z2 of the five layouts", "99 to 106 min", z2),
    ]


def _layout_table(layouts: list[evo.Layout]) -> Table:
    rows = [
        [
            " ".join(layout.sensors),
            published.z1_percent,
            100 * layout.values["likelihood"],
            published.z2_minutes,
            layout.values["time"],
            published.z3_minutes,
            layout.values["penalised-time"],
        ]
        for published, layout in zip(_PUBLISHED, layouts, strict=True)
    ]
    header = ["layout", "Z1 % paper", "Z1 % ours", "Z2 paper", "Z2 ours", "Z3 paper", "Z3 ours"]
    return Table("Tables 3 and 4", header, rows)
