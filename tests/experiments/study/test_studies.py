"""Comparing, tuning and scaling out."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import evo
import experiments
from experiments.runs.folder_files import results_in
from experiments.study.compare import latex
from experiments.study.tune import tuning
from experiments.workers import cluster
from tests.support import CLEAN, IS_WINDOWS, detections

pytestmark = pytest.mark.slow

SMALL = {"sensors": "2-4", "horizon": "24h", "work": 2e7, "population": 20}
EXAMPLES = Path(experiments.__file__).parent / "examples"


def flags(options):
    return [
        text for key, value in options.items() for text in (f"--{key.replace('_', '-')}", value)
    ]


def test_a_comparison_tells_variants_apart_whatever_the_workers(tmp_path):
    options = {"grid": ["plain=false,true", "mutation=swap+add-drop"], "repeats": 5, **SMALL}
    document, other = (
        experiments.compare("Net3", tmp_path / str(cores), workers=cores, **options)
        for cores in (1, 2)
    )
    assert document == other
    assert all(row["first-wins"] > 0 and row["holm-p"] < 0.05 for row in document["tests"])
    assert all(2e7 <= row["work"] < 2.2e7 for row in document["runs"])
    alone = evo.run("Net3", plain=True, mutation="swap,add-drop", seed=5, **SMALL)
    gaps = [row["gap"] for row in alone.certificate if row["objective"] == "penalised-time"]
    assert [document["runs"][-1][key] for key in ("hypervolume", "gap")] == pytest.approx(
        [alone.history[-1]["hypervolume"], np.mean(gaps)]
    )
    reach = {
        surface: max(
            row["likelihood"]
            for row in document["attainment"]
            if row["surface"] == surface and "true" in row["variant"]
        )
        for surface in ("best", "worst")
    }
    assert (
        reach["worst"] - 1e-9
        <= max(it.values["likelihood"] for it in alone.by("nsga2"))
        <= reach["best"] + 1e-9
    )
    assert {path.stem for path in (tmp_path / "1").glob("*.csv")} == {
        "runs",
        "summary",
        "tests",
        "convergence",
        "attainment",
        "timing",
    }


def test_a_study_spends_equally_and_continues_after_an_interruption(cli, monkeypatch):
    arguments = [
        "tune",
        "Net3",
        *flags(SMALL),
        "--trials",
        10,
        "--repeats",
        1,
        "--check-repeats",
        4,
        "--json",
    ]
    unbroken = json.loads(cli(*arguments, "-o", "unbroken", "--workers", 2)[1])
    assert len({trial["parameters"]["population"] for trial in unbroken["trials"]}) > 3
    assert unbroken["check"]["seeds"] == [2, 3, 4, 5]
    propose = tuning.next_batch

    def interrupted(space, trials, *rest):
        return (
            signal.raise_signal(signal.SIGINT)
            if len(trials) == 8
            else propose(space, trials, *rest)
        )

    with monkeypatch.context() as patch:
        patch.setattr(tuning, "next_batch", interrupted)
        assert cli(*arguments, "-o", "out", "--workers", 1)[0] == 130
    assert "other settings" in cli(*arguments, "-o", "out", "--seed", 9)[2]
    _, out, err = cli(*arguments, "-o", "out", "--workers", 1)
    assert ("after 8 trials" in err, json.loads(out)) == (True, unbroken)
    ran = json.loads(cli("run", "out/best.toml", "--json")[1])
    (won,) = (trial for trial in unbroken["trials"] if trial["parameters"] == unbroken["winner"])
    assert ran["history"][-1]["hypervolume"] == pytest.approx(won["hypervolume"], abs=1e-10)
    assert won["igd+"] == min(trial["igd+"] for trial in unbroken["trials"])


def test_more_trials_extend_a_study_with_new_settings_and_the_hopeless_stop_early(tmp_path):
    grid = ["population=10,20,40", "mutation-rate=0,0.3,0.30", "crossover-rate=0,0.9"]
    options = {
        "grid": grid,
        "sampler": "tpe",
        "check_repeats": 4,
        "workers": 1,
        **SMALL,
        "work": 1e7,
    }
    first, more = (
        experiments.tune("Net3", tmp_path, trials=trials, **options) for trials in (5, 100)
    )
    settings = [tuple(map(float, trial["parameters"].values())) for trial in more["trials"]]
    assert (more["trials"][:5], len(settings), len(set(settings))) == (first["trials"], 12, 12)
    pruned = [trial for trial in more["trials"] if trial["pruned"]]
    assert pruned
    assert all(
        len(trial["by-seed"]) < 3 and trial["parameters"] != more["winner"] for trial in pruned
    )
    with pytest.raises(evo.InputError, match="other settings"):
        experiments.tune("Net3", tmp_path, **options, seed=7)
    assert json.loads((tmp_path / "study.json").read_text())["trials"] == more["trials"]


def test_where_nothing_matters_that_is_said_and_equal_medians_tie(cli):
    easy = [
        CLEAN,
        "--sensors",
        "1-2",
        "--grid",
        "population=30,40,50",
        "--workers",
        1,
        "--work",
        "3e7",
    ]
    told = " ".join(cli("tune", *easy, "--check-repeats", 4, "-o", "tuned")[1].split())
    assert told.startswith("Keep the defaults. No parameter matters here")
    assert re.search(r"The winner is population (\d+) \(trial (\d)\).*─ \2 \1 ", told)
    assert "What matters" not in Path("tuned/report.html").read_text("utf-8")
    told = " ".join(cli("compare", *easy, "--repeats", 2, "-o", "compared")[1].split())
    assert ("All variants have the same median" in told, "takes --repeats 5" in told) == (
        True,
        True,
    )
    assert (
        len(
            re.findall(
                r"^1= & N \d0 & .* & 0 ", Path("compared/summary.tex").read_text(), re.MULTILINE
            )
        )
        == 3
    )


def test_baselines_and_references_are_rows_and_the_table_compiles(tmp_path, net3):
    grid = ["algorithm=nsga2,greedy,ilp,stock,random", "crossover-rate=0.5,0.9"]
    labels = ["ours, less_crossover 50%", "ours", "greedy", "ILP", "stock", "random"]
    options = {
        "sensors": "2-4",
        "horizon": "24h",
        "sources": "all",
        "repeats": 6,
        "workers": 1,
        "work": 3e7,
    }
    document = experiments.compare("Net3", tmp_path, grid=grid, labels=labels, **options)
    median = {
        (it["indicator"], document["labels"][it["variant"]]): it["median"]
        for it in document["summary"]
    }
    assert median["igd+", "ours"] < min(median["igd+", "stock"], median["igd+", "random"])
    assert median["gap", "ILP"] == 0 < median["gap", "greedy"] < median["gap", "random"]
    attained = [
        row["likelihood"] for row in document["attainment"] if row["variant"] == "algorithm=exact"
    ]
    assert max(attained) == pytest.approx(
        evo.solve(net3, sensors=4, objective="likelihood", method="ilp").best.values["likelihood"]
    )
    assert "algorithm=greedy,1," in (tmp_path / "timing.csv").read_text()
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs pdflatex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{summary}\end{document}"
    )
    log = subprocess.check_output(
        ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper"], cwd=tmp_path, text=True
    )
    assert "Overfull" not in log
    assert re.search(r"\[[\d.]+, [\d.]+\]", (tmp_path / "summary.tex").read_text())


def test_a_budget_in_evaluations_keeps_its_meaning_with_a_notice_where_it_is_unfair(tmp_path):
    options = {"evaluations": 1000, "repeats": 2, "workers": 1, "no_references": True}
    document = experiments.compare("Net3", tmp_path / "unfair", **options)
    assert {row["evaluations"] for row in document["runs"]} == {1000}
    assert list(document["labels"].values()) == ["NSGA-II + LS", "NSGA-II, plain", "stock NSGA-II"]
    assert "unfair" in document["notices"][-1]
    fair = experiments.compare(
        "Net3", tmp_path / "fair", plain=True, grid="mutation=swap,similar", **options
    )
    assert "unfair" not in " ".join(fair["notices"])


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_an_example_runs(cli, example, private_registries):
    command = tomllib.loads(example.read_text())["command"]
    small = ["--work", "5e6", "--repeats", 2, "--sensors", "2-4", "--workers", 1]
    small += ["--trials", 4, "--check-repeats", 4] if command == "tune" else ["--no-references"]
    status, out, _ = cli(
        command, example, "--plugin", EXAMPLES / "blind_spot.py", *small, "-o", "out", "--json"
    )
    assert status == 0
    assert (
        len({row["igd+"] for row in json.loads(out)["trials" if command == "tune" else "runs"]}) > 2
    )


@pytest.mark.parametrize(
    ("base", "verdict"), [({}, "is no better than"), ({"plain": True}, "is better than")]
)
def test_the_winner_is_judged_against_the_defaults(tmp_path, base, verdict):
    study = experiments.tune(
        "Net3",
        tmp_path,
        grid="plain=true,false",
        repeats=1,
        check_repeats=5,
        workers=1,
        **SMALL,
        **base,
    )
    assert (study["winner"], study["check"]["better"]) == ({"plain": "false"}, bool(base))
    assert verdict in (tmp_path / "best.toml").read_text()


def test_a_comparison_on_two_networks_judges_by_their_mean(tmp_path):
    options = {"grid": "plain=false,true", "repeats": 4, "indicator": "igd+", "workers": 1, **SMALL}
    both = experiments.compare(["Net3", "Net2"], tmp_path / "both", **options)
    alone = experiments.compare("Net2", tmp_path / "alone", **options)
    assert [row for row in both["runs"] if row["source"] == "Net2"] == [
        {**row, "source": "Net2"} for row in alone["runs"]
    ]
    plain = np.reshape(
        [row["igd+"] for row in both["runs"] if row["variant"] == "plain=true"], (2, 4)
    )
    (summary,) = (
        row
        for row in both["summary"]
        if (row["indicator"], row["variant"]) == ("igd+", "plain=true")
    )
    assert summary["median"] == pytest.approx(np.median(plain.mean(axis=0)))
    table = (tmp_path / "both" / "summary.tex").read_text()
    assert re.search(r"^1 & local search & .* & 1 \\\\$", table, re.MULTILINE)
    assert set(results_in(tmp_path / "both")) == set((tmp_path / "both").iterdir())


def test_users_text_stays_text_in_latex():
    assert latex.escape("a_b 50% \\input{x}") == r"a\_b 50\% \textbackslash{}input\{x\}"


def test_a_budget_in_seconds(tmp_path):
    options = {"sensors": 3, "seconds": 0.2, "repeats": 2, "workers": 1, "grid": "population=10,20"}
    document = experiments.compare("Net2", tmp_path, **options)
    assert "evaluations" not in document["settings"]
    assert max(row["seconds"] for row in document["convergence"]) >= 0.2
    assert set(results_in(tmp_path)) == set(tmp_path.iterdir())


def test_importance_goes_to_what_matters(tmp_path):
    grid = ["plain=true,false", "crossover-rate=0.88,0.89,0.9"]
    options = {
        "grid": grid,
        "indicator": "epsilon",
        "repeats": 1,
        "check_repeats": 4,
        "workers": 1,
        **SMALL,
    }
    study = experiments.tune(["Net3", "Net2"], tmp_path, **options)
    assert study["winner"] == min(study["trials"], key=lambda trial: trial["epsilon"])["parameters"]
    assert sum(study["importance"].values()) == pytest.approx(1)
    assert study["importance"]["plain"] > 0.6


@pytest.fixture
def dask_cluster(tmp_path):
    """A scheduler and two worker processes on loopback, each in a folder of its own. Workers can be added."""
    from distributed import Client

    with ExitStack() as stack:

        def start(role, *arguments):
            folder = Path(tmp_path, f"{role}-{time.monotonic_ns()}")
            folder.mkdir()
            command = [
                sys.executable,
                "-m",
                f"distributed.cli.dask_{role}",
                "--host",
                "127.0.0.1",
                "--no-dashboard",
            ]
            command += [
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                tmp_path / "scheduler.json",
                *arguments,
            ]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        def add_worker():
            process, known = (
                start("worker", "--no-nanny", "--nthreads", "1"),
                set(client.nthreads()),
            )
            deadline = time.monotonic() + 120
            while set(client.nthreads()) <= known:
                assert time.monotonic() < deadline
                time.sleep(0.1)
            return process

        start("scheduler", "--port", "0")
        client = stack.enter_context(
            Client(scheduler_file=str(tmp_path / "scheduler.json"), set_as_default=False)
        )
        add_worker()
        yield client.scheduler.address, add_worker


def test_a_cluster_that_loses_a_worker_gives_the_local_answers(
    cli, dask_cluster, monkeypatch, net3, private_registries
):
    (address, add_worker), doomed, cluster_map = dask_cluster, [], cluster.Cluster.map

    def losing_a_worker(*arguments):
        for answer in cluster_map(*arguments):
            doomed[-1].kill()
            yield answer

    monkeypatch.setattr(cluster.Cluster, "map", losing_a_worker)
    comparing = ["compare", "Net3", *flags(SMALL), "--repeats", 3, "--no-references", "--json"]
    comparing += [
        "--plugin",
        Path(__file__).parents[1] / "plugin.py",
        "--mutation",
        "hop",
        "--objectives",
        "likelihood,time,spread",
    ]
    local = json.loads(cli(*comparing, "-o", "local", "--workers", 1)[1])
    doomed.append(add_worker())
    assert json.loads(cli(*comparing, "-o", "remote", "--scheduler", address)[1]) == local
    monkeypatch.setenv("WATERFRONT_CACHE", "empty")
    doomed.append(add_worker())
    assert (
        cli(
            "simulate",
            "Net3",
            "--sources",
            "all",
            "--horizon",
            "24h",
            "-o",
            "a.npz",
            "--scheduler",
            address,
        )[0]
        == 0
    )
    assert detections(evo.simulate("a.npz")) == detections(net3)
    assert [process.wait(10) for process in doomed] == [1 if IS_WINDOWS else -signal.SIGKILL] * 2
