"""Files that another program holds open.

Windows lets nothing rename, replace or delete a file that a spreadsheet has open. These tests
imitate that on any system.
"""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest

import evo
from experiments.workers import scale_out
from problems.support.compute.compiled import using_threads
from tests.support import CLEAN


@pytest.fixture
def hold(monkeypatch):
    """Return a function that makes a file behave as if another program had it open."""
    held = set()

    def is_or_contains_held_file(path):
        return any(file.is_relative_to(Path(path).absolute()) for file in held)

    def guarded(change):
        def attempt(*paths, **options):
            if any(map(is_or_contains_held_file, paths)):
                raise PermissionError(13, "Access is denied")
            return change(*paths, **options)

        return attempt

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr("problems.support.files.atomic._PAUSES", ())
    return lambda path: held.add(Path(path).absolute())


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["front.csv", "report.html", "result.json"])
def test_the_earlier_results_stay_whole_and_the_new_ones_go_beside_them(cli, solved, hold, name):
    before = contents("out")
    hold(Path("out", name))
    status, _, errors = cli("solve", CLEAN, "--sensors", 2, "-o", "out", "--force")
    assert status == 0
    assert contents("out") == before
    assert f"{Path('out', name)} is open in another program" in errors
    assert str(Path("out-2", "report.html")) in errors
    assert contents("out-2").keys() == before.keys()
    assert len(evo.Result.load("out-2").best.sensors) == 2


def test_a_save_changes_nothing_if_either_file_is_held(tmp_path, hold, village_table):
    evo.solve(village_table, sensors=1).save(tmp_path)
    before = contents(tmp_path)
    hold(tmp_path / "result.json")
    with pytest.raises(evo.WaterfrontError, match="Close it if another program has it open"):
        evo.solve(village_table, sensors=2).save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_checkpoint_that_is_held_does_not_end_the_run(cli, monkeypatch):
    replace = os.replace

    def refusing(source, target):
        if Path(target).name == "checkpoint.npz" and Path(target).exists():
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    tiny = ("--generations", 2, "--plain", "--population", 4, "--no-references")
    assert cli("run", CLEAN, *tiny, "-o", "out")[0] == 0
    assert len(evo.Result.load("out").history) == 2


def test_windows_gets_no_more_processes_than_it_can_wait_for(monkeypatch):
    sizes = []

    def pool(size, *_arguments):
        sizes.append(size)
        raise KeyboardInterrupt

    monkeypatch.setattr(scale_out, "ProcessPoolExecutor", pool)
    # Only this module may believe that it is on Windows, or `multiprocessing` would fail to import.
    monkeypatch.setattr(scale_out, "sys", SimpleNamespace(platform="win32"))
    with using_threads(128), scale_out.local_workers() as workers, pytest.raises(KeyboardInterrupt):
        list(workers.map(max, 1, [2]))
    assert sizes == [61]
