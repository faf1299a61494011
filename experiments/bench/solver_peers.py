"""The solvers that Waterfront is measured against: Chama, and the textbook integer programs."""

import time
import warnings

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, coo_array, eye_array

from problems.support.compute.arrays import Floats
from problems.table import ImpactTable


def chama(table: ImpactTable, sensors: int) -> tuple[float, float]:
    """Return the least penalised time by Chama's impact formulation on HiGHS, and its seconds."""
    import pandas as pd
    from chama.optimize import ImpactFormulation

    warnings.simplefilter("ignore")
    minutes = table.impacts["time"]
    scenario_names = np.array(table.scenario_names, object)
    location_names = np.array(table.locations, object)
    impact = pd.DataFrame(
        {
            "Scenario": scenario_names[table.scenario_of_detections()],
            "Sensor": location_names[table.location],
            "Impact": minutes.detected.astype(float),
        }
    )
    scenario = pd.DataFrame({"Scenario": scenario_names, "Undetected Impact": minutes.undetected})
    # Chama refuses the string type of pandas 3.
    impact = impact.astype({"Scenario": object, "Sensor": object})
    scenario = scenario.astype({"Scenario": object})

    began = time.perf_counter()
    solved = ImpactFormulation().solve(
        impact=impact, scenario=scenario, sensor_budget=sensors, mip_solver_name="appsi_highs"
    )
    return float(solved["Objective"]), time.perf_counter() - began


def textbook_impact(table: ImpactTable, sensors: int) -> float:
    """Return the least penalised time, by the model of Berry and others on HiGHS.

    The variables are one for each location, which is 1 if it has a sensor, and then one for each
    detection, which is 1 if it is the first detection of its scenario.
    """
    by_scenario, by_location = _incidence(table)
    minutes = table.impacts["time"]
    # A detection needs a sensor at its location, and each scenario has at most one first detection.
    matrix = block_array([[-by_location, eye_array(table.detection_count)], [None, by_scenario.T]])
    upper = np.append(np.zeros(table.detection_count), np.ones(table.scenario_count))
    # Each cost is the change from leaving the scenario undetected.
    detection_costs = minutes.detected - by_scenario @ minutes.undetected
    change = _minimise(table, detection_costs, LinearConstraint(matrix, ub=upper), sensors)
    return (minutes.undetected.sum() + change) / table.scenario_count


def textbook_coverage(table: ImpactTable, counts: range) -> list[int]:
    """Return the most scenarios that each count of sensors detects, by maximum coverage on HiGHS.

    The variables are one for each location, and then one for each scenario, which is 1 if the
    scenario is detected.
    """
    by_scenario, by_location = _incidence(table)
    # A scenario is detected only if one of the locations that can detect it has a sensor.
    matrix = block_array([[-by_scenario.T @ by_location, eye_array(table.scenario_count)]])
    constraint = LinearConstraint(matrix, ub=0)
    scenario_costs = -np.ones(table.scenario_count)
    return [round(-_minimise(table, scenario_costs, constraint, count)) for count in counts]


def _incidence(table: ImpactTable) -> tuple[coo_array, coo_array]:
    """Return 0/1 matrices of shapes (detections, scenarios) and (detections, locations)."""
    count = table.detection_count
    rows = np.arange(count)
    ones = np.ones(count)
    scenarios = table.scenario_of_detections()
    by_scenario = coo_array((ones, (rows, scenarios)), (count, table.scenario_count))
    by_location = coo_array((ones, (rows, table.location)), (count, len(table.locations)))
    return by_scenario, by_location


def _minimise(
    table: ImpactTable, costs: Floats, constraint: LinearConstraint, sensors: int
) -> float:
    """Return the optimum of a model with a limit on the number of sensors.

    The model has a binary variable for each location, followed by a continuous variable between
    0 and 1 for each of the costs.
    """
    location_count = len(table.locations)
    is_sensor = np.append(np.ones(location_count), np.zeros(len(costs)))
    solution = milp(
        np.append(np.zeros(location_count), costs),
        constraints=[constraint, LinearConstraint(is_sensor, ub=sensors)],
        integrality=is_sensor,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 1e-6},
    )
    return float(solution.fun)
