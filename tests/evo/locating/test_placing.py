"""Placing loggers to locate leaks."""

from dataclasses import replace

import numpy as np
import pytest

import evo
from problems.objectives.locator import Locator
from tests.problems.water.scenarios.yardstick import Town, located_by
from tests.support import CLEAN

pytestmark = pytest.mark.slow
LEAKS = {"scenarios": "leak", "burst_times": "12h"}
QUICK = {"generations": 3, "population": 6}


@pytest.fixture(scope="module")
def net3_leaks(private_cache):
    return evo.simulate(
        "Net3", scenarios="leak", leak_size="20-60L/s", burst_times="3h,12h", leaks=900
    )


def test_on_l_town_it_beats_the_contest_by_a_scorer_of_its_own(data):
    """A short search, to keep the suite quick. The scorer has the pump running, where the model has it stopped."""
    path = data / "networks" / "L-TOWN.inp"
    contest = (data / "battledim" / "pressures-p523.csv").read_text().split()[0].split(";")[1:]
    result = evo.run(path, sensors=33, generations=12, no_references=True, **LEAKS)
    theirs, ours = located_by(Town(path, 12), [contest, result.best.sensors], networks=3)
    assert theirs == pytest.approx(0.888, abs=0.015)
    assert ours > theirs + 0.025


def test_its_figure_is_that_scorers_in_the_same_state(data, tmp_path):
    text = (
        (data / "networks" / "L-TOWN.inp")
        .read_text()
        .replace("Pattern Start", "Pattern Start 12:00 ;")
    )
    (tmp_path / "noon.inp").write_text(text)
    contest = (data / "battledim" / "pressures-p523.csv").read_text().split()[0].split(";")[1:]
    table = evo.simulate(tmp_path / "noon.inp", scenarios="leak", burst_times="0h", leaks=4500)
    locator = Locator(table.leaks, 300, 0.01)
    layout = np.array([table.locations.index(name) for name in contest])
    assert np.mean(locator.outcomes(layout, True).error <= 300) == pytest.approx(0.888, abs=0.015)


def test_the_search_never_sees_the_leaks_that_are_reported_on(net3_leaks):
    other = replace(net3_leaks, leaks=net3_leaks.leaks._replace(fresh=net3_leaks.leaks.fresh[::-1]))
    honest, shuffled = (evo.run(it, sensors="3-5", **QUICK) for it in (net3_leaks, other))
    assert [it.sensors for it in honest.layouts] == [it.sensors for it in shuffled.layouts]
    assert honest.by("nsga2")[-1].values["located"] > 2 * shuffled.by("nsga2")[-1].values["located"]
    assert {it.method for it in honest.layouts} == {"nsga2", "greedy", "spread"}
    assert {(it.bound, it.proven) for it in honest.layouts} == {(None, False)}


def test_costs_owned_loggers_and_quotas_are_kept_and_the_folder_is_drawn_again(cli, net3_leaks):
    evo.export_table(net3_leaks, "leaks.npz")
    limits = [
        "--existing",
        15,
        "--costs",
        10,
        "--budget",
        35,
        "--quota",
        "tank=0",
        "--forbidden",
        "219",
    ]
    assert (
        cli(
            "run",
            "leaks.npz",
            *limits,
            "--objectives",
            "location-error,cost",
            "--generations",
            3,
            "-o",
            "out",
        )[0]
        == 0
    )
    for layout in (result := evo.Result.load("out")).layouts:
        assert ("15" in layout.sensors, "219" in layout.sensors, layout.values["cost"] <= 35) == (
            True,
            False,
            True,
        )
    assert result.best.values["location-error"] < result.before["location-error"]
    assert [cli(*it)[0] for it in (("report", "out"), ("export", "out", "-o", "a.gpkg"))] == [0, 0]
    assert (
        cli(
            "evaluate", "leaks.npz", "--layout", "15,219", "--holdout", 0.3, "--full", "-o", "seen"
        )[0]
        == 0
    )


def test_noise_alone_seldom_passes_for_a_leak():
    table = evo.simulate(
        "Net3", scenarios="leak", leak_size="0.0001L/s", false_alarms="5%", leaks=3000
    )
    assert 0 < evo.evaluate(table, layout="15,123,203,219,253").best.values["likelihood"] <= 0.05


def test_estimated_gains_go_with_the_true_ones(net3_leaks):
    locator, layout = Locator(net3_leaks.leaks, 300, 0.01), np.arange(2, 90, 7, dtype=np.int32)
    weight, candidates = (
        np.full(net3_leaks.scenario_count, 1 / net3_leaks.scenario_count),
        np.arange(5, 90, 7),
    )

    def closeness(sensors):
        return locator.outcomes(np.array(sensors), False).closeness.mean()

    added = [closeness([*layout, it]) - closeness(layout) for it in candidates]
    removed = [closeness(np.delete(layout, at)) - closeness(layout) for at in range(len(layout))]
    assert np.corrcoef(locator.gains(layout, candidates, weight)[0], added)[0, 1] > 0.8
    assert np.corrcoef(locator.gains(layout, layout, weight)[0], removed)[0, 1] > 0.8


def test_epanet_alone_gives_the_same_leaks_and_so_does_one_thread(tmp_path, monkeypatch):
    tables = []
    for at, options in enumerate(({}, {"workers": 1}, {"engine": "epanet"})):
        monkeypatch.setenv("WATERFRONT_CACHE", str(tmp_path / str(at)))
        tables.append(evo.simulate(CLEAN, scenarios="leak", leaks=100, **options).leaks)
    for name in ("signature", "noise", "searched", "fresh"):
        fast, alone, reference = (getattr(it, name) for it in tables)
        assert np.array_equal(fast, alone)
        assert np.allclose(fast, reference, rtol=1e-3, atol=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "located"}, "has no leaks to locate"),
        ({"scenarios": "leak", "leaks": 9}, '"located" has no exact form'),
        (
            {"scenarios": "leak", "leaks": 9, "reliability": 0.9},
            "--reliability cannot be combined with leaks",
        ),
        ({"scenarios": "leak", "leak_size": "9-2L/s"}, "not a rising range"),
        ({"scenarios": "leak", "leaks": 10**9}, "Name one district's pipes"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    with pytest.raises(evo.WaterfrontError, match=message):
        evo.solve(CLEAN, sensors=2, **options)
