"""Perelman, Abbas, Koutsoukos and Amin: the fewest yes/no sensors that tell pipe failures apart, as a test cover."""

from collections import Counter

import numpy as np

import evo
from experiments.report.page import Block
from experiments.reproductions.findings import column, curves, findings
from experiments.reproductions.public_data import Data

TITLE = "Perelman and others: sensor placement for fault location identification, a minimum test cover approach"
_RANGE = "1000m"


def reproduce(data: Data) -> list[Block]:
    table = evo.simulate(data["BWSN_Network_1.inp"], scenarios="acoustic", range=_RANGE)
    curve = evo.solve(table, method="greedy", sensors=f"1-{len(table.locations)}")
    most, shares = curve.reach["identified"]["everywhere"], column(curve, "identified")
    greedy = curve.layouts[shares.index(max(shares))]
    exact = evo.solve(table, objective="count", require=f"identified>={most}").best
    rows = np.split(table.location, table.offsets[1:-1])
    alarms = Counter(
        frozenset(table.locations[at] for at in row) & frozenset(exact.sensors) for row in rows
    )
    counts, proof = range(1, len(greedy.sensors) + 1), "proven" if exact.proven else "not proven"
    return [
        f"A burst at the middle of each of BWSN network 1's {table.scenario_count} pipes is heard within {_RANGE} "
        "along the pipes. The paper's own tables were not at hand, so none of its figures is quoted.",
        findings(
            (
                "Sensors that greedy takes to tell apart all that can be",
                "",
                str(len(greedy.sensors)),
            ),
            ("The fewest that do", "", f"{len(exact.sensors)}, {proof}"),
            ("Pairs of pipes told apart", "", f"{most:.2%}"),
            (
                "Distinct sets of alarms; pipes that share the commonest",
                "",
                f"{len(alarms)}; {max(alarms.values())}",
            ),
            ("Pipes that are heard nowhere", "", str(sum(not len(row) for row in rows))),
        ),
        curves(
            "Pairs told apart",
            "Sensors",
            "Share of pairs",
            {"Greedy": (counts, shares[: len(counts)])},
        ),
    ]
