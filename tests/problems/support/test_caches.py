"""Caches that cannot be used. A file stands where a folder is needed, which stops even the superuser."""

import errno
import os
import runpy
from pathlib import Path

import pytest
from numba.core import config

import evo
from problems.support.compute import compiled
from problems.support.files import atomic, cache_folder
from problems.support.messages import progress
from tests.support import CLEAN, detections

SOURCE = "from problems.support.compute.compiled import kernel\n\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def heard():
    class Ear(progress.Listener):
        def note(self, text):
            notes.append(text)

    notes = []
    with progress.listening(Ear()):
        yield notes


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Gives the kernel of an installation that cannot be written, as a new process would import it."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "kernels.py").write_text(SOURCE)
    (tmp_path / "site" / "__pycache__").touch()
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(compiled.first_compilation, "said", False)
    monkeypatch.setenv("WATERFRONT_CACHE", str(tmp_path / "cache"))
    return lambda: runpy.run_path(str(tmp_path / "site" / "kernels.py"), run_name="__main__")[
        "double"
    ]


def test_compiled_code_goes_under_our_cache(installed, tmp_path):
    first, later = installed(), installed()
    assert (first(2), later(3)) == (4, 6)
    assert (len(later.stats.cache_hits), config.CACHE_DIR) == (1, "")
    assert Path(later.stats.cache_path).is_relative_to(tmp_path / "cache" / "compiled")


def test_a_kernel_compiles_with_no_cache_at_all(installed, tmp_path, heard):
    (tmp_path / "cache").touch()
    assert installed()(2) == 4
    assert "no cache can be written" in heard[0]


def test_a_damaged_or_full_cache_only_costs_time(installed, tmp_path, monkeypatch):
    def full(*_arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    installed()(1)
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(b"\0")
    mending, later = installed(), installed()
    assert (mending(2), later(3), len(later.stats.cache_hits)) == (4, 6, 1)
    monkeypatch.setattr(atomic, "fsync", full)
    assert later(0.25) == 0.5


@pytest.mark.parametrize(
    "usual", [Path("~/.cache"), Path(os.devnull, ".cache")], ids=["no home", "read-only home"]
)
def test_a_table_is_built_with_no_cache(village_table, tmp_path, monkeypatch, heard, usual):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("WATERFRONT_CACHE")
    monkeypatch.setattr(cache_folder, "user_cache_path", lambda _name: usual)
    assert detections(evo.simulate(CLEAN)) == detections(village_table)
    assert (["without a cache" in note for note in heard], list(tmp_path.iterdir())) == ([True], [])


def test_trimming_removes_only_what_the_cache_wrote(tmp_path, monkeypatch):
    monkeypatch.setenv("WATERFRONT_CACHE", str(tmp_path))
    monkeypatch.setattr("problems.water.scenarios.cache._MOST_BYTES", 1)
    for horizon in ("10h", "11h"):
        evo.simulate(CLEAN, horizon=horizon)
    (entry,) = (tmp_path / "tables").iterdir()
    own = [
        tmp_path / "tables" / name
        for name in ("my-notes/table.npz", f"{'a' * 32}/readings.csv", "loose.txt")
    ]
    own.append(entry / "notes.txt")
    for file in own:
        file.parent.mkdir(exist_ok=True)
        file.write_text("mine")
    evo.simulate(CLEAN, horizon="12h")
    assert [file.read_text() for file in own] == ["mine"] * 4
    assert list(entry.iterdir()) == [entry / "notes.txt"]
