"""The live view, the replay, the overlay and the pages of studies, in a real browser."""

import csv
import json
import subprocess
import urllib.error
import urllib.request
from pathlib import Path
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

import evo
import experiments
from tests.support import CLEAN, COMMAND, press_ctrl_c

pytestmark = pytest.mark.slow

QUICK = ("--sensors", "2-4", "--population", 20, "--horizon", "24h")


def downloaded(page, plot, kind):
    with page.expect_download() as download:
        page.locator(plot).locator("xpath=following-sibling::div[1]").get_by_text(kind).click()
    return Path(download.value.path()).read_text("utf-8-sig")


def fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    return page.wait_for_function("document.documentElement.scrollWidth <= 375")


def test_a_run_is_watched_live_and_ctrl_c_leaves_a_report(cli, visit, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"):
        monkeypatch.delenv(name, raising=False)
    command = [*COMMAND, "run", "Net3", *map(str, QUICK), "--generations", "1000000", "--watch"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            url = next(line.split()[-1] for line in process.stderr if line.startswith("Watch at"))
            assert url.startswith("http://127.0.0.1:")
            page = visit(url)
            first = int(page.get_attribute("body", "data-shown"))
            page.wait_for_function(
                "first => Number(document.body.dataset.shown) > first", arg=first
            )
            assert page.evaluate("document.getElementById('live-front').data[0].x.length") > 3
            with pytest.raises(urllib.error.HTTPError, match="404"):
                urllib.request.urlopen(url.rsplit("/", 2)[0] + "/state.json")
            press_ctrl_c(process)
            expect(page.locator("#live-status")).to_contain_text("report.html", timeout=60_000)
            said = process.stderr.read()
        finally:
            process.kill()
    assert "Search: generation 1, hypervolume" in said
    assert "resume watched" in said
    assert visit("watched/report.html").locator("#replay-card").is_visible()


def test_the_slider_plays_the_front_and_charts_download(cli, visit):
    cli("run", "Net3", *QUICK, "--generations", 6, "--plain", "--no-references", "-o", "out")
    result, page = evo.Result.load("out"), visit("out/report.html")
    page.locator("#replay-slider").fill("1")
    expect(page.locator("#replay-note")).to_contain_text(
        f"Generation 2: {result.history[1]['front']} layouts"
    )
    header, *rows = csv.reader(downloaded(page, "#replay", "CSV").splitlines())
    assert header == ["series", "Detection likelihood", "Time to detection (min)", "label"]
    assert [float(row[2]) for row in rows if row[0] == "Front"] == result.replay[1]["values"][
        "time"
    ]
    _, *rows = csv.reader(downloaded(page, "#operators", "CSV").splitlines())
    assert {
        name: int(count) for name, at, count, _ in rows if at == "6" and count != "0"
    } == result.history[-1]["contributions"]
    assert "Generation" in "".join(
        ElementTree.fromstring(downloaded(page, "#convergence", "SVG")).itertext()
    )
    page.click("#replay-play")
    expect(page.locator("#replay-note")).to_contain_text("Generation 6")
    expect(page.locator("#replay-play")).to_have_text("Play")
    assert page.locator(".take").count() == page.locator(".js-plotly-plot, #map").count()


def test_an_overlay_shows_each_run_at_the_count_on_its_slider(cli, visit):
    cli("run", "Net3", *QUICK, "--generations", 3, "-o", "=full")
    cli("run", "Net3", *QUICK, "--generations", 3, "--plain", "-o", "<b>plain")
    status, out, _ = cli("report", "=full", "<b>plain", "-o", "both.html", "--json")
    page = visit("both.html")
    assert (status, page.locator("main b").count()) == (0, 0)
    assert (
        f"{json.loads(out)['runs'][1]['hypervolume']:.5f}"
        in page.locator("table").first.inner_text()
    )
    page.locator(".slider-label", has_text="2").last.scroll_into_view_if_needed()
    box = page.locator(".slider-rail-touch-rect").bounding_box()
    page.mouse.click(box["x"] + 12, box["y"] + 8)
    expect(page.locator(".slider-container")).to_contain_text("Sensors: 2")
    _, *rows = csv.reader(downloaded(page, ".figure", "CSV").splitlines())
    assert {row[0] for row in rows} >= {"'=full", "<b>plain", "Proven optimum", "Greedy"}
    of_two = {
        " ".join(it.sensors)
        for it in evo.Result.load("<b>plain").by("nsga2")
        if len(it.sensors) == 2
    }
    assert {row[3] for row in rows if row[0] == "<b>plain"} == of_two
    assert fits_a_phone(page)


def test_the_pages_of_studies_open_with_their_verdicts(tmp_path, visit):
    small = {"evaluations": 200, "workers": 1, "population": 10}
    experiments.compare(CLEAN, tmp_path / "compared", repeats=2, **small)
    experiments.tune(CLEAN, tmp_path / "tuned", trials=4, repeats=1, check_repeats=4, **small)
    for folder, verdict, headings in (
        ("compared", "median IGD+", ["Ranking by the median", "Convergence"]),
        ("tuned", "your settings (population 10)", ["The best trials", "The check"]),
    ):
        page = visit(tmp_path / folder / "report.html")
        page.set_viewport_size({"width": 1366, "height": 768})
        expect(page.locator(".stack > :first-child")).to_contain_text(verdict)
        assert all(map(str.startswith, page.locator("h3").all_inner_texts(), headings))
        assert page.wait_for_function("document.body.scrollHeight < 2600")
        assert fits_a_phone(page)
