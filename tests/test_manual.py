"""The manual's examples run as written, and its pages keep up with the options."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import evo
from evo.settings import keys_of
from experiments.options import GROUPS
from problems.support import sizes
from tests.support import CLEAN

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# `sh` and `python` blocks run, and must print each line of a `text` block that follows them.
# A block with a title is written to that file. Other kinds are only shown.
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def words(text):
    return " ".join(text.split())


def runnable(page):
    return [
        block
        for block in BLOCK.findall(page.read_text("utf-8"))
        if block[0] in ("sh", "python", "text") or block[1]
    ]


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(cli, capsys, page, private_registries):
    shutil.copy(CLEAN, "town.inp")
    names, printed = {}, ""
    for kind, title, text in runnable(page):
        if title:
            Path(title).write_text(text)
        elif kind == "python":
            exec(text, names)
            printed = capsys.readouterr().out
        elif kind == "text":
            assert [
                line for line in text.splitlines() if words(line) not in words(printed)
            ] == [], printed
        else:
            printed = ""
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                status, out, err = cli(*arguments)
                printed += out
                assert (program, status) == ("waterfront", 0), f"{line}\n{err}"


def quoted(page, pattern):
    """The numbers that a pattern's groups pick out of a page, in which `#` stands for a number."""
    found = re.search(
        pattern.replace("#", r"([\d,.]*\d)"), words((ROOT / "docs" / page).read_text("utf-8"))
    )
    return [float(number.replace(",", "")) for number in found.groups()]


def test_the_result_that_the_formats_page_shows(net3):
    shown = json.loads(
        re.search(
            r"```json\n(.*?)```", (ROOT / "docs" / "formats.md").read_text("utf-8"), re.DOTALL
        )[1]
    )
    actual = json.loads(json.dumps(evo.solve(net3, sensors=2).to_json()))
    (layout,), (own,) = shown.pop("layouts"), actual["layouts"]
    assert shown == {key: actual[key] for key in shown}
    values = layout.pop("values")
    assert values == pytest.approx({name: own["values"][name] for name in values}, rel=1e-4)
    assert layout == {key: own[key] for key in layout} | {"bound": round(own["bound"], 2)}


def test_the_sizes_that_the_manual_gives():
    assert quoted("commands.md", r"text table \| # MB") == [sizes.MAX_FILE_BYTES / 2**20]
    assert quoted("commands.md", r"steps \| # million, and # million") == [
        sizes.MAX_STATES / 1e6,
        sizes.MAX_STEPS / 1e6,
    ]
    assert quoted("commands.md", r"Scenarios \| # million") == [sizes.MAX_SCENARIOS / 1e6]
    assert quoted("commands.md", r"Population \| #; # for") == [
        sizes.MAX_POPULATION,
        sizes.MAX_PAIRWISE_POPULATION,
    ]
    assert quoted("commands.md", r"\| # variants; # runs") == [sizes.MAX_VARIANTS, sizes.MAX_RUNS]
    assert quoted("commands.md", r"`--at` \| # years") == [sizes.MAX_YEARS]
    assert quoted("commands.md", r"`exhaustive` \| # million") == [sizes.MAX_ENUMERATED / 1e6]


def test_the_optima_that_the_manual_quotes(data, net3):
    wst = data / "wst"
    imperfect = evo.solve(
        wst / "Net3_quarterly_mc.impact", sensors=5, reliability=wst / "Net3.imperfectsc"
    ).best
    assert quoted("uncertainty.md", "its published #") == [round(imperfect.values["impact"], 4)]
    optimum = evo.solve(net3, sensors=10).best.values["penalised-time"]
    assert quoted("reproductions.md", "# min, which is the proven optimum") == [round(optimum, 2)]


def test_every_option_is_in_the_page_of_commands():
    mentioned = set(
        re.findall(r"--([a-z0-9-]+)", (ROOT / "docs" / "commands.md").read_text("utf-8"))
    )
    assert {key for groups in GROUPS.values() for key in keys_of(groups)} - mentioned == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
