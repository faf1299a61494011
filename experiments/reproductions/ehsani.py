"""Ehsani and Afshar: ten sensors on Net3, by a GA on Z3 and by NSGA-II on Z1 and Z2."""

from typing import cast

import evo
from evo.keywords import RunKeywords
from evo.search_options import PAPERS_GA
from experiments.report.page import Block
from experiments.report.tabular import Table
from experiments.reproductions.findings import column, curves, findings
from experiments.reproductions.public_data import Data

TITLE = "Ehsani and Afshar: sensor placement by a multi-objective approach"

# Tables 3 and 4: the paper's node numbers, then Z1 (%), Z2 and Z3 (minutes).
_PUBLISHED = (
    ((9, 64, 90, 7, 86, 37, 81, 33, 16, 54), 81.01, 100, 355),
    ((9, 64, 89, 7, 86, 37, 80, 34, 16, 55), 81.27, 106, 356),
    ((9, 64, 90, 7, 86, 38, 80, 33, 17, 54), 80.50, 101, 362),
    ((9, 64, 89, 7, 86, 38, 81, 33, 17, 54), 80.41, 99, 362),
    ((9, 64, 90, 7, 86, 38, 81, 33, 17, 54), 80.41, 100, 362),
)
_TANKS_AND_RESERVOIRS = 5
_POPULATION, _GENERATIONS = 500, 100


def reproduce(_data: Data) -> list[Block]:
    table = evo.simulate("Net3", sources="all", horizon="24h")
    layouts = [
        [table.locations[number - _TANKS_AND_RESERVOIRS - 1] for number in row[0]]
        for row in _PUBLISHED
    ]
    given = evo.evaluate(table, *layouts, no_references=True)
    sizes: RunKeywords = {
        "sensors": 10,
        "population": _POPULATION,
        "generations": _GENERATIONS,
        "no_references": True,
    }
    papers_way = sizes | cast(RunKeywords, PAPERS_GA)
    ga = evo.run(table, **papers_way | {"algorithm": "ga", "objectives": "penalised-time"}).best
    plain = evo.run(table, **papers_way | {"objectives": "likelihood,time"})
    ours = evo.run(table, sensors=10, objectives="likelihood,time", no_references=True)
    exact = evo.solve(table, sensors=10)
    rows = [
        [
            " ".join(layout.sensors),
            z1,
            100 * layout.values["likelihood"],
            z2,
            layout.values["time"],
            z3,
            layout.values["penalised-time"],
        ]
        for layout, (_, z1, z2, z3) in zip(given.layouts, _PUBLISHED, strict=True)
    ]
    later = [
        row[2] - layout.values["time"]
        for row, layout in zip(_PUBLISHED, given.layouts, strict=True)
    ]
    apart = max(
        abs(row[1] - 100 * layout.values["likelihood"])
        for row, layout in zip(_PUBLISHED, given.layouts, strict=True)
    )
    points = {
        "NSGA-II as in the paper": plain,
        "Our NSGA-II": ours,
        "The paper's layouts": given,
        "Exact optimum of Z3": exact,
    }
    return [
        "The paper numbers its nodes without saying how. Counting tanks and reservoirs first fits its likelihoods, "
        "so that "
        "is assumed. It used EPANET 2.00.07 (2001), whose routing differs from today's.",
        findings(
            ("Z1 of the five layouts", "80.41 to 81.27%", f"the same to within {apart:.2f} points"),
            (
                "Z2 of the five layouts",
                "99 to 106 min",
                f"{min(later):.0f} to {max(later):.0f} min sooner",
            ),
            (
                f"Best Z3 by the GA ({_POPULATION} × {_GENERATIONS})",
                "355 min",
                f"{ga.values['penalised-time']:.2f} min",
            ),
            (
                "Best Z3 on the plain NSGA-II front",
                "not given",
                f"{min(column(plain, 'penalised-time')):.2f} min",
            ),
            ("Best Z3 on our NSGA-II front", "", f"{min(column(ours, 'penalised-time')):.2f} min"),
            (
                "Least possible Z3",
                "not given",
                f"{exact.best.values['penalised-time']:.2f} min{', proven' * exact.best.proven}",
            ),
        ),
        Table(
            "Tables 3 and 4",
            ["layout", "Z1 % paper", "Z1 % ours", "Z2 paper", "Z2 ours", "Z3 paper", "Z3 ours"],
            rows,
        ),
        curves(
            "Figure 2: the fronts",
            "Detection likelihood, Z1 (share)",
            "Time to detection, Z2 (min)",
            {
                name: (column(result, "likelihood"), column(result, "time"))
                for name, result in points.items()
            },
            mode="markers",
        ),
    ]
