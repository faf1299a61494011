"""Health effects, simultaneous sources and uncertain demand, against EPANET and arithmetic."""

import json
import math
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
import wntr

import evo
from experiments.workers.scale_out import local_workers
from problems.water.network import open_network
from problems.water.scenarios.build import build_table
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.realisations import Demands
from tests.problems.water.scenarios.test_engines import assert_engines_agree
from tests.support import CLEAN, detections

ONE_CONSUMER = """
[RESERVOIRS]
R 50
[JUNCTIONS]
J 0 1
[PIPES]
P R J 10 100 100
[OPTIONS]
UNITS LPS
"""


@pytest.fixture
def consumer(tmp_path):
    """Return a function that simulates 288 people whose water holds 100 mg/L for two hours."""
    (tmp_path / "one.inp").write_text(ONE_CONSUMER)
    return lambda **options: evo.simulate(
        tmp_path / "one.inp", rate="100mg/s", start_window="1h", **options
    )


@pytest.mark.parametrize("engine", ["fast", "epanet"])
@pytest.mark.parametrize(
    ("options", "median", "slope"),
    [({}, 41 * 70, 0.34), ({"ld50": "500ug/kg", "slope": 8, "body_mass": "40kg"}, 20, 8)],
)
def test_the_people_affected_follow_the_probit(consumer, engine, options, median, slope):
    dose = 100 * 2 * 2 / 24
    affected = consumer(impacts="affected", engine=engine, **options).impacts["affected"]
    assert affected.undetected == pytest.approx(
        [288 * NormalDist().cdf(slope * math.log10(dose / median))], rel=5e-4
    )
    first = 288 * NormalDist().cdf(slope * math.log10(dose / 24 / median))
    assert affected.detected == pytest.approx([first], rel=1e-3, abs=1e-9)


@pytest.mark.parametrize("engine", ["fast", "epanet"])
@pytest.mark.parametrize(
    ("options", "litres", "seen"),
    [
        ({"hazard": "101mg/L"}, 0, 1),
        ({"threshold": "101mg/L"}, 0, 0),
        ({"threshold": "101mg/L", "hazard": "99mg/L"}, 7200, 0),
    ],
)
def test_the_hazard_decides_what_is_contaminated_and_the_threshold_what_is_seen(
    consumer, engine, options, litres, seen
):
    table = consumer(impacts="volume", engine=engine, **options)
    assert table.impacts["volume"].undetected[0] == pytest.approx(litres, rel=1e-3)
    assert table.detection_count == seen


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"hazard": "20mg/L", "threshold": "0.1mg/L", "slope": 2},
        {"simultaneous": 3, "sources": "all", "combinations": 80},
        {"demand_noise": "30%", "realisations": 3, "simultaneous": 2, "combinations": 40},
    ],
)
def test_the_engines_agree(options):
    assert_engines_agree("Net3", horizon="24h", start_every="12h", **options)


def test_the_engines_agree_on_files_with_several_sources(tmp_path):
    lines = [
        "Hill NZD SETPOINT 50 0 7200",
        "ALL ALL MASS 5e4 600 4000",
        "Mill 1 0 5e4 3600 7200 Spring 0 0 9 1 900 Mill 3 0 4 7200 9000 Square 2 0 3 0 99999",
    ]
    (tmp_path / "a.tsi").write_text("\n".join(lines))
    assert_engines_agree(CLEAN, tsg=tmp_path / "a.tsi", threshold="0.01mg/L")


def test_a_tsg_line_is_every_combination_and_masses_add_up(tmp_path):
    def table(*lines):
        (tmp_path / "a.tsg").write_text("\n".join(lines))
        return evo.simulate(CLEAN, tsg=tmp_path / "a.tsg", impacts="mass")

    alone = table("ALL MASS 5e4 0 7200")
    pairs = table("ALL ALL MASS 5e4 0 7200")
    mass = alone.impacts["mass"].undetected
    assert pairs.impacts["mass"].undetected == pytest.approx(
        (np.add.outer(mass, mass) - np.diag(mass)).ravel(), rel=1e-4
    )
    listed = table("Mill 1 0 5e4 0 7200 Square 1 0 5e4 0 7200")
    assert detections(listed) == detections(table("Mill Square MASS 5e4 0 7200"))


def test_draws_are_seeded_and_distinct_and_kept_in_a_saved_table(tmp_path):
    def saved(**options):
        evo.export_table(evo.simulate(CLEAN, simultaneous=2, **options), tmp_path / "t.npz")
        return evo.simulate(tmp_path / "t.npz")

    def draws(table):
        """Return the set of sources and the start of each scenario."""
        scenarios = table.scenarios
        names = scenarios.sources
        rows = zip(scenarios.source, scenarios.further[:, 0], scenarios.start, strict=True)
        return [(frozenset([names[one], names[other]]), start) for one, other, start in rows]

    few = draws(saved(combinations=20))
    assert len(set(few)) == 20
    assert draws(saved(combinations=20, workers=1)) == few
    assert draws(saved(combinations=20, scenario_seed=2)) != few
    complete = saved(combinations=1000)
    assert len(set(draws(complete))) == 15 * 12
    assert {len(sources) for sources, _ in draws(complete)} == {2}
    assert "only 180 scenarios" in " ".join(complete.notices)
    assert len(draws(saved())) == 72


def test_a_weight_by_source_goes_to_every_scenario_that_has_it():
    weights = {"Mill": 1, "__default": 0}
    table = evo.evaluate(
        CLEAN, "Mill", simultaneous=2, combinations=180, weights=weights
    ).problem.table
    assert np.count_nonzero(table.scenarios.weight) == 5 * 12


@pytest.mark.parametrize(
    "kind",
    [
        {"engine": "epanet"},
        {"scenarios": "burst", "pressure_drop": "1m"},
        {"scenarios": "travel-time", "within": "3h"},
    ],
)
def test_a_realisation_is_the_model_with_those_demands(kind):
    own = {key: value for key, value in kind.items() if key != "engine"}
    table = evo.simulate(CLEAN, demand_noise=0.5, realisations=3, **own)
    second = table.select(np.flatnonzero(table.scenarios.realisation == 1))
    model = wntr.network.WaterNetworkModel(str(CLEAN))
    factors = Demands(0.5, 1).realised(open_network(CLEAN), 1).deck.demand_factors
    for name, factor in zip(table.locations, factors, strict=False):
        model.get_node(name).demand_timeseries_list[0].base_value *= factor
    assert detections(second) == pytest.approx(detections(evo.simulate(model, **kind)), rel=1e-4)
    assert detections(second) != detections(table.select(np.arange(second.scenario_count)))


def test_the_noise_is_the_deviation_of_demand():
    factors = Demands(0.2, 1).realised(open_network("Net6"), 0).deck.demand_factors
    assert np.mean(factors) == pytest.approx(1, abs=0.012)
    assert np.std(factors) == pytest.approx(0.2, abs=0.012)


def test_a_layout_is_scored_on_fresh_realisations_beside_their_own_optima():
    result = evo.evaluate(CLEAN, "School,Farm", demand_noise="40%", realisations=3)
    fresh = result.review[0]["fresh"]
    network = open_network(CLEAN)
    assert len(fresh["realisations"]) == 3
    for number, row in enumerate(fresh["realisations"]):
        realised = Demands(0.4, 1, is_out_of_sample=True).realised(network, number)
        alone = build_table(realised, ScenarioOptions(), cached=False)
        given = evo.evaluate(alone, "School,Farm").best
        optimum = evo.solve(alone, sensors=2, method="exhaustive").best
        assert row["given"] == pytest.approx(given.values["penalised-time"])
        assert row["optimum"] == pytest.approx(optimum.values["penalised-time"])
        assert row["regret"] == pytest.approx(row["given"] - row["optimum"])
    assert fresh["spread"]["least"] < fresh["spread"]["most"]
    assert fresh["spread"]["mean"] != pytest.approx(result.best.values["penalised-time"])
    assert "--network" in " ".join(evo.evaluate(result.problem.table, "Mill").notices)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"realisations": 3}, "needs --demand-noise"),
        ({"demand_noise": 20}, "out of range"),
        ({"simultaneous": 7}, "selects only 6"),
        ({"ld50": 41}, "needs a unit, as in 41mg/kg"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(evo.InputError, match=message):
        evo.simulate(CLEAN, **options)


@pytest.mark.slow
def test_realisations_on_worker_processes_give_the_same_table():
    network = open_network(CLEAN)
    options = ScenarioOptions.of(demand_noise=0.3, realisations=3)
    with local_workers() as workers:
        apart = build_table(network, options, workers, cached=False)
    assert detections(apart) == detections(build_table(network, options, cached=False))


def test_an_experiment_file_takes_them_all_and_its_record_repeats_it(cli):
    lines = [
        f"source = {json.dumps(str(CLEAN))}",
        'command = "solve"\nsensors = 2\nobjective = "affected"',
        'simultaneous = 2\ncombinations = 9\ndemand-noise = "10%"\nrealisations = 2',
        'reliability = 0.75\nquota = ["a=1"]\n[groups]\na = ["Mill", "Hill"]',
    ]
    Path("a.toml").write_text("\n".join(lines))
    first = json.loads(cli("solve", "a.toml", "-o", "out", "--json")[1])
    assert first["scenarios"] == 18
    assert len({"Mill", "Hill"} & set(first["layouts"][0]["sensors"])) == 1
    again = json.loads(cli("solve", "out/experiment.toml", "--json")[1])
    assert again["layouts"] == first["layouts"]
