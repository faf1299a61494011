"""Experiment files and run folders: nothing is lost, and everything runs again."""

import errno
import json
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from experiments.runs.experiment_file import read_experiment
from tests.support import CLEAN, COMMAND, press_ctrl_c, without_timing

QUICK = ("--generations", 3, "--population", 20)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def result_in(folder):
    return without_timing(json.loads(Path(folder, "result.json").read_text()))


def test_an_experiment_file_finds_its_inputs_and_yields_to_the_command_line(cli):
    Path("study").mkdir()
    shutil.copy(CLEAN, "study/town.inp")
    Path("study/costs.csv").write_text("Farm,9\n__default,2")
    Path("study/a.toml").write_text(
        'source = "town.inp"\nSensors = 2\ncosts = "costs.csv"\nplain = true\n'
        "[search]\ncrossover_rate = 0.5\ngenerations = 2"
    )
    settings_ = json.loads(cli("run", "study/a.toml", "--sensors", 3, "--no-plain", "--json")[1])[
        "settings"
    ]
    assert [settings_[key] for key in ("sensors", "plain", "crossover-rate")] == ["3", False, 0.5]
    assert (
        json.loads(cli("solve", "study/a.toml", "--json")[1])["layouts"][0]["values"]["count"] == 2
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("populaton = 5", 'line 2: "populaton" is not an option. Did you mean "population"'),
        ("horizon = 24", "line 2: horizon: .*needs a unit"),
        ("horizon = 24h", "line 2: is not valid TOML.*quotes"),
        ('costs = "C:\\Users\\a.csv"', "line 2: .*single quotes"),
        ("format = 7", "Upgrade"),
    ],
)
def test_a_fault_in_an_experiment_file_is_named(tmp_path, line, message):
    (tmp_path / "a.toml").write_text(f'source = "Net3"\n{line}\n')
    with pytest.raises(evo.InputError, match=f"a.toml.*{message}"):
        read_experiment(tmp_path / "a.toml")


KEYS = [
    "source",
    "sensors",
    "with",
    "require",
    "costs",
    "layout",
    "grid",
    "record",
    "command",
    "budget",
    "plain",
    "objectives",
    "x",
]
VALUES = [
    '"Net1"',
    '""',
    "1",
    "-1",
    "1e999",
    "true",
    "[]",
    "[1, [2]]",
    '["a=b"]',
    "{a = 1}",
    "{inputs = {a = 1}}",
    "2026-01-01",
    '"\\u0000"',
]


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), max_size=3),
    st.sampled_from([None, "evaluate", "tune"]),
)
def test_any_experiment_file_is_read_or_refused(tmp_path, pairs, command):
    (tmp_path / "a.toml").write_text(
        "\n".join(f"{key} = {value}" for key, value in ({"source": '"Net1"'} | pairs).items())
    )
    with suppress(evo.InputError):
        assert isinstance(read_experiment(tmp_path / "a.toml", command).sources[0], str)


def test_a_run_repeats_from_its_record_and_notices_a_changed_input(cli):
    shutil.copy(CLEAN, "town.inp")
    cli(
        "run",
        "town.inp",
        *QUICK,
        "--seed",
        5,
        "--objectives",
        "population,count",
        "--dose",
        "2mg",
        "-o",
        "first",
    )
    assert "has changed" not in cli("run", "first/experiment.toml", "-o", "second")[2]
    assert result_in("first") == result_in("second")
    record = Path("first/experiment.toml").read_text()
    assert all(text in record for text in ("seed = 5", "sha256:", "pymoo = ", 'sensors = "1-8"'))
    Path("town.inp").write_text(CLEAN.read_text().replace("900 150", "901 150"))
    assert "town.inp has changed" in cli("run", "first/experiment.toml")[2]


@pytest.mark.slow
def test_results_are_replaced_only_when_asked_and_only_by_whole_ones(cli, monkeypatch):
    def full(*_arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    cli("run", CLEAN, *QUICK, "-o", "out")
    Path("out/summary.csv").write_text("mine")
    before = contents("out")
    assert "--force" in cli("solve", CLEAN, "-o", "out")[2]
    assert cli("run", CLEAN, "--fixed", "Nowhere", "-o", "out", "--force")[0] == 2
    with monkeypatch.context() as patch:
        patch.setattr("experiments.runs.placement.write_report", full)
        status, _, err = cli("run", CLEAN, *QUICK, "--sensors", 2, "-o", "out", "--force")
    assert (status, "No space left" in err, contents("out")) == (2, True, before)
    assert cli("resume", "out")[0] == 0
    assert (result_in("out")["settings"]["sensors"], contents("out")["summary.csv"]) == (
        "2",
        b"mine",
    )


def test_a_users_own_file_is_not_overwritten(cli):
    Path("front.csv").write_text("mine")
    assert "already holds front.csv" in cli("solve", CLEAN, "-o", ".")[2]
    assert contents(".") == {"front.csv": b"mine"}


def test_force_replaces_results_and_keeps_the_users_files_of_the_same_names(cli):
    mine = ["result.json", "front.csv", "experiment.toml", "report.html", "unfinished/notes.txt"]
    Path("out/unfinished").mkdir(parents=True)
    for name in [*mine, "with-2024.npz", "summary.csv"]:
        Path("out", name).write_text(f"my {name}")
    cli("simulate", CLEAN, "--horizon", "2h", "-o", "out/table.npz")
    table = Path("out/table.npz").read_bytes()
    assert cli("solve", CLEAN, "-o", "out", "--force")[2].count("kept as") == 6
    assert Path("out/unfinished-kept/notes.txt").exists()
    assert "kept as" not in cli("solve", CLEAN, "-o", "out", "--force")[2]

    Path("out/front.csv").write_bytes(
        annotated := Path("out/front.csv").read_bytes().replace(b"\n", b",note\n")
    )
    err = cli(
        "compare",
        "out/table.npz",
        "--repeats",
        2,
        "--evaluations",
        9,
        "--workers",
        1,
        "-o",
        "out",
        "--force",
    )[2]
    left = contents("out")
    assert (err.count("kept as"), "result.json" in left, "table.npz" in left) == (1, False, True)
    assert (left["table-kept.npz"], left["front.csv"]) == (table, annotated)
    assert left["with-2024.npz"] == b"my with-2024.npz"
    for name in [*mine[:-1], "summary.csv"]:
        assert left[name.replace(".", "-kept.")].decode() == f"my {name}"


def test_a_report_is_drawn_again_without_the_files_it_came_from(cli):
    shutil.copy(CLEAN, "town.inp")
    cli("export", "town.inp", "--impacts", "mass", "-o", "mass.impact")
    for name, text in {
        "costs.csv": "Farm,9\n__default,2",
        "weights.csv": "Mill,5\n__default,1",
        "no.txt": "Hill",
    }.items():
        Path(name).write_text(text)
    files = [
        "--costs",
        "costs.csv",
        "--weights",
        "weights.csv",
        "--criticality",
        "weights.csv",
        "--forbidden",
        "no.txt",
    ]
    assert (
        cli(
            "run",
            "town.inp",
            *QUICK,
            *files,
            "--with",
            "harm=mass.impact",
            "--objectives",
            "harm,cost",
            "-o",
            "out",
        )[0]
        == 0
    )
    for name in contents("."):
        Path(name).unlink()
    assert cli("report", "out", "-o", "again.html")[0] == 0
    assert Path("again.html").read_bytes() == Path("out/report.html").read_bytes()


@pytest.mark.parametrize("name", ["result.json", "problem.json", "table.npz"])
def test_a_damaged_folder_is_explained(cli, name):
    cli("solve", CLEAN, "-o", "out")
    Path("out", name).write_text('{"format": 1}')
    status, _, err = cli("report", "out")
    assert (status, f"{name}: is damaged" in err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("how", [press_ctrl_c, subprocess.Popen.kill], ids=["Ctrl-C", "kill"])
def test_resume_ends_as_an_unbroken_run_does(cli, how):
    arguments = ["run", "Net3", "--sensors", "3-5", "--generations", "25", "--horizon", "24h", "-o"]
    cli(*arguments, "unbroken")
    with subprocess.Popen(
        [*COMMAND, *arguments, "out"], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        while not Path("out/unfinished/checkpoint.npz").exists():
            assert process.poll() is None
            time.sleep(0.01)
        how(process)
        said = process.communicate()[1]
    assert how is not press_ctrl_c or (process.returncode, "waterfront resume out" in said) == (
        130,
        True,
    )
    assert Path("out/report.html").exists() == (how is press_ctrl_c)
    assert "resume out" in cli(*arguments, "out")[2]
    assert "Continuing the search" in cli("resume", "out")[2]
    assert result_in("out") == result_in("unbroken")
    assert not list(Path("out").glob("*-kept*"))
