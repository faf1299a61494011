"""GeoJSON in longitude and latitude."""

import json
import math
import sys
from pathlib import Path

import pytest

import evo
import experiments
from tests.support import CLEAN

MERCATOR = "+proj=merc +a=6378137 +b=6378137 +units=m +nadgrids=@null"
HEADERS = {
    "epsg": (
        ";MADE BY EPANET-JS\n;PROJECTION EPSG:3857\n;PROJECTION_TYPE proj4\n"
        f";PROJECTION_PROJ4 {MERCATOR}\n"
    ),
    "own": (
        ";MADE BY EPANET-JS [0a1b2c3d]\n;PROJECTION my-grid\n"
        f";PROJECTION_PROJ4 {MERCATOR}\n;PROJECTION_NAME Mine\n"
    ),
    "grid": ";MADE BY EPANET-JS [0a1b2c3d]\n;PROJECTION xy-grid\n",
    "odd": ";PROJECTION EPSG:1\n",
    "none": "",
}
X, Y = 1_500_000, 6_800_000
DEGREES = pytest.approx(
    [math.degrees(X / 6378137), math.degrees(math.atan(math.sinh(Y / 6378137)))], abs=1e-7
)


@pytest.fixture
def town(cli):
    def write(header="none"):
        Path("town.inp").write_text(
            HEADERS[header] + CLEAN.read_text().replace("[END]", f"[COORDINATES]\nMill {X} {Y}")
        )
        return "town.inp"

    return write


def mill(path="out.geojson"):
    """Return the coordinates of the first feature, which in these tests is the node Mill."""
    return json.loads(Path(path).read_text())["features"][0]["geometry"]["coordinates"]


@pytest.mark.parametrize(
    ("header", "flags"),
    [("epsg", ()), ("own", ()), ("none", ("--crs", "EPSG:3857")), ("odd", ("--crs", 3857))],
)
def test_a_known_system_gives_degrees_from_a_folder_that_needs_no_model(cli, town, header, flags):
    cli("evaluate", town(header), "--layout", "Mill", *flags, "-o", "out")
    Path("town.inp").unlink()
    for name in ("out.geojson", "out.csv"):
        assert cli("export", "out", "-o", name)[0] == 0
    assert mill() == DEGREES
    assert f"Mill,{X}" in Path("out.csv").read_text()


def test_the_system_can_be_named_at_export(cli, town):
    cli("evaluate", town(), "--layout", "Mill", "-o", "out")
    cli("export", "out", "--crs", "epsg:3857", "-o", "out.geojson")
    experiments.export_layout(evo.simulate("town.inp"), ["Mill"], "own.geojson", crs="EPSG:3857")
    assert mill() == DEGREES
    assert mill("own.geojson") == mill()


@pytest.mark.parametrize(
    ("header", "has_notice"), [("none", False), ("grid", False), ("odd", True)]
)
def test_without_a_usable_one_the_coordinates_stay(cli, town, header, has_notice):
    _, _, err = cli("export", town(header), "--layout", "Mill", "-o", "out.geojson")
    assert mill() == [X, Y]
    assert ("stays in the model's own" in err) == has_notice


@pytest.mark.parametrize(
    ("crs", "status", "message"),
    [
        ("EPSG:1", 2, "not a known coordinate system"),
        ("EPSG:4326", 2, "not places on Earth"),
        ("EPSG:2056", 0, "outside the area"),
    ],
)
def test_a_wrong_system_is_named(cli, town, crs, status, message):
    code, _, err = cli("export", town(), "--layout", "Mill", "--crs", crs, "-o", "out.geojson")
    assert code == status
    assert message in err


def test_without_pyproj_the_flag_says_what_to_install_and_a_models_own_system_does_no_harm(
    cli, town, monkeypatch
):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    status, _, err = cli("solve", town("epsg"), "--crs", "EPSG:3857")
    assert status == 2
    assert '".[gis]"' in err
    assert cli("solve", "town.inp", "--sensors", 1, "--fixed", "Mill", "-o", "out")[0] == 0
    assert "needs pyproj" in cli("export", "out", "-o", "out.geojson")[2]
    assert mill() == [X, Y]


def test_a_sensor_without_coordinates_is_named_and_so_are_coordinates_that_are_not_degrees(
    cli, inputs
):
    model = inputs / "models" / "gis-missing-coordinate.inp"
    _, _, err = cli(
        "export", model, "--layout", "Mill,Farm", "--crs", "EPSG:2180", "-o", "s.geojson"
    )
    assert "no coordinates for Farm" in err
    assert "own coordinates" not in err
    _, _, err = cli("export", model, "--layout", "Mill", "-o", "s.geojson")
    assert "has the model's own coordinates" in err


def test_a_prj_file_and_a_code_of_esris(cli, inputs):
    model = inputs / "models" / "gis-state-plane.inp"
    places = []
    for crs in (model.with_suffix(".prj"), "ESRI:102643"):
        assert cli("export", model, "--layout", "Mill", "--crs", crs, "-o", "s.geojson")[0] == 0
        places.append(mill("s.geojson"))
    assert places[0] == pytest.approx(places[1], abs=1e-6)
    assert places[0] == pytest.approx([-122.44, 37.78], abs=0.01)  # San Francisco
    status, _, err = cli(
        "export", model, "--layout", "Mill", "--crs", "EPSG:102643", "-o", "s.geojson"
    )
    assert status == 2
    assert "Did you mean ESRI:102643" in err
