"""Values from the papers and from other tools."""

import numpy as np
import pytest

import evo
from tests.support import table_of

# For each count: the least penalised time, that of greedy, and the most scenarios detected.
NET3 = {
    1: (871.62, 871.62, 523),
    2: (679.81, 717.43, 688),
    3: (574.44, 603.04, 785),
    5: (450.66, 450.66, 875),
    10: (300.06, 301.74, 996),
    20: (152.12, 153.83, 1105),
}
# For each layout of Ehsani and Afshar: the likelihood in percent, the time, and the penalised time.
EHSANI = {
    "35 203 261 15 253 149 241 141 103 184": (81.19, 90.5, 344.43),
    "35 203 259 15 253 149 239 143 103 185": (81.36, 97.5, 347.80),
    "35 203 261 15 253 151 239 141 105 184": (80.67, 91.5, 352.13),
    "35 203 259 15 253 151 241 141 105 184": (80.58, 89.8, 351.96),
    "35 203 261 15 253 151 241 141 105 184": (80.58, 90.3, 352.36),
}


def optimum(source, **options):
    best = evo.solve(source, **options).best
    assert best.proven
    return best.values[best.objective]


@pytest.mark.parametrize("count", NET3)
def test_net3(net3, count):
    least_time, greedy_time, most_detected = NET3[count]
    greedy = evo.solve(net3, sensors=count, method="greedy").best
    assert optimum(net3, sensors=count) == pytest.approx(least_time, abs=0.005)
    assert greedy.values["penalised-time"] == pytest.approx(greedy_time, abs=0.005)
    assert optimum(net3, sensors=count, objective="detected") == most_detected


@pytest.mark.parametrize("layout", EHSANI)
def test_ehsanis_layouts(net3, layout):
    percent_detected, time, penalised_time = EHSANI[layout]
    values = evo.evaluate(net3, layout.split(), no_references=True).best.values
    assert 100 * values["likelihood"] == pytest.approx(percent_detected, abs=0.051)
    assert values["time"] == pytest.approx(time, abs=0.051)
    assert values["penalised-time"] == pytest.approx(penalised_time, abs=0.051)


@pytest.mark.slow
def test_kentucky_is_proven(data, kentucky):
    """One count is enough here, since the test of the reproduction compares every count."""
    published = np.loadtxt(data / "kentucky" / "published.csv", delimiter=",", skiprows=1)
    _, most_detected, _, worst_missed = published[5]
    criticality = {"criticality": data / "kentucky" / "Criticality.csv"}
    assert optimum(kentucky, sensors=6, objective="detected") == most_detected
    assert optimum(kentucky, sensors=6, objective="worst-missed", **criticality) == worst_missed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({"sensors": 0}, 47126.3322),
        ({"sensors": 5}, 8655.8064),
        ({"sensors": 5, "forbidden": "113,121,141,163,209"}, 8932.3555),
        ({"sensors": 5, "objective": "impact:worst"}, 28290),
        ({"sensors": 5, "objective": "impact:cvar"}, 26403.6186),
        ({"sensors": 5, "require": "mass<=50000"}, 8763.7513),
        ({"objective": "count", "require": "impact<=5000"}, 11),
    ],
    ids=str,
)
def test_wst_extent(data, options, value):
    other = {"mass": data / "wst" / "Net3_mc.impact"}
    found = optimum(data / "wst" / "Net3_ec.impact", with_=other, **options)
    assert found == pytest.approx(value, abs=5e-5)


def test_wst_layout_and_costs(data):
    wst = data / "wst"
    best = evo.solve(wst / "Net3_ec.impact", sensors=5).best
    assert best.sensors == ("113", "121", "141", "163", "209")
    quarterly = wst / "Net3_quarterly_mc.impact"
    assert optimum(quarterly, sensors=5) == pytest.approx(21781.9899, abs=5e-5)
    within_budget = optimum(quarterly, costs=wst / "costs.txt", budget=20)
    assert within_budget == pytest.approx(24635.2820, abs=5e-5)


def test_xus_example_2():
    minutes = [
        [7, 9, 12, 18, 14, 13, 23, 14],
        [12, 5, 8, 16, 12, 12, 15, 17],
        [14, 12, 16, 15, 12, 7, 5, 11],
        [26, 18, 17, 13, 5, 7, 14, 15],
    ]
    options = {"objective": "coverage", "within": "10min", "sensors": 2}
    for method in ("exact", "greedy", "exhaustive"):
        best = evo.solve(table_of(minutes), method=method, **options).best
        # The paper calls these locations v2 and v6.
        assert best.sensors == ("L1", "L5")
        assert best.values["coverage"] == 1


@pytest.mark.slow
def test_bwsn_2(data):
    scenarios = {"start_every": "6h", "rate": "479167mg/min", "threshold": "0.3mg/L"}
    whole = evo.simulate(data / "networks" / "BWSN_Network_2.inp", **scenarios)
    listed = (data / "networks" / "BWSN_Network_2.sources.txt").read_text().split()
    is_listed = np.isin(whole.scenarios.sources, listed)
    part = whole.select(np.flatnonzero(is_listed[whole.scenarios.source]))
    for table, scenario_count, detection_count, least_time, greedy_time in (
        (part, 4000, 1.09e6, 1903.68, 1912.45),
        (whole, 50092, 13.2e6, 1968.09, 1970.05),
    ):
        greedy = evo.solve(table, sensors=20, method="greedy").best
        assert table.scenario_count == pytest.approx(scenario_count, rel=0.01)
        assert table.detection_count == pytest.approx(detection_count, rel=0.01)
        assert optimum(table, sensors=20) == pytest.approx(least_time, rel=1e-4)
        assert greedy.values["penalised-time"] == pytest.approx(greedy_time, rel=1e-4)
