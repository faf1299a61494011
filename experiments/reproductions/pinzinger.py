"""Pinzinger and others: travel-time coverage by ILP, greedy and NSGA-II, on public stand-ins for their towns."""

from functools import partial
from typing import Any, NamedTuple

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize

import evo
from evo.keywords import ProblemKeywords
from experiments.report.page import Block
from experiments.report.tabular import Table
from experiments.reproductions.findings import column, curves, findings
from experiments.reproductions.public_data import Data
from operators.duplicates import SetDuplicates
from problems.objectives.catalogue import Catalogue
from problems.objectives.objective import FunctionObjective
from problems.pymoo import BinaryProblem
from problems.statement.builder import state_problem
from problems.statement.options import ProblemOptions
from problems.support.compute.timing import timed
from problems.support.messages import progress
from problems.table import ImpactTable

TITLE = "Pinzinger, Deuerlein, Wolters and Simpson: sensor placement in large networks"
_WITHIN = "4h"


class _Town(NamedTuple):
    """From Tables 1 to 3."""

    name: str
    nodes: int
    sensors: int
    covered: tuple[int, int]  # ILP, greedy
    seconds: tuple[int, int, int]  # ILP, greedy, NSGA-II
    population: int
    generations: int
    mutation: float


_TOWNS = {
    "CTOWN.inp": _Town("Town_300", 339, 5, (160, 158), (1, 1, 1560), 100, 100, 0.0025),
    "ky4": _Town("Town_1000", 1261, 8, (679, 679), (4, 1, 3760), 150, 150, 0.0007),
    "Net6": _Town("Town_2000", 2146, 12, (1293, 1286), (17, 1, 10640), 250, 150, 0.00035),
}


def _papers_nsga2(table: ImpactTable, town: _Town) -> list[tuple[int, float]]:
    """The count and the nodes covered of each layout on the front. Its objectives and settings are the paper's."""
    catalogue = Catalogue(table)
    catalogue.add(
        FunctionObjective(
            name="off-count", label="", function=lambda layout: abs(len(layout) - town.sensors)
        )
    )
    options = ProblemOptions.of(
        sensors=f"0-{len(table.locations)}", objectives="off-count,detected"
    )
    problem = BinaryProblem(state_problem(catalogue, options, ()))
    operators = {
        "sampling": BinaryRandomSampling(),
        "crossover": TwoPointCrossover(prob=0.5),
        "mutation": BitflipMutation(prob_var=town.mutation),
    }
    algorithm = NSGA2(town.population, eliminate_duplicates=SetDuplicates(), **operators)
    with progress.stage("The paper's NSGA-II", town.generations) as advance:
        found = minimize(
            problem, algorithm, ("n_gen", town.generations), seed=1, callback=lambda _: advance(1)
        )
    return sorted(
        {(int(bits.sum()), round(-keys[1])) for bits, keys in zip(found.X, found.F, strict=True)}
    )


def reproduce(data: Data) -> list[Block]:
    sources = {name: data[name] if name.endswith(".inp") else name for name in _TOWNS}
    covering, timing, figures, shortfalls, matched, reached = [], [], [], [], 0, 0
    for name, town in _TOWNS.items():
        table = evo.simulate(sources[name], scenarios="travel-time", within=_WITHIN, sources="all")
        options: ProblemKeywords = {"sensors": town.sensors, "objectives": "detected"}
        evo.run(
            table, generations=1, no_references=True, **options
        )  # so that loading compiled code is not timed
        exact, greedy = (
            timed(partial(evo.solve, table, method=method, **options))
            for method in ("exact", "greedy")
        )
        evolve = partial(
            evo.run,
            table,
            sensors=f"1-{town.sensors}",
            objectives="detected,count",
            no_references=True,
        )
        ours = timed(evolve)
        binary, binary_seconds = timed(partial(_papers_nsga2, table, town))
        as_in_the_paper = partial(evolve, chromosome="binary", crossover_rate=0.5, mutation_rate=1)
        sparse = as_in_the_paper(population=town.population, generations=town.generations)
        best, greedily, searched, helped = (
            max(column(it, "detected")) for it in (exact[0], greedy[0], ours[0], sparse)
        )
        within = [covered for count, covered in binary if count <= town.sensors]
        theirs = max(within) if within else f"none: its smallest has {binary[0][0]} sensors"
        label = f"{table.origin} for {town.name}"
        covering.append(
            [
                label,
                town.sensors,
                f"{town.covered[0]} / {town.covered[1]} of {town.nodes}",
                len(table.locations),
                best,
                greedily,
                theirs,
                helped,
                searched,
            ]
        )
        timing.append(
            [
                label,
                " / ".join(map(str, town.seconds)),
                exact[1],
                greedy[1],
                binary_seconds,
                ours[1],
            ]
        )
        shortfalls.append(1 - greedily / best)
        matched, reached = (
            matched + (searched >= best),
            reached + (max([*within, helped]) >= greedily),
        )
        series: dict[str, tuple[list[Any], list[Any]]] = {
            "The paper's binary NSGA-II": (
                [count for count, _ in binary],
                [covered for _, covered in binary],
            ),
            "Our NSGA-II": (column(ours[0], "count"), column(ours[0], "detected")),
            "ILP": ([town.sensors], [best]),
            "Greedy": ([town.sensors], [greedily]),
        }
        figures.append(
            curves(
                f"Figures 1 to 3: {label}", "Sensors", "Nodes covered", series, mode="markers"
            ).update_xaxes(type="log")
        )
    return [
        "The paper's towns are private. C-Town, ky4 and Net6 stand in for the three nearest in size, so only the "
        "pattern "
        f"compares, not the numbers; Town_5000 has no stand-in. The paper states no travel time, and {_WITHIN} is "
        "used. Nor "
        "does it say how its first population was drawn: here each bit is a coin toss, as is usual for bit strings. "
        "That start is a heavy handicap, so the same search is also run from layouts of the right size.",
        findings(
            (
                "Greedy's shortfall from the ILP",
                "0 to 1.25%",
                f"{min(shortfalls):.2%} to {max(shortfalls):.2%}",
            ),
            (
                "Networks where a binary NSGA-II matches greedy",
                "0 of 4",
                f"{reached} of {len(_TOWNS)}",
            ),
            ("Networks where our NSGA-II matches the ILP", "", f"{matched} of {len(_TOWNS)}"),
        ),
        Table(
            "Table 2: nodes covered",
            [
                "network",
                "sensors",
                "paper: ILP / greedy",
                "nodes",
                "ILP",
                "greedy",
                "binary NSGA-II",
                "binary, from valid layouts",
                "our NSGA-II",
            ],
            covering,
        ),
        Table(
            "Table 1: seconds",
            [
                "network",
                "paper: ILP / greedy / NSGA-II",
                "ILP",
                "greedy",
                "binary NSGA-II",
                "our NSGA-II",
            ],
            timing,
        ),
        *figures,
    ]
