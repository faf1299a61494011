"""The benchmark suites and their peers. What the suites report is checked, but not their speed."""

import inspect
import json
import pkgutil
from importlib import import_module

import pytest

import evo
from experiments.bench import solver_peers, suites
from experiments.bench.measurement import Measurement
from experiments.cli.main import SUITES
from tests.support import IS_WINDOWS, Toy


def test_the_command_offers_every_suite():
    assert set(SUITES) == {module.name for module in pkgutil.iter_modules(suites.__path__)}


@pytest.mark.parametrize("name", SUITES)
def test_a_suite_can_be_imported(name):
    suite = import_module(f"{suites.__name__}.{name}")
    assert inspect.isgeneratorfunction(suite.measure)


@pytest.mark.slow
@pytest.mark.skipif(IS_WINDOWS, reason="peak memory is not measured on Windows")
def test_the_command_runs_a_suite(cli, tmp_path):
    """A chain of 21 junctions stands in for BWSN 2, so the best 20 sensors can be enumerated."""
    junctions = [f"J{number}" for number in range(21)]
    upstream = ["Source", *junctions[:-1]]
    lines = ["[JUNCTIONS]", *(f"{name} 0 1" for name in junctions)]
    lines += ["[RESERVOIRS]", "Source 50", "[PIPES]"]
    for start, end in zip(upstream, junctions, strict=True):
        lines.append(f"to-{end} {start} {end} 300 200 100")
    lines += ["[OPTIONS]", "Units LPS", "[TIMES]", "Duration 48:00", "[END]"]
    network = tmp_path / "BWSN_Network_2.inp"
    network.write_text("\n".join(lines))

    status, out, err = cli("bench", "ensemble", "--data", tmp_path, "--json")
    assert status == 0, err
    simulation, gap, total, memory = json.loads(out)["measurements"]

    table = evo.simulate(network, start_every="5min", rate="479167mg/min", threshold="0.3mg/L")
    optimum = evo.solve(table, sensors=20, method="exhaustive").best.values["penalised-time"]
    assert simulation["suite"] == "ensemble"
    assert simulation["what"] == f"BWSN 2, {21 * 288:,} scenarios: simulation"
    assert simulation["ours"] == f"{table.detection_count:,} detections"
    assert gap["ours"].startswith(f"{optimum:.2f} min")
    assert gap["value"] == 0
    assert gap["met"] is True
    assert 0 < simulation["value"] < total["value"]
    assert 0.05 < memory["value"] < 4


def test_the_textbook_impact_model_agrees_with_enumeration():
    toy = Toy(4, weighted=False)
    optimum = min(toy.score("penalised-time", layout) for layout in toy.layouts(2, 2))
    assert solver_peers.textbook_impact(toy.table, 2) == pytest.approx(optimum)


def test_the_textbook_coverage_model_agrees_with_enumeration():
    toy = Toy(4, weighted=False)
    likelihood = max(toy.score("likelihood", layout) for layout in toy.layouts(2, 2))
    detected = round(toy.table.scenario_count * likelihood)
    assert solver_peers.textbook_coverage(toy.table, range(2, 3)) == [detected]


@pytest.mark.parametrize(
    ("target", "at_most", "met"),
    [(4, False, True), (6, False, False), (4, True, False), (6, True, True), (None, False, None)],
)
def test_a_measurement_is_judged_by_its_target(target, at_most, met):
    assert Measurement("", "", "", 5, "×", target, at_most).met is met


def test_a_speed_up_is_the_peers_time_over_ours():
    measurement = Measurement.speed_up("Work", 0.5, "Peer", 10.0, target=30)
    assert measurement == Measurement("Work", "0.5 s", "Peer: 10 s", 20, "×", 30)
