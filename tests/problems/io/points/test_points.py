"""Sites that are given by coordinates."""

import json
import math
import struct
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from pyogrio import raw

import evo
import experiments
from problems.io.tables.geographic import placed_in
from problems.statement.sites import Sites
from problems.support.messages.notices import gathering
from tests.support import CLEAN

# Each point is near the corresponding node of Net3.
POINTS = [(25.51, 10.48), (31.19, 8.85), (32.22, 1.84)]
NODES = ["35", "203", "253"]
STATE_PLANE = "EPSG:2227"  # in feet
OFFSET = np.array([5_998_951, 2_113_203])


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def surveyed(village_table):
    """Return the village in projected coordinates, whose system the model does not name."""
    return moved_to(village_table, village_table.network.xy + OFFSET)


def moved_to(table, xy):
    return replace(table, network=table.network._replace(xy=xy))


def read(table, path, text=None, option="existing"):
    """Return the nodes that a file names, and its notices as one text."""
    if text is not None:
        Path(path).write_text(text, "utf-8")
    with gathering() as notices:
        return Sites(table).names(str(path), option), " ".join(notices)


def rows(header, pattern, points=POINTS):
    """Return a sheet with a line for each point, filling its `n`, `x` and `y` into `pattern`."""
    return "\n".join(
        [header, *(pattern.format(n=n, x=x, y=y) for n, (x, y) in enumerate(points, 1))]
    )


def write_layer(path, points, crs=None, layer=None, **columns):
    shapes = np.array([struct.pack("<BI2d", 1, 1, *point) for point in points], dtype=object)
    arrays = [
        np.array(cells, dtype=object if isinstance(cells[0], str) else None)
        for cells in columns.values()
    ]
    raw.write(path, shapes, arrays, list(columns), layer=layer, geometry_type="Point", crs=crs)


def geojson(points, properties=None):
    features = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": {"type": "Point", "coordinates": list(point)},
        }
        for point, own in zip(points, properties or [{}] * len(points), strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def in_degrees(*points):
    transformer = pyproj.Transformer.from_crs(STATE_PLANE, 4326, always_xy=True)
    return [transformer.transform(*(OFFSET + point)) for point in points]


@pytest.mark.parametrize("name", ["register.csv", "hydrants.geojson"])
def test_a_register_is_snapped_and_the_distances_are_reported(net3, inputs, name):
    result = evo.evaluate(net3, existing=inputs / "tables" / name, no_references=True)
    assert result.existing == NODES
    assert f" to 35 ({math.dist(POINTS[0], (25.46, 10.52)):.3g})" in " ".join(result.notices)


@pytest.mark.parametrize(
    "text",
    [
        rows("X,Y", "{x},{y}"),
        rows("id,X,Y\n,-,-", "{n},{x},{y}"),
        rows("Y,X", "{y},{x}"),
        rows("node,x,y", "{n},{x},{y}"),
        rows("Hydrants 2026\n\nFID,Easting (m),Northing (m),Street", "{n},{x},{y},High St"),
        rows("sensor;POINT_X;POINT_Y", "{n};{x}0;{y}0").replace(".", ","),
        rows("id\tX-Coord\tY-Coord\televation", "H{n}\t{x}\t{y}\t15"),
        rows("id x y", "{n} {x} {y}"),
        rows("WKT,name", '"POINT ({x} {y})",H{n}'),
        "id,x,y\n101,25.51,10.48\n103,31.19,8.85\n105,32.22,1.84",
        "node,x start,y start,x end,y end\n35,1,1,2,2\n203,1,1,3,3\n253,4,4,5,5",
        "node,x,y\n35,,\n,31.19,8.85\n253,32.22,1.84",
    ],
)
def test_every_form_of_sheet_gives_the_same_nodes(net3, text):
    assert read(net3, "sites.csv", text)[0] == NODES


def test_a_lone_point_numbered_1_is_not_tank_1(net3):
    assert read(net3, "sites.csv", rows("id,x,y", "{n},{x},{y}", POINTS[:1]))[0] == ["35"]


def test_a_workbook_gives_the_same_nodes(net3):
    book = Workbook()
    for row in [("No.", "X", "Y"), *((number, *point) for number, point in enumerate(POINTS, 1))]:
        book.active.append(row)
    book.save("sites.xlsx")
    assert read(net3, "sites.xlsx")[0] == NODES


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_the_node_is_the_nearest_by_brute_force(net3, seed):
    rng = np.random.default_rng(seed)
    network = net3.network
    first, second = network.xy[network.ends[rng.integers(len(network.links))]]
    point = (first + rng.random() * (second - first) + rng.normal(0, 0.1, 2)).tolist()
    (name,), _ = read(net3, "point.geojson", geojson([point]))
    distances = {
        node: math.dist(point, xy) for node, xy in zip(network.nodes, network.xy, strict=True)
    }
    assert distances[name] == min(distances.values())


@pytest.mark.parametrize(
    "option", ["fixed", "allowed", "existing", "layout", "forbidden", "sources"]
)
def test_every_list_of_sites_takes_points(village_table, option):
    Path("sites.csv").write_text("x,y\n905,3\n2290,-1490")
    if option == "sources":
        named = evo.simulate(CLEAN, sources="sites.csv").scenarios.sources
    elif option == "layout":
        named = evo.evaluate(village_table, "sites.csv", no_references=True).best.sensors
    else:
        problem = evo.pymoo_problem(village_table, **{option: "sites.csv"}).problem
        limits = problem.limits
        sites = {"allowed": limits.everywhere, "forbidden": np.flatnonzero(~limits.allowed)}
        named = problem.ids(sites.get(option, limits.fixed))
    assert set(named) == {"Mill", "Farm"}


def test_a_cached_table_is_not_reused_when_the_sources_snap_elsewhere():
    Path("sites.csv").write_text("x,y\n905,3")
    assert evo.simulate(CLEAN, sources="sites.csv").scenarios.sources == ("Mill",)
    swapped = (
        CLEAN.read_text()
        .replace("Mill 900 0", "Mill 1600 0")
        .replace("Square 1600 0", "Square 900 0")
    )
    Path("clean.inp").write_text(swapped)
    assert evo.simulate("clean.inp", sources="sites.csv").scenarios.sources == ("Square",)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("name", ["sites.csv", "sites.geojson", "sites.gpkg", "sites.shp", "frame"])
def test_a_sheet_of_sites_keeps_its_attributes(net3, name):
    columns = {
        "id": [1, 2, 3],
        "cost": [math.nan, 9000, 500],
        "existing": ["yes", "no", "no"],
        "Street": [*"abç"],
    }
    frame = pd.DataFrame(columns)
    with_points = frame.join(pd.DataFrame(POINTS, columns=["X", "Y"]))
    if name == "sites.csv":
        with_points.to_csv(name, index=False)
    elif name == "sites.geojson":
        Path(name).write_text(geojson(POINTS, json.loads(frame.to_json(orient="records"))))
    elif name != "frame":
        write_layer(name, POINTS, **columns)
    result = evo.solve(
        net3, sites=with_points if name == "frame" else name, budget=1000, min_gain=0
    )
    assert result.existing == ["35"]
    assert result.best.sensors == ("35", "253")
    assert result.best.values["cost"] == 500
    assert result.problem.remarks["Street"] == dict(zip(NODES, "abç", strict=True))


@pytest.mark.parametrize("crs", [None, STATE_PLANE])
@pytest.mark.parametrize("name", ["plan.csv", "plan.geojson", "plan.gpkg", "plan.shp"])
def test_our_own_exports_are_read_back(surveyed, name, crs):
    experiments.export_layout(surveyed, ["Farm", "Mill"], name, crs=crs)
    for table in (surveyed, replace(surveyed, network=None, model=None)):
        names, notices = read(table, name)
        assert names == ["Farm", "Mill"]
        assert notices == ""


def test_the_uncovered_pipes_of_an_export_can_be_the_sources():
    result = evo.solve(CLEAN, scenarios="burst", sensors=1)
    experiments.export_layout(result, result.best.sensors, "plan.gpkg")
    again = evo.evaluate(
        CLEAN, result.best.sensors, scenarios="burst", sources="plan.gpkg#uncovered"
    )
    assert again.scenarios == result.scenarios - result.best.values["detected"]
    assert again.best.values["detected"] == 0


def test_an_id_that_was_edited_in_an_export_wins_with_a_notice(village_table):
    names, notices = read(village_table, "plan.csv", "sensor,x,y,action\nSquare,900,0,install")
    assert names == ["Square"]
    assert "Square (700 away)" in notices


def test_numbered_ids_that_their_points_confirm_are_ids(net3):
    assert read(net3, "sites.csv", "id,x,y\n35,25.46,10.52\n253,32.22,1.84")[0] == ["35", "253"]


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("sites.geojson", geojson),
        ("sites.csv", lambda points: rows("lat,lon", "{y},{x}", points)),
        ("sites.csv", lambda points: rows("x,y", "{x},{y}", points)),
        ("sites.csv", lambda points: rows("x,y", "{y},{x}", points)),
        (
            "sites.csv",
            lambda points: rows("Latitude,Longitude", "{y}° N,{x}° W", points).replace("-", ""),
        ),
    ],
)
def test_longitude_and_latitude_are_converted_and_distances_are_in_metres(surveyed, name, write):
    names, notices = read(
        placed_in(surveyed, STATE_PLANE), name, write(in_degrees((900, 100), (2300, -1500)))
    )
    assert names == ["Mill", "Farm"]
    assert "to Mill (30.5 m)" in notices  # 100 feet


@pytest.mark.parametrize("name", ["sites.gpkg", "sites.shp"])
def test_a_layer_is_converted_from_the_system_that_it_states(surveyed, name):
    transformer = pyproj.Transformer.from_crs(STATE_PLANE, 3857, always_xy=True)
    write_layer(name, [transformer.transform(*(OFFSET + np.array([905, 3])))], "EPSG:3857")
    assert read(placed_in(surveyed, STATE_PLANE), name)[0] == ["Mill"]
    with pytest.raises(evo.InputError, match="Name the model's coordinate system with --crs"):
        read(surveyed, name)


def test_the_sources_are_converted_by_crs(inputs):
    Path("sites.geojson").write_text(geojson(in_degrees((905, 3))))
    table = evo.simulate(
        inputs / "models" / "gis-state-plane.inp", sources="sites.geojson", crs=STATE_PLANE
    )
    assert table.scenarios.sources == ("Mill",)


def test_degrees_against_a_model_of_unknown_system_ask_for_crs(surveyed):
    with pytest.raises(
        evo.InputError, match=r"feature 1: .*look like longitude and latitude.*--crs"
    ):
        read(surveyed, "sites.geojson", geojson(in_degrees((900, 0))))


def test_in_a_model_in_degrees_the_nearest_node_is_the_nearest_on_the_ground(village_table):
    xy = village_table.network.xy / 1e5 + [10, 70]
    nodes = [village_table.locations.index(name) for name in ("Spring", "Mill")]
    # Spring is 38 m east of the point, and Mill is 56 m north.
    xy[nodes] = [[10.001, 70], [10, 70.0005]]
    names, notices = read(moved_to(village_table, xy), "sites.csv", "lon,lat\n10,70")
    assert names == ["Spring"]
    assert f"({pyproj.Geod(ellps='WGS84').inv(10, 70, 10.001, 70)[2]:.1f} m)" in notices


def test_swapped_axes_are_corrected_with_a_notice(net3):
    names, notices = read(net3, "sites.csv", rows("x,y", "{y},{x}"))
    assert names == NODES
    assert "swapped" in notices


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "a.csv",
            "x,y\n25.51,10.48\n45,30",
            "line 3: the point is far from the network. The nearest node is",
        ),
        ("a.csv", "id,x,y\n1,500,500\n2,600,600", "line 2: .*The model's X runs from 8 to"),
        ("a.csv", "x,y\n1.84,32.22", "with X and Y swapped"),
        ("a.csv", "x,y,street\n25.51,10.48,a\n,,b", "line 3: has no point"),
        ("a.csv", "x,y\n25.51,10.48\n31.19,eight", 'line 3: the coordinate "eight"'),
        ("a.csv", "id,street\n1,a\n2,b\n3,c", '"id" looks like the numbers of the rows'),
        ("a.geojson", '{"type": "FeatureCollection",\n"features": [', "line 2: is not valid JSON"),
        ("a.geojson", "[1, 2]", "is not GeoJSON"),
        ("a.geojson", geojson([]), "holds no features"),
        ("a.geojson", geojson([("a", "b")]), "feature 1: is not a GeoJSON feature"),
        ("a.geojson", geojson(POINTS).replace("Point", "LineString"), "feature 1: is not a point"),
        ("a.gpkg", "<OGRVRTDataSource/>", "is not a GeoPackage"),
        ("a.gpkg", "SQLite format 3\0", "is not a GeoPackage that can be read"),
        ("a.shp", "\0\0\x27\x0a", "needs a.shx beside it"),
    ],
)
def test_what_cannot_be_snapped_is_refused(net3, name, text, message):
    with pytest.raises(evo.InputError, match=message):
        read(net3, name, text)


def test_a_point_on_a_long_pipe_is_not_far_from_the_network(village_table):
    assert read(village_table, "sites.csv", "x,y\n500,10")[0] == ["Mill"]


def test_points_need_a_model_with_coordinates(village_table):
    Path("sites.csv").write_text("id,x,y\n1,905,3")
    with pytest.raises(evo.InputError, match="the model has no coordinates"):
        read(moved_to(village_table, np.full((8, 2), np.nan)), "sites.csv")
    with pytest.raises(evo.InputError, match=r"Name its \.inp file with --network"):
        read(replace(village_table, network=None, model=None), "sites.csv")
    assert read(replace(village_table, network=None, model=str(CLEAN)), "sites.csv")[0] == ["Mill"]


def test_two_points_at_one_node_are_one_site(village_table):
    names, notices = read(
        village_table, "sites.csv", "x,y,existing\n905,3,no\n895,0,yes\n900,9,yes"
    )
    assert names == ["Mill"]
    assert "count as one site: Mill (lines 3, 4)" in notices
    with pytest.raises(
        evo.InputError, match=r'line 3: .*line 2 are both nearest to "Mill", but they differ'
    ):
        evo.solve(village_table, sites="sites.csv")
    Path("sites.csv").write_text("x,y,cost,street\n905,3,10,a\n895,0,10,b")
    assert evo.solve(village_table, sites="sites.csv").problem.remarks == {"street": {"Mill": "a"}}


def test_a_geopackage_with_several_layers_needs_one_named(net3):
    write_layer("assets.gpkg", POINTS[:1], "EPSG:3857", "valves")
    write_layer("assets.gpkg", POINTS, "EPSG:3857", "hydrants")
    with pytest.raises(evo.InputError, match=r'Name one, as in "assets\.gpkg#'):
        read(net3, "assets.gpkg")
    assert read(net3, "assets.gpkg#Hydrants")[0] == NODES


def test_without_the_gis_extra_geojson_works_and_a_geopackage_says_what_to_install(
    net3, monkeypatch
):
    write_layer("sites.gpkg", POINTS, "EPSG:3857")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert read(net3, "sites.geojson", geojson(POINTS))[0] == NODES
    with pytest.raises(evo.InputError, match=r'needs pyogrio.*pip install "\.\[gis\]"'):
        read(net3, "sites.gpkg")


@pytest.mark.slow
def test_locate_reports_where_it_snapped_the_sites_for_samples():
    Path("alarms.csv").write_text("node,time,alarm\nFarm,1:00,no\nFarm,9:00,yes")
    Path("sites.csv").write_text("x,y\n905,0\n1600,0")
    located = evo.locate(CLEAN, alarms="alarms.csv", allowed="sites.csv", samples=1)
    assert "line 2 to Mill (5)" in " ".join(located.notices)
