"""The page as a utility's engineer uses it, on a laptop and on paper."""

import subprocess
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

import evo
import experiments
from tests.support import CLEAN

pytestmark = pytest.mark.slow

OWNED = ["15", "35"]


@pytest.fixture(scope="module")
def purchase(net3, tmp_path_factory):
    sites = {
        name: {
            "cost": 1000 * (1 + at % 4),
            "existing": name in OWNED,
            "Address": f"<b>{at}</b> Mill Lane",
        }
        for at, name in enumerate(net3.locations)
    }
    result = evo.run(net3, sites=sites, add="1-4", generations=5, population=20)
    experiments.write_report(result, page := tmp_path_factory.mktemp("purchase") / "page.html")
    return SimpleNamespace(result=result, page=page, sites=sites)


def settled(page):
    page.wait_for_selector("body[data-shown]")
    return page.evaluate("sensorIds(selection.chosen)")


def move_a_sensor(page, purchase):
    leaving = next(name for name in purchase.result.best.sensors if name not in OWNED)
    page.click(f'#sensors tr.sensor[data-id="{leaving}"]')
    page.locator("#sensors .alternative button").first.click()
    expect(page.locator("#chosen-title")).to_contain_text("Your layout")
    return leaving, settled(page)


def test_the_figures_the_front_and_the_map_share_a_laptops_screen_and_follow_a_click(
    purchase, visit
):
    page = visit(purchase.page)
    page.set_viewport_size({"width": 1366, "height": 768})
    page.wait_for_function(
        "byId('front').querySelector('svg').clientHeight === byId('front').clientHeight"
    )
    for part in ("#verdict", "#figures", "#front", "#map"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    before = settled(page), page.inner_text("#figures"), page.inner_text("#frequency-note")
    dot = (
        page.locator("#front .scatterlayer .trace:has(.point)")
        .first.locator(".point")
        .first.bounding_box()
    )
    page.mouse.move(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2, steps=2)
    page.wait_for_selector("#front .hovertext")
    page.mouse.click(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)
    expect(page.locator("#chosen-title")).not_to_contain_text("suggested")
    after = settled(page), page.inner_text("#figures"), page.inner_text("#frequency-note")
    assert all(now != then for now, then in zip(after, before, strict=True))
    assert set(page.locator("#map-svg text").all_text_contents()) == set(after[0])
    assert page.locator('#figures [data-measure="time"] .scale').count() == 0
    page.locator("#listing-card").scroll_into_view_if_needed()
    expect(page.locator("#map")).to_be_in_viewport(ratio=0.9)


def test_a_layout_is_listed_once_with_every_method_and_owned_sensors_are_marked(purchase, visit):
    page, best = visit(purchase.page), purchase.result.best
    assert sum(layout.sensors == best.sensors for layout in purchase.result.layouts) > 1
    listed = page.locator("#listing tbody td:last-child").all_inner_texts()
    assert len(set(listed)) == len(listed) > 5
    assert all("15 (owned)" in cell for cell in listed)
    expect(page.locator("#listing .chosen")).to_contain_text("NSGA-II, Exact solver")
    expect(page.locator('#sensors [data-id="15"]')).to_contain_text(
        f"owned · {purchase.sites['15']['Address']}"
    )
    expect(page.locator("#legend")).to_contain_text("Owned")


def test_the_sites_that_recur_are_those_of_layouts_like_the_chosen_one(purchase, visit):
    page, front = visit(purchase.page), purchase.result.by("nsga2")
    most_used = []
    for layout in (
        min(front, key=lambda it: it.values["time"]),
        max(front, key=lambda it: it.values["likelihood"]),
    ):
        page.evaluate("(name) => choose(name)", str(purchase.result.layouts.index(layout)))
        settled(page)
        most_used.append(page.evaluate("byId('frequency').data[0].hovertext"))
        assert most_used[-1][0] in set(layout.sensors) - set(OWNED)
    assert most_used[0][0] != most_used[1][0]


def test_finding_an_id_after_a_move_and_fit_goes_to_that_node(purchase, visit):
    page = visit(purchase.page)
    move_a_sensor(page, purchase)
    page.click("#zoom-fit")
    page.fill("#search", "173")
    page.press("#search", "Enter")
    settled(page)
    page.evaluate("new Promise(requestAnimationFrame)")
    frame, ring = (
        page.locator(it).bounding_box() for it in ("#map", '#map-svg circle[stroke="#c2410c"]')
    )
    for corner, side in (("x", "width"), ("y", "height")):
        assert ring[corner] + ring[side] / 2 == pytest.approx(
            frame[corner] + frame[side] / 2, abs=3
        )


def test_page_one_is_the_edited_layout_and_its_download_is_the_export(purchase, visit, tmp_path):
    page = visit(purchase.page)
    left, sensors = move_a_sensor(page, purchase)
    days = {date.today()}
    page.pdf(
        path=tmp_path / "plan.pdf", format="A4", margin=dict.fromkeys(["top", "bottom"], "1cm")
    )
    command = ["pdftotext", "-layout", "-l", "1", tmp_path / "plan.pdf", "-"]
    printed = " ".join(
        subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    )
    new = [name for name in sensors if name not in OWNED]
    for name in new:
        assert f"{name} install {purchase.sites[name]['Address']}" in printed
    assert f"Total {sum(purchase.sites[name]['cost'] for name in new):,}" in printed
    assert any(f"Printed on {day.day} {day:%B %Y}" in printed for day in days | {date.today()})
    assert all(
        text in printed
        for text in ("Your layout", "15 keep (owned)", "Never detected", "1,164 contamination")
    )
    assert (left in printed.split(), "Suggested" in printed, "Alternative" in printed) == (
        False,
        False,
        False,
    )
    with page.expect_download() as download:
        page.click("#download-csv")
    experiments.export_layout(purchase.result, sensors, tmp_path / "plan.csv")
    assert Path(download.value.path()).read_text() == (tmp_path / "plan.csv").read_text()


def test_a_page_about_bursts_says_so(visit, tmp_path):
    experiments.write_report(
        evo.solve(CLEAN, scenarios="burst", sensors="1-3"), tmp_path / "page.html"
    )
    text = visit(tmp_path / "page.html").inner_text("main").lower()
    assert text.startswith("pressure loggers to detect pipe bursts in clean.inp")
    assert "sensor" not in text


def test_a_page_about_leaks_shades_each_pipe_by_how_often_its_leaks_are_located(visit, tmp_path):
    result = evo.solve(
        CLEAN, scenarios="leak", leaks=160, sensors="1-3", method="greedy", radius="10m"
    )
    experiments.write_report(result, tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    shares = page.evaluate("REPORT.located[REPORT.suggested]")
    assert sum(shares) / len(shares) == pytest.approx(100 * result.best.values["located"], abs=0.5)
    expect(page.locator("#legend")).to_contain_text("Never located")


def test_the_page_of_a_traced_alarm_keeps_ids_as_text(cli, visit):
    Path("alarms.csv").write_text(
        "node,time,alarm\n<b>S</b>,1:00,no\n<b>S</b>,2:00,yes\n007,2:00,no"
    )
    cli(
        "locate",
        CLEAN.with_name("renamed-markup-ids.inp"),
        "--alarms",
        "alarms.csv",
        "--samples",
        1,
        "-o",
        "out",
    )
    page = visit("out/report.html", ".legendtext")
    for text in ("Possible source", "Probably reached", "Sample here", "<b>S</b>"):
        expect(page.locator(".js-plotly-plot").first.locator("..").locator("..")).to_contain_text(
            text
        )
    assert page.locator("main b").count() == 0
