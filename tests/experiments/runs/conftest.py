"""An output folder that the tests share."""

import shutil

import pytest

from tests.experiments.runs.folders import run_in
from tests.support import CLEAN


@pytest.fixture(scope="session")
def solved_once(private_cache, tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    run_in(folder, "solve", CLEAN, "--sensors", 1, "-o", "out")
    return folder / "out"


@pytest.fixture
def solved(cli, solved_once):
    """Put the results of `solve` with one sensor into the folder `out` of the test."""
    shutil.copytree(solved_once, "out")
