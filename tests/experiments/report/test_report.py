"""The report's first screen, front and table, in a real browser, against `result.json`."""

import json
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import evo
from experiments.report import payload
from experiments.report.terms import spoken
from tests.experiments.report.reader import (
    QUICK,
    assert_shows,
    labels,
    point_at,
    sensors_of,
    settled,
    traces,
    values,
)
from tests.support import CLEAN, INPUTS

pytestmark = pytest.mark.slow

TITLE = "</script><img src=x onerror=alert(1)> $title"


def test_the_first_screen_has_the_suggestion_its_figures_and_the_curve(net3_run, visit):
    result, page = net3_run.result, visit(net3_run.page)
    page.set_viewport_size({"width": 1366, "height": 768})
    assert page.locator("#verdict .ids li").all_inner_texts() == list(result.best.sensors)
    for name in ("likelihood", "time", "penalised-time"):
        tile = page.locator(f".figures [data-measure='{name}']")
        assert tile.locator("strong").inner_text() == spoken(result, name, result.best.values[name])
        ends = (
            []
            if name == "time"
            else [spoken(result, name, value) for value in result.reach[name].values()]
        )
        assert tile.locator("b").all_inner_texts() == ends
        assert tile.bounding_box()["y"] + tile.bounding_box()["height"] < 768
    expect(page.locator("#assumptions")).to_contain_text("a missed one counts as 48 h")
    expect(page.locator("#benefit")).to_contain_text("Suggested")
    best = [row["bound"] for row in result.certificate if row["objective"] == "penalised-time"]
    assert traces(page, "benefit")["Best found"]["y"] == pytest.approx(best)
    page.mouse.click(*point_at(page, "#benefit", 5, best[-1]))
    assert values(settled(page))["penalised-time"] == pytest.approx(best[-1])
    assert page.inner_text("#count-shown") == "5 sensors"


def test_the_page_speaks_units_as_the_terminal_does(net3_run, visit):
    page, result = visit(net3_run.page), net3_run.result
    for unit in ("min", "share", "mg", "L", "m", "people"):
        result.measures["tried"] = {"label": "", "unit": unit, "maximise": False}
        numbers = [0, 0.0004, 0.2374, 0.5625, 0.9996, 1] + (
            [] if unit == "share" else [9.96, 59.6, 172.62, 2880, 1234567.8]
        )
        numbers += (
            [] if unit == "share" else [2.25, 2.675, 100.5]
        )  # ties, and one that only looks it
        script = "([unit, all]) => all.map(it => (REPORT.measures.tried = { unit }, spoken('tried', it)))"
        assert page.evaluate(script, [unit, numbers]) == [
            spoken(result, "tried", number) for number in numbers
        ]
    del result.measures["tried"]
    assert spoken(result, "time", 172.62) == "2 h 53 min"


def test_the_slider_shows_one_count_with_its_envelope_and_takes_the_selection_along(
    net3_run, visit
):
    result, page = net3_run.result, visit(net3_run.page)
    page.locator("#count").fill("3")  # the fourth count
    shown, own = (
        traces(settled(page), "front"),
        [it for it in result.layouts if it.values["count"] == 5],
    )
    assert sorted(shown["NSGA-II"]["y"]) == sorted(
        it.values["time"] for it in own if it.method == "nsga2"
    )
    assert {"Proven optimum", "Greedy", "Other counts"} <= shown.keys()
    edge = shown["No layout of 5 sensors can be here"]
    rows = {(row["likelihood"], row["time"]) for row in result.envelope if row["count"] == 5}
    assert rows <= set(zip(edge["x"], edge["y"], strict=True))
    assert_shows(page, min(own, key=lambda it: it.values["penalised-time"]))
    page.check("#all-counts")
    expect(page.locator("#front-note")).to_contain_text(f"{len(result.layouts)} layouts shown")


def test_a_clicked_point_is_shown_and_kept_in_the_url(net3_run, visit):
    result, page = net3_run.result, visit(net3_run.page)
    frame = result.frame().query(f"count == {len(result.best.sensors)}")
    points = frame[["likelihood", "time"]].to_numpy()
    apart = np.linalg.norm((points[:, None] - points) / np.ptp(points, axis=0), axis=2)
    number = int(
        frame.index[np.argmax(np.sort(apart, axis=1)[:, 1])]
    )  # the point that is easiest to hit
    page.click("#pin")
    page.mouse.click(*point_at(settled(page), "#front", *frame.loc[number, ["likelihood", "time"]]))
    for again in (False, True):
        if again:
            page.reload()
        page.wait_for_selector(f"body[data-shown='{number}']")
        assert_shows(page, result.layouts[number])
        assert page.locator("#map .mark.pinned").count() == len(result.best.sensors)
    page.evaluate(
        "location.hash = 'layout=nonsense&count=99&budget=x&sensor=__proto__&sensor=35&sensor=15'"
    )
    page.wait_for_selector("body[data-shown='edited']")
    assert sensors_of(page) == {"15", "35"}
    page.click("#back")
    assert_shows(settled(page), result.best)


def test_a_budget_moves_the_selection_and_the_table_opens_at_it(net3_run, visit):
    result, page = net3_run.result, visit(net3_run.page)
    page.check("#all-counts")
    row, frame = settled(page).locator("#listing .chosen"), page.locator("#listing").locator("..")
    assert row.get_attribute("data-layout") == str(result.suggested["layout"])
    assert 0 < row.bounding_box()["y"] - frame.bounding_box()["y"] < frame.bounding_box()["height"]
    for budget in (25, 45):
        page.fill("#budget", str(budget))
        page.locator("#budget").blur()
        within = [it for it in result.layouts if it.values["cost"] <= budget]
        assert_shows(settled(page), min(within, key=lambda it: it.values["penalised-time"]))
    page.locator("#listing th", has_text="Time to detection").click()
    page.locator("#listing tbody tr").first.click()
    assert_shows(settled(page), result.layouts[int(page.get_attribute("body", "data-shown"))])
    page.click("#views summary")
    for view, kind in (("solid", "scatter3d"), ("parallel", "parcoords"), ("flat", "scatter")):
        page.select_option("#view", view)
        page.wait_for_function(
            "kind => document.getElementById('front')._fullData[0].type === kind", arg=kind
        )


def test_markup_stays_text_and_downloads_match_the_command_line(cli, visit):
    text = (INPUTS / "renamed-markup-ids.inp").read_text()
    Path("<i>.inp").write_text(text.replace("Village with one source and one tank", TITLE))
    cli(
        "evaluate",
        "<i>.inp",
        "--layout",
        "<b>S</b>,=1+1,007",
        "--layout",
        "007",
        "--crs",
        27700,
        "-o",
        "out",
    )
    page, ids = visit("out/report.html"), {"<b>S</b>", "=1+1", "007"}
    assert (
        page.inner_text("h1").startswith("Sensor placement for <i>.inp"),
        page.inner_text("header p"),
    ) == (
        True,
        TITLE,
    )
    assert (
        labels(page, "sensor")
        == sensors_of(page)
        == set(page.locator("#verdict li").all_inner_texts())
        == ids
    )
    for kind, read in (("csv", lambda it: it.replace(".0", "")), ("geojson", json.loads)):
        with page.expect_download() as download:
            page.click(f"#download-{kind}")
        cli("export", "out", "-o", f"sensors.{kind}")
        assert read(Path(download.value.path()).read_text()) == read(
            Path(f"sensors.{kind}").read_text()
        )
    page.select_option("#picker", "1")
    settled(page).locator("#sensors .sensor").click()
    assert "<b>S</b>" in labels(settled(page), "alternative")
    page.fill("#search", "<b>")
    page.press("#search", "Enter")
    assert labels(settled(page), "found") == {"<b>S</b>"}
    page.fill("#search", "<img src=y>")
    page.press("#search", "Enter")
    expect(page.locator("#remark")).to_contain_text("<img src=y>")
    assert page.locator("main b:text-is('S'), main i:not(:empty), main img").count() == 0


def test_each_given_layout_is_summarised_and_nothing_is_filler(cli, visit):
    cli(
        "evaluate",
        CLEAN,
        "--scenarios",
        "burst",
        "--layout",
        "Mill",
        "--layout",
        "Farm,School",
        "-o",
        "out",
    )
    page = visit("out/report.html")
    titles = ["Layout 0: 1 pressure logger", "Layout 1: 2 pressure loggers"]
    assert page.locator(".verdict h2").all_inner_texts() == titles
    assert page.locator(".js-plotly-plot").count() == 0
    cli("solve", CLEAN, "--sensors", "1-3", "--costs", 5, "-o", "solved")
    page = visit("solved/report.html")
    assert [plot.get_attribute("id") for plot in page.locator(".js-plotly-plot").all()] == [
        "benefit",
        "spread",
    ]
    assert "currency of the costs" not in page.inner_text("main")


def test_a_redeployment_shows_kept_removed_and_new(cli, visit):
    cli("redeploy", "Net3", "--existing", "10,35,247", "--move", 1, "--add", 1, "-o", "out")
    plan, page = evo.Result.load("out").redeployment, visit("out/report.html")
    for kind, key in (("kept", "keep"), ("removed", "remove"), ("added", "install")):
        assert labels(page, kind) == set(plan[key]) != set()
    expect(page.locator("#benefit")).to_contain_text("knee")
    assert "K1" not in page.inner_text("main")


def test_a_table_with_no_network_has_no_map_and_fits_a_phone(cli, visit):
    Path("a.csv").write_text("1,0,1\n0,1,0\n0,0,1")
    cli("run", "a.csv", *QUICK, "-o", "out")
    page = visit("out/report.html")
    page.set_viewport_size({"width": 375, "height": 700})
    expect(page.locator("#map")).to_be_hidden()
    page.wait_for_function("document.documentElement.scrollWidth <= 375")
    assert_shows(page, evo.Result.load("out").best)


def test_where_nothing_is_detected_the_page_suggests_nothing(cli, visit):
    cli("run", CLEAN, "--threshold", "1e9mg/L", *QUICK, "-o", "out")
    page = visit("out/report.html")
    assert (page.inner_text("#verdict h2"), page.locator(".figures > *").count()) == (
        "No layout is suggested",
        0,
    )
    expect(page.locator("#workbench")).to_be_hidden()


def test_a_result_saved_without_its_table_has_a_page_that_says_so(cli, visit):
    stored = INPUTS.parent / "stored" / "format-1" / "saved"
    cli("report", stored, "-o", "page.html")
    result, page = evo.Result.load(stored), visit("page.html")
    expect(page.locator(".lacking")).to_contain_text("no map")
    for part in ("#map", "#spread", "#download-geojson"):
        expect(page.locator(part)).to_be_hidden()
    row = page.locator("#listing tbody tr").last
    number = int(row.get_attribute("data-layout"))
    row.click()
    page.wait_for_selector(f"body[data-shown='{number}']")
    assert_shows(page, result.layouts[number])


def test_a_thinned_page_keeps_the_references_and_the_best_of_each_count(net3, monkeypatch):
    monkeypatch.setattr(payload, "_MOST_LAYOUTS", 120)
    result = evo.run(net3, sensors="1-5", generations=5)
    data = payload.build_payload(result, result.problem)
    assert (
        len(data["layouts"]) + data["leftOut"] == len(result.layouts) > 120 >= len(data["layouts"])
    )
    assert sum(layout["marker"] != "search" for layout in data["layouts"]) == 20 + len(
        result.by("exact-capped")
    )
    kept = {
        value
        for layout in data["layouts"]
        if layout["marker"] == "search"
        for value in layout["values"]
    }
    assert {row["search"] for row in result.certificate} <= kept
