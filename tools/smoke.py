"""A short test of every library that Waterfront depends on, which needs no test tools.

The script writes into the working directory, and fails with an assertion or a traceback.
"""

import math
from pathlib import Path

import pandas as pd
import wntr

import evo
import experiments

# This is the least penalised time in minutes for three sensors, from an EPANET run per scenario.
NET3_OPTIMUM = 574.44


def check_optimisation(table: evo.ImpactTable) -> evo.Result:
    """Run the search and the exact solver, and return the result of the search."""
    result = evo.run(table, sensors=3, objectives="likelihood,time", generations=3)
    optimum = result.by("exact")[-1]
    assert optimum.proven
    assert math.isclose(optimum.values["penalised-time"], NET3_OPTIMUM, rel_tol=5e-3)
    assert evo.solve(table, sensors=2, objective="penalised-time:cvar", time_limit="5s").layouts
    return result


def check_outputs(table: evo.ImpactTable, result: evo.Result) -> None:
    """Write a result, its report, and a layout in each GIS format."""
    result.save("smoke")
    experiments.write_report(result, "smoke/report.html")
    assert Path("smoke/report.html").stat().st_size
    experiments.export_layout(table, result.best.sensors, "smoke/sensors.geojson", crs="EPSG:3857")
    for name in ("smoke/plan.gpkg", "smoke/plan.shp"):
        experiments.export_layout(result, result.best.sensors, name, crs="EPSG:3857")


def check_inputs(table: evo.ImpactTable) -> None:
    """Read an Excel workbook and a WNTR model."""
    pd.DataFrame({"node": table.locations, "cost": 10}).to_excel("costs.xlsx", index=False)
    assert evo.evaluate(table, ["15", "35"], costs="costs.xlsx").best.values["cost"] == 20
    model = wntr.network.WaterNetworkModel("Net1")
    assert evo.simulate(model, scenarios="burst").scenario_count == 12


def check_studies() -> None:
    """Run a comparison and a tuning study."""
    pair = ["likelihood", "time"]
    experiments.compare("Net1", "compared", sensors=3, objectives=pair, evaluations=300, repeats=2)
    assert Path("compared/report.html").stat().st_size
    experiments.tune(
        "Net1", "tuned", sensors=3, objectives=pair, evaluations=200, trials=9, check_repeats=4
    )
    assert Path("tuned/report.html").stat().st_size


def main() -> None:
    table = evo.simulate("Net3", sources="all", horizon="24h")
    result = check_optimisation(table)
    check_outputs(table, result)
    check_inputs(table)
    check_studies()
    print("The smoke test passed.")


if __name__ == "__main__":
    main()
