"""The kernel cache never gives code other than that which a fresh compilation would give."""

import compileall
import errno
import importlib
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from numba import typeof, types
from numba.core import config

from problems.support.compute import compiled, compiling_ahead
from problems.support.compute.fingerprints import fingerprint
from problems.support.compute.kernel_cache import cache_for
from problems.support.files import atomic, plugins
from tests.conftest import ROOT

MODULES = {
    "wf_far/constants.py": """
import enum
from typing import NamedTuple
import numpy as np
OFFSET = 1
BY_ATTRIBUTE = 10
UNUSED = 5
TABLE = np.array([100, 200])
class Code(enum.IntEnum):
    ONE = 1000
class Pair(NamedTuple):
    first: int
    second: int
""",
    "wf_far/helpers.py": """
from problems.support.compute.compiled import helper, kernel, summing
DEEP = 10_000
@helper
def inner(extra=0):
    return DEEP + extra
@kernel
def outer():
    return inner() * 1
def unrelated():
    return "before"
""",
    "wf_near/kernels.py": """
import wf_far.constants
from problems.support.compute.compiled import kernel
from wf_far.constants import OFFSET, TABLE, Code
from wf_far.helpers import outer
@kernel
def total():
    return OFFSET + wf_far.constants.BY_ATTRIBUTE + TABLE[0] + Code.ONE.value + outer()
@kernel
def double(x):
    return 2 * x
@kernel
def first_of(pair):
    return pair.first
""",
}


class Installation:
    """Two packages whose kernels can be edited, and then imported as if by a new process."""

    def __init__(self, folder):
        self.folder = folder
        self.cache = folder / "wf_near" / "__pycache__"
        for name, source in MODULES.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(source)

    def edit(self, old, new):
        files = [self.folder / name for name in MODULES]
        (file,) = [file for file in files if old in file.read_text()]
        file.write_text(file.read_text().replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.startswith(("wf_far", "wf_near"))]:
            del sys.modules[name]

    def imported(self):
        self.forget()
        importlib.invalidate_caches()
        return importlib.import_module("wf_near.kernels")


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(compiled, "kernels", [])
    installation = Installation(tmp_path)
    yield installation
    installation.forget()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("OFFSET = 1", "OFFSET = 2"),
        ("OFFSET = 1", "OFFSET = 1.0"),
        ("BY_ATTRIBUTE = 10", "BY_ATTRIBUTE = 20"),
        ("[100, 200]", "[300, 200]"),
        ("ONE = 1000", "ONE = 2000"),
        ("DEEP = 10_000", "DEEP = 20_000"),
        ("extra=0", "extra=1"),
        ("inner() * 1", "inner() * 2"),
        ("@helper", "@summing"),
        ("TABLE[0]", "TABLE[1]"),
    ],
)
def test_the_fingerprint_covers_all_that_a_kernel_uses(site, old, new):
    before = fingerprint(site.imported().total.py_func)
    site.edit(old, new)
    assert fingerprint(site.imported().total.py_func) != before


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("UNUSED = 5", "UNUSED = 6"),
        ('"before"', '"after"'),
        ("@helper", "# New.\n@helper"),
        ("2 * x", "3 * x"),
    ],
)
def test_the_fingerprint_ignores_what_a_kernel_does_not_use(site, old, new):
    before = fingerprint(site.imported().total.py_func)
    site.edit(old, new)
    assert fingerprint(site.imported().total.py_func) == before


@pytest.mark.slow
def test_a_constant_from_another_package_reaches_the_kernel(site):
    assert site.imported().total() == 11_111
    site.edit("DEEP = 10_000", "DEEP = 20_000")
    assert site.imported().total() == 21_111


def test_reordering_the_fields_of_an_argument_recompiles(site):
    assert site.imported().first_of(sys.modules["wf_far.constants"].Pair(first=1, second=2)) == 1
    site.edit("first: int\n    second: int", "second: int\n    first: int")
    kernel = site.imported().first_of
    pair = sys.modules["wf_far.constants"].Pair(first=1, second=2)
    kernel.compile((typeof(pair),))
    assert not kernel.stats.cache_hits


def test_a_failed_write_does_not_bring_back_old_code(site, monkeypatch):
    replace = os.replace

    def full_for_data(source, target):
        if str(target).endswith(".nbc"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    site.imported().double(1)
    site.edit("2 * x", "3 * x")
    with monkeypatch.context() as full_disk:
        full_disk.setattr(os, "replace", full_for_data)
        assert site.imported().double(1) == 3
    assert site.imported().double(1) == 3


def test_an_edit_during_a_run_does_not_store_old_code_as_new(site):
    running = site.imported()
    site.edit("2 * x", "3 * x")
    assert running.double(1) == 2
    assert site.imported().double(1) == 3


@pytest.mark.slow
def test_code_compiled_with_a_patched_constant_is_not_stored_as_the_original(site):
    running = site.imported()
    fingerprint(running.total.py_func)
    running.OFFSET = 2
    assert running.total() == 11_112
    assert site.imported().total() == 11_111


def test_a_damaged_file_is_refused_wherever_the_damage_is_and_is_compiled_again(site):
    first = site.imported().double
    first(1)
    (file,) = site.cache.glob("*.nbc")
    sound = file.read_bytes()
    cache = cache_for(first.py_func)
    assert cache.load_overload((types.int64,), first.targetctx) is not None
    for share in (0, 0.2, 0.5, 0.9):
        damaged = bytearray(sound)
        start = int(share * len(sound))
        damaged[start : start + 512] = b"\xff" * 512
        file.write_bytes(damaged)
        assert cache.load_overload((types.int64,), first.targetctx) is None, share

    repairing = site.imported().double
    assert repairing(2) == 4
    assert not repairing.stats.cache_hits
    later = site.imported().double
    assert later(3) == 6
    assert later.stats.cache_hits


def test_a_file_under_the_name_of_another_is_refused(site):
    site.imported().double(1)
    (for_integers,) = site.cache.glob("*.nbc")
    site.imported().double(0.5)
    (for_floats,) = set(site.cache.glob("*.nbc")) - {for_integers}
    shutil.copy(for_integers, for_floats)
    assert site.imported().double(0.25) == 0.5


@pytest.mark.slow
def test_only_the_latest_versions_of_a_kernel_stay(site):
    site.imported().double(0.5)
    for factor in range(2, 6):
        site.edit(f"{factor} * x", f"{factor + 1} * x")
        site.imported().double(1)
    # One version for floats stays, with three of the four for integers.
    assert len(list(site.cache.glob("*.nbc"))) == 1 + 3
    latest = site.imported().double
    latest.compile((types.int64,))
    assert latest.stats.cache_hits


def test_saving_removes_our_unused_files_and_no_others(site):
    gone = f"kernels.renamed-{'a' * 12}-{'b' * 20}.nbc"
    ours = [
        gone,
        f".{gone}.0123abcd.part",
        "kernels.double-9.py311.nbi",
        "kernels.double-9.py311.1.nbc",
    ]
    others = ["theirs.double-9.py311.1.nbc", "notes.nbc"]
    site.cache.mkdir()
    last_year = time.time() - 365 * 24 * 3600
    for name in ours + others:
        atomic.write_text(site.cache / name, "")
        os.utime(site.cache / name, (last_year, last_year))
    site.imported().double(1)
    assert [name for name in ours + others if (site.cache / name).exists()] == others


@pytest.mark.slow
def test_every_fingerprint_is_the_same_in_another_process():
    script = """
import importlib, json, sys
from evo.jobs.compiling import LISTED
from problems.support.compute.compiled import kernels
from problems.support.compute.fingerprints import fingerprint
modules = {kernel["kernel"].rpartition(".")[0] for kernel in json.loads(LISTED.read_text())}
for module in modules:
    importlib.import_module(module)
print(*sorted(f"{kernel.__name__}:{fingerprint(kernel.py_func)}" for kernel in kernels))
"""

    def fingerprints(hash_seed):
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, "-c", script], env=environment).split()

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(fingerprints, ["1", "2"])
    assert first
    assert first == second


@pytest.mark.slow
def test_compiling_ahead_ignores_a_path_object_in_the_search_path(site, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(sys, "path", [*sys.path, str(ROOT), Path("elsewhere")])
    double = site.imported().double
    wanted = [("wf_near.kernels.double", ["int64"]), ("wf_far.helpers.outer", [])]
    with compiled.using_threads(2):
        compiling_ahead.compile_ahead(compiling_ahead.Wanted(*fields) for fields in wanted)
    assert double(2) == 4
    assert double.stats.cache_hits


def _keep_only_bytecode(folder):
    compileall.compile_dir(folder, legacy=True, quiet=1)
    for source in folder.rglob("*.py"):
        source.unlink()


@pytest.mark.slow
def test_an_installation_with_only_bytecode_runs_and_caches(tmp_path):
    # The script imports only these parts, and compiling the others to bytecode would take seconds.
    without_caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "problems/support", tmp_path / "problems/support", ignore=without_caches)
    for package in ("evo", "problems"):
        (tmp_path / package).mkdir(exist_ok=True)
        shutil.copy(ROOT / package / "__init__.py", tmp_path / package)
    _keep_only_bytecode(tmp_path)
    script = """
import numpy as np, evo
from problems.support.compute.sparse import is_rising
answer = is_rising(np.array([0, 2]), np.array([2.0, 1.0]))
print(evo.__file__[-4:], evo.InputError.__name__, answer, len(is_rising.stats.cache_hits))
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-P", "-c", script]
    first = subprocess.check_output(command, env=environment, text=True)
    assert first.strip() == ".pyc InputError False 0"
    second = subprocess.check_output(command, env=environment, text=True)
    assert second.strip() == ".pyc InputError False 1"


def test_a_plugin_with_only_bytecode_loads(site, private_registries):
    (site.folder / "wf_far_plugin.py").write_text("ANSWER = 42\n")
    _keep_only_bytecode(site.folder)
    plugins.load("wf_far_plugin")
    assert sys.modules["wf_far_plugin"].ANSWER == 42
