"""Chama's tables, as Chama makes them."""

import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

import evo
from tests.support import INPUTS, detections, skip_or_fail_in_ci

TABLES = INPUTS / "tables"

# Chama uses features of pandas that are deprecated.
pytestmark = pytest.mark.filterwarnings("ignore:::chama.impact")


@pytest.fixture(params=["frame", "csv", "indexed csv"])
def saved(request, tmp_path):
    """Return a function that hands a DataFrame on as it is, or as CSV with or without its index."""

    def save(frame, name="a"):
        if request.param == "frame":
            return frame
        frame.to_csv(tmp_path / f"{name}.csv", index=request.param != "csv")
        return tmp_path / f"{name}.csv"

    return save


@pytest.fixture(scope="module")
def study():
    """Return Chama's tables for a random signal, and its optima for impact and for coverage."""
    if find_spec("chama") is None:
        skip_or_fail_in_ci("needs Chama, which `python tasks.py test` installs")
    import chama

    rng = np.random.default_rng(4)
    nodes = list("ABCDEF")
    times = list(range(0, 7200, 600))
    names = [f"S{number}" for number in range(30)]
    signal = pd.DataFrame([(time, node) for time in times for node in nodes], columns=["T", "Node"])
    signal[names] = np.where(rng.random((len(signal), len(names))) < 0.03, 1.0, 0.0)
    lists = [
        (name, node, hits)
        for name in names
        for node in nodes
        if (hits := signal["T"][(signal["Node"] == node) & (signal[name] > 0)].tolist())
    ]
    detected = pd.DataFrame(lists, columns=["Scenario", "Sensor", "Detection Times"]).astype(object)
    stats = chama.impact.detection_time_stats(detected)
    impact = stats[["Scenario", "Sensor", "Min"]].rename(columns={"Min": "Impact"})
    coverage = chama.impact.impact_to_coverage(impact).astype({"Sensor": object})
    scenario = pd.DataFrame(
        {"Scenario": pd.Series(names, dtype=object), "Undetected Impact": 9000.0}
    )
    scenario["Probability"] = rng.dirichlet(np.ones(len(names)))
    sensor = pd.DataFrame(
        {"Sensor": pd.Series([*nodes, "idle"], dtype=object), "Cost": rng.uniform(1, 3, 7)}
    )
    entity = scenario[["Scenario", "Probability"]].set_axis(["Entity", "Weight"], axis=1)
    shared = {
        "sensor": sensor,
        "sensor_budget": 4,
        "use_sensor_cost": True,
        "mip_solver_name": "appsi_highs",
    }
    with warnings.catch_warnings(action="ignore"):
        least_impact = chama.optimize.ImpactFormulation().solve(
            impact=impact, scenario=scenario, use_scenario_probability=True, **shared
        )
        most_coverage = chama.optimize.CoverageFormulation().solve(
            coverage, entity=entity, use_entity_weight=True, **shared
        )
        point = chama.sensors.Point(threshold=0.5, sample_times=times)
        sensors = {
            node: chama.sensors.Sensor(chama.sensors.Stationary(node), point) for node in nodes
        }
        extracted = chama.impact.extract_detection_times(signal, sensors)
    tables = {
        "signal": signal,
        "times": detected,
        "stats": stats,
        "impact": impact,
        "coverage": coverage,
        "extracted": extracted,
        "scenario": scenario,
        "sensor": sensor,
        "entity": entity,
    }
    return tables, least_impact, most_coverage


@pytest.mark.parametrize(
    ("name", "objective"), [("impact", "impact"), ("times", None), ("stats", "penalised-time")]
)
def test_our_optimum_is_chamas(study, saved, name, objective):
    tables, least_impact, _ = study
    scenario_table = saved(tables["scenario"], "scenario")
    costs = saved(tables["sensor"], "sensor")
    best = evo.solve(
        saved(tables[name]),
        scenario_table=scenario_table,
        costs=costs,
        budget=4,
        objective=objective,
    ).best
    assert best.values[best.objective] == pytest.approx(least_impact["Objective"])
    assert best.proven


def test_our_best_coverage_is_chamas(study, saved):
    tables, _, most_coverage = study
    scenario_table = saved(tables["entity"], "entity")
    costs = saved(tables["sensor"], "sensor")
    for weights in (None, scenario_table, saved(tables["scenario"], "scenario")):
        options = {
            "scenario_table": scenario_table,
            "weights": weights,
            "costs": costs,
            "budget": 4,
            "objective": "coverage",
        }
        best = evo.solve(saved(tables["coverage"]), **options).best
        assert best.values["coverage"] == pytest.approx(most_coverage["Objective"])


def test_chamas_assessment_has_undetected_rows(study, saved):
    tables, least_impact, _ = study
    values = evo.evaluate(
        saved(least_impact["Assessment"]),
        least_impact["Sensors"],
        weights=saved(tables["scenario"], "b"),
    ).best.values
    assert values["impact"] == pytest.approx(least_impact["Objective"])


def test_what_chama_extracts_keeps_the_scenarios_names(study, saved):
    tables, _, _ = study
    table = evo.simulate(
        saved(tables["extracted"]), scenario_table=tables["scenario"], time_unit="s"
    )
    assert table.scenario_names == tuple(tables["scenario"]["Scenario"])
    assert sorted(table.impacts["time"].detected) == sorted(
        min(times) / 60 for times in tables["extracted"]["Detection Times"]
    )


@pytest.mark.parametrize("index", [[], ["T", "Node"]])
def test_the_signal_is_refused_by_name(saved, index):
    signal = pd.read_csv(TABLES / "chama-signal.csv")
    for frame in (signal, signal.drop(columns="Node").assign(X=1, Y=2, Z=3)):
        with pytest.raises(evo.InputError, match=r"Chama's signal table.*extract_detection_times"):
            evo.simulate(signal.set_index(index) if index else saved(frame))


def test_the_small_examples():
    best = evo.solve(TABLES / "chama-coverage.csv", sensors=1, objective="coverage").best
    assert best.values["coverage"] == pytest.approx(2 / 3)
    table = evo.simulate(TABLES / "chama-detection-times.csv")
    assert detections(table) == {(0, "A"): 2, (1, "A"): 3, (1, "B"): 4}
    assert any("--time-unit s" in notice for notice in table.notices)
    best = evo.solve(TABLES / "minus-one-sensor.csv", sensors=2).best
    assert best.sensors == ("4", "9")
    assert best.values["impact"] == 25
    assert "-1" in evo.simulate(TABLES / "minus-one-sensor.csv", never="empty").locations


@pytest.mark.parametrize(
    "cell",
    [
        "['S 1', 'S2']",
        "['S 1' 'S2']",
        "['S 1'\n 'S2']",
        "[('S 1',) ('S2',)]",
        "[np.str_('S 1'), np.str_('S2')]",
        "<StringArray>\n['S 1', 'S2']\nLength: 2, dtype: str",
        "{'S 1', 'S2'}",
    ],
)
def test_a_list_however_it_was_printed(saved, cell):
    table = evo.simulate(saved(pd.DataFrame({"Sensor": ["A", "B"], "Coverage": [cell, "[]"]})))
    assert table.scenario_names == ("S 1", "S2")
    assert table.locations == ("A", "B")
    assert table.detection_count == 2


def test_a_long_list_is_whole_in_a_frame_and_refused_once_cut_short(tmp_path):
    # NumPy abbreviates more than 1,000 items, and the csv module refuses more than 131,072
    # characters in a cell by default. This list exceeds both limits.
    names = np.array([f"S{number:0>120}" for number in range(1100)], dtype=object)
    frame = pd.DataFrame({"Sensor": ["A"], "Coverage": [names]})
    with np.printoptions(threshold=1000):  # which importing WNTR raises
        frame.to_csv(tmp_path / "cut.csv")
    frame.assign(Coverage=frame["Coverage"].map(list)).to_csv(tmp_path / "whole.csv")
    assert evo.simulate(frame).scenario_names == tuple(names)
    assert evo.simulate(tmp_path / "whole.csv").scenario_names == tuple(names)
    with pytest.raises(evo.InputError, match="cut short"):
        evo.simulate(tmp_path / "cut.csv")


def test_times_are_the_earliest_of_each_list_and_an_empty_one_is_no_detection(saved):
    times = [[np.float64(2.5), np.float64(1.25)], []]
    table = evo.simulate(
        saved(pd.DataFrame({"Scenario": ["S1", "S2"], "Sensor": "A", "Detection Times": times}))
    )
    assert detections(table) == {(0, "A"): 1.25}
    assert table.scenario_count == 2


def test_frames_of_costs_weights_and_classes_are_recorded_as_values(village_table):
    costs = pd.DataFrame({"Sensor": ["Farm", "vault", "__default"], "Cost": [9.0, 20.0, 1.234]})
    classes = pd.DataFrame({"Node": ["Mill"], "Class": ["vault"]})
    weights = pd.DataFrame(
        {"Scenario": village_table.scenario_names, "Probability": 0.5}
    ).set_index("Scenario")
    result = evo.evaluate(
        village_table, ["Farm", "Mill", "Hill"], costs=costs, classes=classes, weights=weights
    )
    assert result.best.values["cost"] == 30.234
    assert result.settings["costs"]["Farm"] == 9
    assert result.notices == []
    assert result.problem.table.scenarios.weight.sum() == 36
