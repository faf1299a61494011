"""A comparison that is stopped at any point ends as an unbroken one."""

import re
import shutil
from pathlib import Path

import pytest

from experiments.report import page
from experiments.study.compare import kept_runs
from tests.experiments.runs.folders import everything_in
from tests.support import CLEAN

COMPARE = (
    *("compare", "town.inp", "--sensors", "1-2", "--costs", "costs.csv", "--weights", "costs.csv"),
    *(
        "--grid",
        "plain=true,false",
        "--repeats",
        2,
        "--evaluations",
        12,
        "--population",
        6,
        "--workers",
        1,
    ),
)


@pytest.fixture
def searched(cli, monkeypatch):
    """The options of each search that is run."""
    shutil.copy(CLEAN, "town.inp")
    Path("costs.csv").write_text("Farm,9\n__default,2")
    search, calls = kept_runs.search, []
    monkeypatch.setattr(
        kept_runs,
        "search",
        lambda problem, options: calls.append(options) or search(problem, options),
    )
    monkeypatch.setattr(page, "get_plotlyjs", lambda: "")
    return calls


def but_for_seconds(folder):
    files = everything_in(folder)
    files["report.html"] = re.sub(rb"(\d of \d</td>)<td>[^<]*", rb"\1", files["report.html"])
    return files | {
        "timing.csv": [line.rpartition(b",")[0] for line in files["timing.csv"].splitlines()]
    }


@pytest.mark.slow
def test_after_a_kill_at_any_change_to_the_folder(cli, searched, monkeypatch):
    """A copy of the folder at each change stands for what a kill there would leave."""
    copies = []

    def copying(change):
        def changed(path, *arguments):
            change(path, *arguments)
            if path.parts[0] == "out":
                copies.append((shutil.copytree("out", f"killed-{len(copies)}"), len(searched)))

        return changed

    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "touch"):
            patch.setattr(Path, name, copying(getattr(Path, name)))
        assert cli(*COMPARE, "-o", "out")[0] == 0
    assert {done for _, done in copies} == {0, 1, 2, 3, 4}
    for copy, done in copies:
        searched.clear()
        assert cli("resume", copy, "--workers", 1)[0] == 0
        assert (len(searched), but_for_seconds(copy)) == (4 - done, but_for_seconds("out"))


def test_after_ctrl_c_with_other_inputs_and_a_damaged_run(cli, searched, monkeypatch):
    cli(*COMPARE, "-o", "unbroken")
    search = kept_runs.search

    def interrupted(problem, options):
        if len(searched) == 4 + 3:
            raise KeyboardInterrupt
        return search(problem, options)

    with monkeypatch.context() as patch:
        patch.setattr(kept_runs, "search", interrupted)
        status, _, err = cli(*COMPARE, "-o", "out")
    assert (status, "waterfront resume out" in err) == (130, True)
    Path("town.inp").unlink()
    Path("costs.csv").write_text("Farm,1\n__default,2")
    Path("out/unfinished/kept/run-1.npz").write_text("damaged")
    assert "after 2 of 4 runs" in cli("resume", "out", "--workers", 1)[2]
    assert but_for_seconds("out") == but_for_seconds("unbroken")
