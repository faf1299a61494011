"""What an editor and a type checker see of the library."""

import re
import subprocess
import sys
from importlib.metadata import version
from typing import get_args, get_type_hints, is_typeddict

import pytest

import evo
from evo.results import shapes
from tools.keywords import ROOT, modules

SCRIPT = """
import evo
result = evo.run("Net3", sensors=10, start_every="6h", plain=True)
evo.run("Net3", sensorz=10)
evo.solve(3.5)
result.certificate[0]["bound-is-optimum"]
result.history[0]["hyper"]
"""


def test_the_keywords_are_those_that_are_declared():
    stale = [path.name for path, text in modules().items() if path.read_text("utf-8") != text]
    assert not stale, "run `make keywords`"


def test_mypy_finds_a_wrong_keyword_source_and_key(tmp_path):
    pytest.importorskip("mypy")
    (script := tmp_path / "script.py").write_text(SCRIPT)
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", script], cwd=ROOT, capture_output=True, text=True
    )
    assert set(re.findall(r":(\d+): error:", checked.stdout)) == {"4", "5", "7"}


def assert_fits(value, shape):
    """Dicts have the keys that their TypedDicts declare, at every depth."""
    if is_typeddict(shape) and isinstance(value, dict):
        declared = get_type_hints(shape)
        assert shape.__required_keys__ <= value.keys() <= declared.keys(), shape.__name__
        for key, item in value.items():
            assert_fits(item, declared[key])
    elif inner := get_args(shape):
        is_union = type(None) in inner
        items = [value] if is_union else value.values() if isinstance(value, dict) else value
        for item in items:
            assert_fits(item, inner[0] if is_union else inner[-1])


def test_results_have_the_declared_shapes(village_table, inputs):
    run = evo.run(village_table, generations=2)
    review = evo.evaluate(
        inputs / "clean.inp", "Mill,Farm", verify=True, sample=2, holdout=0.3, denser=2
    )
    plan = evo.redeploy(village_table, existing="Mill,Farm", move=1)
    for value, shape in [
        (run.suggested, shapes.Suggestion),
        (run.certificate[0], shapes.CertificateRow),
        (run.history[0], shapes.HistoryRow),
        (run.best.to_json(), shapes.LayoutRecord),
        (review.review[0], shapes.Review),
        (review.verification, shapes.Verification),
        (plan.redeployment, shapes.Redeployment),
    ]:
        assert value
        assert_fits(value, shape)


@pytest.mark.parametrize("package", ["evo", "experiments"])
def test_a_package_runs_as_the_command(package):
    told = subprocess.run(
        [sys.executable, "-m", package, "--version"], capture_output=True, text=True, check=True
    )
    assert told.stdout == f"waterfront, version {version('waterfront')}\n"
