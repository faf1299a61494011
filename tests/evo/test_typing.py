"""What an editor and a type checker see of the library."""

import re
import runpy
import subprocess
import sys
from importlib.metadata import version
from typing import Any, get_args, get_type_hints, is_typeddict

import pytest

import evo
from evo import keywords
from evo.results import shapes
from evo.settings import Settings
from experiments.options import GROUPS
from problems.support.parsing.options import OptionDeclaration
from tools.keywords import GENERATED, ROOT, accepted_type, module_source

PRELUDE = """\
import datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

import evo
import experiments

class Table:  # Without its stubs, pandas is `Any`, so this stands for a typed DataFrame.
    columns = ["node"]

whole_numbers = np.array([2, 4], np.int64)
cost_by_name = {"15": 2.5, "35": 4.0}
cost_by_number = {15: 2, 35: 4}
names = ["15", "35"]
mixed = [15, "35"]
paths = [Path("a.txt"), Path("b.txt")]
frame = pd.DataFrame({"node": ["15"], "cost": [2], "class": ["works"], "group": ["north"]})
"""

# Both the options' parsers and mypy must accept each of these arguments of a job.
RIGHT = [
    ("run", 'sensors=10, start_every="6h", plain=True, seed=None'),
    ("run", 'sensors="1-20", add=range(3)'),
    ("run", "sensors=whole_numbers, add=2.0"),
    ("run", 'sensors=[2, "4"], add=np.int32(2)'),
    ("run", 'work=2e8, population=np.int64(20), generations="1k", scans="auto"'),
    ("run", 'tail=np.float32(0.5), crossover_rate="20%", mutation_rate=Decimal("0.1")'),
    ("run", 'seconds=2.5, delay=0, threshold=0.0, horizon=np.timedelta64(24, "h")'),
    ("run", 'objectives=("time", "count"), mutation={"swap"}, crossover=np.array(["shared"])'),
    ("run", 'objective="time", algorithm="NSGA-II", chromosome="Binary"'),
    ("run", 'budget=[1, "2k", 3.5], costs=cost_by_name, weights=np.ones(3)'),
    ("run", "budget=np.linspace(1, 3, 3), costs=cost_by_number, weights=[1, 2.5]"),
    ("run", 'budget=5, costs=1, reliability=0.9, people=Path("people.csv")'),
    ("run", "costs=frame, classes=frame, groups=frame, sites=frame, fixed=frame"),
    ("run", "costs=pd.Series(cost_by_name), weights=cost_by_name.values()"),
    ("run", 'fixed=15, forbidden=[15, "35"], allowed={"15": True}, existing=Path("now.txt")'),
    ("run", "fixed=names, forbidden=whole_numbers, allowed=cost_by_name.keys()"),
    ("run", "fixed=mixed, sensors=mixed, budget=mixed, costs=mixed"),
    ("run", "sources=(name for name in names), existing=set(names)"),
    ("run", 'classes={15: "works"}, groups={"north": names, "15": "south"}'),
    ("run", 'sites={"15": {"cost": 9000, "existing": "yes"}}'),
    ("run", 'sites=[["node", "cost"], ["15", 9000]]'),
    ("run", 'quota={"north": (1, 3), "south": 2, 3: "1-2"}, require=["mass<=5", "count<=3"]'),
    ("run", 'quota="north=1-3", require="mass<=5", with_="mass=mass.impact"'),
    ("run", 'with_={"mass": Path("mass.impact"), "volume": Table()}'),
    ("run", 'burst_times=[0, "3h"], leak_size="5-28m3/h", range={"p1": 200}'),
    ("run", 'never=0, crs=27700, network=Path("net.inp"), scenario_table=Table()'),
    ("solve", 'method="ILP", gap="0.01%", at=0'),
    ("evaluate", 'layout=[names, "15,35", Path("plan.txt")], sample="all"'),
    ("evaluate", "layout=paths"),
    ("redeploy", 'move=1, install_cost="2k", removal_cost=0.5'),
    ("locate", "pressures=Table(), onset=datetime.datetime(2019, 1, 15, 23)"),
    ("locate", 'alarms=Path("alarms.csv"), sample_time=datetime.time(14, 30)'),
    ("compare", 'grid={"population": [50, 100], "plain": True}, labels=["a", "b"]'),
    ("tune", 'grid=["population=50,100"], sampler="grid"'),
]

# mypy must refuse each of these.
WRONG = [
    ("run", "sensorz=10"),
    ("run", "sensors=2.5"),
    ("run", 'sensors=Path("ten")'),
    ("run", "horizon=24"),
    ("run", "population=[20]"),
    ("run", "population=whole_numbers"),
    ("run", 'plain="yes"'),
    ("run", "algorithm=2"),
    ("run", "objectives=[1, 2]"),
    ("run", "budget=[None]"),
    ("run", "costs=object()"),
    ("run", "costs=[names]"),
    ("run", "fixed=[names]"),
    ("run", "classes=names"),
    ("run", "groups=3"),
    ("run", "sites=cost_by_name"),
    ("run", "quota=3"),
    ("run", "require=0.9"),
    ("run", 'with_={"mass": 3}'),
    ("run", "leak_size=(5, 28)"),
    ("run", "network=Table()"),
    ("run", "crs=names"),
    ("solve", 'method=["exact"]'),
    ("evaluate", "layout=len"),
    ("locate", "pressures=names"),
    ("locate", "onset=names"),
    ("compare", "grid=50"),
    ("tune", "sampler=1"),
]

RIGHT_STATEMENTS = [
    'evo.run("Net3").certificate[0]["bound-is-optimum"]',
    'evo.evaluate("Net3", [15, 35], Path("plan.txt"), "15,35")',
]
WRONG_STATEMENTS = ["evo.solve(3.5)", 'evo.run("Net3").history[0]["hyper"]']


def call_of(job, arguments):
    """Return the source of a call to one of the library's jobs."""
    if job in ("compare", "tune"):
        return f'experiments.{job}("Net3", "out", {arguments})'
    return f'evo.{job}("Net3", {arguments})'


def test_the_keywords_are_those_that_are_declared():
    assert GENERATED.read_text("utf-8") == module_source(), "Run `make keywords`."


def mentions_any(annotation):
    return annotation is Any or any(map(mentions_any, get_args(annotation)))


def test_no_keyword_accepts_everything():
    annotations = [
        (name, annotation)
        for group in filter(is_typeddict, vars(keywords).values())
        for name, annotation in get_type_hints(group).items()
    ]
    assert len(annotations) > 100
    assert [name for name, annotation in annotations if mentions_any(annotation)] == []
    assert [name for name, annotation in annotations if object in get_args(annotation)] == []


def test_an_option_of_a_new_form_must_be_given_a_type():
    declared = OptionDeclaration(None, float, "COLOUR", "", False, False)
    with pytest.raises(LookupError, match="COLOUR"):
        accepted_type(declared)


@pytest.mark.parametrize(("job", "arguments"), RIGHT)
def test_the_parsers_accept_what_mypy_must_accept(job, arguments):
    namespace = {}
    exec(f"{PRELUDE}\noptions = dict({arguments})", namespace)
    assert Settings(GROUPS[job], namespace["options"]).given


@pytest.mark.slow
def test_mypy_refuses_exactly_the_wrong_statements(tmp_path):
    pytest.importorskip("mypy")
    right = [call_of(*case) for case in RIGHT] + RIGHT_STATEMENTS
    wrong = [call_of(*case) for case in WRONG] + WRONG_STATEMENTS
    lines = PRELUDE.splitlines() + right + wrong
    script = tmp_path / "script.py"
    script.write_text("\n".join(lines))
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", script], cwd=ROOT, capture_output=True, text=True
    )
    line_numbers = re.findall(r"script\.py:(\d+): error:", checked.stdout)
    refused = {lines[int(number) - 1] for number in line_numbers}
    assert refused == set(wrong), checked.stdout


def assert_fits(value, shape):
    """Assert that dictionaries have the keys that their TypedDicts declare, at every depth."""
    arguments = get_args(shape)
    if is_typeddict(shape) and isinstance(value, dict):
        declared = get_type_hints(shape)
        assert shape.__required_keys__ <= value.keys(), shape.__name__
        assert value.keys() <= declared.keys(), shape.__name__
        for key, item in value.items():
            assert_fits(item, declared[key])
    elif type(None) in arguments:
        assert_fits(value, arguments[0])
    elif arguments:
        items = value.values() if isinstance(value, dict) else value
        for item in items:
            assert_fits(item, arguments[-1])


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
def test_a_package_runs_as_the_command(package, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [package, "--version"])
    with pytest.raises(SystemExit) as stopped:
        runpy.run_module(package, run_name="__main__")
    assert stopped.value.code == 0
    assert capsys.readouterr().out == f"waterfront, version {version('waterfront')}\n"
