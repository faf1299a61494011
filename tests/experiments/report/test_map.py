"""The map and the page's own scoring, checked against `evaluate` in a real browser."""

import csv
from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import expect

import evo
from experiments.report import scoring
from tests.experiments.report.reader import (
    assert_shows,
    centre_of,
    click_node,
    download,
    labels,
    node_on_screen,
    search_map,
    sensors_of,
    settled,
)
from tests.support import INPUTS, Toy, table_of, village

pytestmark = pytest.mark.slow

# By default, Net3 has an injection at each of its junctions for each of 12 start times.
JUNCTION_COUNT = 92
START_COUNT = 12


@pytest.fixture
def page(net3_run, visit):
    return visit(net3_run.page, plots=False)


@pytest.fixture
def suggested(net3_run):
    """Return the IDs of the sensors with which the page opens."""
    return set(net3_run.result.best.sensors)


@pytest.fixture
def movable(suggested):
    """Return one of the suggested sensors that is not fixed."""
    return max(suggested - {"35"})


def evaluated(run, *layouts):
    table = run.result.problem.table
    return evo.evaluate(table, *map(list, layouts), costs=run.limits["costs"], no_references=True)


def value_in(row):
    return float(row.locator("[data-value]").get_attribute("data-value"))


def test_a_click_adds_or_removes_a_sensor_and_scores_as_evaluate_does(
    net3_run, page, suggested, movable
):
    added = suggested | {"167"}
    moved = added - {movable}
    assert_shows(click_node(page, "167"), evaluated(net3_run, added).best)
    assert_shows(click_node(page, movable), evaluated(net3_run, moved).best)
    assert labels(page, "added") == {"167"}
    assert labels(page, "removed") == {movable}
    assert labels(page, "fixed") == {"35"}
    page.reload()
    assert sensors_of(settled(page)) == moved
    expect(click_node(page, "35").locator("#remark")).to_contain_text("is fixed")
    expect(click_node(page, "10").locator("#remark")).to_contain_text("No sensor is allowed at 10")
    page.click("#back")
    assert_shows(settled(page), net3_run.result.best)


def test_the_alternatives_to_a_sensor_are_the_best_and_one_can_be_taken(
    net3_run, page, suggested, movable
):
    staying = suggested - {movable}
    unavailable = suggested | {"10", "20"}
    sites = [site for site in net3_run.result.problem.table.locations if site not in unavailable]
    layouts = evaluated(net3_run, *(staying | {site} for site in sites)).layouts
    after_move = dict(zip(sites, layouts, strict=True))
    times = {site: layout.values["penalised-time"] for site, layout in after_move.items()}

    sensor_row = page.locator(f"#sensors .sensor[data-id='{movable}']")
    time_without = evaluated(net3_run, staying).best.values["penalised-time"]
    assert value_in(sensor_row) == pytest.approx(time_without)

    sensor_row.click()
    rows = settled(page).locator("#sensors .alternative").all()
    offered = {row.get_attribute("data-id"): value_in(row) for row in rows}
    assert list(offered.values()) == pytest.approx(sorted(times.values())[:5])
    assert offered == pytest.approx({site: times[site] for site in labels(page, "alternative")})

    rows[1].get_by_text("Move here").click()
    assert_shows(settled(page), after_move[list(offered)[1]])


def detection_times_by_source(table, sensors):
    """Return the time of the first alarm in each detected scenario, grouped by source."""
    first_alarm = {}
    all_minutes = table.impacts["time"].detected
    detections = zip(table.scenario_of_detections(), table.location, all_minutes, strict=True)
    for scenario, location, minutes in detections:
        if table.locations[location] in sensors:
            first_alarm[scenario] = min(float(minutes), first_alarm.get(scenario, np.inf))
    by_source = defaultdict(list)
    for scenario, minutes in first_alarm.items():
        by_source[table.scenarios.sources[table.scenarios.source[scenario]]].append(minutes)
    return by_source


def test_each_source_is_coloured_by_its_own_scenarios(net3_run, page, suggested):
    times = detection_times_by_source(net3_run.result.problem.table, suggested)
    text = download(page.locator("#map + .take").get_by_text("CSV"))
    _, *rows = csv.reader(text.splitlines())
    shares = {source: float(share) for source, share, minutes in rows if minutes}
    means = {source: float(minutes) for source, _, minutes in rows if minutes}
    assert shares == pytest.approx({source: len(times[source]) / START_COUNT for source in times})
    assert means == pytest.approx({source: np.mean(times[source]) for source in times})

    never_detected = page.get_attribute("#map [data-name='Never detected']", "d")
    assert never_detected.count("M") == JUNCTION_COUNT - len(times)

    page.mouse.move(*node_on_screen(page, "101"))
    percentage = round(100 * len(times["101"]) / START_COUNT)
    expect(page.locator("#tip")).to_contain_text(f"101: detected in {percentage}%")


def test_the_map_zooms_pans_finds_and_fills_the_window(page, suggested):
    still = np.array(node_on_screen(page, "101"))
    other = np.array(node_on_screen(page, "203"))
    page.mouse.move(*still)
    page.mouse.wheel(0, -250)
    page.wait_for_timeout(100)
    assert node_on_screen(settled(page), "203") == pytest.approx(still + 2 * (other - still), abs=2)

    page.mouse.down()
    page.mouse.move(*(still + 40), steps=2)
    page.mouse.up()
    assert node_on_screen(settled(page), "101") == pytest.approx(still + 40, abs=2)
    assert sensors_of(page) == suggested

    page.click("#fill")
    assert labels(search_map(page, "lake"), "found") == {"Lake"}
    assert page.locator("#workbench").bounding_box()["height"] == page.viewport_size["height"]
    assert node_on_screen(page, "Lake") == pytest.approx(centre_of(page.locator("#map")), abs=2)
    page.keyboard.press("Escape")
    expect(page.locator("#fill")).to_have_text("Enlarge")


def test_two_fingers_zoom_the_map_and_place_no_sensor(page, suggested):
    page.click("#fill")
    still = np.array(node_on_screen(settled(page), "101"))
    other = np.array(node_on_screen(page, "203"))
    screen = page.context.new_cdp_session(page)
    for event, offsets in (("touchStart", [0, 50]), ("touchMove", [0, 100]), ("touchEnd", [])):
        fingers = [
            {"x": still[0] + offset, "y": still[1], "id": finger}
            for finger, offset in enumerate(offsets)
        ]
        screen.send("Input.dispatchTouchEvent", {"type": event, "touchPoints": fingers})
    page.wait_for_timeout(100)
    assert node_on_screen(settled(page), "203") == pytest.approx(still + 2 * (other - still), abs=2)
    assert sensors_of(page) == suggested


def overlap(first, second):
    across = first["left"] < second["right"] and second["left"] < first["right"]
    down = first["top"] < second["bottom"] and second["top"] < first["bottom"]
    return across and down


def test_crowded_labels_do_not_overlap(net3_run, show):
    crowd = map(str, [35, 40, 179, 181, 183, 184, 185, 177, 187, 173, 171, 169, 271, 199, 1])
    page = show(evaluated(net3_run, crowd))
    script = "labels => labels.map(label => label.getBoundingClientRect())"
    boxes = page.locator("#map .label rect").evaluate_all(script)
    assert len(boxes) == 15
    assert [pair for pair in combinations(boxes, 2) if overlap(*pair)] == []


def test_pipes_follow_their_vertices(cli, visit, tmp_path):
    model = village(tmp_path, extra="[VERTICES]\nP3 1 2\nP3 3 4\nP5 5 6\nGone 1 1")
    cli("solve", model, "--sensors", 1, "-o", "bent")
    assert cli("report", "bent")[0] == 0
    pipes = visit("bent/report.html", plots=False).get_attribute("#links", "d").split("M")[1:]
    assert [pipe.count("L") for pipe in pipes] == [1, 1, 3, 1, 2, 1, 1, 1]


def test_a_model_without_coordinates_gets_a_labelled_drawing(show):
    page = show(evo.solve(INPUTS / "same-no-coordinates.inp", scenarios="burst", sensors=1))
    assert "Automatic drawing" in page.inner_text("#map-note")
    assert len(set(page.evaluate("REPORT.map.nodes.map(String)"))) == 8


@pytest.mark.parametrize(
    ("reliability", "redundancy", "statistics"),
    [
        (None, 2, ["mass:cvar", "mass:worst", "time:cvar", "coverage:cvar", "worst-missed"]),
        ([0.3, 1, 0.5, 0.9, 0, 0.75, 1, 0.2], 1, []),
    ],
    ids=["perfect", "imperfect"],
)
def test_the_page_scores_every_kind_of_objective_as_evaluate_does(
    show, reliability, redundancy, statistics
):
    toy = Toy(4, scenarios=40, redundancy=redundancy)
    layouts = [[f"L{site}" for site in layout] for layout in toy.layouts(1, 5)[::7]]
    result = evo.evaluate(
        toy.table,
        *layouts,
        objectives=["mass", "mass:detected", "other", "coverage", *statistics],
        with_={"other": table_of(Toy(5, scenarios=40).minutes)},
        reliability=reliability,
        no_references=True,
        **toy.options,
    )
    scored = show(result).evaluate("LAYOUTS.map(({ sensors }) => selection.scorer.values(sensors))")
    for values, layout in zip(scored, result.layouts, strict=True):
        assert values == pytest.approx(layout.values, rel=1e-10, abs=1e-12)


def test_a_page_that_holds_part_of_the_table_says_so(
    net3_run, show, suggested, movable, monkeypatch
):
    monkeypatch.setattr(scoring, "MOST_BYTES", 12_000)
    monkeypatch.setattr(scoring, "_SAMPLE", 1000)
    page = show(net3_run.result)
    scorable = set(page.evaluate("REPORT.scoring.sites.map(site => REPORT.locations[site])"))
    assert suggested < scorable
    assert "Lake" not in scorable
    expect(page.locator("#map-note")).to_contain_text(f"can score {len(scorable)} of the 97 sites")
    expect(click_node(page, "Lake").locator("#remark")).to_contain_text("cannot score")
    assert_shows(click_node(page, movable), evaluated(net3_run, suggested - {movable}).best)
