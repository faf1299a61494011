"""Fixtures that every part of the suite shares."""

import os
import signal
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

os.environ.pop(
    "PYTHONDONTWRITEBYTECODE", None
)  # or every process that a test starts would compile our source again

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keeps the tests out of the user's cache of tables."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setenv("WATERFRONT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A shell starts a background job deaf to Ctrl-C, which several tests press."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of public networks and tables, which the project does not ship."""
    folder = Path(os.environ.get("WATERFRONT_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        reason = f"needs the public data; set WATERFRONT_DATA (looked in {folder})"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture(scope="session")
def inputs():
    """One small network, saved in the ways that real tools save it."""
    return ROOT / "tests" / "inputs"


@pytest.fixture(scope="session")
def net3(private_cache):
    """Ehsani and Afshar's table: 1,164 scenarios on 97 nodes."""
    import evo

    return evo.simulate("Net3", sources="all", horizon="24h")


@pytest.fixture(scope="session")
def village_table(private_cache, inputs):
    import evo

    return evo.simulate(inputs / "clean.inp")


@pytest.fixture(scope="session")
def kentucky(data):
    import evo

    return evo.simulate(data / "kentucky" / "Detection_Matrix.csv")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder. Gives its status, standard output and standard error."""
    from experiments.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return exit_.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def private_registries():
    """Forgets the objectives and operators that a test registers."""
    from evo.algorithms.registry import algorithm
    from operators.crossover import crossover
    from operators.mutation import mutation
    from operators.sampling import sampling
    from problems.objectives.builtin import BUILDERS
    from problems.support.files import plugins

    with ExitStack() as stack:
        for registry in (
            BUILDERS,
            sampling.operators,
            crossover.operators,
            mutation.operators,
            algorithm.operators,
            plugins.loaded,
        ):
            stack.enter_context(patch.dict(registry))
        yield
