"""Fixtures that open pages in a real browser."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright
from plotly.offline import get_plotlyjs

import evo
import experiments
from tests.support import skip_or_fail_in_ci

LOCAL_URLS = ("file:", "blob:", "data:", "http://127.0.0.1:")
PLOTLY_THAT_DRAWS_NOTHING = """const Plotly = {
    react: async (plot, data, layout) => Object.assign(plot, { data, layout }),
    relayout: async () => {},
};"""
VIEWPORT = {"width": 1366, "height": 1000}
TIMEOUT_MILLISECONDS = 120_000


@pytest.fixture(scope="module")
def tab():
    """Return a tab of Chromium that a module's tests share, and the list of faults seen in it."""
    names = ("chromium", "chromium-browser", "google-chrome")
    chromium = next(filter(None, map(shutil.which, names)), None)
    if chromium is None:
        skip_or_fail_in_ci("needs Chromium on the PATH")
    faults = []

    def check_message(message):
        if message.type == "error":
            faults.append(message.text)

    def check_request(request):
        if not request.url.startswith(LOCAL_URLS):
            faults.append(request.url)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--enable-unsafe-swiftshader"]
        )
        page = browser.new_page(viewport=VIEWPORT)
        page.on("console", check_message)
        page.on("request", check_request)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        yield page, faults


@pytest.fixture
def visit(tab, tmp_path_factory):
    """Return a function that opens a page from a path or a URL, and waits until it is drawn.

    The test fails on any console error, dialog or request to the network. Loading and running
    plotly takes most of a page's time, so tests of the text or the map pass `plots=False`. All our
    own scripts then still run, but the plots stay empty.
    """
    page, faults = tab
    faults.clear()

    def open_page(path, ready="body[data-shown]", plots=True):
        if not plots:
            html = Path(path).read_text("utf-8").replace(get_plotlyjs(), PLOTLY_THAT_DRAWS_NOTHING)
            path = tmp_path_factory.mktemp("without-plots") / "page.html"
            path.write_text(html, "utf-8")
        url = str(path)
        if not url.startswith("http:"):
            url = Path(path).resolve().as_uri()
        page.goto(url, timeout=TIMEOUT_MILLISECONDS)
        page.wait_for_selector(ready, timeout=TIMEOUT_MILLISECONDS)
        return page

    yield open_page
    page.goto("about:blank")
    page.emulate_media(media="null")
    page.set_viewport_size(VIEWPORT)
    assert faults == []


@pytest.fixture
def show(visit, tmp_path):
    """Return a function that writes the report of a result, and opens it without its plots."""

    def open_report(result):
        experiments.write_report(result, tmp_path / "page.html")
        return visit(tmp_path / "page.html", plots=False)

    return open_report


@pytest.fixture(scope="session")
def net3_run(private_cache, tmp_path_factory):
    """Return a short search on Net3 with its constraints, and the path of its report."""
    limits = {"sensors": "2-5", "fixed": "35", "forbidden": "10,20", "costs": {"__default": 10}}
    result = evo.run("Net3", generations=5, population=20, **limits)
    page = tmp_path_factory.mktemp("run") / "page.html"
    experiments.write_report(result, page)
    return SimpleNamespace(result=result, page=page, limits=limits)
