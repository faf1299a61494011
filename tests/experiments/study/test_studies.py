"""Comparing, tuning and scaling out."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import evo
import experiments
from experiments.runs.folder_files import results_in
from experiments.study import latex, tuning
from experiments.workers import cluster
from tests.support import detections

SMALL = {"sensors": "2-4", "horizon": "24h", "evaluations": 400, "population": 20}


def flags(options):
    return [text for key, value in options.items() for text in (f"--{key.replace('_', '-')}", value)]


def test_a_comparison_tells_variants_apart_whatever_the_workers(tmp_path):
    options = {"grid": ["plain=false,true", "mutation=swap+add-drop"], "repeats": 5, **SMALL}
    document, other = (experiments.compare("Net3", tmp_path / str(cores), workers=cores, **options) for cores in (1, 2))
    assert document == other
    assert all(row["first-wins"] > 0 and row["holm-p"] < 0.05 for row in document["tests"])
    assert {row["evaluations"] for row in document["runs"]} == {400}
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
    assert reach["worst"] <= max(it.values["likelihood"] for it in alone.by("nsga2")) <= reach["best"] + 1e-9
    assert {path.stem for path in (tmp_path / "1").glob("*.csv")} == {
        "runs",
        "summary",
        "tests",
        "convergence",
        "attainment",
        "timing",
    }


def test_a_study_spends_equally_and_continues_after_an_interruption(cli, monkeypatch):
    arguments = ["tune", "Net3", *flags(SMALL), "--trials", 10, "--repeats", 1, "--check-repeats", 4, "--json"]
    unbroken = json.loads(cli(*arguments, "-o", "unbroken", "--workers", 2)[1])
    assert {trial["evaluations"] for trial in unbroken["trials"]} == {400}
    assert len({trial["parameters"]["population"] for trial in unbroken["trials"]}) > 3
    assert unbroken["check"]["seeds"] == [2, 3, 4, 5]
    propose = tuning._propose

    def interrupted(space, trials, *rest):
        return os.kill(os.getpid(), signal.SIGINT) if len(trials) == 8 else propose(space, trials, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(tuning, "_propose", interrupted)
        assert cli(*arguments, "-o", "out", "--workers", 1)[0] == 130
    assert "other settings" in cli(*arguments, "-o", "out", "--seed", 9)[2]
    _, out, err = cli(*arguments, "-o", "out", "--workers", 1)
    assert ("after 8 trials" in err, json.loads(out)) == (True, unbroken)
    ran = json.loads(cli("run", "out/best.toml", "--json")[1])
    assert ran["history"][-1]["hypervolume"] == max(trial["hypervolume"] for trial in unbroken["trials"])


@pytest.mark.parametrize(("base", "verdict"), [({}, "is no better than"), ({"plain": True}, "is better than")])
def test_the_winner_is_judged_against_the_defaults(tmp_path, base, verdict):
    study = experiments.tune(
        "Net3", tmp_path, grid="plain=true,false", repeats=1, check_repeats=5, workers=1, **SMALL, **base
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
    plain = np.reshape([row["igd+"] for row in both["runs"] if row["variant"] == "plain=true"], (2, 4))
    (summary,) = (row for row in both["summary"] if (row["indicator"], row["variant"]) == ("igd+", "plain=true"))
    assert summary["median"] == pytest.approx(np.median(plain.mean(axis=0)))
    table = (tmp_path / "both" / "summary.tex").read_text()
    assert re.search(r"^1 & plain=false & .* & 2 \\\\$", table, re.MULTILINE)
    assert set(results_in(tmp_path / "both")) == set((tmp_path / "both").iterdir())


def test_users_text_stays_text_in_latex():
    assert latex._text("a_b 50% \\input{x}") == r"a\_b 50\% \textbackslash{}input\{x\}"


def test_a_budget_in_seconds(tmp_path):
    options = {"sensors": 3, "seconds": 0.2, "repeats": 2, "workers": 1, "grid": "population=10,20"}
    document = experiments.compare("Net2", tmp_path, **options)
    assert "evaluations" not in document["settings"]
    assert max(row["seconds"] for row in document["convergence"]) >= 0.2
    assert set(results_in(tmp_path)) == set(tmp_path.iterdir())


def test_importance_goes_to_what_matters(tmp_path):
    grid = ["plain=true,false", "crossover-rate=0.88,0.89,0.9"]
    options = {"grid": grid, "indicator": "epsilon", "repeats": 1, "check_repeats": 4, "workers": 1, **SMALL}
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
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", "--no-dashboard"]
            command += [
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                tmp_path / "scheduler.json",
                *arguments,
            ]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        def add_worker():
            process, known = start("worker", "--no-nanny", "--nthreads", "1"), set(client.nthreads())
            deadline = time.monotonic() + 120
            while set(client.nthreads()) <= known:
                assert time.monotonic() < deadline
                time.sleep(0.1)
            return process

        start("scheduler", "--port", "0")
        client = stack.enter_context(Client(scheduler_file=str(tmp_path / "scheduler.json"), set_as_default=False))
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
    comparing = ["compare", "Net3", *flags(SMALL), "--repeats", 3, "--json"]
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
        cli("simulate", "Net3", "--sources", "all", "--horizon", "24h", "-o", "a.npz", "--scheduler", address)[0] == 0
    )
    assert detections(evo.simulate("a.npz")) == detections(net3)
    assert [process.wait(10) for process in doomed] == [-signal.SIGKILL] * 2
