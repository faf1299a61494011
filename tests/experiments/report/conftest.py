"""A real browser."""

import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

import evo
import experiments


@pytest.fixture(scope="module")
def browser():
    chromium = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--enable-unsafe-swiftshader"]
        )


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails on any console error, dialog or request to the network."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 1000}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on(
        "request",
        lambda request: (
            request.url.startswith(("file:", "blob:", "data:", "http://127.0.0.1:"))
            or faults.append(request.url)
        ),
    )

    def open_page(path, ready="body[data-shown]"):
        page.goto(
            path if str(path).startswith("http:") else Path(path).resolve().as_uri(),
            timeout=120_000,
        )
        page.wait_for_selector(ready, timeout=120_000)
        return page

    yield open_page
    page.close()
    assert faults == []


@pytest.fixture(scope="session")
def net3_run(private_cache, tmp_path_factory):
    limits = {"sensors": "2-5", "fixed": "35", "forbidden": "10,20", "costs": {"__default": 10}}
    result, page = (
        evo.run("Net3", generations=5, population=20, **limits),
        tmp_path_factory.mktemp("run") / "page.html",
    )
    experiments.write_report(result, page)
    return SimpleNamespace(result=result, page=page, limits=limits)
