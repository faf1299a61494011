"""What the suites on the quality of fronts share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo import nsga2 as pymoo_nsga2

import evo
from evo.algorithms.nsga2 import NSGA2
from evo.algorithms.peers import Peer
from evo.analysis.indicators import nondominated
from evo.search_options import SearchOptions
from experiments.reproductions.public_data import Data
from experiments.study import runs
from experiments.study.runs import Run
from problems.problem import Problem
from problems.pymoo import SetProblem
from problems.support.compute.arrays import Floats

SEEDS = range(1, 4)
_FILES = {
    "BWSN 1": "BWSN_Network_1.inp",
    "ky2": "ky2.inp",
    "C-Town": "CTOWN.inp",
    "L-Town": "L-TOWN.inp",
    "BWSN 2": "BWSN_Network_2.inp",
}


def default_problem(data: Data, name: str, **options: Any) -> Problem:
    """Likelihood, time and 1 to 20 sensors, on a network of the data or an example. Whatever it needs is compiled."""
    problem = evo.pymoo_problem(data[_FILES[name]] if name in _FILES else name, **options).problem
    for plain in (False, True):
        search(problem, generations=5, plain=plain)
    return problem


def search(problem: Problem, **options: Any) -> Run:
    """On all cores. With no limit among the options, it stops by itself."""
    return runs.search(problem, SearchOptions.of(**options))


def finished(search: NSGA2) -> Run:
    """Run an algorithm that has been set up, until it stops."""
    search.run()
    return Run.of(search.options.algorithm, search.front, search.log.generations)


def pymoo_with_set_operators(problem: Problem, **options: Any) -> Run:
    """Run pymoo's own NSGA-II with our sampling, crossovers and mutations, as `evo.pymoo_operators` gives them."""

    def build(problem: Problem, population: int) -> tuple[SetProblem, GeneticAlgorithm]:
        return SetProblem(problem), pymoo_nsga2.NSGA2(population, **evo.pymoo_operators())

    return finished(Peer(build, **options).setup(SetProblem(problem)))


def known_front(data: Data, name: str, problem: Problem) -> Floats | None:
    """The keys of `best-front-NAME.csv`, which has `count,detected,time`, if that is with the data."""
    file = f"best-front-{Path(_FILES.get(name, name)).stem}.csv"
    path = data.optional(file) or data.beside(file)
    if path is None:
        return None
    rows = pd.read_csv(path)
    return np.column_stack(
        [-rows["detected"] / problem.table.scenario_count, rows["time"], rows["count"]]
    )


def pooled(every_run: Sequence[Run]) -> Floats:
    """The best of their fronts together."""
    points = np.concatenate([run.points for run in every_run])
    return points[nondominated(points.round(9))]
