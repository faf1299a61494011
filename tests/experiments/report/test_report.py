"""The pages, in a real browser."""

import json
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import evo
from experiments.report import payload
from tests.support import INPUTS

QUICK = ("--generations", 5, "--population", 20)
TITLE = "</script><img src=x onerror=alert(1)> $title"


def on_map(page, name):
    """The hover labels of one of the map's traces."""
    return page.evaluate(
        "name => document.getElementById('map').data.find(it => it.name === name)?.hovertext ?? []", name
    )


def point_at(page, plot, x, y):
    page.locator(plot).scroll_into_view_if_needed()
    script = """([plot, x, y]) => {
        const element = document.querySelector(plot), box = element.getBoundingClientRect();
        const { xaxis, yaxis } = element._fullLayout;
        return [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + yaxis.l2p(y)];
    }"""
    place = page.evaluate(script, [plot, x, y])
    page.mouse.move(*place, steps=3)
    page.wait_for_selector(f"{plot} .hovertext")
    return place


def shown(page, measure):
    return page.locator(f"#values [data-measure='{measure}'] td").all_inner_texts()


def test_clicking_a_point_shows_its_layout_and_numbers(cli, visit):
    cli("run", "Net3", "--sensors", 4, *QUICK, "--fixed", 35, "--forbidden", "10,20", "-o", "out")
    result, page = evo.Result.load("out"), visit("out/report.html")
    assert ", ".join(result.best.sensors) in page.locator(".summary").inner_text()
    points = result.frame()[["likelihood", "time"]].to_numpy()
    apart = np.linalg.norm((points[:, None] - points) / np.ptp(points, axis=0), axis=2)
    number = int(np.argmax(np.sort(apart, axis=1)[:, 1]))  # the point that is easiest to hit
    layout = result.layouts[number]
    page.mouse.click(*point_at(page, "#front", layout.values["likelihood"], layout.values["time"]))
    page.wait_for_selector(f"body[data-shown='{number}']")
    assert on_map(page, "Sensors") == [f"Sensors: {name}" for name in layout.sensors]
    assert (on_map(page, "Fixed"), on_map(page, "Forbidden")) == (["Fixed: 35"], ["Forbidden: 10", "Forbidden: 20"])
    for name, scale in (("likelihood", 100), ("time", 1), ("penalised-time", 1)):
        assert float(shown(page, name)[0].strip("%").replace(",", "")) == pytest.approx(
            scale * layout.values[name], abs=0.0051
        )

    table, soonest = evo.simulate("out/table.npz"), {}
    for scenario, location, minutes in zip(
        table.scenario_of_detections(), table.location, table.impacts["time"].detected, strict=True
    ):
        if table.locations[location] in layout.sensors:
            by_scenario = soonest.setdefault(table.scenarios.sources[table.scenarios.source[scenario]], {})
            by_scenario[scenario] = min(minutes, by_scenario.get(scenario, minutes))
    assert set(on_map(page, "Never detected")) == {
        f"{name}: never detected" for name in table.scenarios.sources if name not in soonest
    }
    assert set(on_map(page, "Detected")) == {
        f"{name}: detected in {round(100 * len(it) / 12)}% of its scenarios, after "
        f"{round(float(sum(it.values())) / len(it)):,} min"
        for name, it in soonest.items()
    }


def test_filtering_pinning_and_the_other_views(cli, visit):
    cli("run", "Net3", "--sensors", "1-4", *QUICK, "--costs", 10, "-o", "out")
    result, page = evo.Result.load("out"), visit("out/report.html")
    page.click("#pin")
    page.fill("#budget", "25")
    page.locator("#budget").blur()
    expect(page.locator("#front-note")).to_contain_text(
        f"{sum(it.values['cost'] <= 25 for it in result.layouts)} shown"
    )
    row = page.locator("#listing tbody tr").last
    number = int(row.locator("td").first.inner_text())
    row.click()
    page.wait_for_selector(f"body[data-shown='{number}']")
    assert shown(page, "sensors") == [", ".join(it.sensors) for it in (result.layouts[number], result.best)]
    assert len(on_map(page, "Pinned layout")) == len(result.best.sensors)
    assert (
        len(
            set(
                page.evaluate("document.getElementById('front').data.filter(it => it.name).map(it => it.marker.symbol)")
            )
        )
        == 4
    )
    for view, kind in (("solid", "scatter3d"), ("parallel", "parcoords"), ("flat", "scatter")):
        page.select_option("#view", view)
        page.wait_for_function("kind => document.getElementById('front')._fullData[0].type === kind", arg=kind)


def test_markup_stays_text_and_downloads_match_the_command_line(cli, visit):
    text = (INPUTS / "renamed-markup-ids.inp").read_text()
    Path("<i>.inp").write_text(text.replace("Village with one source and one tank", TITLE))
    cli("evaluate", "<i>.inp", "--layout", "<b>S</b>,=1+1,007", "-o", "out")
    page = visit("out/report.html")
    assert page.locator("header").inner_text().split("\n")[::2] == ["Sensor placement for <i>.inp", TITLE]
    assert (shown(page, "sensors")[0], page.locator("main b, main i, main img").count()) == ("<b>S</b>, =1+1, 007", 0)
    for plot, labels in (("#map", ".textpoint"), ("#contribution", ".xtick")):
        assert set(page.locator(f"{plot} {labels}").all_text_contents()) == {"<b>S</b>", "=1+1", "007"}
    point_at(page, "#map", *page.evaluate("[MAP.x[2], MAP.y[2]]"))
    assert "<b>S</b>" in page.locator("#map .hovertext").text_content()
    for kind, read in (("csv", lambda it: it.replace(".0", "")), ("geojson", json.loads)):
        with page.expect_download() as download:
            page.click(f"#download-{kind}")
        cli("export", "out", "-o", f"sensors.{kind}")
        assert read(Path(download.value.path()).read_text()) == read(Path(f"sensors.{kind}").read_text())


def test_a_redeployment_shows_kept_removed_and_new(cli, visit):
    cli("redeploy", "Net3", "--existing", "10,35,247", "--move", 1, "--add", 1, "-o", "out")
    plan, page = evo.Result.load("out").redeployment, visit("out/report.html")
    for name, key in (("Kept", "keep"), ("Removed", "remove"), ("New", "install")):
        assert on_map(page, name) == [f"{name}: {sensor}" for sensor in plan[key]] != []
    expect(page.locator("#returns")).to_contain_text("knee")


def test_missing_coordinates_get_a_labelled_drawing(cli, visit):
    cli("solve", INPUTS / "same-no-coordinates.inp", "--scenarios", "burst", "--sensors", 1, "-o", "out")
    page = visit("out/report.html")
    assert "Automatic drawing" in page.inner_text("#map-note")
    assert len(set(page.evaluate("MAP.x.map((x, at) => `${x} ${MAP.y[at]}`)"))) == 8
    assert {label[:2] for label in on_map(page, "Detected") + on_map(page, "Never detected")} == {
        f"P{n}" for n in range(1, 9)
    }


def test_a_table_with_no_network_has_no_map_and_fits_a_phone(cli, visit):
    Path("a.csv").write_text("1,0,1\n0,1,0\n0,0,1")
    cli("run", "a.csv", *QUICK, "-o", "out")
    page = visit("out/report.html")
    page.set_viewport_size({"width": 375, "height": 700})
    expect(page.locator("#map")).to_be_hidden()
    page.wait_for_function("document.documentElement.scrollWidth <= 375")


def test_a_result_saved_without_its_table_has_a_page_that_says_so(cli, visit):
    stored = INPUTS.parent / "stored" / "format-1" / "saved"
    cli("report", stored, "-o", "page.html")
    result, page = evo.Result.load(stored), visit("page.html")
    expect(page.locator(".lacking")).to_contain_text("no map")
    for part in ("#map", "#distribution", "#download-geojson"):
        expect(page.locator(part)).to_be_hidden()
    row = page.locator("#listing tbody tr").last
    number = int(row.locator("td").first.inner_text())
    row.click()
    page.wait_for_selector(f"body[data-shown='{number}']")
    assert shown(page, "sensors") == [", ".join(result.layouts[number].sensors)]


def test_a_thinned_page_keeps_the_references_and_the_best_of_each_count(net3, monkeypatch):
    monkeypatch.setattr(payload, "_MOST_LAYOUTS", 120)
    result = evo.run(net3, sensors="1-5", generations=5)
    data = payload.build_payload(result, result.problem)
    assert len(data["layouts"]) + data["leftOut"] == len(result.layouts) > 120 >= len(data["layouts"])
    assert sum(layout["marker"] != "search" for layout in data["layouts"]) == 20 + len(result.by("exact-capped"))
    kept = {value for layout in data["layouts"] if layout["marker"] == "search" for value in layout["values"].values()}
    assert {row["search"] for row in result.certificate} <= kept
