"""The report of a default run on BWSN 2: its size, and how soon it answers in Chromium."""

import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import evo
from experiments.bench.measurement import Measurement
from experiments.report.document import write_report
from experiments.reproductions.public_data import Data
from problems.support.messages.errors import InputError

_CLICKS = 9  # of each kind
_PAUSE = 600  # ms between them
# What each kind of click calls, with the largest layouts, and the part of the page that is then in view.
_KINDS = {
    "choosing a point": ("front-card", "choose(LAYOUTS.filter(passes)[7 * turn].name)"),
    "adding a sensor": ("workbench", "edit(null, REPORT.scoring.sites[7 * turn])"),
    "a sensor's alternatives": ("workbench", "change({ open: selection.chosen.sensors[turn] })"),
}
_UNTIL_PAINTED = """async turn => {{
    const began = performance.now();
    {click};
    await new Promise(setTimeout);
    await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
    return (performance.now() - began) / 1000;
}}"""


def measure(data: Data) -> Iterator[Measurement]:
    from playwright.sync_api import sync_playwright

    if (chromium := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        raise InputError("the suite `page` needs Chromium on the PATH.")
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        path = Path(folder, "report.html")
        write_report(evo.run(data["BWSN_Network_2.inp"]), path)
        yield Measurement(
            "BWSN 2, the report's size", "", "", path.stat().st_size / 1e6, "MB", 15, at_most=True
        )
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=chromium).new_page(
                viewport={"width": 1366, "height": 768}
            )
            page.goto(f"{path.as_uri()}#count=20")
            page.wait_for_selector("body[data-shown]")
            for kind, (part, click) in _KINDS.items():
                page.locator(f"#{part}").evaluate("part => part.scrollIntoView()")
                seconds = []
                for turn in range(_CLICKS):
                    page.wait_for_timeout(_PAUSE)
                    seconds.append(page.evaluate(_UNTIL_PAINTED.format(click=click), turn))
                slowest = f"slowest {max(seconds):.2f} s"
                yield Measurement(
                    f"The same, {kind}: median",
                    slowest,
                    "",
                    statistics.median(seconds),
                    "s",
                    0.3,
                    True,
                )
