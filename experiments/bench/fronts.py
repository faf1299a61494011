"""The problems, searches and reference fronts of the suites that measure a front's quality."""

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
    """Return the default problem on a public or example network, with its kernels compiled.

    The objectives are the likelihood of detection, the time to detection and the number of
    sensors, which runs from 1 to 20.
    """
    source: str | Path = name
    if name in _FILES:
        source = data[_FILES[name]]
    problem = evo.pymoo_problem(source, **options).problem
    for plain in (False, True):
        search(problem, generations=5, plain=plain)
    return problem


def search(problem: Problem, **options: Any) -> Run:
    """Run a search on all cores. Unless the options set a limit, it runs until it converges."""
    return runs.search(problem, SearchOptions.of(**options))


def run_to_end(algorithm: NSGA2) -> Run:
    """Run an algorithm that has been set up, until it stops."""
    algorithm.run()
    return Run.of(algorithm.options.algorithm, algorithm.front, algorithm.log.generations)


def pymoo_with_set_operators(problem: Problem, **options: Any) -> Run:
    """Run pymoo's own NSGA-II with the operators that `evo.pymoo_operators` returns."""

    def build(problem: Problem, population: int) -> tuple[SetProblem, GeneticAlgorithm]:
        return SetProblem(problem), pymoo_nsga2.NSGA2(population, **evo.pymoo_operators())

    return run_to_end(Peer(build, **options).setup(SetProblem(problem)))


def known_front(data: Data, name: str, problem: Problem) -> Floats | None:
    """Return the minimised objective values of a network's best known front, or None.

    The front is read from `best-front-NAME.csv`, which has the columns `count,detected,time`.
    """
    file = f"best-front-{Path(_FILES.get(name, name)).stem}.csv"
    path = data.optional(file) or data.beside(file)
    if path is None:
        return None
    rows = pd.read_csv(path)
    likelihood = rows["detected"] / problem.table.scenario_count
    return np.column_stack([-likelihood, rows["time"], rows["count"]])


def pooled(every_run: Sequence[Run]) -> Floats:
    """Return the non-dominated points of all the runs' fronts together."""
    points = np.concatenate([run.points for run in every_run])
    return points[nondominated(points.round(9))]
