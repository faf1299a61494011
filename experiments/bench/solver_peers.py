"""The solvers that we are measured against."""

import time
import warnings
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, coo_array, eye_array

from evo.indicators import nondominated
from problems.layouts import EMPTY
from problems.problem import Problem
from problems.support.arrays import Floats
from problems.tables.table import ImpactTable

_POPULATION = 200


def chama(table: ImpactTable, sensors: int) -> tuple[float, float]:
    """The least penalised time by Chama's impact formulation on HiGHS, and its seconds."""
    import pandas as pd
    from chama.optimize import ImpactFormulation

    warnings.simplefilter("ignore")
    names, minutes = np.array(table.scenario_names, object), table.impacts["time"]
    text = {"Scenario": object, "Sensor": object}
    columns = {
        "Scenario": names[table.scenario_of_detections()],
        "Sensor": np.array(table.locations, object)[table.location],
    }
    impact = pd.DataFrame({**columns, "Impact": minutes.detected.astype(float)}).astype(text)
    scenario = pd.DataFrame({"Scenario": names, "Undetected Impact": minutes.undetected}).astype({"Scenario": object})
    began = time.perf_counter()
    solved = ImpactFormulation().solve(
        impact=impact, scenario=scenario, sensor_budget=sensors, mip_solver_name="appsi_highs"
    )
    return float(solved["Objective"]), time.perf_counter() - began


def _incidence(table: ImpactTable) -> tuple[coo_array, coo_array]:
    """(detections, scenarios) and (detections, locations)."""
    rows, ones = np.arange(table.detection_count), np.ones(table.detection_count)
    by_scenario = coo_array((ones, (rows, table.scenario_of_detections())), (len(rows), table.scenario_count))
    return by_scenario, coo_array((ones, (rows, table.location)), (len(rows), len(table.locations)))


def _solve(costs: Any, locations: int, constraints: list[LinearConstraint], sensors: int) -> float:
    """The first `locations` variables are the sensors."""
    is_sensor = 1.0 * (np.arange(len(costs)) < locations)
    limits = [*constraints, LinearConstraint(is_sensor, ub=sensors)]
    return float(
        milp(costs, constraints=limits, integrality=is_sensor, bounds=Bounds(0, 1), options={"mip_rel_gap": 1e-6}).fun
    )


def textbook_impact(table: ImpactTable, sensors: int) -> float:
    """Berry's model on HiGHS, with a variable for each detection: the least penalised time."""
    (by_scenario, by_location), minutes = _incidence(table), table.impacts["time"]
    rows = block_array([[-by_location, eye_array(table.detection_count)], [None, by_scenario.T]])
    sides = np.append(np.zeros(table.detection_count), np.ones(table.scenario_count))
    costs = np.append(np.zeros(len(table.locations)), minutes.detected - by_scenario @ minutes.undetected)
    return (
        minutes.undetected.sum() + _solve(costs, len(table.locations), [LinearConstraint(rows, ub=sides)], sensors)
    ) / table.scenario_count


def textbook_coverage(table: ImpactTable, counts: range) -> list[int]:
    """The maximum-coverage model on HiGHS, once for each count: the most scenarios detected."""
    by_scenario, by_location = _incidence(table)
    rows = LinearConstraint(block_array([[-by_scenario.T @ by_location, eye_array(table.scenario_count)]]), ub=0)
    costs = np.append(np.zeros(len(table.locations)), -np.ones(table.scenario_count))
    return [round(-_solve(costs, len(table.locations), [rows], count)) for count in counts]


class _IntegerGenes(PymooProblem):
    """A gene for each sensor, and one more for how many of them count where the size may vary.

    It scores with our compiled objectives, so the comparison is between the searches alone.
    """

    def __init__(self, problem: Problem) -> None:
        limits, self._problem = problem.limits, problem
        bounds = [(0, len(limits.allowed) - 1)] * limits.most + [(limits.least, limits.most)] * (
            limits.least < limits.most
        )
        self.met: list[Floats] = []
        low, high = np.array(bounds).T
        super().__init__(n_var=len(bounds), n_obj=len(problem.objectives), xl=low, xu=high, vtype=int)

    def _evaluate(self, genes: Any, out: dict[str, Any], *_args: Any, **_kwargs: Any) -> None:
        most = self._problem.limits.most
        layouts = genes[:, :most].astype(np.int32)
        if self.n_var > most:
            layouts[np.arange(most) >= genes[:, most:]] = EMPTY
        out["F"] = self._problem.keys(layouts)
        self.met.append(out["F"])


def stock_nsga2(problem: Problem, seconds: float) -> Floats:
    """The best of all that pymoo's NSGA-II meets, with rounded SBX and polynomial mutation as its manual has them."""
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = NSGA2(_POPULATION, sampling=IntegerRandomSampling(), crossover=SBX(**rounded), mutation=PM(**rounded))
    genes = _IntegerGenes(problem)
    minimize(genes, algorithm, TimeBasedTermination(seconds), seed=1)
    met = np.concatenate(genes.met)
    return met[nondominated(met)]
