"""Dessommes, Shaw and Racas: pressure sensors for bursts in a Kentucky network, from their detection matrix."""

import evo
from experiments.report.page import Block
from experiments.report.tabular import Table
from experiments.reproductions.findings import column, curves, findings
from experiments.reproductions.public_data import Data
from problems.io.sheets.sheet import read_sheet

TITLE = "Dessommes, Shaw and Racas: sensor placement for a Kentucky pipe network"
_BURST_PROBABILITY = 0.1


def reproduce(data: Data) -> list[Block]:
    criticality, table = data["Criticality.csv"], evo.simulate(data["Detection_Matrix.csv"])
    exact, greedy = (
        column(evo.solve(table, objective="detected", method=method), "detected")
        for method in ("exact", "greedy")
    )
    critical = evo.solve(table, objective="worst-missed", criticality=criticality)
    worst, counts = column(critical, "worst-missed"), range(1, len(exact) + 1)
    ours = {
        "exact": exact,
        "greedy": greedy,
        "worst missed": worst,
        "pipes at that optimum": column(critical, "detected"),
    }
    authors = data.optional("published.csv")
    theirs = (
        [row.cells[1:4] for row in read_sheet(authors).rows[1:]]
        if authors
        else [["", "", ""]] * len(counts)
    )
    agreeing = next(count - 1 for count in counts if greedy[count - 1] < exact[count - 1])
    return [
        "Greedy values depend on how ties break; ours go to the first location. The authors' own values for each "
        "count are "
        "shown if their published.csv (sensors, exact, greedy, worst missed) is in the data folder.",
        findings(
            (
                "Expected bursts detected by one sensor",
                "39",
                f"{_BURST_PROBABILITY * exact[0]:.1f}",
            ),
            ("Sensors that cover every pipe", "19", str(exact.index(table.scenario_count) + 1)),
            (
                "Greedy equals the optimum up to",
                "3 sensors",
                f"{agreeing}, so the report's text differs from its data",
            ),
            (
                "Greedy's largest shortfall",
                "approaching 10%",
                f"{max(1 - g / e for g, e in zip(greedy, exact, strict=True)):.1%}",
            ),
            (
                "Sensors that watch every pipe of criticality 1",
                "4",
                str(next(count for count in counts if worst[count - 1] < 1)),
            ),
        ),
        Table(
            "Pipes covered, and the highest criticality missed",
            ["sensors", *ours, "authors' exact", "authors' greedy", "authors' worst missed"],
            [
                [count, *values, *published]
                for count, *values, published in zip(counts, *ours.values(), theirs, strict=False)
            ],
        ),
        curves(
            "Figures 1 and 2: bursts detected",
            "Sensors",
            "Expected bursts detected",
            {
                name: (counts, [_BURST_PROBABILITY * pipes for pipes in ours[name]])
                for name in ("exact", "greedy")
            },
        ),
        curves(
            "Figures 3 and 5: the worst pipe missed",
            "Sensors",
            "Highest criticality missed",
            {"exact": (counts, worst)},
        ),
        curves(
            "Figure 6: pipes covered, with ties broken by criticality",
            "Sensors",
            "Pipes",
            {"exact": (counts, ours["pipes at that optimum"])},
        ),
    ]
