"""The share of the best known front that a search matches, which hypervolume is too blunt to show."""

from typing import Any

import numpy as np
import pandas as pd

import evo
from evo.indicators import nondominated
from evo.options import SearchOptions
from evo.search.driver import evolve
from evo.search.evolution import Evolution
from experiments.reproductions.public_data import Data
from operators.resolution import Resolution
from problems.problem import Problem
from problems.support.arrays import Floats
from problems.support.clock import Clock
from problems.tables.table import ImpactTable

LONG_SEED = 99


def search(table: ImpactTable, seconds: float | None = None, **options: Any) -> Evolution:
    """On the default problem, stated afresh. With `seconds` it uses them all; otherwise it stops by itself."""
    unending = {} if seconds is None else {"generations": 10**9}
    return evolve(evo.pymoo_problem(table).problem, SearchOptions.of(**options, **unending), Clock(seconds))


def known_front(data: Data, name: str, table: ImpactTable) -> Floats | None:
    """The keys of `best-front-NAME.csv`, which has `count,detected,time`, if that is with the data."""
    path = data.optional(f"best-front-{name}.csv") or data.beside(f"best-front-{name}.csv")
    if path is None:
        return None
    rows = pd.read_csv(path)
    return np.column_stack([-rows["detected"] / table.scenario_count, rows["time"], rows["count"]])


def matched(problem: Problem, front: Floats, rivals: list[Floats]) -> float:
    """The percentage of the best of the rivals' points that the front matches."""
    best = np.concatenate(rivals)
    return 100 * float(Resolution.of(problem).matched(best[nondominated(best.round(9))], front).mean())
