"""An exact front holds no point that another layout dominates in the reported digits."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import evo

NAMES = [f"n{number}" for number in range(6)]


@pytest.mark.parametrize("seed", range(12))
def test_sensors_that_almost_never_fail_leave_no_dominated_point(seed):
    rng = np.random.default_rng(seed)
    rows = [
        (scenario, name, 1000 + 0.002 * rng.integers(5))
        for scenario in ("s0", "s1")
        for name in NAMES
    ]
    table = evo.simulate(pd.DataFrame(rows, columns=["Scenario", "Sensor", "time"]))
    reliability = dict(zip(NAMES, [1.0, 0.3, *[1 - 1e-9] * 4], strict=True))
    front = evo.solve(
        table, objectives="likelihood,penalised-time", sensors=2, reliability=reliability
    ).layouts
    every = evo.evaluate(
        table, *combinations(NAMES, 2), reliability=reliability, no_references=True
    ).layouts
    for point in front:
        rivals = [
            layout.values
            for layout in every
            if layout.values["likelihood"] >= point.values["likelihood"]
        ]
        assert point.bound == pytest.approx(
            min(values["penalised-time"] for values in rivals), rel=1e-8
        )
