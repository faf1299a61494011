"""The solvers that we are measured against."""

import time
import warnings
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, coo_array, eye_array

from problems.table import ImpactTable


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
    scenario = pd.DataFrame({"Scenario": names, "Undetected Impact": minutes.undetected}).astype(
        {"Scenario": object}
    )
    began = time.perf_counter()
    solved = ImpactFormulation().solve(
        impact=impact, scenario=scenario, sensor_budget=sensors, mip_solver_name="appsi_highs"
    )
    return float(solved["Objective"]), time.perf_counter() - began


def _incidence(table: ImpactTable) -> tuple[coo_array, coo_array]:
    """(detections, scenarios) and (detections, locations)."""
    rows, ones = np.arange(table.detection_count), np.ones(table.detection_count)
    by_scenario = coo_array(
        (ones, (rows, table.scenario_of_detections())), (len(rows), table.scenario_count)
    )
    return by_scenario, coo_array((ones, (rows, table.location)), (len(rows), len(table.locations)))


def _solve(costs: Any, locations: int, constraints: list[LinearConstraint], sensors: int) -> float:
    """The first `locations` variables are the sensors."""
    is_sensor = 1.0 * (np.arange(len(costs)) < locations)
    limits = [*constraints, LinearConstraint(is_sensor, ub=sensors)]
    return float(
        milp(
            costs,
            constraints=limits,
            integrality=is_sensor,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 1e-6},
        ).fun
    )


def textbook_impact(table: ImpactTable, sensors: int) -> float:
    """Berry's model on HiGHS, with a variable for each detection: the least penalised time."""
    (by_scenario, by_location), minutes = _incidence(table), table.impacts["time"]
    rows = block_array([[-by_location, eye_array(table.detection_count)], [None, by_scenario.T]])
    sides = np.append(np.zeros(table.detection_count), np.ones(table.scenario_count))
    costs = np.append(
        np.zeros(len(table.locations)), minutes.detected - by_scenario @ minutes.undetected
    )
    return (
        minutes.undetected.sum()
        + _solve(costs, len(table.locations), [LinearConstraint(rows, ub=sides)], sensors)
    ) / table.scenario_count


def textbook_coverage(table: ImpactTable, counts: range) -> list[int]:
    """The maximum-coverage model on HiGHS, once for each count: the most scenarios detected."""
    by_scenario, by_location = _incidence(table)
    rows = LinearConstraint(
        block_array([[-by_scenario.T @ by_location, eye_array(table.scenario_count)]]), ub=0
    )
    costs = np.append(np.zeros(len(table.locations)), -np.ones(table.scenario_count))
    return [round(-_solve(costs, len(table.locations), [rows], count)) for count in counts]
