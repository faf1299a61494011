"""Caches that cannot be used.

A file is put where a folder is needed, since that stops even the superuser from writing.
"""

import os
import runpy
from pathlib import Path

import pytest
from numba.core import config

import evo
from problems.support.compute import compiled
from problems.support.files import cache_folder
from tests.support import CLEAN, detections

SOURCE = """
from problems.support.compute.compiled import kernel

@kernel
def double(x):
    return 2 * x
"""


@pytest.fixture
def import_kernel(tmp_path, monkeypatch):
    """Return a function that imports a kernel afresh, from a folder that cannot be written."""
    site = tmp_path / "site"
    site.mkdir()
    (site / "kernels.py").write_text(SOURCE)
    (site / "__pycache__").touch()
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(compiled.first_compilation, "announced", False)
    monkeypatch.setenv("WATERFRONT_CACHE", str(tmp_path / "cache"))
    return lambda: runpy.run_path(str(site / "kernels.py"), run_name="__main__")["double"]


def test_compiled_code_goes_under_our_cache(import_kernel, tmp_path):
    assert import_kernel()(2) == 4
    later = import_kernel()
    assert later(3) == 6
    assert len(later.stats.cache_hits) == 1
    assert config.CACHE_DIR == ""
    assert Path(later.stats.cache_path).is_relative_to(tmp_path / "cache" / "compiled")


def test_a_kernel_compiles_with_no_cache_at_all(import_kernel, tmp_path, notes):
    (tmp_path / "cache").touch()
    assert import_kernel()(2) == 4
    assert "no cache can be written" in notes[0]


def test_a_damaged_or_full_cache_only_costs_time(import_kernel, tmp_path, fill_disk):
    import_kernel()(1)
    (file,) = (tmp_path / "cache").rglob("*.nbc")
    file.write_bytes(b"\0")
    assert import_kernel()(2) == 4
    later = import_kernel()
    assert later(3) == 6
    assert len(later.stats.cache_hits) == 1
    fill_disk()
    assert later(0.25) == 0.5


@pytest.mark.parametrize(
    "usual", [Path("~/.cache"), Path(os.devnull, ".cache")], ids=["no home", "read-only home"]
)
def test_a_table_is_built_with_no_cache(village_table, tmp_path, monkeypatch, notes, usual):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("WATERFRONT_CACHE")
    monkeypatch.setattr(cache_folder, "user_cache_path", lambda _name: usual)
    assert detections(evo.simulate(CLEAN)) == detections(village_table)
    assert len(notes) == 1
    assert "without a cache" in notes[0]
    assert list(tmp_path.iterdir()) == []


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
