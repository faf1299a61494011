"""What the GIS team is given."""

import csv
import struct
from pathlib import Path

import pyogrio
import pytest
from pyogrio import raw

import evo
import experiments
from tests.support import CLEAN, detections

SITES = """node,Street address of the site,cost,existing,Cost note,x
Mill,Mühlweg 4,,yes,,a
Hill,Tank compound,,yes,,b
School,=1+1,9000,,quoted,c
Square,Town hall,12000,,,d
"""


@pytest.fixture
def moved(cli):
    Path("sites.csv").write_text(SITES, "utf-8")
    assert (
        cli(
            "redeploy",
            CLEAN,
            "--sites",
            "sites.csv",
            "--move",
            1,
            "--removal-cost",
            500,
            "-o",
            "out",
        )[0]
        == 0
    )
    Path("sites.csv").unlink()
    return evo.Result.load("out").redeployment


def layer(path, name=None):
    about, _, shapes, arrays = raw.read(path, layer=name)
    return (
        about,
        [dict(zip(about["fields"], row, strict=True)) for row in zip(*arrays, strict=True)],
        shapes,
    )


def test_a_row_has_its_action_cost_share_and_remarks_and_reads_back(cli, moved, village_table):
    assert cli("export", "out", "-o", "plan.csv")[0] == 0
    rows = {
        row["sensor"]: row
        for row in csv.DictReader(Path("plan.csv").read_text("utf-8-sig").splitlines())
    }
    (kept,), (removed,) = moved["keep"], moved["remove"]
    expected = {kept: ("keep", "0"), removed: ("remove", "500"), "School": ("install", "9000")}
    assert {name: (row["action"], row["cost"]) for name, row in rows.items()} == expected
    seen = (
        sum(location == "School" for _, location in detections(village_table))
        / village_table.scenario_count
    )
    assert float(rows["School"]["detects"]) == pytest.approx(seen, abs=1e-4)
    assert list(rows["School"].values())[6:] == ["'=1+1", "quoted", "c"]
    assert list(rows["School"])[6:] == ["Street address of the site", "Cost note", "x (sheet)"]
    assert set(evo.evaluate(village_table, layout="plan.csv").best.sensors) == {kept, "School"}


@pytest.mark.parametrize("name", ["plan.gpkg", "plan.shp"])
def test_a_gis_gets_the_sensors_and_what_stays_uncovered(cli, moved, village_table, name):
    status, _, told = cli("export", "out", "-o", name, "--crs", "EPSG:3857")
    is_shapefile = name.endswith(".shp")
    about, rows, shapes = layer(name, None if is_shapefile else "sensors")
    assert (status, about["crs"], "headings are short" in told) == (0, "EPSG:3857", is_shapefile)
    for row, shape in zip(rows, shapes, strict=True):
        place = village_table.network.xy[village_table.locations.index(row["sensor"])]
        assert struct.unpack("<2d", shape[5:]) == tuple(place)
    assert {list(row.values())[4] for row in rows} == {"Mühlweg 4", "Tank compound", "=1+1"}
    staying = {*moved["keep"], *moved["install"]}
    sources = [village_table.scenarios.sources[at] for at in village_table.scenarios.source]
    covered = {
        sources[scenario] for scenario, location in detections(village_table) if location in staying
    }
    _, uncovered, _ = layer("plan-uncovered.shp") if is_shapefile else layer(name, "uncovered")
    assert {row["node"] for row in uncovered} == set(sources) - covered != set()


@pytest.mark.parametrize("name", ["plan.csv", "plan.geojson", "plan.gpkg", "plan.shp"])
def test_an_earlier_export_is_replaced_and_anything_else_is_kept(cli, moved, name):
    Path(name).write_text("mine")
    assert cli("export", "out", "-o", name, "--crs", "EPSG:3857")[0] == 0
    assert "kept" not in cli("export", "out", "-o", name)[2]
    assert [file.read_text() for file in Path().glob("*-kept*")] == ["mine"]
    assert not Path("plan.prj").exists()


def test_a_remark_that_someone_changed_or_a_layer_that_they_added_is_kept(cli, moved):
    for name in ("plan.csv", "plan.gpkg"):
        cli("export", "out", "-o", name)
    Path("plan.csv").write_text(
        Path("plan.csv").read_text("utf-8").replace("quoted", "agreed"), "utf-8"
    )
    about, _, shapes, arrays = raw.read("plan.gpkg", layer="sensors")
    raw.write(
        "plan.gpkg",
        shapes,
        arrays,
        about["fields"],
        layer="mine",
        geometry_type="Point",
        crs="EPSG:3857",
    )
    for name in ("plan.csv", "plan.gpkg"):
        cli("export", "out", "-o", name)
    assert (
        "agreed" in Path("plan-kept.csv").read_text("utf-8"),
        len(pyogrio.list_layers("plan-kept.gpkg")),
    ) == (
        True,
        3,
    )


def test_uncovered_pipes_are_lines(tmp_path):
    result = evo.solve(CLEAN, scenarios="burst", sensors=1)
    experiments.export_layout(result, result.best.sensors, tmp_path / "plan.gpkg")
    about, rows, _ = layer(tmp_path / "plan.gpkg", "uncovered")
    missed = result.scenarios - result.best.values["detected"]
    assert (about["geometry_type"], len(rows), list(about["fields"])) == (
        "LineString",
        missed,
        ["pipe"],
    )
    assert missed > 0
