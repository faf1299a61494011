"""The map and the page's own scoring, in a real browser, against `evaluate`."""

import csv
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import evo
import experiments
from experiments.report import scoring
from tests.experiments.report.reader import (
    assert_shows,
    click_node,
    labels,
    node_on_screen,
    sensors_of,
    settled,
)
from tests.support import INPUTS, Toy, table_of, village

pytestmark = pytest.mark.slow


def evaluated(run, *layouts):
    return evo.evaluate(
        run.result.problem.table, *map(list, layouts), costs=run.limits["costs"], no_references=True
    )


def test_a_click_adds_or_removes_a_sensor_and_scores_as_evaluate_does(net3_run, visit):
    page, own = visit(net3_run.page), set(net3_run.result.best.sensors)
    leaving = max(own - {"35"})
    assert_shows(click_node(page, "167"), evaluated(net3_run, own | {"167"}).best)
    assert_shows(click_node(page, leaving), evaluated(net3_run, own - {leaving} | {"167"}).best)
    assert (labels(page, "added"), labels(page, "removed"), labels(page, "fixed")) == (
        {"167"},
        {leaving},
        {"35"},
    )
    page.reload()
    assert sensors_of(settled(page)) == own - {leaving} | {"167"}
    for name, remark in (("35", "is fixed"), ("10", "No sensor is allowed at 10")):
        expect(click_node(page, name).locator("#remark")).to_contain_text(remark)
    page.click("#back")
    assert_shows(settled(page), net3_run.result.best)


def test_the_alternatives_to_a_sensor_are_the_best_and_one_can_be_taken(net3_run, visit):
    page, result = visit(net3_run.page), net3_run.result
    leaving, own = max(set(result.best.sensors) - {"35"}), set(result.best.sensors)
    others = [name for name in result.problem.table.locations if name not in {*own, "10", "20"}]
    moved = dict(
        zip(
            others,
            evaluated(net3_run, *(own - {leaving} | {it} for it in others)).layouts,
            strict=True,
        )
    )
    row = page.locator(f"#sensors .sensor[data-id='{leaving}']")
    without = evaluated(net3_run, own - {leaving}).best.values["penalised-time"]
    assert float(row.locator("[data-value]").get_attribute("data-value")) == pytest.approx(without)
    row.click()
    rows = settled(page).locator("#sensors .alternative").all()
    offered = {
        it.get_attribute("data-id"): float(it.locator("[data-value]").get_attribute("data-value"))
        for it in rows
    }
    assert list(offered.values()) == pytest.approx(
        sorted(it.values["penalised-time"] for it in moved.values())[:5]
    )
    assert offered == pytest.approx(
        {name: moved[name].values["penalised-time"] for name in labels(page, "alternative")}
    )
    rows[1].get_by_text("Move here").click()
    assert_shows(settled(page), moved[list(offered)[1]])


def test_each_source_is_coloured_by_its_own_scenarios(net3_run, visit):
    page, result = visit(net3_run.page), net3_run.result
    table, soonest = result.problem.table, {}
    for scenario, at, minutes in zip(
        table.scenario_of_detections(), table.location, table.impacts["time"].detected, strict=True
    ):
        if table.locations[at] in result.best.sensors:
            own = soonest.setdefault(table.scenarios.sources[table.scenarios.source[scenario]], {})
            own[scenario] = min(float(minutes), own.get(scenario, np.inf))
    with page.expect_download() as download:
        page.locator("#map + .take").get_by_text("CSV").click()
    rows = list(csv.reader(Path(download.value.path()).read_text().splitlines()))[1:]
    assert {name: (float(share), float(minutes)) for name, share, minutes in rows if minutes} == {
        name: pytest.approx((len(it) / 12, np.mean(list(it.values()))))
        for name, it in soonest.items()
    }
    assert page.get_attribute("#map [data-name='Never detected']", "d").count("M") == 92 - len(
        soonest
    )
    page.mouse.move(*node_on_screen(page, "101"))
    expect(page.locator("#tip")).to_contain_text(
        f"101: detected in {round(100 * len(soonest['101']) / 12)}%"
    )


def test_the_map_zooms_pans_finds_and_fills_the_window(net3_run, visit):
    page = visit(net3_run.page)
    still, other = (np.array(node_on_screen(page, name)) for name in ("101", "203"))
    page.mouse.move(*still)
    page.mouse.wheel(0, -250)
    page.wait_for_timeout(100)
    assert node_on_screen(settled(page), "203") == pytest.approx(still + 2 * (other - still), abs=2)
    page.mouse.down()
    page.mouse.move(*(still + 40), steps=2)
    page.mouse.up()
    assert node_on_screen(settled(page), "101") == pytest.approx(still + 40, abs=2)
    assert sensors_of(page) == set(net3_run.result.best.sensors)
    page.click("#fill")
    page.fill("#search", "lake")
    page.press("#search", "Enter")
    box = settled(page).locator("#map").bounding_box()
    assert (labels(page, "found"), page.locator("#workbench").bounding_box()["height"]) == (
        {"Lake"},
        1000,
    )
    assert node_on_screen(page, "Lake") == pytest.approx(
        [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2], abs=2
    )
    page.keyboard.press("Escape")
    expect(page.locator("#fill")).to_have_text("Enlarge")


def test_two_fingers_zoom_the_map_and_place_no_sensor(net3_run, visit):
    page = visit(net3_run.page)
    page.click("#fill")
    still, other = (np.array(node_on_screen(settled(page), name)) for name in ("101", "203"))
    screen = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", [0, 50]), ("touchMove", [0, 100]), ("touchEnd", [])):
        fingers = [
            {"x": still[0] + offset, "y": still[1], "id": at} for at, offset in enumerate(apart)
        ]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    page.wait_for_timeout(100)
    assert node_on_screen(settled(page), "203") == pytest.approx(still + 2 * (other - still), abs=2)
    assert sensors_of(page) == set(net3_run.result.best.sensors)


def test_crowded_labels_do_not_overlap(net3_run, visit, tmp_path):
    crowd = [
        "35",
        "40",
        "179",
        "181",
        "183",
        "184",
        "185",
        "177",
        "187",
        "173",
        "171",
        "169",
        "271",
        "199",
        "1",
    ]
    experiments.write_report(evaluated(net3_run, crowd), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    boxes = page.evaluate(
        "[...document.querySelectorAll('#map .label rect')].map(it => it.getBoundingClientRect())"
    )
    assert len(boxes) == len(crowd)
    for a, b in combinations(boxes, 2):
        assert (
            a["right"] <= b["left"]
            or b["right"] <= a["left"]
            or a["bottom"] <= b["top"]
            or b["bottom"] <= a["top"]
        )


def test_pipes_follow_their_vertices_and_missing_coordinates_get_a_labelled_drawing(
    cli, visit, tmp_path
):
    cli(
        "solve",
        village(tmp_path, extra="[VERTICES]\nP3 1 2\nP3 3 4\nP5 5 6\nGone 1 1"),
        "--sensors",
        1,
        "-o",
        "bent",
    )
    assert cli("report", "bent")[0] == 0
    courses = visit("bent/report.html").get_attribute("#links", "d").split("M")[1:]
    assert [course.count("L") for course in courses] == [1, 1, 3, 1, 2, 1, 1, 1]
    cli(
        "solve",
        INPUTS / "same-no-coordinates.inp",
        "--scenarios",
        "burst",
        "--sensors",
        1,
        "-o",
        "out",
    )
    page = visit("out/report.html")
    assert "Automatic drawing" in page.inner_text("#map-note")
    assert len(set(page.evaluate("REPORT.map.nodes.map(String)"))) == 8


@pytest.mark.parametrize("reliability", [None, [0.3, 1, 0.5, 0.9, 0, 0.75, 1, 0.2]])
def test_the_page_scores_every_kind_of_objective_as_evaluate_does(visit, tmp_path, reliability):
    toy = Toy(4, scenarios=40, redundancy=1 if reliability else 2)
    names = ["mass", "mass:detected", "other", "coverage"]
    names += (
        []
        if reliability
        else ["mass:cvar", "mass:worst", "time:cvar", "coverage:cvar", "worst-missed"]
    )
    options = {
        "with_": {"other": table_of(Toy(5, scenarios=40).minutes)},
        "reliability": reliability,
        **toy.options,
    }
    layouts = [[f"L{at}" for at in layout] for layout in toy.layouts(1, 5)[::7]]
    result = evo.evaluate(toy.table, *layouts, objectives=names, no_references=True, **options)
    experiments.write_report(result, tmp_path / "page.html")
    scored = visit(tmp_path / "page.html").evaluate(
        "LAYOUTS.map(it => selection.scorer.values(it.sensors))"
    )
    assert scored == [
        pytest.approx(layout.values, rel=1e-10, abs=1e-12) for layout in result.layouts
    ]


def test_a_page_that_holds_part_of_the_table_says_so(net3_run, visit, tmp_path, monkeypatch):
    monkeypatch.setattr(scoring, "MOST_BYTES", 12_000)
    monkeypatch.setattr(scoring, "_SAMPLE", 1000)
    experiments.write_report(net3_run.result, tmp_path / "page.html")
    page, own = visit(tmp_path / "page.html"), set(net3_run.result.best.sensors)
    held = set(page.evaluate("REPORT.scoring.sites.map(it => REPORT.locations[it])"))
    assert own < held and "Lake" not in held
    expect(page.locator("#map-note")).to_contain_text(f"can score {len(held)} of the 97 sites")
    expect(click_node(page, "Lake").locator("#remark")).to_contain_text("cannot score")
    leaving = max(own - {"35"})
    assert_shows(click_node(page, leaving), evaluated(net3_run, own - {leaving}).best)
