"""A short use of every library that Waterfront depends on, for an installation that has no test tools.

It writes into the working directory, and fails with an assertion or a traceback.
"""

import math
from pathlib import Path

import pandas as pd
import wntr

import evo
import experiments

NET3_OPTIMUM = 574.44  # minutes, for three sensors, from one EPANET run for each scenario


def main() -> None:
    table = evo.simulate("Net3", sources="all", horizon="24h")
    result = evo.run(table, sensors=3, objectives="likelihood,time", generations=3)
    assert result.by("exact")[-1].proven
    assert math.isclose(result.by("exact")[-1].values["penalised-time"], NET3_OPTIMUM, rel_tol=5e-3)
    assert evo.solve(table, sensors=2, objective="penalised-time:cvar", time_limit="5s").layouts
    result.save("smoke")
    experiments.write_report(result, "smoke/report.html")
    experiments.export_layout(table, result.best.sensors, "smoke/sensors.geojson", crs="EPSG:3857")
    for name in ("smoke/plan.gpkg", "smoke/plan.shp"):
        experiments.export_layout(result, result.best.sensors, name, crs="EPSG:3857")

    pd.DataFrame({"node": table.locations, "cost": 10}).to_excel("costs.xlsx", index=False)
    assert evo.evaluate(table, ["15", "35"], costs="costs.xlsx").best.values["cost"] == 20
    assert (
        evo.simulate(wntr.network.WaterNetworkModel("Net1"), scenarios="burst").scenario_count == 12
    )

    pair = ["likelihood", "time"]
    experiments.compare("Net1", "compared", sensors=3, objectives=pair, evaluations=300, repeats=2)
    experiments.tune(
        "Net1", "tuned", sensors=3, objectives=pair, evaluations=200, trials=9, check_repeats=4
    )
    assert all(
        Path(folder, "report.html").stat().st_size for folder in ("smoke", "compared", "tuned")
    )
    print("The smoke test passed.")


if __name__ == "__main__":
    main()
