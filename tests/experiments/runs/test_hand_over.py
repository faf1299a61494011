"""A plan that removes a sensor, on its way through `export`, `evaluate` and `export` again."""

import csv
import shutil
from itertools import combinations
from pathlib import Path

import pytest
from pyogrio import raw

import evo
import experiments
from tests.experiments.runs.folders import run_in
from tests.support import CLEAN

SITES = """node,cost,existing,forbidden
Spring,,yes,
Farm,,yes,
School,9000,,
Square,12000,,
Hill,4000,,
"""
PLAN = "sensor,action\nFarm,keep\nSchool,install\nSpring,remove\n"
ACTIONS = {"Farm": "keep", "School": "install", "Spring": "remove"}
FORMATS = ["plan.csv", "plan.geojson", "plan.gpkg", "plan.shp"]


def actions(path):
    rows = csv.DictReader(Path(path).read_text("utf-8-sig").splitlines())
    return {row["sensor"]: row["action"] for row in rows}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text(SITES)
    Path("plan.csv").write_text(PLAN)


@pytest.fixture(scope="module")
def redeployed(private_cache, tmp_path_factory):
    """Return a folder with a redeployment in `out`, and its export in `first.csv`."""
    folder = tmp_path_factory.mktemp("redeployed")
    (folder / "sites.csv").write_text(SITES)
    run_in(folder, "redeploy", CLEAN, "--sites", "sites.csv", "--move", 1, "--add", 1, "-o", "out")
    run_in(folder, "export", "out", "-o", "first.csv")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_a_redeployment_survives_the_hand_over(cli, redeployed, name):
    shutil.copytree(redeployed, ".", dirs_exist_ok=True)
    cli("export", "out", "-o", name)
    assert actions("first.csv")["Spring"] == "remove"
    assert cli("evaluate", CLEAN, "--sites", "sites.csv", "--layout", name, "-o", "final")[0] == 0
    assert evo.Result.load("final").best.sensors == evo.Result.load("out").best.sensors
    Path(name).unlink()
    assert cli("report", "final")[0] == 0
    cli("export", "final", "-o", "second.csv")
    assert Path("second.csv").read_text() == Path("first.csv").read_text()


@pytest.mark.parametrize("options", [{}, {"existing": "Spring,Farm"}, {"sites": "sites.csv"}])
def test_the_actions_are_kept_however_the_existing_sensors_are_named(files, village_table, options):
    result = evo.evaluate(village_table, "plan.csv", **options)
    experiments.export_layout(result, result.best.sensors, "again.csv")
    assert actions("again.csv") == ACTIONS


def test_a_plan_may_remove_a_sensor_whose_node_has_left_the_model(files, village_table):
    Path("plan.csv").write_text(PLAN.replace("Spring", "Gone"))
    result = evo.evaluate(village_table, "plan.csv", existing="Gone,Farm")
    experiments.export_layout(result, result.best.sensors, "again.csv")
    experiments.write_report(result, "page.html")
    assert actions("again.csv")["Gone"] == "remove"


def test_a_sensor_that_is_removed_from_a_forbidden_site_is_not_said_to_stay(files, village_table):
    result = evo.evaluate(village_table, "plan.csv", sites="sites.csv", forbidden="Spring")
    assert not [notice for notice in result.notices if "stays" in notice or "breaks" in notice]


def test_only_the_plan_that_removes_a_sensor_loses_it(files, village_table):
    plan, other = evo.evaluate(village_table, "plan.csv", "Hill", sites="sites.csv").layouts
    assert set(plan.sensors) == {"Farm", "School"}
    assert set(other.sensors) == {"Farm", "Spring", "Hill"}


def test_the_optimum_beside_a_plan_removes_the_same_sensor(files, village_table):
    (review,) = evo.evaluate(village_table, "plan.csv", existing="Spring,Farm").review
    optimum = review["optimum"]["layout"]
    pairs = combinations(village_table.locations, 2)
    allowed = [pair for pair in pairs if "Farm" in pair and "Spring" not in pair]
    scored = evo.evaluate(village_table, *allowed, no_references=True).layouts
    best_time = min(layout.values["penalised-time"] for layout in scored)
    assert tuple(optimum["sensors"]) in allowed
    assert optimum["values"]["penalised-time"] == best_time


def test_removing_a_sensor_that_does_not_exist_gets_a_notice(files, village_table):
    notices = evo.evaluate(village_table, "plan.csv", existing="Farm").notices
    assert "plan.csv removes Spring, where there is no existing sensor to remove." in notices


def test_a_mistyped_action_is_refused(files, village_table):
    Path("plan.csv").write_text(PLAN.replace("remove", "remvoe"))
    with pytest.raises(evo.InputError, match='line 4: the action "remvoe"'):
        evo.evaluate(village_table, "plan.csv")


def test_a_shapefile_cuts_headings_and_text_between_characters(files, village_table):
    remarks = {
        "Descripción": "x" + "é" * 200,
        "Descripción larga": "b",
        "DESCRIPCIÓN 3": "c",
        "設置場所の住所": "d",
    }
    result = evo.solve(village_table, sites={"Farm": {"cost": 1, **remarks}}, sensors=1)
    for _ in range(2):
        experiments.export_layout(result, ["Farm"], "plan.shp")
    metadata, _, _, columns = raw.read("plan.shp")
    assert list(metadata["fields"][4:]) == ["Descripci", "Descripc_2", "DESCRIPC_3", "設置場"]
    assert [column[0] for column in columns[4:]] == ["x" + "é" * 126, "b", "c", "d"]
    assert not list(Path().glob("*-kept*"))
